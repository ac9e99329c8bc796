"""Sparse regression of observed values on Fourier terms, and its cross-validation."""

from typing import NamedTuple

import numpy as np

from algorithms.setfunctions._core.check import relative_error
from algorithms.setfunctions._core.terms import Coefficients, as_tuples, count_terms, evaluate
from algorithms.setfunctions._pursuit.character_matrix import CharacterMatrix
from algorithms.setfunctions._pursuit.message_passing import Likely, likely_terms
from algorithms.setfunctions._pursuit.stepwise import MAX_TERMS, stepwise
from sketches._shared.arrays import F64, I64, Bools
from sketches.hashing import ParityHash

MAX_ELEMENTS = 4471
"""The most elements whose pairs can all be searched."""

_MAX_MESSAGE_ROWS = 8192
_FOLDS = 10


class Regression(NamedTuple):
    coefficients: Coefficients
    promise: float
    """From 0 to 1, and rising as the subsets near the number needed."""


def regress(
    subsets: Bools, values: F64, degree: int, negligible: float, *, exact: bool = False
) -> Regression:
    """The terms of at most `degree` elements that explain `values`, with their coefficients.

    If the values are `exact` and outnumber the terms, the function need not be sparse.
    """
    mean, span = float(values.mean()), float(np.ptp(values))
    if span <= negligible or not degree:
        return Regression({(): mean}, 0.0)
    scale = span * float(np.std((values - mean) / span))
    standard, least = (values - mean) / scale, negligible / scale
    matrix = CharacterMatrix(subsets, degree)
    start = Likely(matrix.no_terms(), 1.0)
    if matrix.rows <= _MAX_MESSAGE_ROWS:
        start = likely_terms(matrix, standard)
    fit = stepwise(matrix, standard, start.terms, least)
    determined = count_terms(matrix.n, degree) <= min(MAX_TERMS, 0.9 * matrix.rows)
    if exact and determined and np.abs(fit.residual).max() > least:
        whole = stepwise(matrix, standard, matrix.all_terms(), least)
        fit = whole if np.abs(whole.residual).max() <= least else fit
    terms = [(), *as_tuples(fit.terms, matrix.n)]
    weights = [mean + scale * fit.constant, *(scale * fit.weights).tolist()]
    return Regression(dict(zip(terms, weights, strict=True)), max(0.0, 1 - start.unexplained))


def shuffled_ranks(subsets: Bools) -> I64:
    """The place of each row in a fixed random order, in which equal subsets share a place."""
    hashes = ParityHash(subsets.shape[1], 64, label="folds")(subsets)
    return np.unique(hashes, return_inverse=True)[1]


def cross_validate(subsets: Bools, values: F64, degree: int, negligible: float) -> float:
    """The relative error of `regress` on rows left out. Each fold chooses its terms afresh."""
    folds = shuffled_ranks(subsets) % _FOLDS
    if not folds.any():
        return float("nan")
    predicted = np.empty(len(values))
    for fold in np.unique(folds):
        out = folds == fold
        model = regress(subsets[~out], values[~out], degree, negligible)
        predicted[out] = evaluate(model.coefficients, subsets[out])
    return relative_error(predicted, values)
