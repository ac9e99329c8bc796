"""What it takes for an answer to pass as exact, and how an inexact one is scored."""

import math

import numpy as np

from algorithms.setfunctions._core.terms import Coefficients, evaluate
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from sketches._shared.arrays import F64, I64, Bools

MISS_RATE = 1e-6
MAX_CHECKED_DEGREE = 8

_LEAST_PROBES = 16


def check_size(degree: int) -> int:
    """How many random subsets expose a wrong answer, but for a chance of `MISS_RATE`.

    Two functions of `degree` that differ do so on at least one subset in `2**degree`.
    """
    share = 2.0 ** -min(max(degree, 2), MAX_CHECKED_DEGREE)
    return math.ceil(math.log(MISS_RATE) / math.log1p(-share))


def probe_sizes(n: int, degree: int) -> I64:
    """The sizes of the subsets that the check adds, since uniform ones all hold about `n / 2`.

    The empty and the full set come first. Where there are too many sizes to try each, they thin
    out towards the middle.
    """
    pairs = max(_LEAST_PROBES, check_size(degree) // 4) // 2 - 1
    if pairs >= (half := max(1, n // 2)):
        small = np.arange(pairs) % half + 1
    else:
        steps = np.arange(pairs)
        small = np.maximum(steps + 1, (half ** (steps / pairs)).astype(np.int64))
    small = np.append(0, small)
    return np.stack([small, n - small], axis=1).ravel()


def tolerance(low: float, high: float, precision: float) -> float:
    """The largest difference that counts as none, among values from `low` to `high`."""
    return max(1e-9 * (high - low), 32 * precision * max(abs(low), abs(high)))


def require_resolution(values: F64, tolerance: float, spectrum: Spectrum) -> Spectrum:
    """`spectrum`, unless the tolerance is so wide beside `values` that nearly anything passes."""
    if 0 < (spread := float(np.ptp(values))) < 16 * tolerance:
        raise LearningError(
            f"values near {values[0]:.3g} that differ by only {spread:.3g} cannot be told from "
            "rounding: subtract a constant from the function before it is rounded to floats",
            spectrum,
        )
    return spectrum


def negligible(tolerance: float) -> float:
    """The size of a coefficient that counts as zero."""
    return tolerance / 16


def rounded(coefficients: Coefficients, tolerance: float) -> Coefficients:
    """Without the digits that are far below the tolerance, so that 0.5 comes back as 0.5."""
    if not tolerance:
        return coefficients
    digits = 3 - math.floor(math.log10(tolerance))
    least = negligible(tolerance)
    return {term: round(c, digits) for term, c in coefficients.items() if abs(c) > least}


def agrees(coefficients: Coefficients, subsets: Bools, values: F64, tolerance: float) -> bool:
    return bool(np.all(np.abs(evaluate(coefficients, subsets) - values) <= tolerance))


def relative_error(predicted: F64, values: F64) -> float:
    """The mean squared error over the variance of `values`: 1 - R². NaN if there are none."""
    if not len(values):
        return math.nan
    if not (scale := float(np.ptp(values))):
        return 0.0 if np.allclose(predicted, values, rtol=1e-6, atol=0) else math.inf
    return float(np.mean(((predicted - values) / scale) ** 2) / np.var(values / scale))
