"""Seeded trials of a subset code, and the lengths that they measure."""

from collections.abc import Iterator
from math import fsum
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lowerbounds import _code_format
from lowerbounds._code import SubsetCode
from lowerbounds._protocol import URProtocol
from sketches._shared import arguments
from sketches._shared.arrays import I64
from sketches._shared.hashing import Permutation, random_words

MAX_TRIALS = 10**6


class Trial(NamedTuple):
    seed: int
    subset: I64
    data: bytes
    message_bits: int
    successes: list[bool]


def entropy_bits(n: int, m: int) -> float:
    """log2 of n choose m. Differences of log-gamma would lose whole bits at large n."""
    steps = np.arange(min(m, n - m))
    return fsum(np.log2((n - steps) / (steps + 1)))


def draw_seeds(seed: int, label: str, count: int) -> list[int]:
    """Seeds of 32 bits, which every random generator that a user's sketch may use accepts."""
    return [word >> 32 for word in random_words(seed, label, count).tolist()]


def draw_members(n: int, m: int, seed: int) -> I64:
    """`m` distinct members of `range(n)`, in random order."""
    shuffle = Permutation(n, seed=seed, label="random subset")
    return shuffle(np.arange(m, dtype=np.uint64)).astype(np.int64)


def encode_trials(
    protocol: URProtocol, scheme: str, trials: int, seed: int, m: int | None, K: int | None
) -> Iterator[Trial]:
    """Encode random sets, each under a seed of its own."""
    trials = arguments.integer("trials", trials, 1, MAX_TRIALS)
    set_seeds = draw_seeds(seed, "trial sets", trials)
    for code_seed, set_seed in zip(draw_seeds(seed, "trial codes", trials), set_seeds, strict=True):
        code = SubsetCode(protocol, scheme=scheme, seed=code_seed, m=m, K=K)
        subset = np.sort(draw_members(protocol.n, code.m, set_seed))
        parts = code._take_apart(subset)
        data = _code_format.pack(parts, code._scheme)
        yield Trial(code_seed, subset, data, 8 * len(parts.message), parts.successes)


def mean_lengths(
    protocol: URProtocol, scheme: str, trials: int, seed: int, m: int | None, K: int | None
) -> tuple[float, float]:
    """The bits of the message, and the bits saved."""
    messages, saved = [], []
    for trial in encode_trials(protocol, scheme, trials, seed, m, K):
        rest = 8 * len(trial.data) - trial.message_bits
        messages.append(trial.message_bits)
        saved.append(entropy_bits(protocol.n, len(trial.subset)) - rest)
    return fmean(messages), fmean(saved)
