"""What `learn` promises about its queries, its check and its failures."""

import pickle

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from algorithms.setfunctions import LearningError, SHTConstants, fit, learn
from algorithms.setfunctions._core.blas import one_thread
from algorithms.setfunctions._core.check import check_size
from tests.algorithms.setfunctions.helpers import (
    METHODS,
    Recorder,
    close_to,
    function_of,
    random_spectrum,
    with_noise,
)

TRUTH = random_spectrum(0, 30, 2, 6)
FUNCTION = function_of(TRUTH)
MODES = [
    (m, noisy) for m in METHODS for noisy in (False, True) if (m, noisy) != ("exact_sht", True)
]


@pytest.mark.parametrize(("method", "noisy"), MODES)
@pytest.mark.parametrize("n", [10, 30])
def test_queries_are_counted_batched_and_never_repeated(method, noisy, n):
    oracle = Recorder(function_of(random_spectrum(0, n, 2, 6)))
    spectrum = learn(oracle, n, degree=2, noisy=noisy, method=method, batch_size=97, seed=0)
    assert len(np.unique(np.packbits(oracle.asked, axis=1), axis=0)) == len(oracle.asked)
    assert spectrum.queries == len(oracle.asked)
    assert all(batch.dtype == bool and 1 <= len(batch) <= 97 for batch in oracle.batches)


@pytest.mark.parametrize(("method", "noisy"), MODES)
@pytest.mark.parametrize("budget", [1, 2, 30, 100, 400])
def test_the_budget_is_never_passed(method, noisy, budget):
    oracle = Recorder(FUNCTION)
    try:
        spectrum = learn(
            oracle, 30, degree=2, noisy=noisy, method=method, max_queries=budget, seed=0
        )
        assert noisy or spectrum.coefficients == close_to(TRUTH)
    except LearningError as error:
        spectrum = error.partial
    assert spectrum.queries == sum(map(len, oracle.batches)) <= budget


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_queries_and_result_and_spares_the_global_generator(method):
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    oracles = [Recorder(FUNCTION) for _ in range(3)]
    first, second, _ = (
        learn(oracle, 30, degree=2, method=method, seed=seed)
        for oracle, seed in zip(oracles, [5, 5, None], strict=True)
    )
    assert first == second
    assert np.array_equal(oracles[0].asked, oracles[1].asked)
    assert not np.array_equal(oracles[0].batches[0], oracles[2].batches[0])
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


@pytest.mark.parametrize("method", METHODS)
def test_too_dense_for_the_budget(method):
    oracle = function_of(random_spectrum(0, 60, 2, 400) | {(1, 2): 50.0})
    with pytest.raises(LearningError, match="within 300 queries") as caught:
        learn(oracle, 60, degree=2, method=method, max_queries=300, seed=0)
    partial = pickle.loads(pickle.dumps(caught.value)).partial
    assert partial.error > 0.01
    if method in ("auto", "pursuit", "peeling"):
        assert partial.coefficients[1, 2] == pytest.approx(50, rel=0.15)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("n", [8, 18])
def test_one_term_above_the_degree(method, n):
    oracle = function_of({(0, 1): 1.0, (2,): -1.0, (1, 4, 7): 1e-3})
    with pytest.raises(LearningError, match="degree") as caught:
        learn(oracle, n, degree=2, method=method, seed=0)
    assert caught.value.partial.queries < 20_000


@pytest.mark.parametrize("method", METHODS[1:])
def test_undeclared_noise_is_named_early(method):
    with pytest.raises(LearningError, match="noisy=True") as caught:
        learn(with_noise(FUNCTION, 1e-5, 0), 30, degree=2, method=method, seed=0)
    assert caught.value.partial.queries < 3000


@pytest.mark.parametrize("degree", range(2, 9))
def test_the_check_is_as_small_as_its_confidence_allows(degree):
    miss = 1 - 2.0**-degree
    assert miss ** check_size(degree) <= 1e-6 < miss ** (check_size(degree) - 1)


def test_the_check_catches_a_function_that_looks_like_zero():
    """The first few dozen subsets nearly always miss an AND of six elements."""
    for seed in range(8):
        spectrum = learn(lambda x: x[:, :6].all(axis=1), 30, degree=6, method="peeling", seed=seed)
        assert spectrum.to_mobius() == {(0, 1, 2, 3, 4, 5): 1.0}


RARE_EFFECTS = {
    "any": lambda x: x.any(axis=1),
    "all": lambda x: x.all(axis=1),
    "alone": lambda x: x.sum(axis=1) == 1,
    "three": lambda x: x.sum(axis=1) == 3,
    "nearly all": lambda x: x.sum(axis=1) == x.shape[1] - 2,
}


@pytest.mark.parametrize("effect", RARE_EFFECTS.values(), ids=RARE_EFFECTS)
@pytest.mark.parametrize(("n", "degree"), [(30, 30), (60, 2)])
def test_the_check_covers_the_empty_set_the_full_set_and_sizes_between(effect, n, degree):
    with pytest.raises(LearningError, match="at the subset") as caught:
        learn(lambda x: x[:, 0] + 10.0 * effect(x), n, degree=degree, seed=0)
    assert (0,) in caught.value.partial.coefficients


