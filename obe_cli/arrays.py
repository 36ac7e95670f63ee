"""NumPy's `NDArray` and `ArrayLike`, for annotations.

Importing the real ones and filling in their types would add a twentieth to the time of a small solve. So only
a type checker sees them, and at run time `NDArray[...]` is plain `ndarray`.
"""

from typing import TYPE_CHECKING

import numpy as np

__all__ = ["ArrayLike", "Index", "NDArray"]

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
else:
    ArrayLike = object

    class NDArray:
        def __class_getitem__(cls, _: object) -> type:
            return np.ndarray


Index = NDArray[np.intp]
