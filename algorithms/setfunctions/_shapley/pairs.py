"""Chooses the subsets to ask for: complementary pairs, size by size, without replacement."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.terms import combinations
from sketches._shared.arrays import F64, I64, Bools

_COUNTLESS = 2**62
_BLOCK = 2**12


class Pairs(NamedTuple):
    """In random order. The empty and the full set are not among them."""

    subsets: Bools
    """One half of each pair."""
    weights: F64
    """The Shapley kernel's weight of all the pairs that each stands for."""
    unseen: F64
    """The share of the pairs of its size that were not drawn."""


@dataclass(frozen=True)
class Sample:
    """`Pairs`, with half the difference and half the sum of their values, for each output."""

    subsets: Bools
    weights: F64
    unseen: F64
    odd: F64
    even: F64

    @property
    def n(self) -> int:
        return int(self.subsets.shape[1])

    def part(self, rows: slice) -> "Sample":
        return Sample(*(getattr(self, field.name)[rows] for field in fields(self)))

    def blocks(self) -> Iterator["Sample"]:
        return (self.part(slice(i, i + _BLOCK)) for i in range(0, len(self.odd), _BLOCK))

    def outputs(self, chosen: list[int]) -> "Sample":
        return replace(self, odd=self.odd[:, chosen], even=self.even[:, chosen])

    def signs(self) -> F64:
        return np.where(self.subsets, 1.0, -1.0)

    def shares(self) -> F64:
        """Shapley's formula: `shares().T @ odd` is, without bias, the values less their mean."""
        signs = self.signs()
        return np.asarray(self.weights[:, None] * (signs - signs.mean(axis=1, keepdims=True)))

    def variances(self, influence: F64, residuals: F64) -> F64:
        """Of `influence.T @ odd`, over draws without replacement."""
        return (influence**2).T @ (self.unseen[:, None] * residuals**2)

    def surprise(self) -> float:
        """The variance that a residual of 1, at one more pair, would give each value."""
        return float(np.mean(self.weights**2 * self.unseen))


class Estimate(NamedTuple):
    """A row for each element, and a column for each output."""

    values: F64
    """Shapley values, up to a constant in each column."""
    errors: F64


def draw_pairs(n: int, count: int, draws: Draws) -> Pairs:
    """`count` different pairs, of the `2**(n - 1) - 1` that there are, evenly over the sizes."""
    if not count:
        return Pairs(np.empty((0, n), np.bool_), np.empty(0), np.empty(0))
    sizes = np.arange(1, n // 2 + 1)
    halved = np.where(2 * sizes == n, 0.5, 1.0)  # There, both halves of a pair have the size.
    stock = halved * [min(math.comb(n, min(size, 62)), _COUNTLESS) for size in sizes.tolist()]
    kernel = n / (sizes * (n - sizes))
    if count == 2 ** (n - 1) - 1:
        numbers = np.arange(1, count + 1, dtype="<u4").view(np.uint8).reshape(count, 4)
        subsets = np.unpackbits(numbers, axis=1, count=n, bitorder="little").view(np.bool_)
        size_index = np.minimum(held := subsets.sum(axis=1), n - held) - 1
        return Pairs(subsets, (halved * kernel / stock)[size_index], np.zeros(count))
    counts = _allot(count, halved, stock)
    plentiful = 3 * counts <= stock
    parts = [_rejecting(n, np.where(plentiful, counts, 0), draws)]
    for size, wanted in zip(sizes[~plentiful].tolist(), counts[~plentiful].tolist(), strict=True):
        parts.append(_from_all(n, size, wanted, draws))
    subsets = np.vstack(parts)[draws.permutation(count)]
    size_index = subsets.sum(axis=1) - 1
    weights = (halved * kernel)[size_index] / counts[size_index]
    return Pairs(subsets, weights, 1 - (counts / stock)[size_index])


def _allot(total: int, shares: F64, stock: F64) -> I64:
    """`total` split in proportion to `shares`, with what passes the `stock` handed on."""
    whole = np.zeros(len(stock), np.bool_)
    while not whole.all():
        due = np.where(whole, 0, shares) * (total - stock[whole].sum()) / shares[~whole].sum()
        if not (over := due >= stock).any():
            rounded = np.diff(np.rint(np.cumsum(due)), prepend=0)
            return np.where(whole, stock, rounded).astype(np.int64)
        whole |= over
    return stock.astype(np.int64)


def _from_all(n: int, size: int, count: int, draws: Draws) -> Bools:
    members = combinations(n - (2 * size == n), size)
    subsets = np.zeros((count, n), np.bool_)
    np.put_along_axis(subsets, members[draws.permutation(len(members))[:count]], True, axis=1)
    return subsets


def _rejecting(n: int, counts: I64, draws: Draws) -> Bools:
    """`counts[i]` pairs of size `i + 1`. Those that repeat are drawn again."""
    subsets = np.empty((0, n), np.bool_)
    while (lacking := counts - np.bincount(subsets.sum(axis=1) - 1, minlength=len(counts))).any():
        sizes = np.repeat(np.arange(1, len(counts) + 1), lacking)
        more = draws.subsets_of_sizes(sizes, n)
        more ^= (more[:, -1] & (2 * sizes == n))[:, None]
        subsets = np.vstack([subsets, more])
        packed = np.packbits(subsets, axis=1)
        subsets = subsets[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]
    return subsets
