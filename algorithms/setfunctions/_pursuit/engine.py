"""Pursuit: ask for random subsets, a few more at a time, until a sparse regression fits them."""

import math

import numpy as np

from algorithms.setfunctions._core.check import agrees, relative_error
from algorithms.setfunctions._core.engine import Engine, Plateau, Problem
from algorithms.setfunctions._core.terms import count_terms, evaluate
from algorithms.setfunctions._pursuit.character_matrix import searched_degree
from algorithms.setfunctions._pursuit.regression import cross_validate, regress

MAX_ROWS = 16384

_FIRST_ROWS = 24
_ROWS_A_NOISY_TERM = 25  # Leaves about 1/25 of the noise in the answer.
# Where peeling can take over, pursuit yields at this many rows, or rows times terms searched.
_YIELD_ROWS, _YIELD_WORK = 6144, 10**10
_FEW_ROWS = 128
_MANY_TERMS = 256  # From here on, each regression takes seconds.
_QUICK_ROWS, _QUICK_WORK = 1024, 5 * 10**8  # Up to here, a regression is cheap to repeat.
_TRIAL_ROWS = 400  # A search of only some terms must keep finding more from here on.


class Pursuit(Engine):
    """With `yields`, it gives up where peeling would take much less time."""

    def __init__(self, problem: Problem, *, yields: bool = False) -> None:
        super().__init__(problem)
        searched = searched_degree(self.oracle.n, problem.degree)
        terms = count_terms(self.oracle.n, searched)
        self._complete = searched == problem.degree
        self._limit = min(_YIELD_ROWS, _YIELD_WORK // terms) if yields else MAX_ROWS
        if self._complete and self.oracle.budget <= _YIELD_ROWS:
            self._limit = _YIELD_ROWS  # Peeling could do less with so few.
        self._progress = Plateau(0.3) if yields and not (self._complete or problem.noisy) else None
        self._quick_rows = min(_QUICK_ROWS, _QUICK_WORK // terms)
        self._plateau = Plateau(0.25)  # Its errors come from few subsets, and dip by chance.
        self._forecasts = np.empty(0)  # Of each value, by the answer from before it was asked.
        hint = min(problem.sparsity or 1, terms)
        self._rows = max(_FIRST_ROWS, int(0.6 * hint * math.log(terms / hint)), hint)
        if problem.noisy:
            # Unless the whole budget is to be spent, start low enough to see the error fall.
            whole = problem.patience >= self.oracle.budget
            self._rows = max(self._rows, problem.patience // (1 if whole else 3))

    def step(self) -> bool:
        oracle = self.oracle
        oracle.sample(max(1, min(self._rows, self._limit) - len(oracle.samples)))
        subsets, values, rows = oracle.samples, oracle.sample_values, len(oracle.samples)
        error = self._forecast_error()
        degree, exact = self.problem.degree, not self.problem.noisy
        model = regress(subsets, values, degree, oracle.negligible, exact=exact)
        self.coefficients = model.coefficients
        self._rows = math.ceil(rows * self._growth(model.promise))
        self.spent = rows >= self._limit or not oracle.available
        if self._progress is not None and rows >= _TRIAL_ROWS:
            self.spent |= self._progress.reached(rows, 1 / len(self.coefficients))
        fits = agrees(self.coefficients, subsets, values, oracle.tolerance)
        if exact:
            return fits
        precise = fits or rows >= _ROWS_A_NOISY_TERM * len(self.coefficients)
        return self._settled(rows, error) and precise

    def reserve(self) -> int:
        return 0

    def error(self) -> float:
        oracle, degree = self.oracle, self.problem.degree
        return cross_validate(oracle.samples, oracle.sample_values, degree, oracle.negligible)

    def _forecast_error(self) -> float:
        """The relative error of earlier answers on the last fifth of the subsets."""
        new = evaluate(self.coefficients, self.oracle.samples[len(self._forecasts) :])
        self._forecasts = np.append(self._forecasts, new)
        values, older = self.oracle.sample_values, 4 * len(self._forecasts) // 5
        # The older values count as met, and only steady the variance.
        error = relative_error(np.append(values[:older], self._forecasts[older:]), values)
        return error * len(values) / (len(values) - older)

    def _growth(self, promise: float) -> float:
        """Small steps waste the fewest queries, and large ones the least time."""
        rows = len(self.oracle.samples)
        if self.problem.noisy and len(self.coefficients) > _MANY_TERMS:
            return 1.75
        if self.problem.noisy or rows < _FEW_ROWS:
            return 1.25
        if self._complete and rows <= self._quick_rows:
            return 1.04 if promise >= 0.2 else 1.08 if promise >= 0.06 else 1.15
        return 1.15 if promise >= 0.08 else 1.25
