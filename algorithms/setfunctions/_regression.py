"""Sparse regression of observed values on Fourier terms, and its cross-validation."""

from typing import NamedTuple

import numpy as np

from algorithms.setfunctions._check import relative_error
from algorithms.setfunctions._design import Design
from algorithms.setfunctions._messages import Likely, likely_terms
from algorithms.setfunctions._stepwise import MAX_TERMS, stepwise
from algorithms.setfunctions._terms import Coefficients, as_tuples, count_terms, evaluate
from sketches._arrays import F64, I64, Bools
from sketches.hashing._parity import ParityHash

MAX_ELEMENTS = 4471
"""The most elements whose pairs can all be searched."""

_MAX_MESSAGE_ROWS = 8192
_FOLDS = 10


class Regression(NamedTuple):
    coefficients: Coefficients
    unexplained: float
    """A quick and optimistic estimate of the relative error on other subsets."""
    promise: float
    """From 0 to 1, and rising as the subsets near the number needed."""


def regress(subsets: Bools, values: F64, degree: int, negligible: float) -> Regression:
    """The terms of at most `degree` elements that explain `values`, with their coefficients."""
    mean, span = float(values.mean()), float(np.ptp(values))
    if span <= negligible or not degree:
        return Regression({(): mean}, float(span > negligible), 0.0)
    scale = span * float(np.std((values - mean) / span))
    standard = (values - mean) / scale
    design = Design(subsets, degree)
    start = _start(design, standard)
    fit = stepwise(design, standard, start.terms, negligible / scale)
    terms = [(), *as_tuples(fit.terms, design.n)]
    weights = [mean + scale * fit.constant, *(scale * fit.weights).tolist()]
    unexplained = float(np.mean(fit.residual**2)) / (1 - len(terms) / design.rows) ** 2
    promise = max(0.0, 1 - start.unexplained)
    return Regression(dict(zip(terms, weights, strict=True)), unexplained, promise)


def _start(design: Design, values: F64) -> Likely:
    if count_terms(design.n, design.degree) <= min(MAX_TERMS, 0.9 * design.rows):
        return Likely(design.all_terms(), 1.0)
    if design.rows > _MAX_MESSAGE_ROWS:
        return Likely(design.no_terms(), 1.0)
    return likely_terms(design, values)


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
