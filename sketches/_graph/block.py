"""The rows of many vertices in one array, which is how NumPy works on them."""

from typing import NamedTuple

import numpy as np

from sketches._shared.arrays import I64, U64


class Block(NamedTuple):
    vertices: I64
    """In rising order."""
    depths: I64
    """The number of levels in each vertex's row."""
    cells: U64
    """The rows end to end, in the shape `(sum of depths, columns, 2)`."""
    checksums: U64
    """One for each vertex."""

    def places(self) -> tuple[I64, I64]:
        """For each entry of `cells`, the index of its vertex, and its level."""
        owners = np.repeat(np.arange(len(self.depths)), self.depths)
        return owners, np.arange(len(owners)) - starts_of(self.depths)[owners]


def starts_of(lengths: I64) -> I64:
    starts: I64 = np.cumsum(lengths) - lengths
    return starts


def run_starts(values: I64) -> I64:
    """Where each run of equal values starts, among values that are not negative."""
    return np.flatnonzero(np.diff(values, prepend=-1))
