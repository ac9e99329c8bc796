"""What the `turnstile` command needs to read tables into sketches. It is no promise to programs."""

from algorithms.tables._addresses import shown
from algorithms.tables._columns import Choice, choose, choose_kinds, key_order, mentioned
from algorithms.tables._feed import add_rows, row_adder, ungrouped
from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows, positions
from algorithms.tables._sources.pipes import Stopped, Waiting
from algorithms.tables._sources.reader import TableReader, Watcher, open_files
from algorithms.tables._sources.text.debezium import CHANGE, DebeziumLog
from algorithms.tables._types.convert import as_text, convert, integers
from algorithms.tables._types.kinds import KINDS, kind_of_words

__all__ = [
    "CHANGE",
    "KINDS",
    "Choice",
    "DebeziumLog",
    "Rows",
    "Scan",
    "Stopped",
    "TableReader",
    "Waiting",
    "Watcher",
    "add_rows",
    "as_text",
    "choose",
    "choose_kinds",
    "convert",
    "integers",
    "key_order",
    "kind_of_words",
    "mentioned",
    "open_files",
    "positions",
    "row_adder",
    "shown",
    "ungrouped",
]
