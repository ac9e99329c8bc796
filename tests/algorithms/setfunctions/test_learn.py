import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.setfunctions import LearningError, learn, learn_graph
from algorithms.setfunctions._pursuit import engine as pursuit
from tests.algorithms.setfunctions.helpers import (
    METHODS,
    all_subsets,
    as_vector,
    close_to,
    cuts_of,
    distance,
    from_table,
    function_of,
    random_graph,
    random_spectrum,
    random_term,
    transform,
    with_noise,
)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "degree", "count"), [(3, 2, 4), (9, 4, 25), (14, 3, 20)])
def test_small_functions_match_the_full_transform(method, n, degree, count):
    table = 2 + function_of(random_spectrum(n, n, degree, count))(all_subsets(n))
    spectrum = learn(from_table(table), n, degree=degree, method=method, seed=0)
    assert as_vector(spectrum.coefficients, n) == pytest.approx(transform(table), abs=1e-9)
    assert len(spectrum.coefficients) == count + 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [1, 2, 7])
def test_any_function_of_a_few_elements_is_learned(method, n):
    table = np.random.default_rng(n).normal(size=2**n)
    spectrum = learn(from_table(table), n, degree=99, method=method, seed=0)
    assert as_vector(spectrum.coefficients, n) == pytest.approx(transform(table), abs=1e-9)


@given(
    st.dictionaries(
        st.frozensets(st.integers(0, 23), max_size=3).map(lambda term: tuple(sorted(term))),
        st.sampled_from([1.0, -1.0, 0.37, 1e-4, -250.0]),
        max_size=8,
    ),
    st.sampled_from(METHODS),
    st.sampled_from([None, 1, 10]),
    st.integers(0, 2**64 - 1),
)
def test_any_sparse_function_is_learned_whatever_the_guess(coefficients, method, sparsity, seed):
    oracle = function_of(coefficients)
    spectrum = learn(oracle, 24, degree=3, sparsity=sparsity, method=method, seed=seed)
    assert spectrum.coefficients == close_to(coefficients)
    assert spectrum.error < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e140, 0), (1, 1e9)])
def test_the_scale_of_the_values_does_not_matter(method, scale, offset):
    truth = {term: scale * c for term, c in random_spectrum(0, 40, 2, 6).items()}
    truth |= {(): offset} if offset else {}
    spectrum = learn(function_of(truth), 40, degree=2, method=method, seed=0)
    assert spectrum.coefficients == pytest.approx(truth, rel=1e-5, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_single_precision_values_are_checked_to_single_precision(method):
    truth = random_spectrum(0, 40, 2, 10)
    function = function_of(truth)
    spectrum = learn(lambda x: function(x).astype(np.float32), 40, degree=2, method=method, seed=0)
    assert spectrum.coefficients == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "weighted", "most"),
    [
        ("auto", False, 470),
        ("auto", True, 420),
        ("peeling", False, 2000),
        ("peeling", True, 1400),
        ("exact_sht", False, 8000),
    ],
)
def test_fifty_edges_take_few_queries(method, weighted, most):
    for seed in range(2):
        edges = random_graph(seed, 210, 50, weighted)
        assert learn_graph(cuts_of(edges), 210, method=method, max_queries=most, seed=seed) == edges


def test_a_large_graph_with_weights_of_both_signs():
    edges = {edge: (-1.0) ** sum(edge) for edge in random_graph(0, 6000, 300)}
    assert learn_graph(cuts_of(edges), 6000, max_queries=20_000, seed=0) == edges


def test_a_complete_graph_takes_little_more_than_a_query_an_edge():
    edges = random_graph(0, 20, 190, weighted=True)
    assert learn_graph(cuts_of(edges), 20, max_queries=300, seed=0) == edges


def test_a_directed_cut_is_not_passed_off_as_a_graph():
    with pytest.raises(LearningError, match=r"undirected.*\[3, 8\]"):
        learn_graph(lambda x: x[:, 3] & ~x[:, 8], 30, seed=0)


