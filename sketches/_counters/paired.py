"""The state of both sketches: a table that is exact for few keys, and counters for many."""

from typing import Any, Generic, Self, TypeVar

from sketches._cells.table import CellTable
from sketches._core.file import read_field
from sketches._core.state import State
from sketches._shared.batch import Batch

_Counters = TypeVar("_Counters", bound=State)


class Paired(Generic[_Counters]):
    """A `State` that gives every change to both parts, or to neither."""

    def __init__(self, table: CellTable, counters: _Counters) -> None:
        self.table, self.counters = table, counters

    @property
    def nbytes(self) -> int:
        return self.table.nbytes + self.counters.nbytes

    def add(self, batch: Batch) -> None:
        self.table.add(batch)
        try:
            self.counters.add(batch)
        except BaseException:
            self.table.add(batch._replace(deltas=-batch.deltas))
            raise

    def merge(self, other: Self, sign: int) -> None:
        self.table.merge(other.table, sign)
        try:
            self.counters.merge(other.counters, sign)
        except BaseException:
            self.table.merge(other.table, -sign)
            raise

    def empty_like(self) -> Self:
        return type(self)(self.table.empty_like(), self.counters.empty_like())

    def is_empty(self) -> bool:
        return self.table.is_empty() and self.counters.is_empty()

    def shapes(self) -> dict[str, Any]:
        return {"table": self.table.shapes(), "counters": self.counters.shapes()}

    def dump(self) -> dict[str, Any]:
        return {"table": self.table.dump(), "counters": self.counters.dump()}

    def restore(self, cells: dict[str, Any]) -> None:
        self.table.restore(read_field(cells, "table", dict))
        self.counters.restore(read_field(cells, "counters", dict))
