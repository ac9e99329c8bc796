import itertools
import math

import numpy as np
import pytest

from algorithms.setfunctions import Spectrum
from tests.algorithms.setfunctions.helpers import (
    all_subsets,
    as_vector,
    function_of,
    random_spectrum,
)


def spectrum_of(coefficients, n):
    return Spectrum(n=n, coefficients=coefficients, queries=0, error=0.0)


@pytest.fixture(params=[4, 9, 14])
def case(request):
    n = request.param
    coefficients = random_spectrum(n, n, min(n, 6), 12) | {(): 0.5}
    return spectrum_of(coefficients, n), function_of(coefficients)(all_subsets(n))


def test_it_is_callable_like_an_oracle(case):
    spectrum, table = case
    subsets = all_subsets(spectrum.n)
    assert np.allclose(spectrum(subsets), table)
    assert np.allclose(spectrum(subsets[:9].astype(int).tolist()), table[:9])
    assert spectrum(subsets[:0]).shape == (0,)


def test_shapley_values_are_weighted_marginal_gains(case):
    spectrum, table = case
    n, subsets = spectrum.n, all_subsets(spectrum.n)
    weights = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    for element, value in enumerate(spectrum.shapley_values()):
        without = np.flatnonzero(~subsets[:, element])
        gains = table[without + 2**element] - table[without]
        assert value == pytest.approx(gains @ weights[subsets[without].sum(axis=1)], abs=1e-9)


def test_the_mobius_form_is_inclusion_and_exclusion(case):
    spectrum, table = case
    differences = table.reshape([2] * spectrum.n)
    for axis in range(spectrum.n):
        differences = np.diff(differences, axis=axis, prepend=0)
    assert np.allclose(as_vector(spectrum.to_mobius(), spectrum.n), differences.ravel())


def test_mobius_terms_that_cancel_are_left_out():
    terms = [t for size in range(4) for t in itertools.combinations(range(3), size)]
    conjunction = {term: 0.1 * (-1) ** len(term) for term in terms}
    assert spectrum_of(conjunction, 5).to_mobius() == {(0, 1, 2): pytest.approx(0.8)}


def test_an_enormous_mobius_form_is_refused():
    with pytest.raises(ValueError, match=r"2\*\*40"):
        spectrum_of({tuple(range(40)): 1.0}, 40).to_mobius()


@pytest.mark.parametrize(
    ("subsets", "error", "message"),
    [
        ([True, False, True], ValueError, r"shape \(batch, 3\)"),
        ([[True, False]], ValueError, r"shape \(batch, 3\)"),
        ([[1, -1, 1]], ValueError, "-1 at row 0, column 1"),
        ([[0, 1, np.nan]], ValueError, "nan at row 0, column 2"),
        ([["0", "1", "1"]], TypeError, "booleans"),
    ],
)
def test_what_is_not_a_batch_of_subsets_is_refused(subsets, error, message):
    with pytest.raises(error, match=message):
        spectrum_of({(0,): 1.0}, 3)(subsets)
