"""Adds a whole table to the sketches of a diff, and counts what the pass met."""

from collections.abc import Sequence
from typing import NamedTuple

from algorithms.tables._feed import add_rows
from algorithms.tables._scan import Scan
from sketches import Sketch


class RowCounts(NamedTuple):
    rows: int
    null_rows: int
    """Those of `rows` that hold nothing but nulls."""
    empty_rows: int
    """Lines of delimited text that were skipped, and that could be such rows too."""


def add_table(sketches: Sequence[Sketch], scan: Scan, sign: int) -> RowCounts:
    """One pass, for sketches that have the same options about keys."""
    first, *others = sketches
    null_rows: list[int] = []
    counting = scan._replace(on_null_rows=null_rows.append)
    rows = add_rows(first, counting, scan.labels or scan.columns, sign, also=others)
    return RowCounts(rows, sum(null_rows), scan.reader.empty_rows())
