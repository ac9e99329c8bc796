"""The result of learning, and the error that carries an unfinished one."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from algorithms.setfunctions._core.inputs import as_subsets
from algorithms.setfunctions._core.terms import Coefficients, Term, evaluate
from sketches._shared.arrays import F64

MAX_MOBIUS_PARTS = 2**22


@dataclass(frozen=True, repr=False, kw_only=True)
class Spectrum:
    """A learned function on the subsets of `range(n)`, as a sum of Fourier terms.

    Its value at a subset `x` is `sum(c * (-1) ** len(set(term) & x))` over its terms. Call it like
    the oracle that it stands for.

    Attributes:
        n: The number of elements.
        coefficients: Each term, a sorted tuple, with its coefficient. `()` is the constant.
        queries: The subsets asked of the oracle, checks included; from `fit`, the observations.
        error: The mean squared error over the variance, 1 - R², on subsets not used to fit.

    Examples:
        >>> from algorithms.setfunctions import learn
        >>> spectrum = learn(lambda subsets: 4.0 * subsets[:, 1], 3, degree=1)
        >>> spectrum.coefficients
        {(): 2.0, (1,): -2.0}
        >>> spectrum([[0, 1, 0], [1, 0, 1]])
        array([4., 0.])
    """

    n: int
    coefficients: dict[tuple[int, ...], float]
    queries: int
    error: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", _ordered(self.coefficients))

    def __call__(self, subsets: ArrayLike) -> F64:
        """The value at each row of `subsets`, a boolean array `(batch, n)`."""
        return evaluate(self.coefficients, as_subsets(subsets, self.n))

    def __repr__(self) -> str:
        return (
            f"Spectrum(n={self.n}, terms={len(self.coefficients)}, "
            f"queries={self.queries}, error={self.error:.3g})"
        )

    def shapley_values(self) -> F64:
        """The Shapley value of each element in this fitted function.

        They describe the fit, not the oracle: they sum to the fit's `f(everything) - f(nothing)`,
        and if it is noisy they may be far from the oracle's. For those, call `shapley`.
        """
        values = np.zeros(self.n)
        for term, coefficient in self.coefficients.items():
            if len(term) % 2:  # A term's elements share its change, which is none if it is even.
                values[list(term)] -= 2 * coefficient / len(term)
        return values

    def to_mobius(self) -> dict[tuple[int, ...], float]:
        """The non-zero `m` for which `f(x) = sum(m[T] for T in subsets of x)`.

        A sum that cancels to within 1e-9 of its parts counts as zero.
        """
        if (size := sum(2 ** len(term) for term in self.coefficients)) > MAX_MOBIUS_PARTS:
            raise ValueError(
                f"the Möbius form has up to 2**{math.log2(size):.0f} terms, as a Fourier term of "
                f"d elements makes 2**d; the limit is {MAX_MOBIUS_PARTS:,}"
            )
        totals: defaultdict[Term, float] = defaultdict(float)
        sizes: defaultdict[Term, float] = defaultdict(float)
        for term, coefficient in self.coefficients.items():
            for degree in range(len(term) + 1):
                share = coefficient * (-2) ** degree
                for part in itertools.combinations(term, degree):
                    totals[part] += share
                    sizes[part] += abs(share)
        return _ordered({part: m for part, m in totals.items() if abs(m) > 1e-9 * sizes[part]})


class LearningError(Exception):
    """No answer passed the check.

    Attributes:
        partial: The best `Spectrum` found. It is not to be taken as exact.

    Examples:
        >>> from algorithms.setfunctions import LearningError, learn
        >>> try:
        ...     learn(lambda subsets: subsets.all(axis=1), 3, degree=1)
        ... except LearningError as error:
        ...     print(error.partial.to_mobius())
        {(0, 1, 2): 1.0}
    """

    def __init__(self, message: str, partial: Spectrum) -> None:
        super().__init__(message)
        self.partial = partial

    def __reduce__(self) -> tuple[type["LearningError"], tuple[str, Spectrum]]:
        return type(self), (str(self), self.partial)


def _ordered(coefficients: Coefficients) -> Coefficients:
    terms = sorted(coefficients, key=lambda term: (len(term), term))
    return {term: coefficients[term] for term in terms if coefficients[term]}
