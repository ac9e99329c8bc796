"""The forms in which input passes between the steps of an update.

A *column* is a list, a 1-D NumPy array, or an Arrow, pandas or Polars array: anything with a
length that can be sliced. A *piece* is a column or a `Frame`.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Piece: TypeAlias = Any


@dataclass(frozen=True)
class Frame:
    """Columns of one length. Those of a 2-D array have no names."""

    names: Sequence[str] | None
    columns: Sequence[Any]
    rows: int

    def __len__(self) -> int:
        return self.rows

    def __getitem__(self, rows: slice) -> "Frame":
        columns = [column[rows] for column in self.columns]
        return Frame(self.names, columns, len(range(self.rows)[rows]))


def fold_name(name: str) -> str:
    """The form in which the names of columns are compared."""
    return name.strip().casefold()


def is_instance(value: object, module: str, *names: str) -> bool:
    """`isinstance`, without importing `module`: if nobody has, `value` is none of its types."""
    if library := sys.modules.get(module):
        for name in names:
            if isinstance(value, getattr(library, name, ())):
                return True
    return False