def test_a_rare_effect_is_learned_where_the_budget_allows_every_subset():
    spectrum = learn(lambda x: x[:, 0] + 10.0 * x.any(axis=1), 15, degree=15, seed=0)
    assert spectrum.shapley_values().sum() == pytest.approx(11)


def test_the_check_gives_up_sizes_between_before_it_passes_the_budget():
    queries = learn(FUNCTION, 30, degree=2, method="peeling", seed=0).queries - 14
    options = {"degree": 2, "method": "peeling", "max_queries": queries + 1, "seed": 0}
    assert learn(FUNCTION, 30, **options).coefficients == close_to(TRUTH)
    with pytest.raises(LearningError, match="at the subset"):
        learn(lambda x: FUNCTION(x) + x.all(axis=1), 30, **options)


def test_a_right_answer_that_cannot_be_checked_is_not_returned():
    with pytest.raises(LearningError, match="the check takes 51") as caught:
        learn(function_of({(3,): 1.0}), 30, degree=2, max_queries=60, seed=0)
    assert caught.value.partial.coefficients == {(3,): 1.0}


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (
            lambda x: np.where(np.arange(len(x)) == 3, np.nan, 1),
            ValueError,
            "nan at row 3, the sub",
        ),
        (lambda x: np.full(len(x), np.inf), ValueError, "finite"),
        (lambda x: np.ma.masked_all(len(x)), ValueError, "finite"),
        (lambda x: np.ones((len(x), 1)), ValueError, r"shape \(16,\).*\(16, 1\)"),
        (lambda x: np.ones(len(x) - 1), ValueError, r"shape \(16,\).*\(15,\)"),
        (lambda x: 1.0, ValueError, "one a subset, not 1.0"),
        (lambda x: None, ValueError, "not None"),
        (lambda x: ["1"] * len(x), TypeError, "real numbers, not '1' at row 0"),
        (lambda x: np.ones(len(x), complex), TypeError, "real numbers"),
    ],
)
def test_a_bad_answer_is_named(answer, error, message):
    with pytest.raises(error, match=message):
        learn(answer, 30, degree=2, seed=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [KeyError, StopIteration, KeyboardInterrupt])
def test_the_oracles_own_exception_passes_through(method, kind):
    raised = kind("mine")

    def function(subsets):
        if len(oracle.batches) > 2:
            raise raised
        return FUNCTION(subsets)

    oracle = Recorder(function)
    with pytest.raises(kind) as caught:
        learn(oracle, 30, degree=2, method=method, seed=0)
    assert caught.value is raised


def test_an_oracle_may_overwrite_its_argument_and_reuse_its_result():
    buffer = np.empty(4096)

    def oracle(subsets):
        buffer[: len(subsets)] = FUNCTION(subsets)
        subsets[:] = False
        return buffer[: len(subsets)]

    assert learn(oracle, 30, degree=2, seed=0).coefficients == close_to(TRUTH)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"oracle": 3}, TypeError, "callable"),
        ({"n": 0}, ValueError, "n must"),
        ({"n": 2**20}, ValueError, "n must"),
        ({"n": 5000, "method": "pursuit"}, ValueError, "peeling"),
        ({"degree": -1}, ValueError, "degree"),
        ({"degree": 2.0}, TypeError, "degree"),
        ({"n": 100, "degree": 65}, ValueError, "degree"),
        ({"sparsity": -1}, ValueError, "sparsity"),
        ({"noisy": "no"}, TypeError, "noisy"),
        ({"method": "lasso"}, ValueError, "one of auto"),
        ({"method": "exact_sht", "noisy": True}, ValueError, "noise"),
        ({"max_queries": 0}, ValueError, "max_queries"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"seed": -1}, ValueError, "seed"),
        ({"constants": SHTConstants()}, ValueError, "constants are for"),
        ({"constants": {}, "method": "exact_sht"}, TypeError, "SHTConstants"),
    ],
)
def test_bad_options_are_refused_before_any_query(options, error, message):
    oracle = Recorder(FUNCTION)
    with pytest.raises(error, match=message):
        learn(**{"oracle": oracle, "n": 30, "degree": 2} | options)
    assert not oracle.batches


@pytest.mark.parametrize(
    ("offset", "error", "message"),
    [(10**15, LearningError, "told from rounding"), (2**60, ValueError, "holds exactly")],
)
def test_a_term_that_rounding_would_hide_is_not_dropped(offset, error, message):
    def oracle(subsets):
        return offset + subsets[:, 1].astype(np.int64)

    subsets = np.random.default_rng(0).random((200, 30)) < 0.5
    with pytest.raises(error, match=message):
        learn(oracle, 30, degree=2, seed=0)
    with pytest.raises(error, match=message):
        fit(subsets, oracle(subsets), degree=2, noisy=False)


def test_the_oracle_keeps_its_blas_threads_and_so_does_the_caller():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def oracle(subsets):
        seen.append(threads())
        return subsets[:, 1]

    seen = []
    with threadpool_limits(2, "blas"):
        before = threads()
        learn(oracle, 30, degree=1, seed=0)
        with one_thread():
            assert threads() <= {1}
        assert all(during == before for during in [*seen, threads()])
