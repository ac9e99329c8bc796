"""Chooses how to turn the values of a sample of pairs into Shapley values."""

from dataclasses import replace

import numpy as np

from algorithms.setfunctions._shapley import smooth
from algorithms.setfunctions._shapley.bases import Terms
from algorithms.setfunctions._shapley.pairs import Estimate, Sample
from algorithms.setfunctions._shapley.ridge import ridge_estimate
from algorithms.setfunctions._shapley.sparse import exact_terms
from sketches._shared.arrays import F64

_MAX_FITTED_ELEMENTS = 1024
_UNSEEN_STEPS = 3
_MAX_FAILED_SEARCHES = 2  # Outputs of one model are alike: if these are not sparse, none is.


def estimate(sample: Sample, tolerances: F64) -> Estimate:
    """Values that sum to zero in each output. Differences within its tolerance are rounding."""
    values = np.zeros((sample.n, sample.odd.shape[1]))
    errors = values.copy()
    if len(sample.odd) == 2 ** (sample.n - 1) - 1:
        for block in sample.blocks():
            values += block.shares().T @ block.odd
        return Estimate(values, errors)
    scales = _scales(sample.odd, tolerances)
    scaled = replace(sample, odd=sample.odd / scales, even=sample.even / scales)
    values, errors = _from_some(scaled, tolerances / scales)
    return Estimate((values - values.mean(axis=0)) * scales, errors * scales)


def _scales(odd: F64, tolerances: F64) -> F64:
    """Outputs may be in different units, unless they sum to a constant as probabilities do."""
    scales = np.abs(odd).max(axis=0, initial=0)
    if (np.abs(odd.sum(axis=1)) <= tolerances.sum()).all():
        scales[:] = scales.max()
    return np.where(scales > 0, scales, 1.0)


def _from_some(sample: Sample, tolerances: F64) -> Estimate:
    n, fitted = sample.n, sample.part(slice(smooth.FITTED))
    if len(sample.odd) < 1.5 * n + 4 or n > _MAX_FITTED_ELEMENTS:
        return ridge_estimate(sample)
    signs = fitted.signs()
    linear, triangle = np.linalg.qr(signs)
    if np.abs(triangle.diagonal()).min() < 1e-6:
        return ridge_estimate(sample)
    importances = _importances(fitted, np.linalg.solve(triangle, linear.T))
    values, errors = np.zeros_like(importances), np.zeros_like(importances)
    inexact: list[int] = []
    for output, tolerance in enumerate(tolerances.tolist()):
        found, order = None, np.argsort(-importances[:, output])
        if len(inexact) < _MAX_FAILED_SEARCHES and (
            terms := exact_terms(signs, linear, fitted.odd[:, output], tolerance, order)
        ):
            found = _verified(sample.outputs([output]), terms, tolerance)
        if found:
            values[:, [output]], errors[:, [output]] = found
        else:
            inexact.append(output)
    if inexact:
        importance = importances[:, inexact].sum(axis=1) + 1e-12
        found = smooth.smooth_estimate(sample.outputs(inexact), linear, importance)
        values[:, inexact], errors[:, inexact] = found
    return Estimate(values, errors)


def _importances(sample: Sample, solver: F64) -> F64:
    """Each element's share of the linear fit, and of how its effect changes with the size."""
    sizes = sample.signs().mean(axis=1, keepdims=True)
    effects = solver @ sample.odd, solver @ (sizes * (sample.even - sample.even.mean(axis=0)))
    return np.asarray(sum(e**2 / np.maximum((e**2).sum(axis=0), 1e-20) for e in effects))


def _verified(sample: Sample, terms: Terms, tolerance: float) -> Estimate | None:
    """The values of `terms`, if they give every pair.

    The errors are those of rounding, unless terms of more than three elements are needed. Such a
    function has rare patterns, and may differ from the fit on some that were not drawn.
    """
    fitted = sample.part(slice(smooth.FITTED))
    columns = terms.at(fitted.signs())
    weights = np.linalg.solve(columns.T @ columns, columns.T @ fitted.odd)
    left = max(np.abs(b.odd - terms.at(b.signs()) @ weights).max() for b in sample.blocks())
    if left > tolerance:
        return None
    errors = np.full((sample.n, 1), left)
    sizes = (terms.members < sample.n).sum(axis=1) * (np.abs(weights[:, 0]) > tolerance)
    if sizes.max() > 3:
        step = np.abs(columns[:, sizes > 1] @ weights[sizes > 1]).max()
        involved = np.isin(np.arange(sample.n), terms.members[sizes > 1])
        errors[involved] += _UNSEEN_STEPS * step * sample.surprise() ** 0.5
    return Estimate(terms.shapley().T @ weights, errors)
