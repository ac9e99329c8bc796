"""Compare tables of any size in bounded memory, or from small saved sketches of them."""

from algorithms.tables._diff import diff
from algorithms.tables._reader.options import TableFile
from algorithms.tables._result import Change, Row, TableDiff

__all__ = ["Change", "Row", "TableDiff", "TableFile", "diff"]
