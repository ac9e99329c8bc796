"""Learns how much of the odd part each basis explains, by raising the marginal likelihood."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from algorithms.setfunctions._shapley.bases import Kernel
from sketches._shared.arrays import F64

_STEPS = 7
_REACH = 3.0  # The sum of the relevances. The larger it is, the more the high degrees count.
_STEADY = 1.0  # Observations' worth of resistance to a change in one element's relevance.
_LEAST_NOISE = 1e-7
_MOST_CHANGE = 20.0


class Prior(NamedTuple):
    """Variances, in proportion only."""

    relevance: F64
    kernel: float
    blocks: F64
    """Of the weight of a column, in each block of columns."""
    noise: float


def learn_prior(
    signs: F64, odd: F64, free: F64, blocks: list[F64], noise: F64, importance: F64
) -> Prior:
    """MacKay's fixed point: each variance grows by what its part explains over what it should.

    The columns of `free` may take any weight, `noise` is each row's share of the noise, and
    `importance` is a first guess at how much each element matters.
    """
    relevance = np.sqrt(importance) + 0.1 * np.sqrt(importance).mean()
    relevance *= _REACH / relevance.sum()
    parts = [np.empty(0), np.diag(noise), *(block @ block.T for block in blocks)]
    sizes = np.array([np.sinh(_REACH) - _REACH, *(part.diagonal().mean() for part in parts[1:])])
    variances = 1 / np.maximum(sizes, 1e-9)
    variances[1] /= 10
    for _ in range(_STEPS):
        agreement = Kernel(relevance, signs).agreement(signs)
        grown = np.exp(agreement) / 2
        shrunk = 0.25 / grown
        parts[0], slope = grown - shrunk - agreement, grown + shrunk - 1
        precision = _precision(np.asarray(sum(map(np.multiply, variances, parts))), free)
        pulls = precision @ odd
        seen = pulls @ pulls.T * ((len(odd) - free.shape[1]) / max(np.vdot(pulls, odd), 1e-200))
        shown, due = (
            variances[0] * relevance * ((matrix * slope) @ signs * signs).sum(axis=0) + _STEADY
            for matrix in (seen, precision)
        )
        relevance = relevance * shown / due
        relevance *= _REACH / relevance.sum()
        changes = [np.vdot(seen, part) / max(np.vdot(precision, part), 1e-200) for part in parts]
        variances *= np.clip(changes, 1 / _MOST_CHANGE, _MOST_CHANGE)
        variances /= variances @ sizes
        variances[1] = max(variances[1], _LEAST_NOISE)
    return Prior(relevance, float(variances[0]), variances[2:], float(variances[1]))


def inverse_root(covariance: F64) -> F64:
    """The lower triangle `r` for which `r.T @ r` inverts `covariance`, which is overwritten."""
    factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    root: F64 = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return root


def _precision(covariance: F64, free: F64) -> F64:
    """The inverse of `covariance`, once any multiple of the columns of `free` is allowed."""
    root = inverse_root(covariance)
    along = root.T @ np.linalg.qr(root @ free)[0]
    precision: F64 = root.T @ root - along @ along.T
    return precision
