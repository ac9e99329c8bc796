"""For too few pairs to learn more than the linear terms: Bayesian ridge regression."""

import numpy as np

from algorithms.setfunctions._shapley.pairs import Estimate, Sample

_LEAST_PAIRS = 4  # With fewer, nothing tells how far off an answer is.
_NOISE_RATIOS = np.logspace(-12, 3, 61)


def ridge_estimate(sample: Sample) -> Estimate:
    """The posterior's mean and deviation, over all ratios of noise to signal."""
    (count, outputs), n = sample.odd.shape, sample.n
    if count < _LEAST_PAIRS:
        return Estimate(np.zeros((n, outputs)), np.full((n, outputs), np.inf))
    roots = np.sqrt(sample.weights / sample.weights.mean())[:, None]
    signs, odd = sample.signs(), roots * sample.odd
    sizes = signs.mean(axis=1, keepdims=True)
    signs = roots * (signs - sizes)
    trend = roots * sizes / (np.linalg.norm(roots * sizes) or 1.0)  # Shared alike by all elements.
    signs, odd = (columns - trend @ (trend.T @ columns) for columns in (signs, odd))
    powers, axes = np.linalg.eigh(signs.T @ signs / n)
    seen = powers > 1e-9 * powers[-1]
    powers, axes = powers[seen], axes[:, seen]
    along = axes.T @ (signs.T @ odd) / np.sqrt(n * powers)[:, None]
    spare = count - 1 - len(powers)
    beyond = np.maximum((odd**2).sum(axis=0) - (along**2).sum(axis=0), 0) * (spare > 0)

    ratios = _NOISE_RATIOS[:, None]
    spreads = powers + ratios
    signal = ((1 / spreads) @ along**2 + beyond / ratios) / (count - 1) + 1e-300
    volume = np.log(spreads).sum(axis=1, keepdims=True) + spare * np.log(ratios)
    evidence = -((count - 1) * np.log(signal) + volume) / 2
    # Without spare pairs every small ratio fits alike, and their number would outvote the rest.
    evidence += np.minimum(0, np.log(100 * ratios))
    belief = np.exp(evidence - evidence.max(axis=0))
    belief /= belief.sum(axis=0)

    values, variances = np.empty((n, outputs)), np.empty((n, outputs))
    unseen = np.maximum(0, 1 - 1 / n - (axes**2).sum(axis=1))
    doubt = (unseen + (ratios / spreads) @ (axes**2).T) * (count - 1) / (count - 3)
    for output in range(outputs):
        means = (along[:, output] * np.sqrt(powers) / spreads) @ axes.T
        values[:, output] = mean = belief[:, output] @ means
        variances[:, output] = belief[:, output] @ (
            signal[:, [output]] * doubt + (means - mean) ** 2
        )
    return Estimate(2 * values / np.sqrt(n), 2 * np.sqrt(variances / n))
