"""Finds the weighted sum of which a set function is most nearly a function.

A probability is a sigmoid of nearly such a sum, and a vote is a step in one.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.setfunctions._shapley.bases import Waves
from algorithms.setfunctions._shapley.pairs import Sample
from sketches._shared.arrays import F64

FOLDS = 4
"""Every block of pairs must start at a multiple of this."""

_STEPS = 3
_FREQUENCIES = np.arange(1, 25) * np.pi / 3
_HEIGHTS = _FREQUENCIES**-1.5
_TESTED_WAVES, _LEAST_F_RATIO = 5, 4.0


@dataclass(frozen=True)
class CrossFitted:
    """Row `j` takes the waves of fold `j % FOLDS`, whose direction was found without it.

    A direction that had seen the row would fit it too well, and the errors would come out small.
    """

    folds: list[Waves]
    sample: Sample

    def at(self, signs: F64) -> F64:
        values = np.empty((len(signs), len(_FREQUENCIES)))
        for fold, waves in enumerate(self.folds):
            values[fold::FOLDS] = waves.at(signs[fold::FOLDS])
        return values

    def bends(self, signs: F64, linear: F64, odd: F64) -> bool:
        """Whether the waves explain more of `odd` than its straight part, by an F-test.

        If not, they do harm. Beside the linear terms, whose orthonormal basis is `linear`, a sum
        fitted without a row gives away that row's residual, and the fit takes it for signal.
        """
        sums = np.stack([signs @ waves.direction for waves in self.folds], axis=1)
        own = sums[np.arange(len(signs)), np.arange(len(signs)) % FOLDS]
        sizes, waves = size_waves(signs.shape[1]).at(signs), self.at(signs)
        columns = np.column_stack([own, sizes[:, :_TESTED_WAVES], waves[:, :_TESTED_WAVES], odd])
        if (spare := len(signs) - linear.shape[1] - columns.shape[1] + 1) < _TESTED_WAVES:
            return False
        parts = np.linalg.qr(columns - linear @ (linear.T @ columns)).R[:, -1] ** 2
        return bool(parts[-1 - _TESTED_WAVES : -1].mean() > _LEAST_F_RATIO * parts[-1] / spare)

    def shapley(self) -> F64:
        """The mean over the folds, but for the pairs drawn, whose own folds are known."""
        values: F64 = np.mean([waves.shapley() for waves in self.folds], axis=0)
        for block in self.sample.blocks():
            signs = block.signs()
            gaps = self.at(signs) - np.mean([waves.at(signs) for waves in self.folds], axis=0)
            values += (gaps.T * (1 - block.unseen)) @ block.shares()
        return values


def size_waves(n: int) -> Waves:
    """Functions of the size alone. They treat all elements alike."""
    return Waves(np.full(n, 1 / n), _FREQUENCIES, _HEIGHTS)


def index_waves(sample: Sample, output: int, rows: slice) -> CrossFitted:
    """Waves that span the smooth functions of the weighted sum that best fits these `rows`."""
    fitted = sample.part(rows)
    signs, odd, even = fitted.signs(), fitted.odd[:, output], fitted.even[:, output]
    folds = np.arange(len(signs)) % FOLDS
    directions = [_direction(*(a[folds != f] for a in (signs, odd, even))) for f in range(FOLDS)]
    return CrossFitted(
        [Waves(direction, _FREQUENCIES, _HEIGHTS) for direction in directions], sample
    )


def _direction(signs: F64, odd: F64, even: F64) -> F64:
    """Gauss-Newton steps from the linear fit, each after fitting the curve, while they help."""
    best = direction = _damped(signs, np.ones(len(signs)), odd)
    even, least = even - even.mean(), np.inf
    for _ in range(_STEPS + 1):
        direction = direction / (np.abs(direction).sum() or 1.0)
        angles = np.outer(signs @ direction, _FREQUENCIES).astype(np.float32)
        sines, cosines = _HEIGHTS * np.sin(angles), _HEIGHTS * np.cos(angles)
        level = cosines - cosines.mean(axis=0)
        odd_curve, even_curve = _curve(sines, odd), _curve(level, even)
        odd_rest, even_rest = odd - sines @ odd_curve, even - level @ even_curve
        odd_noise, even_noise = odd_rest @ odd_rest + 1e-20, even_rest @ even_rest + 1e-20
        if (loss := odd_noise * even_noise) >= least:
            break
        best, least = direction, loss
        odd_slope = cosines @ (_FREQUENCIES * odd_curve)
        even_slope = -sines @ (_FREQUENCIES * even_curve)
        # Each part counts by how well it is fitted.
        trust = odd_slope**2 / odd_noise + even_slope**2 / even_noise
        pull = odd_slope * odd_rest / odd_noise + even_slope * even_rest / even_noise
        direction = direction + _damped(signs, trust, pull)
    return best


def _damped(signs: F64, trust: F64, pull: F64) -> F64:
    damping = (1e-3 * trust.sum() + 1e-20) * np.eye(signs.shape[1])
    return np.linalg.solve((signs.T * trust) @ signs + damping, pull @ signs)


def _curve(columns: F64, values: F64) -> F64:
    gram = columns.T @ columns + 1e-2 * np.eye(columns.shape[1])
    return np.asarray(np.linalg.solve(gram, values @ columns), np.float64)
