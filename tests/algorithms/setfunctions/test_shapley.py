"""`shapley`, against the definition and against games whose values are known."""

import itertools
import math

import numpy as np
import pytest

from algorithms.setfunctions import shapley
from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._shapley import smooth
from algorithms.setfunctions._shapley.bases import Kernel, Singles, Terms, Waves
from algorithms.setfunctions._shapley.pairs import draw_pairs
from tests.algorithms.setfunctions.helpers import (
    Recorder,
    all_subsets,
    from_table,
    shapley_by_formula,
    with_noise,
)


def ends(function, n):
    return function(np.array([[False] * n, [True] * n])).astype(float)


def network(n, seed):
    rng = np.random.default_rng(seed)
    inner, bias, outer = rng.normal(size=(n, 8)) / n**0.5, rng.normal(size=8), rng.normal(size=8)
    return lambda subsets: np.maximum(2 * subsets @ inner + bias, 0) @ outer


def vote(n, seed):
    weights = np.random.default_rng(seed).integers(1, 30, n)
    return lambda subsets: 2 * subsets @ weights > weights.sum()


def airport(n, seed):
    costs = np.random.default_rng(seed).uniform(1, 10, n)
    return lambda subsets: (subsets * costs).max(axis=1)


def fixed_cost(n, seed):
    costs = np.random.default_rng(seed).uniform(0, 1, n)
    return lambda subsets: subsets @ costs + 10 * subsets.any(axis=1)


def unanimities(n, seed, count, sizes):
    """Each group earns a sum when all of it is in, and its members share that equally."""
    rng, truth = np.random.default_rng(seed), np.zeros(n)
    groups = [(rng.choice(n, rng.choice(sizes), replace=False), rng.normal()) for _ in range(count)]
    for members, earned in groups:
        truth[members] += earned / len(members)
    return lambda x: sum(earned * x[:, members].all(axis=1) for members, earned in groups), truth


def kernel_regression(subsets, values):
    """KernelSHAP on these same subsets, of which the first two are the empty and the full one."""
    n, total = subsets.shape[1], values[1] - values[0]
    sizes = subsets[2:].sum(axis=1)
    roots = (sizes * (n - sizes) * np.bincount(sizes)[sizes]) ** -0.5
    centred, gaps = subsets[2:] - sizes[:, None] / n, values[2:] - values[0] - total * sizes / n
    return np.linalg.lstsq(roots[:, None] * centred, roots * gaps, rcond=1e-9)[0] + total / n


@pytest.mark.parametrize("n", range(1, 7))
def test_all_subsets_give_the_mean_gain_over_all_orders(n):
    table, truth = np.random.default_rng(n).normal(size=2**n), np.zeros(n)
    for order in itertools.permutations(range(n)):
        truth[list(order)] += np.diff(table[np.cumsum([0, *(2**i for i in order)])])
    result = shapley(from_table(table), n)
    assert result.values == pytest.approx(truth / math.factorial(n), abs=1e-12)
    assert (result.base, result.queries, result.errors.tolist()) == (table[0], 2**n, [0] * n)


@pytest.mark.parametrize("budget", [2**14, 10**30])
def test_a_budget_of_all_subsets_is_exact_past_the_default(budget):
    function = from_table(np.random.default_rng(0).normal(size=2**14))
    result = shapley(function, 14, max_queries=budget)
    assert result.values == pytest.approx(shapley_by_formula(function, 14), abs=1e-12)
    assert result.queries == 2**14


@pytest.mark.parametrize("game", [network, vote, airport, fixed_cost])
@pytest.mark.parametrize("n", [2, 3, 5, 8, 30])
def test_any_budget_is_kept_and_gives_the_right_sum(game, n):
    for budget in (2, 3, 4, 7, 10, 14, 30, 31, 62, 100, 126, 254):
        oracle = Recorder(function := game(n, budget))
        result = shapley(oracle, n, max_queries=budget, batch_size=50, seed=budget)
        nothing, everything = ends(function, n)
        assert result.base == pytest.approx(nothing)
        assert result.values.sum() == pytest.approx(everything - nothing, abs=1e-10)
        assert (result.errors >= 0).all()
        assert len(np.unique(oracle.asked, axis=0)) == len(oracle.asked) == result.queries
        assert result.queries == min(2**n, budget - budget % 2)
        assert max(map(len, oracle.batches)) <= 50


