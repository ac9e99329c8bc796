"""Fits the odd part by a Gaussian process, and corrects its Shapley values by what it leaves.

Once the prior is learned the answer is linear in the values, so the effect of leaving out each pair
is known exactly. The standard errors sum those effects: they are the jackknife's.
"""

import numpy as np
from scipy.linalg import blas, solve_triangular

from algorithms.setfunctions._shapley.bases import Basis, Kernel, Singles
from algorithms.setfunctions._shapley.index import FOLDS, index_waves, size_waves
from algorithms.setfunctions._shapley.pairs import Estimate, Sample
from algorithms.setfunctions._shapley.prior import inverse_root, learn_prior
from sketches._shared.arrays import F64

FITTED = 512 * FOLDS
"""The most pairs that are fitted, in cubic time. Any others only correct the fit."""

_LEARNED = 280, 400  # The prior is learned from a quarter of the pairs, within these bounds.
_BLOCK = 128 * FOLDS
_MAX_INDEXES = 3
_PAIRS_AN_INDEX = 3  # For each element. With fewer, a weighted sum seems to bend by chance.
_PRIOR_PAIRS = 20  # The jackknife holds the prior fixed. Learning it costs about this many pairs.
_OVERCOUNTED = 0.7  # It also counts each linear term as a pair lost, and this much is given back.
_SEEN_NOISE = 0.1  # A size whose pairs were all drawn needs no correcting, so it is fitted closely.


def smooth_estimate(sample: Sample, linear: F64, importance: F64) -> Estimate:
    """`linear` is an orthonormal basis of the signs of the first `FITTED` pairs."""
    fitted = sample.part(slice(FITTED))
    fit = _Fit(sample, linear, importance)
    # Each pair adds its share of what the fit leaves there. That is linear in the fit too.
    of_duals = fit.shapley() + fitted.shares() * fit.noise[:, None]
    of_slopes = 2 * np.eye(sample.n)
    values, variances = (np.zeros((sample.n, sample.odd.shape[1])) for _ in range(2))
    for start in range(FITTED, len(sample.odd), _BLOCK):
        block = sample.part(slice(start, start + _BLOCK))
        signs, shares = block.signs(), block.shares()
        covariance = fit.covariance(signs)
        left = block.odd - covariance @ fit.duals - signs @ fit.slopes
        of_duals -= covariance.T @ shares
        of_slopes -= signs.T @ shares
        values += shares.T @ block.odd
        variances += block.variances(shares, left)
    influence = fit.influence(of_duals, of_slopes)
    influence -= influence.mean(axis=1, keepdims=True)
    variances += fitted.variances(influence, fit.left_out())
    variances *= 1 + (_PRIOR_PAIRS - _OVERCOUNTED * sample.n) / len(sample.odd)
    variances += _one_surprise(sample)
    return Estimate(values + influence.T @ fitted.odd, np.sqrt(variances))


def _one_surprise(sample: Sample) -> F64:
    """The variance that one more unexplained step would bring, in outputs that move in steps.

    A fit can match every pair drawn from a vote, and still be wrong on some that were not.
    """
    steps = np.zeros(sample.odd.shape[1])
    for output, odd in enumerate(sample.odd[:FITTED].T):
        if 1 <= len(gaps := np.diff(np.unique(np.append(odd, -odd).round(9)))) < len(odd) / 2:
            steps[output] = gaps.max()
    return np.asarray(sample.surprise() * steps**2)


class _Fit:
    """`odd` as `signs @ slopes + covariance(signs) @ duals`, with `noise * duals` left over."""

    def __init__(self, drawn: Sample, linear: F64, importance: F64) -> None:
        sample = drawn.part(slice(FITTED))
        signs, few = sample.signs(), slice(np.clip(len(sample.odd) // 4, *_LEARNED))
        curved = sample.odd - linear @ (linear.T @ sample.odd)
        self._bases: list[Basis] = [size_waves(sample.n)]
        if (sample.subsets[few].sum(axis=1) == 1)[sample.unseen[few] == 0].any():
            # They weigh the most, and may follow a rule of their own that would mislead the rest.
            self._bases.append(Singles(sample.n))
        for output in _most_curved(curved) if len(signs) >= _PAIRS_AN_INDEX * sample.n else []:
            waves = index_waves(drawn, output, slice(FITTED))
            if waves.bends(signs, linear, sample.odd[:, output]):
                self._bases.append(waves)
        blocks = [basis.at(signs) for basis in self._bases]
        noise = (sample.unseen + _SEEN_NOISE) / sample.weights
        noise /= noise.mean()
        free = signs[few, np.argsort(-importance)[: len(signs[few]) // 3]]
        self._prior = prior = learn_prior(
            signs[few], curved[few], free, [block[few] for block in blocks], noise[few], importance
        )
        self.noise: F64 = prior.noise * noise
        self._kernel = Kernel(prior.relevance, signs)
        self._weighted = np.hstack(list(map(np.multiply, prior.blocks, blocks)))
        covariance = self.covariance(signs)
        covariance[np.diag_indices_from(covariance)] += self.noise
        self._root = inverse_root(covariance)
        self._basis, self._triangle = np.linalg.qr(self._whitened(signs))
        whitened = self._whitened(sample.odd)
        along = self._basis.T @ whitened
        self.slopes: F64 = solve_triangular(self._triangle, along)
        self.duals = self._whitened(whitened - self._basis @ along, back=True)

    def covariance(self, signs: F64) -> F64:
        """Between these subsets (rows) and those fitted (columns)."""
        covariance = np.hstack([basis.at(signs) for basis in self._bases]) @ self._weighted.T
        for start in range(0, len(signs), 64):  # In pieces that stay in the cache.
            rows = slice(start, start + 64)
            covariance[rows] += self._prior.kernel * self._kernel.at(signs[rows])
        return np.asarray(covariance)

    def shapley(self) -> F64:
        """The Shapley values of the function that each dual weighs."""
        of_bases = np.vstack([basis.shapley() for basis in self._bases])
        return np.asarray(self._prior.kernel * self._kernel.shapley() + self._weighted @ of_bases)

    def influence(self, of_duals: F64, of_slopes: F64) -> F64:
        """How `of_duals.T @ duals + of_slopes.T @ slopes` moves with the value of each pair."""
        whitened = self._whitened(of_duals)
        along = solve_triangular(self._triangle, of_slopes, trans="T") - self._basis.T @ whitened
        return self._whitened(whitened + self._basis @ along, back=True)

    def left_out(self) -> F64:
        """What a fit of all other pairs would leave at each."""
        precision = np.einsum("ij,ij->j", self._root, self._root)
        freed = precision - (self._whitened(self._basis, back=True) ** 2).sum(axis=1)
        return np.asarray(self.duals / np.maximum(freed, 1e-9 * precision)[:, None])

    def _whitened(self, columns: F64, *, back: bool = False) -> F64:
        return np.asarray(blas.dtrmm(1.0, self._root, columns, lower=True, trans_a=back))


def _most_curved(curved: F64) -> list[int]:
    """The outputs that are furthest from linear, but for those that mirror one before them."""
    chosen: list[int] = []
    lengths = np.linalg.norm(curved, axis=0)
    for output in np.argsort(-lengths).tolist():
        overlaps = np.abs(curved[:, output] @ curved[:, chosen])
        if (
            len(chosen) < _MAX_INDEXES
            and (overlaps < 0.99 * lengths[output] * lengths[chosen]).all()
        ):
            chosen.append(output)
    return chosen
