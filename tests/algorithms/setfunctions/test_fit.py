import numpy as np
import pytest

from algorithms.setfunctions import LearningError, fit
from algorithms.setfunctions._core.terms import as_tuples
from algorithms.setfunctions._pursuit import regression
from algorithms.setfunctions._pursuit.character_matrix import CharacterMatrix
from algorithms.setfunctions._pursuit.regression import MAX_ELEMENTS
from tests.algorithms.setfunctions.helpers import (
    all_subsets,
    as_vector,
    close_to,
    distance,
    function_of,
    random_spectrum,
    transform,
    with_noise,
)

TRUTH = random_spectrum(0, 25, 3, 12)
FUNCTION = function_of(TRUTH)


def observed(count, density=0.5, seed=0):
    return np.random.default_rng(seed).random((count, 25)) < density


@pytest.mark.parametrize("density", [0.5, 0.2, 0.8])
def test_exact_values_give_the_exact_spectrum(density):
    subsets = observed(500, density)
    spectrum = fit(subsets, FUNCTION(subsets), degree=3, noisy=False)
    assert spectrum.coefficients == close_to(TRUTH)
    assert spectrum.queries == 500
    assert spectrum.error < 1e-15


@pytest.mark.parametrize("density", [0.5, 0.25])
def test_the_error_is_that_on_new_subsets(density):
    noisy, subsets, new = (
        with_noise(FUNCTION, 1, 0),
        observed(400, density),
        observed(9000, density, 1),
    )
    spectrum, values = fit(subsets, noisy(subsets), degree=3), noisy(new)
    assert distance(spectrum.coefficients, TRUTH) < 0.02 * distance(TRUTH, {})
    actual = np.mean((spectrum(new) - values) ** 2) / values.var()
    assert spectrum.error == pytest.approx(actual, rel=0.3)


def test_thousands_of_noisy_rows_take_two_folds_and_keep_an_honest_error(monkeypatch):
    folds, regress = [], regression.regress
    monkeypatch.setattr(regression, "regress", lambda *given: folds.append(0) or regress(*given))
    subsets = observed(8000)
    spectrum = fit(subsets, values := with_noise(FUNCTION, 1, 0)(subsets), degree=3)
    assert len(folds) == 2
    assert distance(spectrum.coefficients, TRUTH) < 1e-3 * distance(TRUTH, {})
    assert spectrum.error == pytest.approx(1 / values.var(), rel=0.15)


def test_repeated_rows_do_not_flatter_the_error():
    values = np.random.default_rng(0).normal(size=40)
    assert fit(np.tile(observed(40), (10, 1)), np.tile(values, 10), degree=2).error > 0.9


def test_constant_and_twin_elements_do_no_harm():
    subsets = observed(300)
    subsets[:, 0], subsets[:, 1] = True, subsets[:, 2]
    values = function_of({(0, 5): 1.0, (1, 7): 2.0, (1, 2): 3.0})(subsets)
    assert np.allclose(fit(subsets, values, degree=2, noisy=False)(subsets), values)


def test_a_whole_table_gives_the_full_transform():
    table = np.random.default_rng(0).normal(size=32)
    spectrum = fit(all_subsets(5)[::-1], table[::-1], degree=5, noisy=False)
    assert np.allclose(as_vector(spectrum.coefficients, 5), transform(table))
    with pytest.raises(LearningError, match="degree 4"):
        fit(all_subsets(5), table, degree=4, noisy=False)


def test_what_cannot_be_checked_is_not_returned():
    subsets = observed(300)
    with pytest.raises(LearningError, match="noisy=True") as caught:
        fit(subsets, with_noise(FUNCTION, 0.01, 0)(subsets), degree=3, noisy=False)
    assert set(TRUTH) <= set(caught.value.partial.coefficients)
    with pytest.raises(LearningError, match="too few"):
        fit(subsets[:20], np.ones(20), degree=3, noisy=False)


@pytest.mark.parametrize(
    ("subsets", "values", "message"),
    [
        (observed(9), np.ones(8), r"values must have shape \(9,\)"),
        (observed(9), [1] * 8 + [np.nan], "nan at row 8"),
        (observed(9) * 2, np.ones(9), "0 and 1"),
        (observed(0), [], "at least 5"),
        (np.zeros((9, 25), bool), np.ones(9), "at least 5"),
        (np.zeros((9, MAX_ELEMENTS + 1), bool), np.ones(9), "takes up to"),
    ],
)
def test_bad_observations_are_refused(subsets, values, message):
    with pytest.raises(ValueError, match=message):
        fit(subsets, values, degree=2)


@pytest.mark.parametrize(("n", "size"), [(9, 1), (300, 2), (9, 3), (9, 4), (9, 5), (9, 9)])
def test_the_search_tries_every_term_once(n, size):
    matrix = CharacterMatrix(np.random.default_rng(0).random((20, n)) < 0.5, size)
    residual = np.random.default_rng(1).normal(size=20)
    found = matrix.candidates(residual, matrix.no_terms(), 10**6)
    assert sorted(as_tuples(found, n)) == sorted(as_tuples(matrix.all_terms(), n))


@pytest.mark.parametrize("term", [(7,), (3, 19), (0, 1, 24), (2, 9, 10, 22), (0, 5, 6, 23, 24)])
def test_the_search_finds_the_term_that_matches(term):
    subsets = observed(200)
    matrix = CharacterMatrix(subsets, 5)
    found = matrix.candidates(function_of({term: -1.0})(subsets), matrix.no_terms(), 1)
    assert term in as_tuples(found, 25)
