"""Learning from observations that the user already has."""

from numpy.typing import ArrayLike

from algorithms.setfunctions import _check
from algorithms.setfunctions._inputs import as_degree, as_subsets, as_values, flag
from algorithms.setfunctions._regression import (
    MAX_ELEMENTS,
    cross_validate,
    regress,
    shuffled_ranks,
)
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from algorithms.setfunctions._terms import evaluate
from sketches._arrays import F64, Bools

MIN_SUBSETS, MAX_ROWS = 5, 65536


def fit(subsets: ArrayLike, values: ArrayLike, *, degree: int, noisy: bool = True) -> Spectrum:
    """The spectrum that explains `values`, one for each row of the boolean array `subsets`.

    Terms have at most `degree` elements, and `error` is cross-validated. With `noisy=False` some
    rows are instead set aside, and the answer from the rest must match them all, or
    `LearningError` is raised. The subsets need not be uniform, and may repeat.
    """
    rows = as_subsets(subsets)
    count, n = rows.shape
    if not 1 <= n <= MAX_ELEMENTS or count > MAX_ROWS:
        raise ValueError(
            f"fit takes up to {MAX_ROWS:,} subsets of 1 to {MAX_ELEMENTS:,} elements, "
            f"not {count:,} of {n:,}"
        )
    degree, noisy = as_degree(degree, n), flag("noisy", noisy)
    numbers, precision = as_values("values", values, rows)
    ranks = shuffled_ranks(rows)
    if (distinct := int(ranks.max(initial=-1)) + 1) < MIN_SUBSETS:
        raise ValueError(f"fit needs at least {MIN_SUBSETS} different subsets, not {distinct}")
    tolerance = _check.tolerance(numbers.min(), numbers.max(), precision)
    if not noisy:
        aside = ranks < min(_check.check_size(degree), distinct // MIN_SUBSETS)
        return _fit_exactly(rows, numbers, aside, degree, tolerance)
    negligible = _check.negligible(tolerance)
    coefficients = regress(rows, numbers, degree, negligible).coefficients
    error = cross_validate(rows, numbers, degree, negligible)
    return Spectrum(
        n=n, coefficients=_check.rounded(coefficients, tolerance), queries=count, error=error
    )


def _fit_exactly(rows: Bools, values: F64, aside: Bools, degree: int, tolerance: float) -> Spectrum:
    model = regress(rows[~aside], values[~aside], degree, _check.negligible(tolerance))
    coefficients = _check.rounded(model.coefficients, tolerance)
    error = _check.relative_error(evaluate(coefficients, rows[aside]), values[aside])
    spectrum = Spectrum(n=rows.shape[1], coefficients=coefficients, queries=len(rows), error=error)
    if not _check.agrees(coefficients, rows, values, tolerance):
        raise LearningError(
            f"no function of degree {degree} was found that gives all {len(rows):,} values: "
            "add observations, raise degree, or pass noisy=True if the values are noisy",
            spectrum,
        )
    return spectrum
