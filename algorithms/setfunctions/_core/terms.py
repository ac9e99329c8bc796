"""Fourier terms, as tuples and as arrays.

A *term* is a sorted tuple of elements of `range(n)`. An array of terms has one a row, padded with
`n`. A term's *character* at a subset is -1 if they share an odd number of elements, else 1.
"""

import itertools
import math
from collections.abc import Collection
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import F64, I64, Bools

Term: TypeAlias = tuple[int, ...]
Coefficients: TypeAlias = dict[Term, float]
F32: TypeAlias = NDArray[np.float32]

_BLOCK = 2**20


def as_array(terms: Collection[Term], n: int, width: int = 0) -> I64:
    """The terms as rows that are at least `width` wide."""
    width = max(width, max(map(len, terms), default=0))
    rows = [term + (n,) * (width - len(term)) for term in terms]
    return np.array(rows, dtype=np.int64).reshape(len(terms), width)


def as_tuples(terms: I64, n: int) -> list[Term]:
    return [tuple(element for element in row if element < n) for row in terms.tolist()]


def values_of(coefficients: Coefficients) -> F64:
    return np.fromiter(coefficients.values(), np.float64, len(coefficients))


def count_terms(n: int, degree: int) -> int:
    """How many terms have at most `degree` elements."""
    return sum(math.comb(n, size) for size in range(degree + 1))


def combinations(n: int, size: int) -> I64:
    """Every term of `size` elements, in lexicographic order."""
    return as_array(list(itertools.combinations(range(n), size)), n, size)


def characters(terms: I64, subsets: Bools) -> F64:
    """The character of each term (row) at each subset (column)."""
    n = subsets.shape[1]
    elements, places = np.unique(terms, return_inverse=True)
    present = np.zeros((len(elements), len(subsets)), np.bool_)
    present[elements < n] = subsets[:, elements[elements < n]].T
    odd = np.zeros((len(terms), len(subsets)), np.bool_)
    for place in places.reshape(terms.shape).T:
        odd ^= present[place]
    return (1 - 2 * odd.view(np.int8)).astype(np.float64)


def evaluate(coefficients: Coefficients, subsets: Bools) -> F64:
    terms, weights = as_array(coefficients, subsets.shape[1]), values_of(coefficients)
    values = np.empty(len(subsets))
    step = max(64, _BLOCK // max(1, len(terms)))
    for start in range(0, len(subsets), step):
        values[start : start + step] = weights @ characters(terms, subsets[start : start + step])
    return values


def add(first: Coefficients, second: Coefficients, negligible: float = 0.0) -> Coefficients:
    """The sum, without terms of size `negligible` or less."""
    total = first | {term: first.get(term, 0.0) + value for term, value in second.items()}
    return {term: value for term, value in total.items() if abs(value) > negligible}
