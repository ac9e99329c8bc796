"""Learning from observations that the user already has."""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.setfunctions._core import check
from algorithms.setfunctions._core.blas import one_thread
from algorithms.setfunctions._core.hadamard import full_transform
from algorithms.setfunctions._core.inputs import as_degree, as_subsets, as_values, flag
from algorithms.setfunctions._core.terms import evaluate
from algorithms.setfunctions._pursuit.regression import (
    MAX_ELEMENTS,
    cross_validate,
    regress,
    shuffled_ranks,
)
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from sketches._shared.arrays import F64, I64, Bools

MIN_SUBSETS, MAX_ROWS = 5, 65536

_MIN_CHECKS = 8


@one_thread()
def fit(subsets: ArrayLike, values: ArrayLike, *, degree: int, noisy: bool = True) -> Spectrum:
    """Learn a set function from observations that you already have.

    Args:
        subsets: A boolean array `(count, n)`, one subset a row. They need not be uniform, and may
            repeat.
        values: One number for each row.
        degree: The most elements in one term.
        noisy: Whether to return an approximation, whose `error` is cross-validated. Otherwise some
            rows are set aside, and the answer from the rest must match them all.

    Raises:
        LearningError: With `noisy=False`, no answer gives all the values, or they are too few to
            check one.
        ValueError: The shapes do not match, a value is not finite, or there are too many rows.

    Examples:
        >>> import numpy as np
        >>> from algorithms.setfunctions import fit
        >>> subsets = np.random.default_rng(0).random((200, 20)) < 0.5
        >>> values = 1.0 + 4.0 * (subsets[:, 2] & subsets[:, 3])
        >>> fit(subsets, values, degree=2, noisy=False).to_mobius()
        {(): 1.0, (2, 3): 4.0}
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
    tolerance = check.tolerance(numbers.min(), numbers.max(), precision)
    if not noisy:
        return _fit_exactly(rows, numbers, ranks, degree, tolerance)
    negligible = check.negligible(tolerance)
    coefficients = regress(rows, numbers, degree, negligible).coefficients
    error = cross_validate(rows, numbers, degree, negligible)
    return Spectrum(
        n=n, coefficients=check.rounded(coefficients, tolerance), queries=count, error=error
    )


def _fit_exactly(rows: Bools, values: F64, ranks: I64, degree: int, tolerance: float) -> Spectrum:
    n, distinct, negligible = rows.shape[1], int(ranks.max()) + 1, check.negligible(tolerance)
    checks = min(check.check_size(degree), distinct // MIN_SUBSETS)
    if whole := distinct == 2**n:  # No subset is left to go wrong on.
        table = np.empty(distinct)
        table[rows @ 2 ** np.arange(n)] = values
        found = {t: c for t, c in full_transform(table, negligible).items() if len(t) <= degree}
    else:
        kept = ranks >= checks
        found = regress(rows[kept], values[kept], degree, negligible, exact=True).coefficients
    coefficients, aside = check.rounded(found, tolerance), whole | (ranks < checks)
    error = check.relative_error(evaluate(coefficients, rows[aside]), values[aside])
    spectrum = Spectrum(n=n, coefficients=coefficients, queries=len(rows), error=error)
    if not check.agrees(coefficients, rows, values, tolerance):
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
    return check.require_resolution(values, tolerance, spectrum)
