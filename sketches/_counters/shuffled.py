"""The state of a `DuplicateFinder`."""

from typing import Self

from sketches._cells.table import CellTable
from sketches._core.state import Kernel
from sketches._counters.paired import Paired
from sketches._counters.positions import Positions
from sketches._counters.residues import ResidueCounters
from sketches._shared.batch import Batch


class Shuffled(Paired[ResidueCounters]):
    """Both parts count the orders of the ids."""

    def __init__(self, table: CellTable, counters: ResidueCounters, positions: Positions) -> None:
        super().__init__(table, counters)
        self.positions = positions

    def empty_like(self) -> Self:
        return type(self)(self.table.empty_like(), self.counters.empty_like(), self.positions)

    def add(self, batch: Batch) -> None:
        super().add(self.positions.ordered(batch))

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        return super()._add_kernels(self.positions.ordered(batch))
