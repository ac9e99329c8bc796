"""The simplest state: one array of integers."""

import copy
import math
from typing import Any, Self

import numpy as np

from sketches._core.state import State, require_room
from sketches._counters import storage
from sketches._shared import arguments
from sketches._shared.arrays import I64
from sketches._shared.lazy import lazy


class Counters(State):
    """A `State` that is one array of `int64`, which wraps around. A subclass supplies `add`.

    Its other attributes are shared with the states that `empty_like` makes, so keep only hashes
    and constants there.

    Args:
        shape: The dimensions of `array`.

    Raises:
        ValueError: The array would take over 2 GiB.

    Examples:
        >>> import numpy as np
        >>> from sketches.extend import Counters
        >>> class ByLastDigit(Counters):
        ...     def add(self, batch):
        ...         np.add.at(self.array, batch.ids[:, 0] % 10, batch.deltas)
        >>> ByLastDigit(10).nbytes
        80
    """

    def __init__(self, *shape: int) -> None:
        self._shape = [arguments.integer("a dimension", size, 1) for size in shape] or [1]
        self.nbytes = 8 * math.prod(self._shape)
        require_room(self.nbytes)

    @lazy
    def array(self) -> I64:
        """The counters, which are allocated on first use."""
        return np.zeros(self._shape, np.int64)

    def merge(self, other: Self, sign: int) -> None:
        """Add `sign` times the counters of `other`."""
        (np.add if sign > 0 else np.subtract)(self.array, other.array, out=self.array)

    def empty_like(self) -> Self:
        """A state with the same attributes, and an array of zeros."""
        empty = copy.copy(self)
        vars(empty).pop("array", None)
        return empty

    def is_empty(self) -> bool:
        """Whether every counter is zero."""
        return not self.array.any()

    def shapes(self) -> dict[str, Any]:
        """The dimensions of the array."""
        return {"array": self._shape}

    def dump(self) -> dict[str, Any]:
        """The counters that are not zero, in as few bytes each as their row needs."""
        return storage.dump(self._rows())

    def restore(self, cells: dict[str, Any]) -> None:
        """Fill the array from `cells`, an untrusted `dump`."""
        storage.restore(self._rows(), cells)

    def _rows(self) -> Any:
        rows = self._shape[0] if len(self._shape) > 1 else 1
        return self.array.view(np.uint64).reshape(rows, -1, 1)
