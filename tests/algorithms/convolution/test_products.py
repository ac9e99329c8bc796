"""`product`, `power`, `modulus` and `below`, against Python's integers and fractions."""

import functools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.convolution import convolve, power, product, sumset
from algorithms.convolution._products import operand
from tests.algorithms.convolution.support import (
    METHODS,
    SIGNED_METHODS,
    brute_force,
    progressions,
    scattered,
)

VALUES = st.integers(-3, 3) | st.integers(-(2**130), 2**130)
MODULI = st.none() | st.integers(2, 12) | st.sampled_from([2**49 - 1, 2**49, 2**63, 10**40])
FACTORS = st.lists(st.dictionaries(st.integers(0, 30), VALUES, max_size=5), max_size=5)


def reference(factors, modulus=None, below=None):
    whole = functools.reduce(brute_force, factors, {0: 1})
    kept = {i: x % modulus if modulus else x for i, x in whole.items()}
    return {i: x for i, x in kept.items() if x and (below is None or i < below)}


def check(result, expected):
    assert list(result.items()) == list(expected.items())
    fits = all(-(2**63) <= value < 2**63 for value in expected.values())
    assert (result.indices.dtype, result.values.dtype) == (np.int64, np.int64 if fits else object)


@pytest.mark.parametrize("method", SIGNED_METHODS)
@settings(max_examples=30)
@given(
    factors=FACTORS, modulus=MODULI, below=st.none() | st.integers(0, 90), step=st.integers(1, 3)
)
def test_products(method, factors, modulus, below, step):
    factors = [{step * i: x for i, x in factor.items()} for factor in factors]
    result = product(iter(factors), method=method, modulus=modulus, below=below, seed=0)
    check(result, reference(factors, modulus, below))


@given(
    base=st.dictionaries(st.integers(0, 9), VALUES, max_size=4),
    exponent=st.integers(0, 11),
    modulus=MODULI,
    below=st.none() | st.integers(0, 40),
)
def test_powers(base, exponent, modulus, below):
    result = power(base, exponent, modulus=modulus, below=below)
    check(result, reference([base] * exponent, modulus, below))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_cuts_and_reduces_alike(backend, method):
    a, b = ({i: x - 50 for i, x in side.items()} for side in progressions(4, 2, bits=8))
    options = {"modulus": 7, "below": max(a)}
    expected = reference([a, b], **options)
    check(convolve(a, b, method=method, max_terms=len(expected), **options), expected)


def test_cutting_a_product_of_many_windows(backend):
    a, b = scattered(300)
    expected = reference([a, b], below=2**50)
    check(convolve(a, b, below=2**50, max_terms=len(expected), seed=0), expected)
    with pytest.raises(ValueError, match="max_terms=10,000"):
        convolve(a, b, below=2**50, max_terms=10_000, seed=0)


def test_terms_that_are_cut_or_vanish_do_not_count():
    a, b = scattered(30_000)  # The whole product has 9 * 10**8 terms.
    small = ({i: x for i, x in side.items() if i < 2**42} for side in (a, b))
    check(convolve(a, b, below=2**42), reference(small, below=2**42))
    ones = dict.fromkeys(scattered(1000)[0], 1)
    assert power(ones, 2, modulus=2, max_terms=1000, seed=0).to_dict() == {2 * i: 1 for i in ones}
    assert power({0: 1, 1: 1}, 2**60, modulus=2).to_dict() == {0: 1, 2**60: 1}
    huge = 10**30
    assert power({0: 1, 1: 1}, huge, below=3).values.tolist() == [1, huge, math.comb(huge, 2)]
    assert len(power({1: 3, 2: 1}, huge, below=100)) == 0


def test_sums_past_int64_may_be_cut_off():
    far = {0: 1, 2**63 - 2: 1}
    assert convolve(far, far, below=2**63).to_dict() == {0: 1, 2**63 - 2: 2}
    assert sumset(far.keys(), far.keys(), below=5).tolist() == [0]
    with pytest.raises(ValueError, match="outside int64"):
        convolve(far, far, below=2**70)


def test_several_axes_and_negative_indices():
    base = {(0, 0): 1, (1, -1): -2, (-3, 2): 5}
    check(power(base, 6), functools.reduce(brute_force, [base] * 6))
    check(product([base, base, {(7, 7): 1}]), brute_force(brute_force(base, base), {(7, 7): 1}))
    assert power(base, 0).to_dict() == {(0, 0): 1}
    assert product([{}, base]).indices.shape == (0, 2)


