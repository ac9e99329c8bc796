"""Least squares that adds the terms worth their prior odds, and drops those that are not."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky, lapack, solve_triangular

from algorithms.setfunctions._core.terms import F32
from algorithms.setfunctions._pursuit.character_matrix import CharacterMatrix
from algorithms.setfunctions._pursuit.prior import log_odds
from sketches._shared.arrays import F64, I64, Bools

MAX_TERMS = 2048

_MAX_PASSES = 40
_WORTH_A_PASS = 1.1
_MANY = 192
_SPARE_ROWS = 3  # Terms stay this far below rows, so that an exact fit means something.
_COLLINEAR = 1e-7  # A column that others explain to within this share adds nothing.
_LEAST_COST = 2.0  # What a coefficient costs in Akaike's criterion.


class Fit(NamedTuple):
    terms: I64
    weights: F64
    constant: float
    residual: F64


def stepwise(
    matrix: CharacterMatrix, values: F64, start: I64, negligible: float, *, hurried: bool = False
) -> Fit:
    """Improve on the terms `start` until none enters. Weights up to `negligible` count as zero.

    If `hurried`, it stops at the first pass that adds only a few terms to many.
    """
    system = _independent(matrix, values, start).pruned(negligible)
    least = np.inf
    for _ in range(_MAX_PASSES):
        if np.abs(system.residual).max() <= negligible or not (larger := system.extended()):
            break
        before, system = len(system.terms), larger.pruned(negligible)
        if system.energy == least or (hurried and len(system.terms) < _WORTH_A_PASS * before):
            break
        least = min(least, system.energy)
    order = np.argsort(-np.abs(system.weights))
    return Fit(system.terms[order], system.weights[order], system.constant, system.residual)


def _covariance(left: F32, right: F32) -> F64:
    """Inner products of columns less their means. Sums of ±1 are exact in single precision."""
    sums = np.outer(left.sum(axis=1).astype(np.float64), right.sum(axis=1))
    covariance: F64 = left @ right.T - sums / left.shape[1]
    return covariance


def _independent(matrix: CharacterMatrix, values: F64, terms: I64) -> "_System":
    terms = terms[: max(0, min(MAX_TERMS, matrix.rows - _SPARE_ROWS))]
    columns = matrix.columns(terms)
    gram = _covariance(columns, columns)
    kept = np.empty(0, np.int64)
    if gram.any():
        _, pivots, rank, _ = lapack.dpstrf(gram, tol=_COLLINEAR * matrix.rows)
        kept = np.sort(pivots[:rank] - 1)
    return _System(matrix, values, terms[kept], columns[kept], gram[np.ix_(kept, kept)])


class _System:
    """The least-squares fit of `values` by a constant and linearly independent `terms`.

    Their `columns` and `gram`, the covariance of those, are handed on from fit to fit.
    """

    def __init__(
        self, matrix: CharacterMatrix, values: F64, terms: I64, columns: F32, gram: F64
    ) -> None:
        self._matrix, self._values, self.terms = matrix, values, terms
        self._columns, self._gram = columns, gram
        self._factor = np.empty((0, 0))
        self.weights = np.zeros(len(terms))
        self.constant = float(values.mean())
        self.residual = values - self.constant
        if len(terms):
            self._solve()
        self.energy = float(self.residual @ self.residual)
        self._freedom = matrix.rows - 1 - len(terms)

    def _solve(self) -> None:
        self._factor = cholesky(self._gram, lower=True, check_finite=False)
        for _ in range(2):  # The second solve removes the rounding of the first.
            # einsum widens the columns as it goes, where `@` would copy them whole.
            matches = np.einsum("tr,r->t", self._columns, self.residual)
            self.weights += cho_solve((self._factor, True), matches, check_finite=False)
            rest = self._values - np.einsum("t,tr->r", self.weights, self._columns)
            self.constant = float(rest.mean())
            self.residual = rest - self.constant

    def _costs(self, terms: I64) -> F64:
        """The gain in twice the log likelihood that each must bring. `self.terms` come first."""
        present = (np.arange(len(terms)) < len(self.terms)).astype(np.float64)
        # Where terms stand far above the noise, one that barely does is the less believable.
        noise = self.energy / self._freedom / self._matrix.rows + 1e-30
        typical = float(np.median(self.weights**2)) if len(self.terms) else 0.0
        return max(_LEAST_COST, math.log1p(typical / noise)) - 2 * log_odds(
            terms, present, self._matrix.n
        )

    def pruned(self, negligible: float) -> "_System":
        """Without the terms that do not pay their cost, the worst dropped first."""
        if not len(self.terms):
            return self
        if (small := np.abs(self.weights) <= negligible).any():
            return self._keeping(~small, negligible)
        inverse = lapack.dpotri(self._factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        weights, costs = self.weights.copy(), self._costs(self.terms)
        energy, freedom = self.energy + negligible**2, self._freedom
        kept = np.ones(len(weights), np.bool_)
        while kept.any():
            losses = weights**2 / np.where(kept, inverse.diagonal(), 1.0)
            margins = np.where(kept, freedom * np.log1p(losses / energy) - costs, np.inf)
            worst = int(margins.argmin())
            if margins[worst] >= 0:
                break
            if (failing := int((margins < 0).sum())) > _MANY:  # Solving again is then quicker.
                kept[np.argsort(margins)[: failing // 3]] = False
                break
            column = inverse[:, worst].copy()
            weights -= column * (weights[worst] / column[worst])
            inverse = blas.dger(-1 / column[worst], column, column, a=inverse, overwrite_a=True)
            energy, freedom, kept[worst] = energy + losses[worst], freedom + 1, False
        return self._keeping(kept, negligible)

    def _keeping(self, kept: Bools, negligible: float) -> "_System":
        """Fewer terms make each of the rest less likely, so they are pruned again."""
        if kept.all():
            return self
        parts = self.terms[kept], self._columns[kept], self._gram[np.ix_(kept, kept)]
        return _System(self._matrix, self._values, *parts).pruned(negligible)

    def extended(self) -> "_System | None":
        """With the new terms that pay their cost, chosen in turn from those a search finds."""
        known = len(self.terms)
        room = min(MAX_TERMS - known, self._freedom - _SPARE_ROWS + 1)
        terms = self._matrix.candidates(self.residual, self.terms, 64 + known // 2)
        if room <= 0 or not len(terms):
            return None
        costs = self._costs(np.vstack([self.terms, terms]))[known:]
        columns = self._matrix.columns(terms)
        shared, own = _covariance(self._columns, columns), _covariance(columns, columns)
        along = solve_triangular(self._factor, shared, lower=True) if known else shared
        chosen = self._choose(own - along.T @ along, columns @ self.residual, costs, room)
        if not chosen:
            return None
        shared, own = shared[:, chosen], own[np.ix_(chosen, chosen)]
        return _System(
            self._matrix,
            self._values,
            np.vstack([self.terms, terms[chosen]]),
            np.vstack([self._columns, columns[chosen]]),
            np.block([[self._gram, shared], [shared.T, own]]),
        )

    def _choose(self, gram: F64, matches: F64, costs: F64, room: int) -> list[int]:
        """`gram` is the covariance of the candidates' parts that the known terms do not explain."""
        rows, lengths, energy = self._matrix.rows, gram.diagonal().copy(), self.energy
        factor = np.zeros((min(room, len(gram)), len(gram)))  # Cholesky's, a row for each chosen.
        chosen: list[int] = []
        for row in range(len(factor)):
            usable = lengths > _COLLINEAR * rows
            gains = np.where(usable, matches**2 / np.where(usable, lengths, 1.0), 0.0)
            shares = np.minimum(gains / energy, 1 - 1e-9)
            margins = -(self._freedom - 1 - row) * np.log1p(-shares) - costs
            best = int(margins.argmax())
            if margins[best] <= 0 or energy <= 1e-9 * self.energy:
                break
            chosen.append(best)
            factor[row] = (gram[best] - factor[:row, best] @ factor[:row]) / np.sqrt(lengths[best])
            matches -= factor[row] * (matches[best] / np.sqrt(lengths[best]))
            lengths -= factor[row] ** 2
            energy *= 1 - shares[best]
        return chosen