def test_the_default_budget():
    assert shapley(lambda x: x[:, 0], 12).queries == 2 * 12 + 2048


def test_too_few_queries_to_judge_give_infinite_errors():
    assert np.isinf(shapley(network(20, 0), 20, max_queries=8).errors).all()


@pytest.mark.parametrize(("n", "sizes"), [(30, [1, 2]), (40, [1, 2, 3]), (25, [3, 4])])
def test_few_interactions_are_exact(n, sizes):
    function, truth = unanimities(n, 0, 25, sizes)
    result = shapley(function, n, max_queries=1200, seed=0)
    assert result.values == pytest.approx(truth, abs=1e-9)
    assert result.errors.max() < 1e-9


@pytest.mark.parametrize("game", [network, vote, airport])
@pytest.mark.parametrize("budget", [100, 400])
def test_it_beats_kernel_regression_and_two_errors_cover_the_truth(game, budget):
    ratios, scores = [], []
    for seed in range(20 if budget < 400 else 8):
        oracle = Recorder(function := game(12, seed))
        result = shapley(oracle, 12, max_queries=budget, seed=seed)
        truth = shapley_by_formula(function, 12)
        plain = kernel_regression(oracle.asked, function(oracle.asked).astype(float))
        ratios.append(np.linalg.norm(result.values - truth) / np.linalg.norm(plain - truth))
        scores += (np.abs(result.values - truth) / (result.errors + 1e-9)).tolist()
    assert np.median(ratios) < 1
    assert np.mean(np.array(scores) <= 2) >= 0.9
    assert np.mean(np.array(scores) <= 0.5) < 0.75  # Nor are the errors much too wide.


def test_a_fit_that_only_matches_the_pairs_drawn_does_not_claim_to_be_exact():
    """Some of the 64 patterns of the six elements are not drawn."""
    truth, wrong = np.repeat([1 / 6, 0], [6, 7]), 0
    for seed in range(4):
        result = shapley(lambda x: x[:, :6].all(axis=1), 13, max_queries=240, seed=seed)
        assert (np.abs(result.values - truth) <= 2 * result.errors + 1e-9).all()
        wrong += np.abs(result.values - truth).max() > 1e-3
    assert wrong


def test_what_lone_elements_earn_does_not_mislead_the_rest():
    def function(subsets):
        return subsets @ np.arange(13.0) * (subsets.sum(axis=1) == 1)

    result = shapley(function, 13, max_queries=240, seed=0)
    assert result.values == pytest.approx(shapley_by_formula(function, 13), abs=1e-4)


def test_a_sigmoid_of_a_sum_is_followed():
    def function(subsets):
        return np.tanh(subsets @ np.linspace(-2, 2.5, 14) - 1)

    result = shapley(oracle := Recorder(function), 14, max_queries=300, seed=0)
    truth = shapley_by_formula(function, 14)
    plain = kernel_regression(oracle.asked, function(oracle.asked))
    assert np.linalg.norm(result.values - truth) < 0.1 * np.linalg.norm(plain - truth)


def test_pairs_beyond_those_fitted_lower_the_error(monkeypatch):
    monkeypatch.setattr(smooth, "FITTED", 100)
    function, gaps = network(14, 0), {202: [], 6000: []}
    truth = shapley_by_formula(function, 14)
    for budget, seed in itertools.product(gaps, range(8)):
        result = shapley(function, 14, max_queries=budget, seed=seed)
        gaps[budget].append((result.values - truth, result.errors))
    (few, _), (many, errors) = (np.swapaxes(found, 0, 1) for found in gaps.values())
    assert np.linalg.norm(many) < 0.4 * np.linalg.norm(few)
    assert 0.7 < np.std(many / errors) < 1.3


@pytest.mark.parametrize(
    ("n", "budget"), [(100, 120), (100, 280), (100, 330), (100, 600), (1100, 2600)]
)
def test_many_elements_with_few_queries(n, budget):
    function, truth = unanimities(n, 0, 2 * n, [1, 2, 3])
    result = shapley(function, n, max_queries=budget, seed=0)
    assert np.linalg.norm(result.values - truth) < np.linalg.norm(truth)
    assert np.mean(np.abs(result.values - truth) <= 2 * result.errors) >= 0.88


