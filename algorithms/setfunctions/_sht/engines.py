"""Runs the sparse Hadamard transforms, which must be told the sparsity, without knowing it."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.setfunctions._core.engine import BLIND, Engine, Problem
from algorithms.setfunctions._core.hadamard import hash_to_bins
from algorithms.setfunctions._core.terms import count_terms
from algorithms.setfunctions._sht.constants import SHTConstants
from algorithms.setfunctions._sht.transform import Transform
from sketches.hashing import ParityHash

_FIRST_BITS = 3
_FIRST_SPARSITY = 8
_PATIENCE = 4  # Runs in a row that may find nothing before the sparsity is raised.


class _SHTEngine(Engine):
    def __init__(self, problem: Problem, constants: SHTConstants) -> None:
        super().__init__(problem)
        self._transform = Transform(self.oracle, problem.degree, constants, {})

    def _run(self, algorithm: Callable[[Transform, int], None], sparsity: int) -> None:
        try:
            algorithm(self._transform, sparsity)
        finally:  # Keep the rounds that were finished, also when the queries run out.
            self.coefficients = self._transform.known or self.coefficients


class RepeatedSHT(_SHTEngine):
    """Without noise: count the terms still missing, run `algorithm` for that many, and repeat."""

    def __init__(
        self, problem: Problem, constants: SHTConstants, algorithm: Callable[[Transform, int], None]
    ) -> None:
        super().__init__(problem, constants)
        self._algorithm, self._missing, self._stalls = algorithm, problem.sparsity, 0
        self._new_count()

    def step(self) -> bool:
        if self._missing is None:
            self._missing = self._count()
            return self._missing == 0
        if self._missing:
            before = self.coefficients
            self._run(self._algorithm, self._missing << self._stalls // _PATIENCE)
            self._stalls = self._stalls + 1 if self.coefficients.keys() == before.keys() else 0
        self._missing = None
        self._new_count()
        return False

    def _new_count(self) -> None:
        draws = self.oracle.draws
        self._seed, self._shift = draws.seed(), draws.subsets(1, self.oracle.n)
        self._bits = _FIRST_BITS

    def _count(self) -> int | None:
        """The terms missing, from the share of empty buckets; `None` until there are enough."""
        hashing = ParityHash(self.oracle.n, self._bits, seed=self._seed)
        bins = hash_to_bins(self.oracle, self._transform.known, hashing, self._shift)
        empty = float(np.mean(np.abs(bins) <= self.oracle.negligible))
        self._bits += 1
        return round(-len(bins) * math.log(empty)) if empty >= 0.4 else None


class NoisySHT(_SHTEngine):
    """RobustSHT once for the sparsity given, or for twice as many terms until that stops paying."""

    def __init__(self, problem: Problem, constants: SHTConstants) -> None:
        super().__init__(problem, constants)
        self._sparsity = problem.sparsity + 1 if problem.sparsity else _FIRST_SPARSITY

    def step(self) -> bool:
        self._run(Transform.robust_sht, self._sparsity)
        if self.problem.sparsity:
            return True
        self.spent = self._sparsity >= count_terms(self.oracle.n, self.problem.degree)
        level = self._plateau.reached(self._sparsity, error := self._sample_error())
        self._sparsity *= 2
        return level and error < BLIND
