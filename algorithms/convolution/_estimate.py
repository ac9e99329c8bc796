"""Estimates the number of terms of a product from a random sample of them.

An additive hash picks the sample, so its terms can be computed without the others, as in Amossen,
Campagna and Pagh's estimate of the size of a sparse matrix product. Terms that cancel do not count.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np

from algorithms.convolution._job import Job
from algorithms.convolution._pairs import MAX_WINDOW_PAIRS, Pairs
from algorithms.convolution._terms import Terms, span
from sketches import _field
from sketches._backend import backend
from sketches.hashing._additive import WrappingHash

_CIRCLE = 2**64
_PAIRS_PER_TERM = 5  # The work that a rough estimate may do for each term of inputs and product.
_VOTES_TO_REFUSE, _VOTES_TO_ADMIT = 8, 4
_ODDS_TO_REFUSE = 2**30


class Sample(NamedTuple):
    """`found` terms lie in a random `share` of all keys."""

    found: int
    share: float

    @property
    def size(self) -> float:
        return self.found / self.share

    @property
    def margin(self) -> float:
        """Four standard deviations, if keys are sampled in independent pairs."""
        return 4 * math.sqrt((self.found + 1) * (1 - self.share)) / self.share


def most_terms(a: Terms, b: Terms) -> int:
    """A number of terms that the product cannot pass."""
    return min(len(a) * len(b), span(a, b))


def estimate_terms(a: Terms, b: Terms, job: Job) -> int:
    """About how many terms the product has. Refuses one that is clearly past the limit."""
    most = most_terms(a, b)
    samples = [take_sample(a, b, job, wanted=1000)]
    if most <= job.max_terms or 2 * (samples[0].size + samples[0].margin) <= job.max_terms:
        return min(round(samples[0].size), most)
    # Structured keys make one sample's error heavy-tailed, so a refusal takes many that agree, or
    # a few so far over that Markov's inequality settles it.
    while True:
        size = min(round(statistics.median(sample.size for sample in samples)), most)
        ratios = [
            max(sample.size - sample.margin, 0) / (job.max_terms or 0.5) for sample in samples
        ]
        over = sum(ratio > 1 for ratio in ratios)
        if over == _VOTES_TO_REFUSE or math.prod(ratios) > _ODDS_TO_REFUSE:
            job.refuse(f"about {round(size, 3 - len(str(size))):,}")
        if len(samples) - over == _VOTES_TO_ADMIT:
            return size
        samples.append(take_sample(a, b, job, wanted=20_000))


def take_sample(a: Terms, b: Terms, job: Job, wanted: int) -> Sample:
    """Widen a window of hashes until it holds `wanted` terms, or has cost too many pairs."""
    hash_of = WrappingHash(seed=job.seed())
    positions = hash_of(a.keys) + np.uint64(job.seed()), hash_of(b.keys)
    x, y = (
        Terms(places[None], (side.values % _field.P).astype(np.uint64))
        for side, places in zip((a, b), positions, strict=True)
    )
    pairs, total = Pairs(x, y, positions, modular=True), len(a) * len(b)
    most_work = MAX_WINDOW_PAIRS * (1 if backend() == "numpy" else 8)
    count, covered, step = 0, 0, max(2 * wanted, 2 * min(len(a), len(b)))
    while True:
        end = min(covered + max(_CIRCLE * min(step, MAX_WINDOW_PAIRS) // total, 1), _CIRCLE)
        count += len(pairs.window(covered, end - 1, wanted))
        covered, sample = end, Sample(count, end / _CIRCLE)
        work = total * sample.share
        allowed = min(_PAIRS_PER_TERM * (sample.size + len(a) + len(b)), most_work)
        if count >= wanted or end == _CIRCLE or work >= allowed:
            return sample
        step = math.ceil(min(3 * work, 1.01 * allowed - work))
