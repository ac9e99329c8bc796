"""Table dimensions that keep the promised failure rate.

Shapes are part of the file format: they use integers alone, and may never change. The rules are
closed forms that stay under the bounds of docs/reference/guarantees.md, which benchmarks/bound.py
computes.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

MAX_SUBTABLES = 24
MAX_SUPPORT = 2**60


class Shape(NamedTuple):
    levels: int
    subtables: int
    width: int
    """Cells in each subtable."""
    extra_fingerprints: int
    """Lanes that make a cell of several keys still less likely to pass for one key."""

    @property
    def cells(self) -> int:
        """Cells in each level."""
        return self.subtables * self.width


def failure_bits(failure_rate: float) -> int:
    """The least `b` with `2**-b <= failure_rate`, exactly."""
    return 1 - math.frexp(failure_rate)[1]


@lru_cache(maxsize=256)
def recovery_shape(capacity: int, failure_rate: float) -> Shape:
    bits = failure_bits(failure_rate)
    pairs = capacity * (capacity - 1) // 2
    return _cheapest(1, bits, _peelable(capacity, 2 * pairs << bits, bits))


@lru_cache(maxsize=256)
def sampler_shape(k: int, failure_rate: float, max_support: int) -> Shape:
    bits = failure_bits(failure_rate)
    load = k + math.isqrt(3 * k * bits) + bits**2 // 128
    return _cheapest(_levels(k, max_support), bits, _peelable(load, (k + 1) ** 2 << bits, bits))


@lru_cache(maxsize=256)
def finder_shape(k: int, failure_rate: float, max_support: int) -> Shape:
    sampler = sampler_shape(k, failure_rate, max_support)
    if k > 1:
        return sampler
    # One key alone in a cell is enough. The worst support has two keys, which share a level one
    # time in three.
    bits = failure_bits(failure_rate)
    placings = -(-(37 << bits) // 100)
    options = ((r, max(5, bits // 5 + 1, _root(placings, r))) for r in range(2, MAX_SUBTABLES + 1))
    finder = _cheapest(sampler.levels, bits, options)
    return finder if finder.cells < sampler.cells else sampler


def first_level(k: int, failure_rate: float, min_support: int) -> int:
    """How many levels a sampler can leave out, and still hold `k` of `min_support` keys.

    By Chernoff's bound, a mean of `enough` falls short of `k` with chance under `exp(-margin)`.
    """
    margin = failure_bits(failure_rate) + 2
    enough = k + 2 * margin + math.isqrt(2 * k * margin) + 1
    return max(0, (min_support // enough).bit_length() - 1)


def _levels(k: int, max_support: int) -> int:
    """Enough that the last level expects at most `k / 4` keys."""
    return (max_support // k).bit_length() + 3


def _peelable(load: int, placings: int, bits: int) -> Iterable[tuple[int, int]]:
    """For each number of subtables, the width that makes both kinds of stopping set rare.

    Large ones are rare with enough cells for each of `load` keys. Small ones, such as two keys that
    share every cell, are rare when a key has at least `placings` ways to choose its cells.
    """
    for subtables in range(3, MAX_SUBTABLES + 1):
        cells_per_1000_keys = {3: 1520, 4: 1600}.get(subtables, 820 + 188 * subtables)
        cells = cells_per_1000_keys * load // 1000 + 2 + max(bits, 10) + bits**2 // 64
        width = -(-cells // subtables) + min(load // 100, load.bit_length())
        yield subtables, max(2, width, _root(placings, subtables))


def _cheapest(levels: int, bits: int, options: Iterable[tuple[int, int]]) -> Shape:
    """The smallest table, with a surcharge for each subtable since each slows an update."""
    subtables, width = min(options, key=lambda option: option[0] * option[1] * (option[0] + 16))
    return Shape(levels, subtables, width, extra_fingerprints=int(bits > 36))


def _root(value: int, degree: int) -> int:
    """The least integer whose `degree`-th power is at least `value`."""
    below = 0
    for bit in reversed(range(value.bit_length() // degree + 1)):
        if (below | 1 << bit) ** degree < value:
            below |= 1 << bit
    return below + 1
