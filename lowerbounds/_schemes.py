"""The three ways to turn Bob into a decoder: their parameters, and what each round reveals.

From Nelson, Pachocki and Wang, "Optimal lower bounds for universal relation, samplers, and finding
duplicates". A keyed hash gives every member a rank, which stands for both the permutation π and
the sets T_r. Before each round, every scheme shows Bob the members of lowest rank.

The parameters decide stored bytes, so they are computed in integers and decimals, not in floats.
"""

from abc import ABC, abstractmethod
from decimal import Context, Decimal, localcontext
from math import isqrt

import numpy as np

from sketches._shared import arguments
from sketches._shared.arrays import U64, Bools

MAX_MEMBERS = 2**22


class Scheme(ABC):
    """Encodes sets of `m` members of `range(n)` in `rounds` queries, each for `answers` members."""

    K: int | None = None
    answers = 1
    stops_at_failure = False

    def __init__(self, n: int, m: int, rounds: int) -> None:
        self.n, self.m, self.rounds = n, m, rounds

    @abstractmethod
    def revealed(self, done: int, ranks: U64, found: int) -> int:
        """How many of the sorted `ranks` Bob sees after `done` rounds, beside `found` members."""

    def keeps(self, done: int, ranks: U64) -> Bools:
        """Which members of a right answer in round `done` are left out of the remainder."""
        return np.ones(len(ranks), bool)

    def possible_finds(self, successes: int) -> range:
        """How many members that many successful rounds can have kept."""
        return range(successes, successes + 1)


class Naive(Scheme):
    """Algorithm 1. Bob sees only his own answers, so after a failure he would only repeat it."""

    stops_at_failure = True

    def __init__(self, n: int, m: int) -> None:
        super().__init__(n, m, m)

    def revealed(self, done: int, ranks: U64, found: int) -> int:
        return 0


class Masked(Scheme):
    """Algorithms 2 to 4. The unknown part of the set halves every `K` rounds, down to 4K."""

    def __init__(self, n: int, m: int, K: int) -> None:
        rounds = max(1, _masked_rounds(m, K))
        with localcontext(Context(prec=50)):
            step = Decimal(2) ** (Decimal(-1) / K)
            self._hidden = [int(m * step ** (r % K)) >> r // K for r in range(rounds)]  # n_r
        super().__init__(n, m, rounds)
        self.K = K

    def revealed(self, done: int, ranks: U64, found: int) -> int:
        return self.m - self._hidden[done] - found


class Subsampled(Scheme):
    """Algorithms 5 to 7. T_r is the top 2**-r of the ranks, whatever Bob has answered."""

    def __init__(self, n: int, m: int, k: int) -> None:
        super().__init__(n, m, max(1, (m // (4 * k)).bit_length() - 1))
        self.answers = k

    def revealed(self, done: int, ranks: U64, found: int) -> int:
        return int(np.searchsorted(ranks, self._lowest_hidden(done)))

    def keeps(self, done: int, ranks: U64) -> Bools:
        return ranks < self._lowest_hidden(done + 1)

    def possible_finds(self, successes: int) -> range:
        return range(min(self.m, successes * self.answers) + 1)

    @staticmethod
    def _lowest_hidden(done: int) -> np.uint64:
        return np.uint64(2**64 - (2**64 >> done))


def choose_scheme(
    name: str, n: int, k: int, failure_rate: float, m: int | None, K: int | None
) -> Scheme:
    """The named scheme, with the paper's value for each of `m` and `K` that is `None`."""
    size = set_size(name, n, k, failure_rate, m)
    if K is not None:
        K = arguments.integer("K", K, 1, MAX_MEMBERS)
    if name == "naive":
        return Naive(n, size)
    if name == "subsampled":
        if m is None and size < 8 * k:
            raise ValueError(
                f"the paper's m = sqrt(n k) = {size} leaves no round: that takes m ≥ 8k = "
                f"{8 * k}. Use a larger n or a smaller k, or pass m"
            )
        return Subsampled(n, size, k)
    K = K or int(confidence_bits(failure_rate)) // 16
    if K == 0:
        raise ValueError(
            f"the paper's K = floor(log2(1/failure_rate) / 16) is 0 at failure_rate="
            f"{failure_rate:.3g}. Use a failure_rate of at most 2**-16 (the proof needs 2**-64), "
            "or pass K, such as K=1"
        )
    if m is None and _masked_rounds(size, K) < 1:
        raise ValueError(
            f"the paper's m = sqrt(n log2(1/failure_rate)) = {size} leaves no round: that takes "
            f"m well above 4K = {4 * K}. Use a larger n, or pass a larger m or a smaller K"
        )
    return Masked(n, size, K)


def set_size(name: str, n: int, k: int, failure_rate: float, m: int | None) -> int:
    """`m`, or else the paper's choice of it for the named scheme."""
    if name not in ("masked", "subsampled", "naive"):
        raise ValueError(
            f"scheme must be 'masked', 'subsampled' or 'naive', not {arguments.show(name)}"
        )
    limit = min(n, MAX_MEMBERS)
    if m is not None:
        return arguments.integer("m", m, 1, limit)
    bits = confidence_bits(failure_rate)
    formula, size = {
        "masked": ("sqrt(n log2(1/failure_rate))", isqrt(int(Context(prec=80).multiply(n, bits)))),
        "subsampled": ("sqrt(n k)", isqrt(n * k)),
        "naive": ("log2(1/failure_rate) - 1", int(bits) - 1),
    }[name]
    if not 1 <= size <= limit:
        raise ValueError(
            f"the paper's m = {formula} is {size:,} here, but m must be from 1 to {limit:,}: "
            "pass m" + (", and K" if name == "masked" else "")
        )
    return size


def confidence_bits(failure_rate: float) -> Decimal:
    """log2(1/δ). A protocol that never fails also meets δ = 2**-64, which the proof asks for."""
    with localcontext(Context(prec=50)):
        return -_log2(Decimal(failure_rate)) if failure_rate else Decimal(64)


def _masked_rounds(m: int, K: int) -> int:
    with localcontext(Context(prec=50)):
        return int(K * _log2(Decimal(m) / (4 * K)))


def _log2(value: Decimal) -> Decimal:
    """Rounded to 30 places, so that it is exact at powers of two."""
    return round(value.ln() / Decimal(2).ln(), 30)
