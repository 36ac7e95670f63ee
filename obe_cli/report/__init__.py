"""Results as tables, files and pictures. Importing this package loads nothing heavy."""

from obe_cli.report.formats import FORMATS, Format, format_of, read, save
from obe_cli.report.results import Record, Results, failure, record
from obe_cli.report.text import printable

__all__ = [
    "FORMATS",
    "Format",
    "Record",
    "Results",
    "failure",
    "format_of",
    "printable",
    "read",
    "record",
    "save",
]
