"""The characters of terms at observed subsets, and the search for those that match a residual."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from algorithms.setfunctions._core.terms import F32, combinations, count_terms
from sketches._shared.arrays import F64, I64, Bools
from sketches._shared.hashing import parities_of_members
from sketches.hashing import ParityHash

MAX_SEARCHED = 10**7
"""The most terms whose correlations one search computes."""
QUICK_WORK = 10**9
"""The most subsets times terms in a quick search."""

_SEARCHED_IN_PART = 2 * 10**5  # The same, where the top degree is out of reach anyway.
_MAX_HALVES = 10**4  # Rows in a table of half terms.
_PAIR_BLOCK = 128
_ABOVE_DIAGONAL = np.triu(np.ones((_PAIR_BLOCK, _PAIR_BLOCK), np.float32), 1)
_MAX_ANCHORS = 1024


def searched_degree(n: int, degree: int) -> int:
    """The degree up to which every term is tried. Higher ones are reached from terms found."""

    def affordable(size: int, limit: int) -> bool:
        return count_terms(n, size) <= limit and math.comb(n, size // 2) <= _MAX_HALVES

    reached = min(degree, 1)
    while reached < degree and affordable(reached + 1, MAX_SEARCHED):
        reached += 1
    while 2 < reached < degree and not affordable(reached, _SEARCHED_IN_PART):
        reached -= 1
    return reached


class CharacterMatrix:
    """Observed subsets, for a regression on the non-constant terms of at most `degree` elements."""

    def __init__(self, subsets: Bools, degree: int, *, quick: bool = False) -> None:
        self.rows, self.n = subsets.shape
        self.degree = degree
        self.searched_degree = searched_degree(self.n, degree)
        while quick and self.searched_degree > 2 and self.search_work > QUICK_WORK:
            self.searched_degree -= 1
        self._signs = np.ones((self.n + 1, self.rows), np.int8)
        self._signs[:-1] -= 2 * subsets.T.astype(np.int8)
        self._hash = ParityHash(self.n, 64)
        self._halves: dict[int, tuple[I64, F32]] = {}

    @property
    def search_work(self) -> int:
        return int(self.rows) * count_terms(self.n, self.searched_degree)

    def no_terms(self) -> I64:
        return np.empty((0, self.degree), np.int64)

    def all_terms(self) -> I64:
        sizes = range(1, self.degree + 1)
        return np.vstack([self.no_terms(), *(self._pad(combinations(self.n, s)) for s in sizes)])

    def columns(self, terms: I64) -> F32:
        """The character of each term (row) at each subset (column)."""
        product = np.ones((len(terms), self.rows), np.int8)
        for elements in terms.T:
            product *= self._signs[elements]
        return product.astype(np.float32)

    def candidates(self, residual: F64, known: I64, count: int) -> I64:
        """Terms outside `known` that correlate with `residual`: up to `count` of each degree.

        As many again come from the neighbours of the first `known` terms.
        """
        unit = (residual / np.linalg.norm(residual)).astype(np.float32)
        found = [self._strongest(unit, size, count) for size in range(1, self.searched_degree + 1)]
        if self.degree > 2:
            found.append(self._neighbours(unit, known, count))
        terms = np.vstack([known, *found])
        keys, first = np.unique(parities_of_members(self._hash, terms), return_index=True)
        return terms.take(np.sort(first[(first >= len(known)) & (keys != 0)]), axis=0)

    @cached_property
    def _standard(self) -> F32:
        """Each element's signs with mean 0 and variance 1, so that a rare one is not overlooked."""
        signs = self._signs.astype(np.float32)
        signs[:-1] -= signs[:-1].mean(axis=1, keepdims=True)
        signs[:-1] /= np.maximum(signs[:-1].std(axis=1, keepdims=True), 1e-3)
        return signs

    def _product(self, terms: I64) -> F32:
        product = np.ones((len(terms), self.rows), np.float32)
        for elements in terms.T:
            product *= self._standard[elements]
        return product

    def _strongest(self, unit: F32, size: int, count: int) -> I64:
        """The `count` or so terms of `size` elements with the largest correlations."""
        # Chance correlations are standard normal, so about `count` of them pass this.
        cut = -float(ndtri(min(0.5, count / math.comb(self.n, size) / 2)))
        terms, strengths = [np.empty((0, size), np.int64)], [np.empty(0, np.float32)]
        for left, right, correlations in self._blocks(unit, size):
            strength = np.abs(correlations, out=correlations).ravel()
            passed = np.flatnonzero(strength > cut)
            passed = passed[_largest(strength[passed], count)]
            row, column = np.divmod(passed, len(right))
            terms.append(np.hstack([left[row], right[column]]))
            strengths.append(strength[passed])
        return self._pad(np.vstack(terms)[_largest(np.concatenate(strengths), count)])

    def _blocks(self, unit: F32, size: int) -> Iterator[tuple[I64, I64, F32]]:
        """The correlations of all terms of `size` elements, as tables of left by right parts."""
        elements, signs = np.arange(self.n)[:, None], self._standard[:-1]
        if size == 1:
            yield elements, np.empty((1, 0), np.int64), signs @ unit[:, None]
        elif size == 2:
            for start in range(0, self.n, _PAIR_BLOCK):
                rows = slice(start, start + _PAIR_BLOCK)
                products = (signs[rows] * unit) @ signs[start:].T
                side = len(products)
                products[:, :side] *= _ABOVE_DIAGONAL[:side, :side]
                yield elements[rows], elements[start:], products
        else:
            # Split each term at its middle element: any part below it goes with any part above.
            below, above = (size - 1) // 2, size // 2
            lows, low_signs = self._half(-below)
            highs, high_signs = self._half(above)
            for middle in range(below, self.n - above):
                low = slice(math.comb(middle, below))
                high = slice(-math.comb(self.n - 1 - middle, above), None)
                left = np.insert(lows[low], below, middle, axis=1)
                weighted = low_signs[low] * (signs[middle] * unit)
                yield left, highs[high], weighted @ high_signs[high].T

    def _half(self, size: int) -> tuple[I64, F32]:
        """All terms of `abs(size)` elements, ordered by the first, or if negative by the last."""
        if size not in self._halves:
            terms = combinations(self.n, abs(size))
            if size < 0:
                terms = terms[np.argsort(terms[:, -1], kind="stable")]
            self._halves[size] = terms, self._product(terms)
        return self._halves[size]

    def _neighbours(self, unit: F32, known: I64, count: int) -> I64:
        """The best terms that add, drop or swap one element of a known one."""
        known = known[:_MAX_ANCHORS]
        shortened = [np.where(np.eye(self.degree)[i], self.n, known) for i in range(self.degree)]
        anchors = np.sort(np.vstack([known, *shortened]), axis=1)
        anchors = anchors[anchors[:, -1] == self.n]
        anchors = anchors[np.unique(parities_of_members(self._hash, anchors), return_index=True)[1]]
        strength = np.abs((self._product(anchors) * unit) @ self._standard.T)
        # Adding a member again would not make a larger term. Adding the padding keeps the anchor.
        np.put_along_axis(strength, anchors, np.where(anchors < self.n, 0, strength[:, -1:]), 1)
        row, element = np.divmod(_largest(strength.ravel(), count), self.n + 1)
        terms = anchors[row]
        repeated = (terms == element[:, None]).any(axis=1)
        terms[:, -1] = np.where(repeated, self.n, element)
        return np.sort(terms, axis=1)

    def _pad(self, terms: I64) -> I64:
        padding = np.full((len(terms), self.degree - terms.shape[1]), self.n)
        return np.hstack([terms, padding])


def _largest(values: F32, count: int) -> I64:
    if len(values) <= count:
        return np.arange(len(values))
    return np.argpartition(values, -count)[-count:]
