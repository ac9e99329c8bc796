"""Runs methods in turn until an answer checks out, settles, or cannot be had."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from algorithms.setfunctions._core.check import (
    MAX_CHECKED_DEGREE,
    agrees,
    check_size,
    probe_sizes,
    relative_error,
    require_resolution,
    rounded,
)
from algorithms.setfunctions._core.engine import HELD_OUT, Engine, Problem
from algorithms.setfunctions._core.hadamard import full_transform, walsh_hadamard
from algorithms.setfunctions._core.oracle import Oracle, OutOfQueries
from algorithms.setfunctions._core.terms import Coefficients, evaluate
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from sketches._shared.arguments import show

Method: TypeAlias = Callable[[Problem], Engine]

_FIRST_SAMPLES = 16
_ENDS = 2  # The empty and the full set, which every check needs. Other sizes take what is left.
_PROBE_BYTES = 2**26
_DEGREE_TEST_FROM, _DEGREE_TEST_SHARE = 1024, 0.02


def learn_noisy(problem: Problem, methods: Sequence[Method]) -> Spectrum:
    """The answer with the least error. A method runs only if those before it did not settle."""
    oracle = problem.oracle
    answers: list[tuple[float, Coefficients]] = []
    for method in methods:
        engine, settled = method(problem), False
        if reserve := engine.reserve():
            oracle.sample(reserve - min(reserve, len(oracle.samples)))  # To watch the error fall.
        oracle.reserve = reserve
        with suppress(OutOfQueries):
            while not (settled or engine.spent):
                settled = engine.step()
        oracle.reserve = 0
        if engine.coefficients or settled or engine.spent:
            answers.append((engine.error(), engine.coefficients))
        if settled or not oracle.available:
            break
    if not answers:
        raise LearningError(
            f"the first round of this method needs more than {oracle.budget:,} queries: "
            'raise max_queries, or use method="auto"',
            _spectrum(oracle, {}, float("nan")),
        )
    error, coefficients = min(answers, key=lambda answer: answer[0])
    return _spectrum(oracle, coefficients, error)


class ExactRun:
    """Returns nothing that has not passed the check."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._oracle = problem, problem.oracle
        self._check_size = check_size(problem.degree)
        self._whole_affordable = 2**self._oracle.n <= self._oracle.budget
        self._engines: list[Engine] = []
        self._tested = 0  # Queries spent on testing the degree.
        budget = self._oracle.budget
        if not self._whole_affordable:
            ample = 2 * self._check_size <= budget
            self._oracle.reserve = self._check_size + _ENDS if ample else budget // 4

    def learn(self, methods: Sequence[Method]) -> Spectrum:
        spectrum = self._search(methods)
        return require_resolution(self._oracle.extremes, self._oracle.tolerance, spectrum)

    def _search(self, methods: Sequence[Method]) -> Spectrum:
        oracle = self._oracle
        try:
            oracle.sample(_FIRST_SAMPLES)
            for method in methods:
                self._engines.append(engine := method(self._problem))
                while not engine.spent:
                    if engine.step() and (answer := self._checked(engine.coefficients)):
                        return answer
                    if self._whole_affordable and 2 * oracle.queries >= 2**oracle.n:
                        return self._whole()
                    self._test_degree()
        except OutOfQueries:
            pass
        else:
            if oracle.available:
                raise self._failure(
                    f"pursuit found no exact answer within its limit of {oracle.queries:,} "
                    'queries: method="peeling" reaches more terms and higher degrees'
                )
        raise self._failure(
            f"no answer could be checked within {oracle.budget:,} queries, of which the check "
            f"takes {self._check_size + _ENDS:,}: raise max_queries or degree, or pass noisy=True "
            "if the values are noisy"
        )

    def _checked(self, candidate: Coefficients) -> Spectrum | None:
        """The candidate, if it agrees with the random subsets so far and then with fresh ones."""
        oracle = self._oracle
        coefficients = rounded(candidate, oracle.tolerance)
        if not agrees(coefficients, oracle.samples, oracle.sample_values, oracle.tolerance):
            return None
        if self._whole_affordable and oracle.available <= self._check_size + _ENDS:
            return self._whole()
        if oracle.budget - oracle.queries < self._check_size + _ENDS:
            raise OutOfQueries
        reserve, oracle.reserve = oracle.reserve, 0
        subsets, values = oracle.sample(self._check_size)
        oracle.reserve = reserve
        if not agrees(coefficients, subsets, values, oracle.tolerance):
            return None
        error = relative_error(evaluate(coefficients, subsets), values)
        return self._probed(coefficients, error if np.isfinite(error) else 0.0)

    def _probed(self, coefficients: Coefficients, error: float) -> Spectrum:
        """The answer, if it also holds on small and large subsets.

        No engine would mend one that does not: they all look at uniform subsets, where it holds.
        """
        oracle, degree = self._oracle, self._problem.degree
        oracle.reserve = 0
        sizes = probe_sizes(oracle.n, degree)[: oracle.budget - oracle.queries]
        step = max(1, _PROBE_BYTES // oracle.n)
        for start in range(0, len(sizes), step):
            subsets = oracle.draws.subsets_of_sizes(sizes[start : start + step], oracle.n)
            values, expected = oracle.values(subsets), evaluate(coefficients, subsets)
            if not len(wrong := np.flatnonzero(np.abs(values - expected) > oracle.tolerance)):
                continue
            if self._whole_affordable and degree > MAX_CHECKED_DEGREE:
                return self._whole()
            row = wrong[0]
            raise LearningError(
                f"the answer holds on random subsets, but gives {expected[row]:.10g} where the "
                f"oracle gives {values[row]:.10g}, at the subset "
                f"{show(np.flatnonzero(subsets[row]).tolist())}: the function has a rare effect, "
                "which takes very many terms of high degree",
                _spectrum(oracle, coefficients, error),
            )
        return _spectrum(oracle, coefficients, error)

    def _whole(self) -> Spectrum:
        """The full transform, once most subsets have been asked anyway."""
        oracle, degree = self._oracle, self._problem.degree
        table = oracle.flats(np.eye(oracle.n, dtype=np.bool_), np.zeros((1, oracle.n), np.bool_))[0]
        coefficients = rounded(full_transform(table, oracle.negligible), oracle.tolerance)
        spectrum = _spectrum(oracle, coefficients, 0.0)
        if (top := max(map(len, coefficients), default=0)) > degree:
            raise LearningError(
                f"the function has degree {top}, not {degree}, or is noisy: "
                "`partial` holds its full transform",
                spectrum,
            )
        return spectrum

    def _test_degree(self) -> None:
        """Spend a small share of a long run on finding out that it cannot end.

        A term of the stated degree misses one of `degree + 1` disjoint sets of elements, so it
        cancels in an alternating sum over all ways of flipping those sets.
        """
        oracle, parts = self._oracle, self._problem.degree + 1
        if oracle.queries < _DEGREE_TEST_FROM or parts > oracle.n:
            return
        while 2**parts <= min(oracle.available, _DEGREE_TEST_SHARE * oracle.queries - self._tested):
            self._tested += 2**parts
            directions = oracle.draws.integers(oracle.n, parts) == np.arange(parts)[:, None]
            values = oracle.flats(directions, oracle.draws.subsets(1, oracle.n))
            if abs(walsh_hadamard(values)[0, -1]) > oracle.tolerance:
                raise self._failure(
                    f"the oracle is noisy, or has a term of more than {parts - 1} elements: "
                    "pass noisy=True, or raise degree"
                )

    def _failure(self, reason: str) -> LearningError:
        oracle = self._oracle
        oracle.reserve = 0
        subsets, values = oracle.sample(min(HELD_OUT, self._check_size))
        answers = [rounded(engine.coefficients, oracle.tolerance) for engine in self._engines]
        errors = [relative_error(evaluate(answer, subsets), values) for answer in answers]
        best = errors.index(min(errors))
        return LearningError(reason, _spectrum(oracle, answers[best], errors[best]))


def _spectrum(oracle: Oracle, coefficients: Coefficients, error: float) -> Spectrum:
    return Spectrum(n=oracle.n, coefficients=coefficients, queries=oracle.queries, error=error)
