"""How likely a term is before its own evidence is seen, learned from the other terms."""

import numpy as np

from sketches._shared.arrays import F64, I64

_UNSEEN = 0.5  # Terms credited to each degree in advance.
_LEAST_SMOOTHING = 0.25


def log_odds(terms: I64, present: F64, n: int) -> F64:
    """The prior log odds of each term, given the probability that each is `present`.

    The terms of each degree share the number found of that degree. They share it evenly unless
    some elements recur more than chance allows, as hubs do in a graph and the root in a tree; then
    terms with those elements get more. No term counts in its own favour.
    """
    member = terms < n
    sizes = member.sum(axis=1)
    found = np.bincount(sizes, present)[sizes] - present + _UNSEEN
    uses = np.bincount(terms.ravel(), np.repeat(present, terms.shape[1]), n + 1).astype(np.float64)
    smoothing = _smoothing(uses[:n], float(sizes @ present**2))
    scale = uses[:n].mean() + smoothing
    popularity = np.where(member, (uses[terms] - present[:, None] + smoothing) / scale, 1.0)
    totals = _log_symmetric_sums((uses[:n] + smoothing) / scale, int(sizes.max(initial=0)))
    odds: F64 = np.log(found) + np.log(popularity).sum(axis=1) - totals[sizes]
    return np.minimum(odds, 0.0)


def _smoothing(uses: F64, own_share: float) -> float:
    """The shape of the gamma law that explains how much more `uses` varies than Poisson counts."""
    mean = float(uses.mean())
    excess = float(uses.var()) - own_share / len(uses)
    return max(_LEAST_SMOOTHING, mean**2 / excess) if excess > 1e-9 else 1e9


def _log_symmetric_sums(weights: F64, degree: int) -> F64:
    """For each size up to `degree`, the log of the sum over terms of the product of weights."""
    logs = np.zeros(degree + 1)
    prefix_sums = np.ones(len(weights) + 1)
    for size in range(1, degree + 1):
        prefix_sums = np.append(0.0, np.cumsum(weights * prefix_sums[:-1]))
        logs[size] = logs[size - 1] + np.log(prefix_sums[-1])
        prefix_sums /= prefix_sums[-1]
    return logs
