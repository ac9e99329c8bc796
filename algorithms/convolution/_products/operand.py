"""A vector on its way through a product, and one multiplication of two of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.convolution._arithmetic.floats import to_floats, to_integers
from algorithms.convolution._arithmetic.packing import Packing
from algorithms.convolution._arithmetic.terms import Terms, combine, narrow, remainders, sort_keys
from algorithms.convolution._engines import choice
from algorithms.convolution._options import Options
from algorithms.convolution._vector import SparseVector, is_rising
from sketches._shared.arrays import I64, Bools


@dataclass(slots=True)
class Operand:
    """Sorted, distinct indices `(dimensions, n)`, with the values `numbers * 2**exponent`.

    No number is zero. They are integers or floats, and `exponent` is `None` if the caller gave
    only integers. `shape` is that of one index, or `None` where an empty input did not tell.
    """

    axes: I64
    numbers: NDArray[Any]
    exponent: int | None
    shape: tuple[int, ...] | None

    @classmethod
    def of(cls, indices: I64, numbers: NDArray[Any], exponent: int | None) -> "Operand":
        """From terms in any order. Those with equal indices add up exactly."""
        shape = None if indices.shape == (0,) else indices.shape[1:]
        given = cls(np.atleast_2d(indices.T), numbers, exponent, shape)
        if is_rising(given.axes):
            return given.nonzero()
        # Packed as for a product with the index zero, tuples take one sort and not one an axis.
        packing = Packing(given.axes, np.zeros((len(given.axes), 1), np.int64))
        keys, order = sort_keys(packing.pack(given.axes, side=0))
        if is_rising(keys):
            return cls(packing.unpack(keys).T, numbers[order], exponent, shape).nonzero()
        exact = given.as_integers()
        terms = combine(keys, exact.numbers[order])
        return cls(packing.unpack(terms.keys).T, terms.values, exact.exponent, shape)

    def __len__(self) -> int:
        return len(self.numbers)

    def where(self, kept: Bools) -> "Operand":
        if kept.all():
            return self
        return replace(self, axes=self.axes[:, kept], numbers=narrow(self.numbers[kept]))

    def nonzero(self) -> "Operand":
        return self.where(self.numbers != 0)

    def kept(self, options: Options) -> "Operand":
        """Without the indices from `below` on, and with the values reduced by the modulus."""
        cut = self if options.below is None else self.where(self.axes[0] < options.below)
        if options.job.modulus is None:
            return cut
        return replace(cut, numbers=remainders(cut.numbers, options.job.modulus)).nonzero()

    def as_integers(self) -> "Operand":
        if self.numbers.dtype != np.float64:
            return self
        integers, exponent = to_integers(self.numbers)
        return Operand(self.axes, integers, exponent + (self.exponent or 0), self.shape)

    def as_floats(self, exponent: int = 0) -> "Operand":
        """Rounded to floats that have this exponent. Values that underflow are left out."""
        if self.numbers.dtype == np.float64 and self.exponent == exponent:
            return self
        floats = to_floats(self.numbers, (self.exponent or 0) - exponent)
        return Operand(self.axes, floats, exponent, self.shape).nonzero()

    def to_vector(self) -> SparseVector:
        final = self if self.exponent is None else self.as_floats()
        return SparseVector(final.axes.T.reshape(-1, *self.shape or ()), final.numbers)


def multiply(x: Operand, y: Operand, options: Options) -> Operand:
    """The product of two operands whose numbers are both integers, or both floats."""
    job, below = options.job, options.below
    scaled = x.exponent is not None or y.exponent is not None
    exponent = (x.exponent or 0) + (y.exponent or 0) if scaled else None
    if not len(x) or not len(y) or (below and int(x.axes[0, 0]) + int(y.axes[0, 0]) >= below):
        return Operand(x.axes[:, :0], np.empty(0, np.int64), exponent, x.shape)
    packing = Packing(x.axes, y.axes, below)
    if packing.last is not None:
        job = replace(job, last=packing.last)
    a = _terms(x, packing, 0)
    b = a if y is x else _terms(y, packing, 1)
    product = choice.multiply(a, b, options.method, job, options.dense)
    job.admit(len(product))
    return Operand(packing.unpack(product.keys).T, product.values, exponent, x.shape)


def _terms(operand: Operand, packing: Packing, side: int) -> Terms:
    terms = Terms(packing.pack(operand.axes, side), operand.numbers)
    return terms if packing.last is None else terms.up_to(packing.last)
