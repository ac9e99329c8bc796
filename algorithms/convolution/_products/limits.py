"""Refuses a product of many factors before the work that would show it to be too large.

A sum of one random index from each factor is an index of the product. Among a few hundred thousand
such sums, some would meet by chance if there were only `max_terms`, as birthdays do.
"""

import math
from collections.abc import Sequence

import numpy as np

from algorithms.convolution._arithmetic.terms import Terms
from algorithms.convolution._options import Options
from algorithms.convolution._products.operand import Operand
from sketches._shared.arrays import F64, U64, Bools
from sketches.hashing import WrappingHash

MAX_BITS = 2**31
"""In all the values of a power together, and of the two sides of any step, eight times as many."""
_MAX_VALUE_BITS = 2**27

_HEAVY_PAIRS = 2**22  # A step that takes longer than looking ahead.
_MEETINGS = 400  # Expected at the limit.
_LOG_ODDS = 21  # Against a wrong refusal: e**21 is over 2**30.
_MAX_DRAWS = 2**22
_MAX_BASE_TERMS = 32


class Limits:
    """For the product of `factors`, none of them empty, or for a power of the only one."""

    def __init__(self, factors: Sequence[Operand], exponent: int, options: Options) -> None:
        self._factors, self._exponent, self._options = factors, exponent, options
        self._job = options.job
        # One multiplication is sampled by its engine, and a modulus can remove any term.
        self._applies = len(factors) * exponent > 2 and options.job.modulus is None
        self._may_look = self._applies
        if not self._applies:
            return
        if exponent > 1 and options.exact:
            self._check_power_bits()
        if options.below is None:
            # A sumset gains all but one member of each set. A power whose terms cancel still has
            # more terms than its exponent, by a lemma of Hajós.
            fewest = exponent * sum(len(factor) - 1 for factor in factors) + 1
            if fewest > self._job.max_terms and self._nothing_cancels():
                self._job.admit(fewest)
            if len(factors) == 1 and len(factors[0]) > 1:
                self._job.admit(exponent + 1)

    def before_step(self, x: Operand, y: Operand) -> None:
        if not self._applies or not len(x) or not len(y):
            return
        bits = _bits(x) + _bits(y)
        if self._may_look and len(x) * len(y) * (1 + bits // 64) >= _HEAVY_PAIRS:
            self.look_ahead()
        if (len(x) + len(y)) * bits > 8 * MAX_BITS or bits > 4 * _MAX_VALUE_BITS:
            raise _too_many_bits(bits, len(x) + len(y))

    def look_ahead(self) -> None:
        """Refuse the product if random sums show that it has too many terms."""
        self._may_look = False
        if self._nothing_cancels():
            self._count_repeats()
        elif self._options.below is None:
            self._count_clashes()

    def _nothing_cancels(self) -> bool:
        return all(np.count_nonzero(f.numbers > 0) in (0, len(f)) for f in self._factors)

    def _check_power_bits(self) -> None:
        base, below = self._factors[0].as_integers(), self._options.below
        # The largest value grows at least as the Euclidean norm does, and the first as itself.
        numbers = base.numbers.astype(object)[: len(base) if below is None else 1]
        bits = round(min(self._exponent, 2**512) * math.log2((numbers * numbers).sum()) / 2)
        terms = self._exponent + 1 if len(numbers) > 1 else 1
        if terms <= self._job.max_terms and (terms * bits > MAX_BITS or bits > _MAX_VALUE_BITS):
            raise _too_many_bits(bits, terms)

    def _count_repeats(self) -> None:
        """Sums from at most `max_terms` indices repeat least if all are equally likely."""
        most, below = max(self._job.max_terms, 1), self._options.below
        if most > _MAX_DRAWS**2 // (2 * _MEETINGS) or self._exponent >= 2**63:
            return
        wanted = math.isqrt(2 * _MEETINGS * most)
        # A small draw shows most products to be small, and only one near the limit takes the last.
        for count in (wanted // 16, wanted, min(3 * wanted, _MAX_DRAWS)):
            sums, _, sizes = self._draw(self._factors, self._exponent, count)
            sums = np.sort(sums if below is None else sums[sizes < min(below, 2**63) * (1 - 1e-9)])
            repeats = np.count_nonzero(sums[1:] == sums[:-1])
            self._job.admit(len(sums) - int(repeats))
            expected = len(sums) + most * math.expm1(len(sums) * math.log1p(-1 / (most + 1)))
            if repeats < expected - math.sqrt(2 * _LOG_ODDS * max(expected, 0)):
                self._job.refuse("too many")
            if repeats > 2 * expected + 5:
                return

    def _count_clashes(self) -> None:
        """A term cannot cancel if only one choice from the factors gives its index.

        This tries the first factors, or a lower power, that leave a few times `max_terms` choices.
        """
        most, factors = self._job.max_terms, self._factors
        if len(factors[0]) > _MAX_BASE_TERMS and self._exponent > 1:
            return
        choices, count = 1, 0
        while choices < 3 * most and count < min(len(factors) * self._exponent, 2**17):
            count += 1
            if self._exponent > 1:
                choices = choices * (len(factors[0]) + count - 1) // count
            else:
                choices *= len(factors[count - 1])
        if choices <= most:
            return
        # With at most `most` unshared choices, this many draws give `_MEETINGS / 4` clashes.
        draws = math.isqrt(_MEETINGS // 2 * choices**2 // (choices - most)) + 2
        if draws > _MAX_DRAWS or draws > choices // 256:
            return
        sums, names, _ = self._draw(factors[:count], count if self._exponent > 1 else 1, draws)
        if len(np.unique(names)) - len(np.unique(sums)) < _MEETINGS // 16:
            whole = count == len(factors) * self._exponent
            part = "the product" if whole else f"the product of the first {count:,} factors"
            self._job.refuse("too many", part)

    def _draw(self, factors: Sequence[Operand], exponent: int, count: int) -> tuple[U64, U64, F64]:
        """For random choices of terms: hashes of the sums, names, and the sums as floats."""
        rng, hash_of = np.random.default_rng(self._job.seed()), WrappingHash(seed=self._job.seed())
        sums, names = np.zeros((2, count), np.uint64)
        sizes = np.zeros(count)
        for factor in factors:
            if exponent > 1 and len(factor) > _MAX_BASE_TERMS:
                kept: Bools = rng.permutation(len(factor)) < _MAX_BASE_TERMS
                factor = factor.where(kept)
            own_names = rng.integers(2**64, size=len(factor), dtype=np.uint64)
            columns = hash_of(factor.axes.T), own_names, factor.axes[0].astype(float)
            if exponent == 1:
                picks = rng.integers(len(factor), size=count)
                parts = [column.take(picks) for column in columns]
            else:  # Every way to share the exponent among the terms is equally likely.
                shares = rng.multinomial(exponent, rng.dirichlet(np.ones(len(factor)), count))
                parts = [shares.astype(column.dtype) @ column for column in columns]
            for total, part in zip((sums, names, sizes), parts, strict=True):
                total += part
        return sums, names, sizes


def log_total(operand: Operand) -> float:
    """The binary logarithm of the sum of the values, which are positive."""
    numbers = operand.numbers
    if numbers.dtype == np.float64 and len(numbers) > 64:
        largest = float(numbers.max())
        with np.errstate(under="ignore"):
            return math.log2(largest) + math.log2((numbers / largest).sum())
    total = sum(numbers.tolist())
    if total == math.inf:
        return log_total(operand.as_integers())
    return math.log2(total) + (operand.exponent or 0)


def _bits(operand: Operand) -> int:
    if operand.numbers.dtype != object:
        return 31
    return Terms(operand.axes.view(np.uint64), operand.numbers[:: len(operand) // 64 + 1]).bits


def _too_many_bits(bits: int, terms: int) -> ValueError:
    return ValueError(
        f"the values would be too large: about {bits:.2g} bits, in {terms:,} or more terms. "
        "Pass modulus, below, or exact=False for floats"
    )
