"""Sparse regression of observed values on Fourier terms, and its cross-validation."""

from typing import NamedTuple

import numpy as np

from algorithms.setfunctions._core.check import relative_error
from algorithms.setfunctions._core.terms import Coefficients, as_tuples, count_terms, evaluate
from algorithms.setfunctions._pursuit.character_matrix import QUICK_WORK, CharacterMatrix
from algorithms.setfunctions._pursuit.message_passing import Likely, likely_terms
from algorithms.setfunctions._pursuit.stepwise import MAX_TERMS, Fit, stepwise
from sketches._shared.arrays import F64, I64, Bools
from sketches.hashing import ParityHash

MAX_ELEMENTS = 4471
"""The most elements whose pairs can all be searched."""

_MAX_MESSAGE_ROWS = 8192
_FOLDS = 10
_TESTED_ROWS = 1500  # Enough to measure an error, so no more folds are fitted.
_HURRIED_ROWS = 2000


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
    hurried = not exact and (matrix.rows >= _HURRIED_ROWS or matrix.search_work > QUICK_WORK)
    first = CharacterMatrix(subsets, degree, quick=True) if hurried else matrix
    start, fit = _afresh(first, standard, least, hurried)
    if first.searched_degree < matrix.searched_degree:
        # The terms of trees and hypergraphs nest, so a quick search leaves little to a full one.
        if float(np.var(fit.residual)) < 0.5:
            fit = stepwise(matrix, standard, fit.terms, least, hurried=True)
        else:
            start, fit = _afresh(matrix, standard, least, hurried)
    determined = count_terms(matrix.n, degree) <= min(MAX_TERMS, 0.9 * matrix.rows)
    if exact and determined and np.abs(fit.residual).max() > least:
        whole = stepwise(matrix, standard, matrix.all_terms(), least)
        fit = whole if np.abs(whole.residual).max() <= least else fit
    terms = [(), *as_tuples(fit.terms, matrix.n)]
    weights = [mean + scale * fit.constant, *(scale * fit.weights).tolist()]
    return Regression(dict(zip(terms, weights, strict=True)), max(0.0, 1 - start.unexplained))


def _afresh(
    matrix: CharacterMatrix, values: F64, least: float, hurried: bool
) -> tuple[Likely, Fit]:
    start = Likely(matrix.no_terms(), 1.0)
    if matrix.rows <= _MAX_MESSAGE_ROWS:
        start = likely_terms(matrix, values)
    return start, stepwise(matrix, values, start.terms, least, hurried=hurried)


def shuffled_ranks(subsets: Bools) -> I64:
    """The place of each row in a fixed random order, in which equal subsets share a place."""
    hashes = ParityHash(subsets.shape[1], 64, label="folds")(subsets)
    return np.unique(hashes, return_inverse=True)[1]


def cross_validate(subsets: Bools, values: F64, degree: int, negligible: float) -> float:
    """The relative error of `regress` on rows left out. Each fold chooses its terms afresh."""
    ranks = shuffled_ranks(subsets)
    folds = ranks % _FOLDS
    if not folds.any():
        return float("nan")
    predicted, tested = np.empty(len(values)), np.zeros(len(values), np.bool_)
    for fold in np.unique(folds):
        out = folds == fold
        model = regress(subsets[~out], values[~out], degree, negligible)
        predicted[out] = evaluate(model.coefficients, subsets[out])
        tested |= out
        if len(np.unique(ranks[tested])) >= _TESTED_ROWS:
            break
    # The other values count as met, and only steady the variance.
    return relative_error(np.where(tested, predicted, values), values) / float(tested.mean())
