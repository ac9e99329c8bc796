"""Pursuit: ask for random subsets, a few more at a time, until a sparse regression fits them."""

import math

from algorithms.setfunctions._check import agrees
from algorithms.setfunctions._design import searched_degree
from algorithms.setfunctions._engine import Engine, Plateau, Problem
from algorithms.setfunctions._oracle import OutOfQueries
from algorithms.setfunctions._regression import Regression, cross_validate, regress
from algorithms.setfunctions._terms import count_terms

MAX_ROWS = 16384

_FIRST_ROWS = 24
_ROWS_A_NOISY_TERM = 25  # Leaves about 1/25 of the noise in the answer.
# Where another method can take over, pursuit yields at this many rows, or rows times terms tried.
_YIELD_ROWS, _YIELD_WORK = 6144, 10**10
_TRIAL_ROWS = 400  # The least that a search of only some terms gets to show progress.


class Pursuit(Engine):
    """With `yields`, it gives up where peeling would take much less time."""

    def __init__(self, problem: Problem, *, yields: bool = False) -> None:
        super().__init__(problem)
        searched = searched_degree(self.oracle.n, problem.degree)
        terms = count_terms(self.oracle.n, searched)
        self._limit = min(_YIELD_ROWS, _YIELD_WORK // terms) if yields else MAX_ROWS
        self._progress = Plateau() if yields and searched < problem.degree else None
        hint = min(problem.sparsity or 1, terms)
        self._rows = max(_FIRST_ROWS, int(0.6 * hint * math.log(terms / hint)), hint)
        if problem.noisy:
            # With no budget to spend, start low enough to see the error fall.
            patient = problem.patience >= self.oracle.budget
            self._rows = max(self._rows, problem.patience // (1 if patient else 2))

    def step(self) -> bool:
        oracle = self.oracle
        oracle.sample(max(1, min(self._rows, self._limit) - len(oracle.samples)))
        subsets, values, rows = oracle.samples, oracle.sample_values, len(oracle.samples)
        if not rows:
            raise OutOfQueries
        model = regress(subsets, values, self.problem.degree, oracle.negligible)
        self.coefficients = model.coefficients
        self._rows = math.ceil(rows * self._growth(model))
        stalled = self._progress is not None and self._progress.reached(rows, model.unexplained)
        self.spent = rows >= self._limit or not oracle.available
        self.spent |= stalled and rows >= _TRIAL_ROWS and not self.problem.noisy
        fits = agrees(self.coefficients, subsets, values, oracle.tolerance)
        if not self.problem.noisy:
            return fits
        precise = fits or rows >= _ROWS_A_NOISY_TERM * len(self.coefficients)
        return self._settled(rows, model.unexplained) and precise

    def reserve(self) -> int:
        return 0

    def error(self) -> float:
        oracle = self.oracle
        degree = self.problem.degree
        return cross_validate(oracle.samples, oracle.sample_values, degree, oracle.negligible)

    def _growth(self, model: Regression) -> float:
        """Small steps waste the fewest queries, and large ones the least time."""
        if self.problem.noisy or model.promise < 0.08:
            return 1.25
        return 1.12 if model.promise < 0.16 or len(self.oracle.samples) > 1024 else 1.04
