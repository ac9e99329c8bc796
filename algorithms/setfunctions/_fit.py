"""Learning from observations that the user already has."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.setfunctions import _check
from algorithms.setfunctions._bins import full_transform
from algorithms.setfunctions._blas import one_thread
from algorithms.setfunctions._inputs import as_degree, as_subsets, as_values, flag
from algorithms.setfunctions._regression import (
    MAX_ELEMENTS,
    cross_validate,
    regress,
    shuffled_ranks,
)
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from algorithms.setfunctions._terms import evaluate
from sketches._shared.arrays import F64, I64, Bools

MIN_SUBSETS, MAX_ROWS = 5, 65536

_MIN_CHECKS = 8


@one_thread()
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
    if (distinct := int(ranks.max(initial=-1)) + 1) < (least := min(MIN_SUBSETS, 2**n)):
        raise ValueError(f"fit needs at least {least} different subsets, not {distinct}")
    tolerance = _check.tolerance(numbers.min(), numbers.max(), precision)
    if not noisy:
        return _fit_exactly(rows, numbers, ranks, degree, tolerance)
    negligible = _check.negligible(tolerance)
    coefficients = regress(rows, numbers, degree, negligible).coefficients
    error = cross_validate(rows, numbers, degree, negligible)
    return Spectrum(
        n=n, coefficients=_check.rounded(coefficients, tolerance), queries=count, error=error
    )


def _fit_exactly(rows: Bools, values: F64, ranks: I64, degree: int, tolerance: float) -> Spectrum:
    n, distinct, negligible = rows.shape[1], int(ranks.max()) + 1, _check.negligible(tolerance)
    checks = min(_check.check_size(degree), distinct // MIN_SUBSETS)
    if whole := distinct == 2**n:  # No subset is left to go wrong on.
        table = np.empty(distinct)
        table[rows @ 2 ** np.arange(n)] = values
        found = {t: c for t, c in full_transform(table, negligible).items() if len(t) <= degree}
    else:
        kept = ranks >= checks
        found = regress(rows[kept], values[kept], degree, negligible, exact=True).coefficients
    coefficients, aside = _check.rounded(found, tolerance), whole | (ranks < checks)
    error = _check.relative_error(evaluate(coefficients, rows[aside]), values[aside])
    spectrum = Spectrum(n=n, coefficients=coefficients, queries=len(rows), error=error)
    if not _check.agrees(coefficients, rows, values, tolerance):
        raise LearningError(
            f"no function of degree {degree} was found that gives all {len(rows):,} values: "
            "add observations, raise degree, or pass noisy=True if the values are noisy",
            spectrum,
        )
    if not whole and checks < _MIN_CHECKS:
        raise LearningError(
            f"{distinct} different subsets are too few to check an answer: "
            f"it takes {_MIN_CHECKS * MIN_SUBSETS}, or noisy=True",
            spectrum,
        )
    return _check.require_resolution(values, tolerance, spectrum)
