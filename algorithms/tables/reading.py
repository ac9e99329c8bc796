"""What the `turnstile` command needs to read tables into sketches. It is no promise to programs."""

from algorithms.tables._columns import choose, choose_kinds, key_order, mentioned
from algorithms.tables._feed import add_rows
from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows, positions
from algorithms.tables._sources.reader import TableReader, Watcher, open_files
from algorithms.tables._types.convert import as_text, convert, integers
from algorithms.tables._types.kinds import KINDS

__all__ = [
    "KINDS",
    "Rows",
    "Scan",
    "TableReader",
    "Watcher",
    "add_rows",
    "as_text",
    "choose",
    "choose_kinds",
    "convert",
    "integers",
    "key_order",
    "mentioned",
    "open_files",
    "positions",
]
