"""Every method against Python's integers and fractions."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.convolution import convolve, sumset
from tests.algorithms.convolution.support import (
    METHODS,
    SIGNED_METHODS,
    brute_force,
    progressions,
    scattered,
)

SPARSE_METHODS = ["direct", "peeling", "bfn"]
NEAR = st.integers(-40, 40)
ANYWHERE = NEAR | st.integers(-(2**62), 2**62 - 1)
INTEGERS = st.integers(-3, 3) | st.integers(-(2**63), 2**63) | st.integers(-(2**200), 2**200)
FLOATS = st.floats(-1e150, 1e150) | st.integers(-(2**70), 2**70)


def vectors(method, indices, values):
    return st.dictionaries(indices, values.map(abs) if method == "bfn" else values, max_size=10)


def check(a, b, **options):
    result, expected = convolve(a, b, **{"seed": 0, **options}), brute_force(a, b)
    assert list(result.to_dict().items()) == list(expected.items())
    fits = all(-(2**63) <= value < 2**63 for value in expected.values())
    assert (result.indices.dtype, result.values.dtype) == (np.int64, np.int64 if fits else object)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(data=st.data())
def test_integers(method, data):
    side = vectors(method, NEAR if method == "dense" else ANYWHERE, INTEGERS)
    check(data.draw(side), data.draw(side), method=method)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(data=st.data(), dimensions=st.integers(1, 4))
def test_tuples(method, data, dimensions):
    part = st.integers(-4, 4) if method == "dense" else ANYWHERE
    side = vectors(method, st.tuples(*[part] * dimensions), INTEGERS)
    check(data.draw(side), data.draw(side), method=method)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(data=st.data())
def test_floats_are_rounded_once(method, data):
    a, b = (data.draw(vectors(method, NEAR, FLOATS)) | {0: 0.1} for _ in "ab")
    exact = brute_force(*({i: Fraction(x) for i, x in side.items()} for side in (a, b)))
    result = convolve(a, b, method=method, seed=0)
    assert result.to_dict() == {i: float(x) for i, x in exact.items() if float(x)}
    assert result.values.dtype == np.float64


@pytest.mark.parametrize("method", METHODS)
def test_every_backend(backend, method):
    a, b = progressions(7, 2, bits=6 if method == "dense" else 50)
    check(a, b, method=method)
    check({i: x << 70 | 1 for i, x in a.items()}, b, method=method)
    check(*({(i % 5, i % 7): x for i, x in side.items()} for side in (a, b)), method=method)


@pytest.mark.parametrize("method", ["auto", "direct", "peeling"])
@pytest.mark.parametrize(
    "inputs",
    [progressions(600, 1), progressions(25, 2), progressions(3, 6), scattered(200, bits=62)],
    ids=["line", "plane", "six dimensions", "random"],
)
def test_larger_signed_products_in_threads(method, inputs):
    a, b = ({i: x - 50 for i, x in side.items()} for side in inputs)
    check(a, b, method=method, workers=2)


@pytest.mark.parametrize("method", SPARSE_METHODS)
@pytest.mark.parametrize(
    "steps", [[2**20 + 1] * 5, [2**60 + 1, 3, 2**59 + 1, 2**31 + 1, 2**32 - 1]]
)
def test_indices_wider_than_a_word(backend, method, steps):
    rng = random.Random(0)

    def index():
        return tuple(rng.randrange(2) * (step + rng.randrange(2)) for step in steps)

    check(*({index(): rng.randint(1, 9) for _ in range(15)} for _ in "ab"), method=method)


def test_the_seed_changes_nothing():
    a, b = progressions(12, 2)
    expected = convolve(a, b, method="direct")
    assert all(
        convolve(a, b, method="peeling", seed=seed) == expected for seed in [None, *range(20)]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.int64, np.uint64])
def test_products_that_overflow_their_dtype(method, dtype):
    top = int(np.iinfo(dtype).max)
    side = np.arange(3, dtype=dtype), np.full(3, top, dtype)
    result = convolve(side, side, method=method)
    assert result.values.tolist() == [count * top**2 for count in (1, 2, 3, 2, 1)]


@pytest.mark.parametrize("method", SIGNED_METHODS)
def test_cancellation_leaves_no_zero_terms(method):
    assert convolve({0: 1, 1: 1}, {0: 1, 1: -1}, method=method).to_dict() == {0: 1, 2: -1}
    long = dict.fromkeys(range(5000), 1)
    assert convolve(long, {0: 1, 1: -1}, method=method).to_dict() == {0: 1, 5000: -1}
    check({0: -(2**63)}, {0: 1, 1: -1}, method=method)


def test_cost_follows_the_terms_that_survive():
    """(1 - y) * sum(x**i) times (1 - x) * sum(y**i) has 4 * 10**8 pairs and four terms."""
    count, y = 10**4, 10**7
    a = {i + y * j: 1 - 2 * j for i in range(count) for j in (0, 1)}
    b = {y * i + j: 1 - 2 * j for i in range(count) for j in (0, 1)}
    expected = brute_force({0: 1, count: -1}, {0: 1, y * count: -1})
    assert convolve(a, b, max_terms=4, seed=0).to_dict() == expected


def test_terms_with_the_moments_of_a_single_one():
    for order in (2, 3, 4):
        difference = {i: (-1) ** i * math.comb(order, i) for i in range(order)}
        steps = (449, 457, 461, 463, 467, 479, 487, 491, 499, 503, 509)  # Every smallest table.
        a = {10**6 * step + step * i: x for step in steps for i, x in difference.items()}
        check(a, {0: 1}, method="peeling")


@pytest.mark.parametrize("method", METHODS)
def test_empty_inputs(method):
    for empty in ({}, ([], []), {3: 0}, ([4, 4], [2, -2])):
        assert len(convolve(empty, {1: 2}, method=method)) == 0
    assert convolve({}, {(1, 2): 0.5}, method=method).indices.shape == (0, 2)
    assert sumset([], {1}, method=method).tolist() == []


@pytest.mark.parametrize("method", SPARSE_METHODS)
def test_indices_at_the_ends_of_int64(method):
    check({-(2**63): 1, 5: 2, 2**63 - 1: 3}, {0: 7}, method=method)
    check({(0, -(2**63), 1): 1, (0, 5, 1): 2, (0, 2**63 - 1, 1): 3}, {(1, 0, 1): 7}, method=method)
    check({-(2**62): 1, 1: 1, 2**62: 1}, {-(2**62): 1, 2**62 - 1: 1}, method=method)
    for a, b in [(2**63 - 1, 1), (-(2**63), -1)]:
        with pytest.raises(ValueError, match=f"{a + b}, which is outside int64"):
            convolve({a: 1, 0: 1}, {b: 1}, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_tiny_and_large_probabilities(method):
    side = {0: 1e-30, 1: 0.5, 2: 1e-30}
    exact = brute_force(*[{i: Fraction(x) for i, x in side.items()}] * 2)
    assert convolve(side, side, method=method).values.tolist() == list(map(float, exact.values()))


def test_floats_at_the_ends_of_their_range():
    assert convolve({0: 5e-324, 1: 1.5e-323}, {0: 0.5}).to_dict() == {1: 1e-323}
    assert convolve({0: 1e308, 1: 1e-308}, {0: 1}).to_dict() == {0: 1e308, 1: 1e-308}
    with pytest.raises(OverflowError, match="too large for a float"):
        convolve({0: 1e308}, {0: 2})


@pytest.mark.parametrize("method", METHODS)
def test_sumset(method):
    a, b = [5, -3, 5, 40], {0, 8, 45}
    assert sumset(a, b, method=method).tolist() == sorted({x + y for x in a for y in b})
    assert sumset(range(3), np.array([0, 1], np.int8), method=method).tolist() == [0, 1, 2, 3]
    assert sumset({(0, 1), (1, 0)}, [(0, 0)], method=method).tolist() == [[0, 1], [1, 0]]


@settings(max_examples=100)
@given(data=st.data(), parts=st.sampled_from([0, 0, 1, 2, 9]))
def test_small_dicts_give_what_arrays_give(data, parts):
    part = data.draw(st.sampled_from([st.integers(-2, 2), st.integers(-(2**62), 2**62 - 1)]))
    near_one = st.floats(-4, 4) | st.integers(-3, 3)
    values = data.draw(st.sampled_from([st.integers(-(2**31), 2**31), INTEGERS, near_one, FLOATS]))
    side = st.dictionaries(st.tuples(*[part] * parts) if parts else part, values, max_size=6)
    a, b = data.draw(side), data.draw(side)
    short, long = convolve(a, b), convolve((a.keys(), a.values()), b, method="direct")
    assert short == long
    assert (short.indices.shape, short.values.dtype) == (long.indices.shape, long.values.dtype)
    assert short.values.flags.writeable


@settings(max_examples=100)
@given(data=st.data())
def test_small_arrays_give_what_the_long_way_gives(data):
    def side():
        index = data.draw(st.sampled_from([st.integers(-3, 3), st.integers(-(2**62), 2**62 - 1)]))
        value = data.draw(st.sampled_from([st.integers(-2, 2), st.integers(-(2**63), 2**63 - 1)]))
        terms = np.array(data.draw(st.lists(st.tuples(index, value), max_size=5)), np.int64)
        indices, values = terms.reshape(-1, 2).T
        return indices, values / 8 if data.draw(st.booleans()) else values

    a, b = side(), side()
    short, long = convolve(a, b), convolve(a, b, method="direct")
    assert (short, short.values.dtype) == (long, long.values.dtype)
    again, long = convolve(short, {0: 3}), convolve(long, {0: 3}, method="direct")
    assert (again, again.values.dtype) == (long, long.values.dtype)


def test_a_tiny_product_reads_no_options(backend, monkeypatch):
    if backend != "numpy":
        monkeypatch.setattr("algorithms.convolution._convolve.read_options", None)
    for a in {0: 1, 1: 1}, (np.arange(2), np.ones(2, np.int64)):
        assert convolve(a, {0: 1, 1: -1}).to_dict() == {0: 1, 2: -1}
