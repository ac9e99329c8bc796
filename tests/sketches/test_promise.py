"""The failure rate, by calculation and by simulation. The benchmarks run far more of both."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, chisquare

from benchmarks import bound, simulation
from benchmarks.simulation import PATTERNS
from sketches._cells import shape

sizes = st.integers(1, 70) | st.integers(1, 1500)
bits = st.integers(1, 64)


@pytest.mark.parametrize("width", [2, 3, 5])
def test_the_chance_of_no_lone_key_agrees_with_counting(width):
    for keys, log_chance in enumerate(bound.log_none_alone(6, width)):
        placings = list(itertools.product(range(width), repeat=keys))
        crowded = sum(all(cells.count(cell) > 1 for cell in cells) for cells in placings)
        assert math.exp(log_chance) == pytest.approx(crowded / len(placings))


def test_the_saddle_point_lies_just_above_the_exact_chance():
    exact, saddle = bound.log_none_alone(601, 300)[-2:]
    assert exact < saddle < exact + 6


@given(sizes, bits)
def test_recovery_shapes_keep_the_bound(capacity, bits):
    assert bound.of_sketch("SparseRecovery", capacity, 2.0**-bits) <= 2.0**-bits


@given(sizes, bits)
def test_sampler_shapes_keep_the_bound(k, bits):
    assert bound.of_sketch("L0Sampler", k, 2.0**-bits) <= 2.0**-bits


@pytest.mark.parametrize("bits", [1, 7, 13, 20, 48, 64])
def test_finder_shapes_keep_the_bound(bits):
    assert bound.of_sketch("SupportFinder", 1, 2.0**-bits) <= 2.0**-bits
    options = (1, 2.0**-bits, 2**40)
    assert shape.finder_shape(*options).cells <= shape.sampler_shape(*options).cells


@given(st.floats(2**-64, 0.5))
def test_failure_bits_round_towards_safety(rate):
    assert 2.0 ** -shape.failure_bits(rate) <= rate < 2.0 ** (1 - shape.failure_bits(rate))


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(
    ("kind", "k", "support"),
    [
        ("SparseRecovery", 2, 2),
        ("SparseRecovery", 300, 300),
        ("SupportFinder", 1, 2),
        ("SupportFinder", 1, 500),
        ("L0Sampler", 1, 6),
        ("L0Sampler", 20, 40),
        ("L0Sampler", 100, 1500),
    ],
)
def test_queries_fail_no_more_than_promised(kind, k, support, pattern):
    rate, trials = 2**-5, 400
    tally = simulation.tally(kind, k, rate, PATTERNS[pattern](support), range(trials))
    assert tally.failed <= binom.isf(1e-3, trials, rate)
    assert tally.wrong == 0


def test_the_bound_is_near_the_truth_where_pairs_decide():
    rate, trials = 2**-4, 3000
    expected = trials * bound.of_sketch("SparseRecovery", 400, rate)
    tally = simulation.tally("SparseRecovery", 400, rate, np.arange(400), range(trials))
    assert abs(tally.failed - expected) < 4 * math.sqrt(expected) < expected


@pytest.mark.parametrize("pattern", PATTERNS)
def test_samples_are_uniform_whatever_the_counts(pattern):
    counts = np.resize([1, -(2**59), 10**9, -1], 64)
    times = simulation.times_sampled(4, PATTERNS[pattern](64), counts, range(800))
    assert chisquare(times).pvalue > 1e-3


@pytest.mark.parametrize(("k", "support"), [(1, 3000), (30, 1000), (1000, 6500), (1000, 9000)])
def test_intervals_cover_as_often_as_they_say(k, support):
    estimates = simulation.estimates(k, np.arange(support), range(500))
    assert 0.92 <= np.mean([e.lower <= support <= e.upper for e in estimates]) <= 0.98
    if k == 1000:
        assert np.sqrt(np.mean([(e.value / support - 1) ** 2 for e in estimates])) <= 0.035
