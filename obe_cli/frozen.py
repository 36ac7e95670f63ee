"""`Frozen`: a frozen dataclass that is quick to declare.

`@dataclass(frozen=True)` compiles six methods for each class as its module is imported. With the fifty
classes that any deck needs, that took a ninth of the time of a small solve. A subclass of `Frozen` has only
`__init__` compiled, and inherits the other five.
"""

from collections.abc import Callable
from dataclasses import Field, FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Frozen:
    """A subclass lists its fields as a dataclass does, and works with `dataclasses.replace` and `fields`.

    Two objects of one class are equal if their fields are. With `eq=False` each is equal only to itself,
    which suits those that hold arrays or functions.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    _compared: ClassVar[Callable[[Any], object]]

    def __init_subclass__(cls, *, eq: bool = True, kw_only: bool = False) -> None:
        super().__init_subclass__()
        dataclass(repr=False, eq=False, kw_only=kw_only)(cls)
        if eq:
            cls._compared = attrgetter(*(each.name for each in fields(cls) if each.compare))
        else:
            for name in {"__eq__", "__hash__"} - set(vars(cls)):
                setattr(cls, name, getattr(object, name))

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__ or name not in self.__dataclass_fields__:
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        self.__dict__[name] = value

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete field {name!r}")

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return type(self)._compared(self) == type(self)._compared(other)

    def __hash__(self) -> int:
        return hash(type(self)._compared(self))

    def __repr__(self) -> str:
        shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
        return f"{type(self).__qualname__}({', '.join(shown)})"