def test_the_errors_allow_for_noise():
    weights, scores = np.arange(30.0), []
    for seed in range(6):
        oracle = with_noise(lambda x: x @ weights, 1, seed)
        result = shapley(oracle, 30, max_queries=400, seed=seed)
        scores += ((result.values - weights) / result.errors).tolist()
    assert 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize(("scale", "shift"), [(1e-140, 0), (1e140, 0), (-1, 1e6)])
def test_units_do_not_matter(scale, shift):
    function = network(15, 0)
    plain = shapley(function, 15, max_queries=300, seed=0)
    scaled = shapley(lambda x: scale * function(x) + shift, 15, max_queries=300, seed=0)
    assert scaled.values / scale == pytest.approx(plain.values, abs=1e-4)
    assert scaled.errors / abs(scale) == pytest.approx(plain.errors, rel=0.01)


@pytest.mark.parametrize("budget", [20, 300])
def test_a_constant_has_no_values(budget):
    result = shapley(lambda x: np.full(len(x), 7), 20, max_queries=budget)
    assert (result.base, result.values.tolist()) == (7, [0] * 20)


def test_each_output_gets_a_column():
    parts = [network(12, 0), fixed_cost(12, 0), lambda x: 1e6 * airport(12, 0)(x), vote(12, 0)]
    result = shapley(lambda x: np.stack([f(x) for f in parts], 1), 12, max_queries=600, seed=0)
    truth = np.stack([shapley_by_formula(part, 12) for part in parts], axis=1)
    assert result.base.tolist() == [ends(part, 12)[0] for part in parts]
    assert (np.abs(result.values - truth) <= 4 * result.errors + 1e-9).all()
    assert (result.errors < 0.1 * np.abs(truth).max(axis=0)).all()


def test_a_seed_fixes_the_result_even_if_the_oracle_writes_to_its_input():
    def careless(subsets):
        values = network(20, 0)(subsets)
        subsets[:] = False
        return values

    runs = [(network(20, 0), 1), (careless, 1), (careless, 2)]
    first, again, other = (shapley(f, 20, max_queries=100, seed=s).values for f, s in runs)
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(
    "basis",
    [
        Terms(7, np.array([[0, 7, 7, 7, 7], [1, 2, 5, 7, 7], [0, 2, 3, 4, 6]])),
        Singles(7),
        Waves(np.linspace(-0.2, 0.4, 7), np.array([1.0, 9.0]), np.array([2.0, 0.5])),
        Kernel(np.linspace(0.1, 0.8, 7), 2.0 * all_subsets(7)[[3, 50, 99]] - 1),
    ],
    ids=lambda basis: type(basis).__name__,
)
def test_the_closed_forms(basis):
    truth = shapley_by_formula(lambda x: basis.at(2.0 * x - 1), 7)
    assert basis.shapley() == pytest.approx(truth.T)


def test_every_pair_of_a_size_is_as_likely():
    counts = np.zeros(2**6)
    for seed in range(400):
        pairs = draw_pairs(6, 10, Draws(seed))
        for half in (pairs.subsets, ~pairs.subsets):
            counts[half @ 2 ** np.arange(6)] += 1
    for size in range(1, 6):
        alike = counts[all_subsets(6).sum(axis=1) == size]
        assert np.abs(alike - alike.mean()).max() < 3.5 * alike.mean() ** 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"oracle": 3}, TypeError, "oracle must be callable"),
        ({"n": 0}, ValueError, "n must"),
        ({"n": 4097}, ValueError, "n must"),
        ({"max_queries": 1}, ValueError, "max_queries"),
        ({"max_queries": 2.5}, TypeError, "max_queries"),
        ({"n": 64, "max_queries": 10**12}, ValueError, "can be at most 2,097,152"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"oracle": lambda x: x[1:, 0]}, ValueError, "shape"),
        ({"oracle": lambda x: x[:, :, None]}, ValueError, "shape"),
        ({"oracle": lambda x: np.where(x, 1, np.nan)}, ValueError, "nan"),
        ({"oracle": lambda x: x[:, : len(x)], "batch_size": 3}, ValueError, "the same outputs"),
        ({"oracle": lambda x: ["yes"] * len(x)}, TypeError, "numbers"),
        ({"oracle": lambda x: 1 / 0}, ZeroDivisionError, "by zero"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        shapley(**{"oracle": lambda x: x[:, 0], "n": 5} | options)
