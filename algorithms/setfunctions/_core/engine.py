"""What the methods have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from algorithms.setfunctions._core.check import relative_error
from algorithms.setfunctions._core.oracle import Oracle
from algorithms.setfunctions._core.terms import Coefficients, count_terms, evaluate

HELD_OUT = 256
"""Subsets that measure the error of a noisy answer."""

BLIND = 0.8
"""An answer with a larger error explains next to nothing."""


@dataclass(frozen=True)
class Problem:
    oracle: Oracle
    degree: int
    sparsity: int | None
    noisy: bool
    patience: int
    """A noisy answer is not final before this many queries."""


class Plateau:
    """Tells when queries have stopped paying: twice as many fail to cut the error by `gain`."""

    def __init__(self, gain: float) -> None:
        self._gain, self._error, self._queries = gain, math.inf, 0

    def reached(self, queries: int, error: float) -> bool:
        if max(error, 1e-18) < (1 - self._gain) * self._error:
            self._error, self._queries = max(error, 1e-18), queries
        return queries >= 2 * self._queries


class Engine(ABC):
    """A method that improves `coefficients` a step at a time, asking more at each."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.oracle = problem, problem.oracle
        self.coefficients: Coefficients = {}
        self.spent = False
        """Whether a further step is beyond this method."""
        self._plateau = Plateau(0.1)

    @abstractmethod
    def step(self) -> bool:
        """Whether the answer now looks final: it fits what was asked, or if noisy has settled."""

    def reserve(self) -> int:
        """The queries that `error` needs."""
        return min(HELD_OUT, self.oracle.available // 8)

    def error(self) -> float:
        """The relative error on fresh subsets; if none are left, on the random ones asked."""
        subsets, values = self.oracle.sample(HELD_OUT)
        if len(values) < 2:
            subsets, values = self.oracle.samples, self.oracle.sample_values
        return relative_error(evaluate(self.coefficients, subsets), values)

    def _settled(self, work: int, error: float) -> bool:
        """Whether a noisy answer has stopped improving with `work`.

        One that explains next to nothing may be waiting for enough queries to show any term.
        """
        level = self._plateau.reached(work, error)
        ample = work >= 8 * count_terms(self.oracle.n, self.problem.degree)
        return level and (error < BLIND or ample) and work >= self.problem.patience

    def _sample_error(self) -> float:
        """The relative error on the random subsets asked so far."""
        oracle = self.oracle
        return relative_error(evaluate(self.coefficients, oracle.samples), oracle.sample_values)
