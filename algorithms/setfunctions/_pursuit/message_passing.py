"""Approximate message passing: which terms are likely, from too few subsets for greed to work.

After Donoho, Maleki and Montanari, "Message-passing algorithms for compressed sensing", with the
prior learned on the way. Only a pool of the best-correlated terms takes part, and the rest count as
zero. The answer is only a start for least squares, so it may be wrong, and on subsets that are far
from uniform it may be empty.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from algorithms.setfunctions._core.terms import count_terms
from algorithms.setfunctions._pursuit.character_matrix import CharacterMatrix
from algorithms.setfunctions._pursuit.prior import log_odds
from sketches._shared.arrays import F64, I64

_MAX_SEARCHES = 12
_STEPS_A_SEARCH = 5
_DAMPING = 0.8  # The share of a step that is taken.
_PROGRESS = 0.975  # The search ends unless it cuts the unexplained share by this factor.
_MAX_POOL = 4096


class Likely(NamedTuple):
    terms: I64
    unexplained: float
    """The share of the variance left. It falls as the subsets near the number needed."""


@dataclass
class _Amplitudes:
    """The prior of a non-zero coefficient: normal about `size` or `-size`."""

    size: float
    variance: float
    positive: float = 0.5

    @property
    def terms(self) -> float:
        """How many such terms make up a variance of 1."""
        return 1 / (self.size**2 + self.variance)

    def denoise(self, seen: F64, noise: float, odds: F64) -> tuple[F64, F64, float]:
        """From coefficients `seen` in normal noise: P(non-zero), means, and the summed variance.

        Also moves the prior to what was seen, by one step of expectation-maximisation.
        """
        total = noise + self.variance
        pull = seen * (self.size / total)
        up, down = pull + math.log(self.positive), math.log1p(-self.positive) - pull
        evidence = seen**2 * (0.5 / noise - 0.5 / total) + np.logaddexp(up, down)
        present = expit(odds + evidence + 0.5 * (math.log(noise / total) - self.size**2 / total))
        plus = present * expit(up - down)
        minus, trust = present - plus, self.variance / total
        size_up, size_down = (1 - trust) * self.size + trust * np.array([seen, -seen])
        means = plus * size_up - minus * size_down
        count = float(present.sum()) + 1e-12
        energy = float(plus @ size_up**2 + minus @ size_down**2) + count * trust * noise
        self.positive = (float(plus.sum()) + 0.5) / (count + 1)
        self.size = float(plus @ size_up + minus @ size_down) / count
        self.variance = max(energy / count - self.size**2, 0.01 * energy / count)
        return present, means, energy - float(means @ means)


def likely_terms(matrix: CharacterMatrix, values: F64) -> Likely:
    """The terms that `values`, of mean 0 and variance 1, make likely, the likeliest first."""
    rows = matrix.rows
    pool = min(_MAX_POOL, 3 * rows) // max(1, matrix.searched_degree - 1)
    # Start from the most terms that this many subsets could tell apart.
    limit = rows / max(2.0, math.log(8 * count_terms(matrix.n, matrix.searched_degree) / rows))
    prior = _Amplitudes(math.sqrt(0.9 / limit), 0.1 / limit)
    terms, weights, present = matrix.no_terms(), np.zeros(0), np.zeros(0)
    residual, echo, unexplained = values, 0.0, math.inf
    for _ in range(_MAX_SEARCHES):
        new = matrix.candidates(residual, terms, pool)
        terms = np.vstack([terms, new])
        weights, present = np.pad(weights, (0, len(new))), np.pad(present, (0, len(new)))
        columns = matrix.columns(terms)
        missing = max(1.0, prior.terms / (present.sum() + 1))
        odds = log_odds(terms, present, matrix.n) + math.log(missing)
        for _ in range(_STEPS_A_SEARCH):
            noise = float(residual @ residual) / rows**2
            if not 1e-6 < noise * rows < 4:
                break
            seen = weights + columns @ residual.astype(np.float32) / rows
            present, means, variance = prior.denoise(seen, noise, odds)
            weights += _DAMPING * (means - weights)
            # The Onsager term: the part of the last residual that the weights merely repeat.
            echo += _DAMPING * (variance / noise / rows - echo)
            rest = values - weights.astype(np.float32) @ columns
            residual = rest - rest.mean() + min(echo, 0.95) * residual
        kept = np.argsort(-present)[: max(pool // 2, rows // 2)]
        terms, weights, present = terms[kept], weights[kept], present[kept]
        before, unexplained = unexplained, float(residual @ residual) / rows
        if unexplained >= 4:
            return Likely(terms[:0], 1.0)
        if not 0.02 < unexplained < _PROGRESS * before:
            break
    return Likely(terms[present > 0.1][: 2 * rows // 3], unexplained)