def test_floats_are_rounded_once_in_all():
    rng = random.Random(0)
    factors = [{i: rng.uniform(-1, 1) for i in rng.sample(range(9), 3)} for _ in range(9)]
    exact = [{i: Fraction(x) for i, x in factor.items()} for factor in factors]
    assert product(factors).to_dict() == {i: float(x) for i, x in reference(exact).items()}
    expected = {i: float(x) for i, x in reference([exact[0]] * 7).items()}
    assert power(factors[0], 7).to_dict() == expected
    assert power(factors[0], 0).values.dtype == np.float64
    assert len(power({0: 0.5}, 10**30)) == 0
    with pytest.raises(OverflowError, match="too large for a float"):
        power({0: 2.0}, 10**30)


def test_a_result_shares_no_memory_with_an_input():
    indices, values = np.array([0, 2]), np.array([3, 4])
    for result in (power((indices, values), 1), product([(indices, values)])):
        result.indices[:] = result.values[:] = 9
    assert (indices.tolist(), values.tolist()) == ([0, 2], [3, 4])


def test_neighbours_that_cancel_keep_a_product_small():
    factors = [{0: 1, 1: -1}, *({0: 1, 2**i: 1} for i in range(30))]
    assert product(factors).to_dict() == {0: 1, 2**30: -1}


def binomials(count, sign):
    rng = random.Random(0)
    return [{0: 1, rng.getrandbits(55): sign} for _ in range(count)]


SIMPLEX = {(0, 0, 0): 1, (1, 0, 0): 1, (0, 1, 0): 1, (0, 0, 1): 1}
AMOUNTS = {0: 0.9, 1_250_017: 0.07, 4_800_000_100: 0.025, 31_000_000_000_003: 0.005}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: product(binomials(52, 1)), "too many terms"),
        (lambda: product(binomials(52, -1)), "first 29 factors has too many terms"),
        (lambda: power(SIMPLEX, 1000), "too many terms"),
        (lambda: power(SIMPLEX | {(1, 0, 0): -1}, 2000), "too many terms"),
        (lambda: power(AMOUNTS, 1000, exact=False), "too many terms"),
        (lambda: power({0: 1, 1: -1}, 10**9), "at least 1,000,000,001 terms"),
        (lambda: power({0: 1, 1: 1}, 10**6), "values would be too large"),
        (lambda: power({0: 3}, 10**12), "values would be too large"),
        (lambda: power({0: 3, 1: 1}, 10**12, below=5), "values would be too large"),
    ],
)
def test_a_huge_result_is_refused_before_any_large_step(call, message, monkeypatch):
    run = operand.choice.multiply

    def small_only(a, b, *rest):
        assert len(a) * len(b) <= 2**22
        return run(a, b, *rest)

    monkeypatch.setattr(operand.choice, "multiply", small_only)
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("sign", [1, -1])
def test_looking_ahead_never_refuses_a_product_at_the_limit(sign, monkeypatch):
    monkeypatch.setattr("algorithms.convolution._products.limits._HEAVY_PAIRS", 1)
    base = SIMPLEX | {(1, 0, 0): sign}
    for call in (
        functools.partial(product, binomials(14, sign)),
        functools.partial(power, base, 15),
    ):
        size = len(call())
        assert all(len(call(max_terms=size, seed=seed)) == size for seed in range(10))
        with pytest.raises(ValueError, match=f"max_terms={size - 1:,}"):
            call(max_terms=size - 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: product({0: 1}), TypeError, "factors must be a list"),
        (lambda: product([{0: 1}, 5]), TypeError, "factor 1 must be a mapping"),
        (lambda: product([{0: 1}, {}, {(1, 2): 1}]), ValueError, "those of factor 2 are tuples"),
        (lambda: power({0: 1}, -1), ValueError, "exponent must be at least 0"),
        (lambda: power({0: 1}, 0.5), TypeError, "exponent must be an integer"),
        (lambda: power({1: 1}, 2**63), ValueError, "outside int64"),
        (lambda: power({0: 1}, 2, modulus=1), ValueError, "modulus must be at least 2"),
        (lambda: power({0: 1.0}, 2, modulus=5), TypeError, "integer values, and a has floats"),
        (lambda: power({-1: 1}, 2, below=5), ValueError, "no negative index, and a has one"),
        (lambda: power({(0, 1): 1}, 2, below=5), ValueError, "one axis"),
        (lambda: power({0: 1}, 2, below=-1), ValueError, "below must be at least 0"),
        (lambda: power({0: -1.0}, 2, exact=False), ValueError, "no negative values"),
        (lambda: power({0: 1}, 2, exact="no"), TypeError, "exact must be True or False"),
    ],
)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()