@pytest.mark.parametrize("method", ["auto", "peeling"])
def test_hypergraph_cuts(method):
    rng = np.random.default_rng(0)
    edges = {random_term(rng, 40, size): 1.0 + size for size in [2, 3, 3, 4, 4, 4]}
    truth = {(): sum(edges.values())}
    for edge, weight in edges.items():
        for size in range(0, len(edge) + 1, 2):
            for term in itertools.combinations(edge, size):
                truth[term] = truth.get(term, 0) - weight * 2 ** (1 - len(edge))
    assert learn(cuts_of(edges), 40, degree=4, method=method, seed=0).coefficients == truth


def random_tree(rng, free, depth):
    """A decision tree, and its spectrum."""
    if not depth:
        leaf = rng.normal()
        return (lambda subsets: leaf), {(): leaf}
    feature = int(rng.choice(sorted(free)))
    (no, no_terms), (yes, yes_terms) = (random_tree(rng, free - {feature}, depth - 1) for _ in "ny")
    terms = {}
    for term in {*no_terms, *yes_terms}:
        low, high = no_terms.get(term, 0), yes_terms.get(term, 0)
        terms[term], terms[tuple(sorted((*term, feature)))] = (low + high) / 2, (low - high) / 2
    return (lambda subsets: np.where(subsets[:, feature], yes(subsets), no(subsets))), terms


@pytest.mark.parametrize(("method", "most"), [("auto", 2000), ("peeling", 30_000)])
def test_a_decision_tree_of_depth_five(method, most):
    tree, truth = random_tree(np.random.default_rng(0), set(range(100)), 5)
    spectrum = learn(tree, 100, degree=5, method=method, seed=0)
    assert spectrum.coefficients == pytest.approx(truth, abs=1e-9)
    assert spectrum.queries <= most


def test_auto_moves_on_where_pursuit_cannot_search():
    rng = np.random.default_rng(0)
    truth = {random_term(rng, 300, 5): 1.0 for _ in range(10)}
    spectrum = learn(function_of(truth), 300, degree=5, max_queries=3000, seed=0)
    assert spectrum.coefficients == truth


def test_pursuit_at_its_limit_names_peeling_and_auto_takes_it(monkeypatch):
    monkeypatch.setattr(pursuit, "MAX_ROWS", 60)
    monkeypatch.setattr(pursuit, "_YIELD_ROWS", 60)
    edges = random_graph(0, 100, 40)
    with pytest.raises(LearningError, match='method="peeling"'):
        learn_graph(cuts_of(edges), 100, method="pursuit", seed=0)
    assert learn_graph(cuts_of(edges), 100, seed=0) == edges


def test_noise_of_twenty_decibels_on_a_budget():
    truth = random_spectrum(0, 100, 3, 50)
    power = distance(truth, {})
    oracle = with_noise(function_of(truth), (power / 100) ** 0.5, 0)
    spectrum = learn(oracle, 100, degree=3, noisy=True, max_queries=1500, seed=0)
    assert distance(spectrum.coefficients, truth) <= 1e-3 * power
    assert spectrum.error == pytest.approx(0.0103, rel=0.2)


@pytest.mark.parametrize(
    ("method", "most"), [("auto", 3000), ("peeling", 6000), ("robust_sht", 100_000)]
)
def test_a_noisy_run_stops_by_itself_with_an_honest_error(method, most):
    truth = random_spectrum(0, 40, 2, 12)
    power = distance(truth, {})
    oracle = with_noise(function_of(truth), (power / 30) ** 0.5, 0)
    spectrum = learn(oracle, 40, degree=2, noisy=True, method=method, seed=0)
    assert spectrum.queries <= most
    assert distance(spectrum.coefficients, truth) <= 5e-3 * power
    assert spectrum.error == pytest.approx(1 / 31, rel=0.3)


@pytest.mark.parametrize("method", ["auto", "peeling"])
@pytest.mark.parametrize(("deviation", "error"), [(0, 0), (1, 1)])
def test_a_noisy_run_finds_no_terms_in_a_constant(method, deviation, error):
    oracle = with_noise(function_of({(): 3.0}), deviation, 0)
    spectrum = learn(oracle, 20, degree=2, noisy=True, method=method, seed=0)
    assert spectrum.queries < 10_000
    assert spectrum.coefficients == pytest.approx({(): 3.0}, rel=0.05)
    assert spectrum.error == pytest.approx(error, abs=0.05)
