"""Repeated queries against the exact answer, each under a fresh seed."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sketches import DecodeError, Entries, Estimate, L0Sampler, SparseRecovery, SupportFinder
from sketches._shared.arrays import I64

PATTERNS: dict[str, Callable[[int], I64]] = {
    "random": lambda size: np.random.default_rng(size).integers(-(2**63), 2**63, size),
    "consecutive": lambda size: np.arange(size),
    "multiples of 2^32": lambda size: np.arange(size) << 32,
    "one bit apart": lambda size: _spread_bits(np.arange(size)),
}


class Tally(NamedTuple):
    trials: int
    failed: int
    wrong: int


def _spread_bits(keys: I64) -> I64:
    """A cube on bits spread over the word: every key has others that differ in one bit."""
    return sum(
        ((keys >> bit & 1) << (63 - 23 * bit) % 64 for bit in range(32)), np.zeros_like(keys)
    )


def query(kind: str, k: int, failure_rate: float, seed: int, keys: I64, counts: I64) -> Entries:
    if kind == "SparseRecovery":
        recovery = SparseRecovery(k, failure_rate=failure_rate, seed=seed)
        recovery.update(keys, counts)
        return recovery.recover()
    # The smallest max_support that covers the stream leaves the least room.
    most = max(1, len(keys))
    if kind == "SupportFinder":
        finder = SupportFinder(k, failure_rate=failure_rate, seed=seed, max_support=most)
        finder.update(keys, counts)
        return finder.find()
    sampler = L0Sampler(k, failure_rate=failure_rate, seed=seed, max_support=most)
    sampler.update(keys, counts)
    return sampler.sample()


def tally(kind: str, k: int, failure_rate: float, keys: I64, seeds: Iterable[int]) -> Tally:
    counts = np.resize([1, -1, 2, 1, -3], len(keys))
    truth = dict(zip(keys.tolist(), counts.tolist(), strict=True))
    size = len(keys) if kind == "SparseRecovery" else min(k, len(keys))
    trials = failed = wrong = 0
    for seed in seeds:
        trials += 1
        try:
            entries = query(kind, k, failure_rate, seed, keys, counts)
        except DecodeError:
            failed += 1
            continue
        right = len(entries) == size and entries.items() <= truth.items()
        wrong += not right or entries.complete != (size == len(keys))
    return Tally(trials, failed, wrong)


def estimates(k: int, keys: I64, seeds: Iterable[int]) -> list[Estimate]:
    results = []
    for seed in seeds:
        sampler = L0Sampler(k, seed=seed, max_support=len(keys))
        sampler.update(keys)
        results.append(sampler.estimate_support())
    return results


def times_sampled(k: int, keys: I64, counts: I64, seeds: Iterable[int]) -> I64:
    """How often each key is among the `k` of a sample."""
    times = dict.fromkeys(keys.tolist(), 0)
    for seed in seeds:
        for key in query("L0Sampler", k, 1e-9, seed, keys, counts):
            times[key] += 1
    return np.array(list(times.values()))
