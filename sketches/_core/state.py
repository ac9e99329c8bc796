"""What a sketch class supplies to get every verb: a linear state that takes batches."""

from typing import Any, Protocol, Self

import numpy as np

from sketches._shared.arrays import U64
from sketches._shared.batch import Batch

MAX_STATE_BYTES = 2**31
"""The most memory that one sketch may take."""


class State(Protocol):
    """A linear function of the counts. `add` and `merge` change nothing if they raise."""

    @property
    def nbytes(self) -> int: ...

    def add(self, batch: Batch) -> None: ...

    def merge(self, other: Self, sign: int) -> None:
        """Add `sign` (1 or -1) times `other`, which is never `self`."""

    def empty_like(self) -> Self: ...

    def is_empty(self) -> bool: ...

    def shapes(self) -> dict[str, Any]:
        """The dimensions that follow from the options, as the file states them."""

    def dump(self) -> dict[str, Any]:
        """The contents as msgpack values: equal for equal counts."""

    def restore(self, cells: dict[str, Any]) -> None:
        """Fill an empty state from an untrusted `dump`. A `ValueError` says what is wrong."""


def require_room(nbytes: int) -> None:
    if nbytes > MAX_STATE_BYTES:
        raise ValueError(
            f"these options need {nbytes / 2**30:,.1f} GiB, and a sketch may take at most "
            f"{MAX_STATE_BYTES // 2**30} GiB: ask for fewer keys, or for narrower ones"
        )


def allocate(words: int) -> U64:
    """Zeros that start on a cache line. The system backs them with memory as they are written."""
    require_room(8 * words)
    memory = np.zeros(words + 7, np.uint64)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[start : start + words]
