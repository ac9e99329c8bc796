"""The result of a convolution."""

import bisect
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._values import as_int
from sketches._shared.arguments import show
from sketches._shared.arrays import I64
from sketches._shared.lazy import lazy


@dataclass(frozen=True, eq=False)
class SparseVector:
    """The non-zero terms of a vector, in order of index.

    `v[index]` is the value at an index, or 0; a negative index does not count from the end.
    `v * w` is `convolve(v, w)`, `v * 3` scales the values, and `v ** 5` is `power(v, 5)`. It is
    not iterable: use `items()`.

    Attributes:
        indices: `int64`, of shape `(n,)`, or `(n, d)` for tuples.
        values: `float64`, `int64`, or Python integers (dtype `object`) if any does not fit `int64`.

    Examples:
        >>> from algorithms.convolution import convolve
        >>> square = convolve({0: 1, 5: 1}, {0: 1, 5: 1})
        >>> square.indices.tolist(), square.values.tolist()
        ([0, 5, 10], [1, 2, 1])
        >>> (3 * square**2)[10]
        18
    """

    indices: I64
    values: NDArray[Any]

    # Python would otherwise walk `v[0]`, `v[1]`... for ever, and NumPy would multiply by each item.
    __iter__ = __reversed__ = __array_ufunc__ = None

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """To NumPy a vector is one object, and not a sequence."""
        holder = np.empty((), object)
        holder[...] = np.fromiter([self], object).reshape(())
        return holder

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseVector):
            return NotImplemented
        same_indices = np.array_equal(self.indices, other.indices)
        return same_indices and self.values.tolist() == other.values.tolist()

    def __getitem__(self, index: int | tuple[int, ...]) -> Any:
        parts = [as_int(part) for part in (index if isinstance(index, tuple) else (index,))]
        axes = np.atleast_2d(self.indices.T)
        if any(type(part) is not int for part in parts) or (len(parts) != len(axes) and len(self)):
            wanted = "an integer" if self.indices.ndim == 1 else f"a tuple of {len(axes)} integers"
            raise TypeError(f"an index of this vector is {wanted}, not {show(index)}")
        values = self.values
        if not len(self) or not all(-(2**63) <= part < 2**63 for part in parts):
            values = values[:0]
        elif not self._is_in_order:
            values = values[np.equal(axes.T, parts).all(axis=1)]
        else:
            start, stop = 0, len(self)
            for axis, part in zip(axes, parts, strict=True):
                start = bisect.bisect_left(axis, part, start, stop)
                stop = bisect.bisect_right(axis, part, start, stop)
            values = values[start:stop]
        return sum(values.tolist(), 0.0 if values.dtype.kind == "f" else 0)

    @lazy
    def _is_in_order(self) -> bool:
        """Results are, but anyone can build a vector."""
        return is_rising(np.atleast_2d(self.indices.T))

    def __mul__(self, other: Any) -> "SparseVector":
        from algorithms.convolution._convolve import convolve
        from algorithms.convolution._inputs import is_vector

        if isinstance(as_int(other), numbers.Number):
            other = np.zeros((1, *self.indices.shape[1:]), np.int64), [other]
        return convolve(self, other) if is_vector(other) else NotImplemented

    __rmul__ = __mul__

    def __pow__(self, exponent: int, modulus: int | None = None) -> "SparseVector":
        from algorithms.convolution._convolve import power

        return power(self, exponent, modulus=modulus)

    def items(self) -> Iterator[tuple[Any, Any]]:
        """Each index with its value, in order, as Python numbers and tuples."""
        indices = self.indices.tolist()
        keys = indices if self.indices.ndim == 1 else map(tuple, indices)
        return zip(keys, self.values.tolist(), strict=True)

    def to_dict(self) -> dict[Any, Any]:
        """Index to value, as Python numbers and tuples."""
        return dict(self.items())

    def to_scipy(self) -> Any:
        """A `scipy.sparse.coo_array`, just large enough to hold the last index on each axis.

        Raises:
            ValueError: An index is negative or 2**63 - 1, or a value does not fit `int64`.
        """
        from scipy.sparse import coo_array

        axes = np.atleast_2d(self.indices.T)
        for index in (int(axes.min(initial=0)), int(axes.max(initial=0))):
            if not 0 <= index < 2**63 - 1:
                raise ValueError(f"SciPy's arrays have no index {index}: shift the vector first")
        if self.values.dtype == object:
            raise ValueError("SciPy's arrays hold no integer past int64: use to_dict(), or v * 1.0")
        shape = tuple(int(axis.max(initial=0)) + 1 for axis in axes)
        return coo_array((self.values, tuple(axes)), shape=shape, copy=True)


def is_rising(axes: NDArray[Any]) -> bool:
    """Whether each column is above the one before, comparing first rows first."""
    rising = axes[-1, 1:] > axes[-1, :-1]
    for axis in axes[-2::-1]:
        rising &= axis[1:] == axis[:-1]
        rising |= axis[1:] > axis[:-1]
    return bool(rising.all())
