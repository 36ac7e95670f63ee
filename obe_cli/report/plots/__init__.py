"""Pictures. matplotlib is optional, and is imported with this package."""

from importlib.util import find_spec

from obe_cli.errors import ObeError

if find_spec("matplotlib") is None:
    raise ObeError("pictures need matplotlib; install it with `python -m pip install matplotlib`")
