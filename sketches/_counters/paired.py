"""A state of two parts: a table that is exact for few keys, and counters for many."""

from typing import Any, Generic, Self, TypeVar

from sketches._cells.table import CellTable
from sketches._core.file import read_field
from sketches._core.state import Kernel, State
from sketches._shared.batch import Batch

_Counters = TypeVar("_Counters", bound=State)


class Paired(State, Generic[_Counters]):
    def __init__(self, table: CellTable, counters: _Counters) -> None:
        self.table, self.counters = table, counters
        self.nbytes = table.nbytes + counters.nbytes

    def add(self, batch: Batch) -> None:
        self.table.add(batch)
        self.counters.add(batch)

    def merge(self, other: Self, sign: int) -> None:
        self.table.merge(other.table, sign)
        self.counters.merge(other.counters, sign)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return [*self.table._add_kernels(batch), *self.counters._add_kernels(batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        counters = self.counters._merge_kernels(other.counters)
        return [*self.table._merge_kernels(other.table), *counters]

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
