"""Three to eight identical particles without spin, in a basis built by parentage."""

from obe_cli.bases.many_body.family import ManyBodyFamily

__all__ = ["ManyBodyFamily"]
