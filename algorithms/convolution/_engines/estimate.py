"""Estimates the number of terms of a product from a random sample of them.

An additive hash picks the sample, so its terms can be computed without the others, as in Amossen,
Campagna and Pagh's estimate of the size of a sparse matrix product. Terms that cancel do not count,
nor do those that a modulus or a last key removes.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np

from algorithms.convolution._arithmetic.terms import Terms, remainders, span
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.pairs import MAX_WINDOW_PAIRS, Pairs
from sketches._shared import field
from sketches._shared.arrays import U64
from sketches._shared.backend import backend
from sketches.hashing import WrappingHash

_CIRCLE = 2**64
_PAIRS_PER_TERM = 4  # The work that a rough estimate may do for each term of inputs and product.
_FEWEST, _USUAL, _MOST = 200, 1000, 20_000  # Terms in a sample.
_MAX_SAMPLES = 12
_ODDS_TO_REFUSE = 2**30
_THINNED = 2**20  # The most terms that stand in for a much longer input.


class Sample(NamedTuple):
    """`found` terms lie in a random `share` of all keys."""

    found: int
    share: float

    @property
    def size(self) -> float:
        return self.found / self.share

    def evidence_over(self, limit: int) -> float:
        """A number whose mean is at most one if the product has at most `limit` terms.

        It is the squared excess over a bound on the variance, as in Chebyshev's inequality.
        """
        mean = limit * self.share
        return max(self.found - mean, 0) ** 2 / max(2 * mean * (1 - self.share), 1e-9)


def most_terms(a: Terms, b: Terms) -> int:
    """A number of terms that the product cannot pass."""
    return min(len(a) * len(b), span(a, b))


def estimate_terms(a: Terms, b: Terms, job: Job) -> int:
    """About how many terms the product has. Refuses one that is clearly past the limit."""
    # With long inputs a term can cost a million pairs, so samples are slow and small. But if
    # nothing cancels, the product of parts of the inputs has only terms that the whole one has.
    may_pass = most_terms(a, b) > job.max_terms and job.modulus is None
    if may_pass and max(len(a), len(b)) > 2 * _THINNED and _one_signed(a) and _one_signed(b):
        _estimate(_thin(a, job), _thin(b, job), job, "roughly {:,} or more")
    return _estimate(a, b, job, "about {:,}")


def rough_terms(a: Terms, b: Terms, job: Job) -> int:
    """The same from one sample, without refusing."""
    return min(round(take_sample(a, b, job, _USUAL).size), most_terms(a, b))


def _one_signed(side: Terms) -> bool:
    return np.count_nonzero(side.values > 0) in (0, len(side))


def _thin(side: Terms, job: Job) -> Terms:
    if len(side) <= _THINNED:
        return side
    draws = np.random.default_rng(job.seed()).integers(len(side), size=_THINNED)
    kept = np.zeros(len(side), bool)
    kept[draws] = True
    return side.select(kept)


def _estimate(a: Terms, b: Terms, job: Job, wording: str) -> int:
    most, limit = job.places(most_terms(a, b)), job.max_terms
    samples = [take_sample(a, b, job, _USUAL)]
    size = min(round(samples[0].size), most)
    if most <= limit or (samples[0].found + 10) / samples[0].share <= limit / 2:
        return size
    # Structured keys give one sample a heavy-tailed error, so the evidence of several is
    # multiplied. The floor keeps one low sample from erasing it, and each mean stays at most one.
    for _ in range(_MAX_SAMPLES):
        evidence = [sample.evidence_over(limit) for sample in samples]
        if math.prod(max(each, 0.5) / 1.5 for each in evidence) > _ODDS_TO_REFUSE:
            job.refuse(wording.format(round(size, 3 - len(str(size)))))
        if sum(each < 4 for each in evidence) == 3:
            break
        # Enough terms for the excess to stand some thirty standard deviations clear.
        wanted = 900 * size * limit / (size - limit) ** 2 if size > limit else _MOST
        samples.append(take_sample(a, b, job, round(min(max(wanted, _FEWEST), _MOST))))
        size = min(round(statistics.median(sample.size for sample in samples)), most)
    return min(size, limit)


def take_sample(a: Terms, b: Terms, job: Job, wanted: int) -> Sample:
    """Widen a window of hashes until it holds about `wanted` terms, or has cost too many pairs."""
    hash_of = WrappingHash(seed=job.seed())
    positions = hash_of(a.keys.T) + np.uint64(job.seed()), hash_of(b.keys.T)
    x, y = (_stand_in(side, places, job) for side, places in zip((a, b), positions, strict=True))
    pairs, total = Pairs(x, y, positions, mersenne=job.modulus is None), len(a) * len(b)
    # The native kernel stores the terms that it finds. NumPy stores the pairs.
    widest = MAX_WINDOW_PAIRS * (1 if backend() == "numpy" else 16)
    count, covered, step = 0, 0, min(2 * max(wanted, len(a) + len(b)), MAX_WINDOW_PAIRS)
    while True:
        end = min(covered + max(_CIRCLE * min(step, widest) // total, 1), _CIRCLE)
        found = pairs.window(covered, end - 1, wanted)
        count += len(job.keep(found) if job.drops_terms else found)
        covered, sample = end, Sample(count, end / _CIRCLE)
        work = total * sample.share
        allowed = min(_PAIRS_PER_TERM * (sample.size + len(a) + len(b)), 4 * widest)
        if count >= 0.8 * wanted or end == _CIRCLE or work >= 0.7 * allowed:
            return sample
        step = math.ceil(min(1.2 * work * wanted / (count or 1), allowed) - work)


def _stand_in(side: Terms, positions: U64, job: Job) -> Terms:
    """Terms of one word each whose product has as many terms, unless `job` needs the real ones."""
    keys = positions[None] if job.last is None else side.keys
    if job.modulus is not None:
        return Terms(keys, side.values)
    values = np.ones(len(side), np.int64) if side.has_floats else remainders(side.values, field.P)
    return Terms(keys, values.view(np.uint64))
