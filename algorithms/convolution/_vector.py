"""The result of a convolution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64


@dataclass(frozen=True, eq=False)
class SparseVector:
    """The non-zero terms of a vector, in order of index.

    Attributes:
        indices: `int64`, of shape `(n,)`, or `(n, d)` for tuples.
        values: `float64`, `int64`, or Python integers (dtype `object`) if any does not fit `int64`.

    Example:
        >>> from algorithms.convolution import convolve
        >>> square = convolve({0: 1, 5: 1}, {0: 1, 5: 1})
        >>> square.indices.tolist(), square.values.tolist()
        ([0, 5, 10], [1, 2, 1])
    """

    indices: I64
    values: NDArray[Any]

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseVector):
            return NotImplemented
        same_indices = np.array_equal(self.indices, other.indices)
        return same_indices and self.values.tolist() == other.values.tolist()

    def to_dict(self) -> dict[Any, Any]:
        """Index to value, as Python numbers and tuples."""
        indices = self.indices.tolist()
        keys = indices if self.indices.ndim == 1 else map(tuple, indices)
        return dict(zip(keys, self.values.tolist(), strict=True))
