"""Products of floats that are not negative, with each value within a relative 1e-10.

Nothing cancels, so relative errors only add up: a sum of n products adds n roundings of 2**-53.
Once they would pass the budget, a step is made in integers, cut off far below the least float.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from algorithms.convolution._arithmetic.floats import too_large
from algorithms.convolution._arithmetic.terms import narrow
from algorithms.convolution._engines import shifts
from algorithms.convolution._options import Options
from algorithms.convolution._products.limits import Limits, log_total
from algorithms.convolution._products.operand import Operand, multiply
from algorithms.convolution._products.order import by_halves, by_squares

_ROUNDINGS = 800_000  # Of 2**-53 each, which leaves a tenth of 1e-10 for what is cut off.
_CONVERSIONS = 4  # The roundings of a step beside those of its sums.

# Floats are held times 2**380, and dropped below 2**-1000. While no product of factors sums to more
# than 2**256, none overflows, and 2**60 dropped values are still 2**-42 of the least normal float.
_SCALE, _NEGLIGIBLE, _MAX_GROWTH = 380, 2.0**-1000, 256
_CUT_OFF = -1130  # The same for integers: the exponent of the last bit kept, before any growth.

_MAX_SHIFTS = 1024  # The most terms in a factor of a chain.
_RECENT_CHAINS = 16


def product(factors: list[Operand], exponent: int, options: Options, limits: Limits) -> Operand:
    """The product of the factors, or the power of the only one."""
    totals = [log_total(factor) for factor in factors]
    times = min(exponent, 2**512)
    if options.below is None and times * sum(totals) > 1200:
        raise too_large(round(times * sum(totals)))
    growth = times * sum(max(total, 0) for total in totals)
    steps = _Steps(options, limits, math.ceil(growth), share=2 * (exponent - 1).bit_length() or 1)
    if exponent > 1:
        return by_squares(factors[0], exponent, steps)
    if growth > _MAX_GROWTH or sum(len(factor) + _CONVERSIONS for factor in factors) > _ROUNDINGS:
        return by_halves(factors, steps)
    if len(factors) > 2 and options.method == "auto" and len(factors[0].axes) == 1:
        steps.left -= sum(len(factor) + 1 for factor in factors if len(factor) <= _MAX_SHIFTS)
        factors = _chain_alike(factors, options)
    # One at a time takes the fewest pairs: a float's size does not grow as an integer's does.
    result, *others = sorted(factors, key=len, reverse=True)
    for factor in others:
        result = steps(result, factor, 1)
    return result


@dataclass
class _Steps:
    """Multiplies in floats while roundings are `left`. One step may use 1 / `share` of them."""

    options: Options
    limits: Limits
    growth: int
    share: int
    left: int = _ROUNDINGS

    def __call__(self, x: Operand, y: Operand, copies: int) -> Operand:
        self.limits.before_step(x, y)
        roundings = (min(len(x), len(y)) + _CONVERSIONS) * copies
        if self.growth > _MAX_GROWTH or roundings * self.share > self.left or copies > 2**30:
            return self._in_integers(x, y, copies)
        self.left -= roundings
        result = multiply(x.as_floats(-_SCALE), y.as_floats(-_SCALE), self.options)
        result = result.as_floats(-_SCALE)
        return result.where(result.numbers >= _NEGLIGIBLE)

    def _in_integers(self, x: Operand, y: Operand, copies: int) -> Operand:
        result = multiply(x.as_integers(), y.as_integers(), self.options)
        last = _CUT_OFF - self.growth - copies.bit_length()
        if result.exponent is None or result.exponent >= last:
            return result
        numbers = narrow(result.numbers.astype(object) >> (last - result.exponent))
        return replace(result, numbers=numbers, exponent=last).nonzero()


@dataclass
class _Chain:
    """Factors on one axis whose product is worth holding as an array of multiples of `step`."""

    step: int = 0
    reach: int = 0  # From the product's first index to its last.
    terms: int = 1  # The most that it can have.
    factors: list[tuple[int, Operand]] = field(default_factory=list)  # Each with its own reach.

    def places(self, below: int | None) -> int:
        return min(self.reach, below or self.reach) // (self.step or 1) + 1

    def is_full_enough(self, options: Options) -> bool:
        room = 64 * min(self.terms, options.job.max_terms) + 2**14
        return self.places(options.below) <= min(room, shifts.MAX_RANGE)

    def joined(self, other: "_Chain") -> "_Chain":
        """The measures of both together, without their factors."""
        terms = min(self.terms, self.places(None)) * other.terms
        return _Chain(math.gcd(self.step, other.step), self.reach + other.reach, terms)


def _chain_alike(factors: list[Operand], options: Options) -> list[Operand]:
    """Multiply out each group of short factors whose indices are multiples of one amount."""
    singles = [_single(factor) for factor in factors if len(factor) <= _MAX_SHIFTS]
    whole = _Chain(
        math.gcd(*(single.step for single in singles)),
        sum(single.reach for single in singles),
        math.prod(single.terms for single in itertools.islice(singles, 64)),
        [single.factors[0] for single in singles],
    )
    chains = [whole] if whole.is_full_enough(options) else _gather(singles, options)
    long = [factor for factor in factors if len(factor) > _MAX_SHIFTS]
    return long + [_multiply_out(chain, options) for chain in chains if chain.factors]


def _single(factor: Operand) -> _Chain:
    indices = factor.axes[0].tolist()
    step, reach = math.gcd(*[index - indices[0] for index in indices]), indices[-1] - indices[0]
    return _Chain(step, reach, len(indices), [(reach, factor)])


def _gather(singles: list[_Chain], options: Options) -> list[_Chain]:
    chains: list[_Chain] = []
    for single in singles:
        for chain in chains[-_RECENT_CHAINS:]:
            if (both := chain.joined(single)).is_full_enough(options):
                chain.step, chain.reach, chain.terms = both.step, both.reach, both.terms
                chain.factors += single.factors
                break
        else:
            chains.append(single)
    return chains


def _multiply_out(chain: _Chain, options: Options) -> Operand:
    if len(chain.factors) == 1:
        return chain.factors[0][1]
    step, below = chain.step or 1, options.below
    first = sum(int(factor.axes[0, 0]) for _, factor in chain.factors)
    final = min(first + chain.reach, first + chain.reach if below is None else below - 1)
    if first < -(2**63) or final >= 2**63:
        index = final if final >= 2**63 else first
        raise ValueError(f"the factors' indices add up to {index}, which is outside int64")
    array = np.array([2.0**_SCALE])
    for count, (reach, factor) in enumerate(sorted(chain.factors, key=lambda each: each[0]), 1):
        indices, weights = factor.axes[0].view(np.uint64), factor.as_floats().numbers
        length = min(len(array) + reach // step, (final - first) // step + 1)
        offsets = (indices - indices[0]) // step
        array = shifts.shift_and_add(array, offsets, weights, length, options.job)
        if count % 32 == 0:  # Tails that have died away would cost time, subnormal ones most.
            alive = array >= _NEGLIGIBLE
            start, stop = int(alive.argmax()), len(array) - int(alive[::-1].argmax())
            array, first = array[start:stop], first + start * step
    places = np.flatnonzero(array >= _NEGLIGIBLE)
    options.job.admit(len(places))
    axes = (places.view(np.uint64) * step + first % 2**64).view(np.int64)[None]
    return Operand(axes, array[places], -_SCALE, chain.factors[0][1].shape)
