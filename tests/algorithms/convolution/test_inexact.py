"""`exact=False` keeps each value within a relative 1e-10 of the exact one."""

import decimal
import functools
import math
import random
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.convolution import convolve, power, product
from algorithms.convolution._products import inexact
from tests.algorithms.convolution.support import METHODS, brute_force, progressions

WEIGHTS = st.floats(0, 1) | st.floats(0, 1e40) | st.integers(0, 2**70)


def precise(factors, below=math.inf):
    """The product to 28 digits, in a type that does not underflow."""
    exact = [{i: decimal.Decimal(x) for i, x in factor.items()} for factor in factors]
    result = functools.reduce(brute_force, exact)
    return {i: float(x) for i, x in result.items() if below == math.inf or i < below}


def check(result, expected):
    found = result.to_dict()
    assert result.values.dtype == np.float64
    assert list(found) == sorted(found)
    assert found.keys() <= expected.keys()
    assert all(found.values())
    for index, value in expected.items():
        assert abs(found.get(index, 0) - value) <= 1e-10 * max(value, sys.float_info.min)


def losses(count, amounts, seed=0):
    rng = random.Random(seed)
    chances = [rng.uniform(1e-9, 0.1) for _ in range(count)]
    return [{0: 1 - p, rng.choice(amounts) * rng.randint(1, 4): p} for p in chances]


@given(
    factors=st.lists(
        st.dictionaries(st.integers(1, 12), WEIGHTS, max_size=4), min_size=1, max_size=6
    ),
    step=st.sampled_from([1, 7, 10**15]),
    below=st.none() | st.integers(0, 40),
)
def test_any_weights(factors, step, below):
    factors = [{step * i: x for i, x in factor.items()} | {0: 0.1} for factor in factors]
    below = None if below is None else below * step
    expected = precise(factors, math.inf if below is None else below)
    check(product(factors, exact=False, below=below), expected)


@pytest.mark.parametrize(("count", "amounts"), [(250, [1]), (30, [10**9 + 7, 2**45, 3**25])])
def test_losses_down_to_underflow(count, amounts, on_every_backend):
    factors = losses(count, amounts)
    with np.errstate(all="raise"):
        first, *others = on_every_backend(lambda: product(factors, exact=False))
    check(first, precise(factors))
    assert all(other == first for other in others)


def test_multiples_of_each_amount_are_multiplied_first(monkeypatch):
    sizes, multiply = [], inexact.multiply
    monkeypatch.setattr(
        inexact, "multiply", lambda x, y, o: sizes.append(len(y)) or multiply(x, y, o)
    )
    product(losses(60, [10**9 + 7, 2**45, 3**25]), exact=False)
    assert len(sizes) == 2


@pytest.mark.parametrize("method", METHODS)
def test_every_method(backend, method):
    a, b = ({i: 1 / x for i, x in side.items()} for side in progressions(3, 2, bits=6))
    check(convolve(a, b, method=method, exact=False), precise([a, b]))


def test_long_inputs_and_several_axes(backend):
    rng = random.Random(0)
    line = {i: rng.random() ** 50 for i in range(200) if i % 7}
    plane = {(i % 9, i * 2**40): x for i, x in line.items()}
    for side in (line, plane):
        check(convolve(side, side, exact=False, workers=2), precise([side, side]))


def test_a_value_that_is_tiny_or_huge_only_on_the_way():
    for values in ([1e-200, 1e-200, 1e300], [1e200, 1e200, 1e-300], [1e-200, 1e-170, 1e70]):
        factors = [{1: value} for value in values]
        check(product(factors, exact=False), precise(factors))
    with pytest.raises(OverflowError, match="too large for a float"):
        power({0: 1.1}, 10**9, exact=False)


@pytest.mark.parametrize("exponent", [1000, 10**12])
def test_squaring_does_not_magnify_the_roundings(exponent):
    chance = 3 / exponent
    p, q = decimal.Decimal(chance), decimal.Decimal(1 - chance)
    expected = {k: float(math.comb(exponent, k) * p**k * q ** (exponent - k)) for k in range(300)}
    check(power({0: 1 - chance, 1: chance}, exponent, exact=False, below=300), expected)


def test_integers_stay_exact():
    assert power({0: 3, 1: -1}, 70, exact=False) == power({0: 3, 1: -1}, 70)


def test_indices_at_the_ends_of_int64():
    factors = [{-(2**61): 0.5, 2**61: 0.5}] * 3
    check(product(factors, exact=False), precise(factors))
    with pytest.raises(ValueError, match="outside int64"):
        product(factors * 2, exact=False)
