"""Estimates the size of the support from the levels that can be read."""

import math
from bisect import bisect_left
from typing import NamedTuple

from sketches._cells.table import CellTable
from sketches._core.answers import Estimate
from sketches._shared.errors import DecodeError

_FEW = 200  # below this many keys seen, the normal approximation is too rough


class Census(NamedTuple):
    loads: list[int]
    """The number of keys on each level above the first that is stuck, and 0 on the others."""
    stuck: int | None
    empty_below: int | None
    """The densest level below the stuck one that holds no key."""
    first_level: int
    """How many levels the table leaves out."""
    left_out: bool
    """Whether those have keys."""


def take_census(table: CellTable) -> Census:
    loads = [0] * table.layout.shape.levels
    rest = table.layout.first_level, bool(table.left_out)
    for level, emptied, found in table.peel_levels():
        if not emptied:
            empty = (below for below in range(level) if not table.holds_keys(below))
            return Census(loads, level, next(empty, None), *rest)
        loads[level] = found.size
    return Census(loads, None, None, *rest)


def estimate(census: Census, confidence: float, failure_rate: float) -> Estimate:
    """Each key lies above the unread levels with a known chance, so their number is binomial."""
    from statistics import NormalDist

    seen = sum(census.loads)
    if census.stuck is None and not census.left_out:
        return Estimate(seen, seen, seen, exact=True)
    unread = -1 if census.stuck is None else census.stuck
    # Each of at most 2**7 tests gets a share of failure_rate too small to matter.
    if _surprise(census, unread) > -math.log(min(failure_rate, 1e-6) / 2**14):
        raise DecodeError(
            "the levels of the sketch contradict each other, so the stream depends on the seed: "
            "keys that were sampled have been deleted, or a sample was sketched again. "
            "Use a sketch with another seed"
        )
    chance = 0.5 ** (census.first_level + unread + 1)
    least = seen + (1 if census.stuck is None else 2)  # one key alone is never stuck
    value = max(least, round(seen / chance))
    if census.stuck is None and seen < _FEW:
        lower, upper = _exact_bounds(seen, chance, (1 - confidence) / 2)
        return Estimate(value, min(value, max(least, lower)), max(value, upper), exact=False)
    spread = NormalDist().inv_cdf((1 - confidence) / 2) ** 2 * (1 - chance)

    def score_bound(count: float, side: int) -> float:
        """The support at which `count` lies at the edge of the normal approximation."""
        return (count + spread / 2 + side * math.sqrt(spread * count + spread**2 / 4)) / chance

    lower = max(least, math.floor(score_bound(seen, -1)))
    return Estimate(value, lower, max(value, math.ceil(score_bound(seen, 1))), exact=False)


def _exact_bounds(seen: int, chance: float, tail: float) -> tuple[int, int]:
    """The least and greatest supports of which `seen` is in neither tail of the binomial."""

    def at_most(count: int, support: int) -> float:
        total, term = 0.0, math.exp(support * math.log1p(-chance))
        for taken in range(count + 1):
            total += term
            term *= (support - taken) / (taken + 1) * chance / (1 - chance)
        return total

    supports = range(min(2**62, math.ceil((2 * seen + 100) / chance)))
    lower = bisect_left(supports, True, seen, key=lambda n: 1 - at_most(seen - 1, n) >= tail)
    return lower, bisect_left(supports, True, lower, key=lambda n: at_most(seen, n) < tail) - 1


def _surprise(census: Census, stuck: int) -> float:
    """Minus the log of a bound on the chance of the least likely thing that the levels show."""
    surprise, above = 0.0, census.loads[-1]
    for load in reversed(census.loads[stuck + 1 : -1]):
        # A key on this level or a sparser one is on this one with chance 1/2: Chernoff's bound.
        half = (load + above) / 2
        surprise = max(surprise, sum(n * math.log(n / half) for n in (load, above) if n))
        above += load
    if census.empty_below is not None:
        # Each of the keys that were seen was more likely to land on that empty level.
        surprise = max(surprise, above * math.log1p(2 ** (stuck - census.empty_below)))
    return surprise
