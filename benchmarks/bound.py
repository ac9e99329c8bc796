"""Upper bounds on the chance that a query fails, as derived in docs/reference/guarantees.md.

They check the table shapes of sketches/_cells/shape.py. Each takes `subtables` of `width` cells.
"""

from functools import cache

import numpy as np
from scipy.special import gammaln, logsumexp
from scipy.stats import binom, poisson

from sketches._shared import shapes
from sketches._shared.arrays import F64

_EXACT_KEYS = 600


@cache
def _log_partitions() -> F64:
    """`[s, j]`: the log of the number of ways to split `s` keys into `j` groups of two or more."""
    table = np.full((_EXACT_KEYS + 1, _EXACT_KEYS // 2 + 1), -np.inf)
    table[0, 0] = 0
    log_groups = np.log(np.arange(1, table.shape[1]))
    for s in range(2, _EXACT_KEYS + 1):
        table[s, 1:] = np.logaddexp(
            log_groups + table[s - 1, 1:], np.log(s - 1) + table[s - 2, :-1]
        )
    return table


def log_none_alone(most: int, width: int) -> F64:
    """For 0 to `most` keys in one subtable, the log of the chance that none has a cell to itself.

    Exact up to 600 keys, and a saddle-point upper bound beyond.
    """
    table = _log_partitions()[: most + 1, : min(width, most // 2) + 1]
    placings = np.append(0, np.cumsum(np.log(width - np.arange(table.shape[1] - 1))))
    exact = logsumexp(table + placings, axis=1) - np.arange(len(table)) * np.log(width)
    s = np.arange(len(table), most + 1)
    x = np.minimum(np.sqrt(s / width) + s / width, 500)
    for _ in range(8):  # any x gives a bound; this moves it towards the best
        x = np.minimum(np.sqrt(x * s / width * (np.exp(x) - x) / np.expm1(x)), 500)
    saddle = gammaln(s + 1) - s * np.log(width * x) + width * np.log1p(np.expm1(x) - x)
    return np.concatenate([exact, np.minimum(saddle, 0)])


def _stuck(keys: int, log_stopping: F64) -> float:
    """The expected number of stopping sets among `keys` keys, capped at 1."""
    s = np.arange(2, keys + 1)
    terms = gammaln(keys + 1) - gammaln(s + 1) - gammaln(keys - s + 1) + log_stopping[2 : keys + 1]
    return min(1.0, float(np.exp(np.minimum(terms, 0)).sum()))


def recovery(capacity: int, subtables: int, width: int) -> float:
    return _stuck(capacity, subtables * log_none_alone(capacity, width))


def sampler(k: int, subtables: int, width: int) -> float:
    """The chance, for the worst support, that a level with under `k` keys above it is stuck."""
    most = 2 * k + 20 * int(k**0.5) + 150
    log_stopping = subtables * log_none_alone(most, width)
    # Loads are rounded up to a grid, which can only raise the bound.
    step = 1 + k // 300
    grid = [_stuck(min(load, most), log_stopping) for load in range(0, most + step, step)]
    stuck = np.array(grid)[-(-np.arange(most + 1) // step)]
    # worst[t] bounds the failure from a level on, when it and the sparser ones hold t keys.
    worst = np.zeros(most + 1)
    log_factorial = gammaln(np.arange(most + 1) + 1)
    for t in range(2, most + 1):
        half = min(t // 2, 7 * int(t**0.5) + 20)  # the rest weighs under 2**-120
        above = slice(t // 2 - half, t - t // 2 + half + 1)
        logs = log_factorial[above]
        chance = np.exp(log_factorial[t] - logs - logs[::-1] - t * np.log(2))
        needed = max(0, k - above.start)
        here = chance[:needed] @ stuck[above][::-1][:needed]
        worst[t] = (here + chance @ worst[above]) / (1 - 0.5**t)
    beyond = 2 * binom.cdf(k - 1, np.arange(most + 1, 2 * most), 0.5).sum()
    return float(worst.max() + beyond)


def finder(subtables: int, width: int) -> float:
    """The chance, for the worst support, that no key on any level has a cell to itself."""
    most = 300
    none_alone = np.exp(subtables * log_none_alone(most, width))
    fails = np.ones(most + 1)
    fails[1] = 0
    for t in range(2, most + 1):
        here = np.arange(1, t + 1)
        fails[t] = binom.pmf(here, t, 0.5) * none_alone[here] @ fails[t - here] / (1 - 0.5**t)
    # A larger support fails only if its sparsest levels do, and those hold at most `most` keys.
    return float(fails[1:].max() + 2.0 ** (1 - most))


def last_level(mean: float, subtables: int, width: int) -> float:
    """The chance that the last level, which takes all remaining keys, is stuck."""
    most = int(mean + 12 * mean**0.5) + 40
    log_stopping = subtables * log_none_alone(most, width)
    loads = np.unique(np.linspace(0, most, 100).astype(int))
    chances = poisson.sf(np.append(-1, loads[:-1]), mean) - poisson.sf(loads, mean)
    stuck = [_stuck(load, log_stopping) for load in loads]
    return float(chances @ stuck + poisson.sf(most, mean))


def of_sketch(kind: str, k: int, failure_rate: float) -> float:
    """The bound for the table that the class gives these options."""
    if kind == "SparseRecovery":
        table = shapes.recovery_shape(k, failure_rate)
        return recovery(k, table.subtables, table.width)
    table = shapes.sampler_shape(k, failure_rate, 2**40)
    if kind == "SupportFinder" and (own := shapes.finder_shape(k, failure_rate, 2**40)) != table:
        return finder(own.subtables, own.width) + last_level(k / 4, own.subtables, own.width)
    return sampler(k, table.subtables, table.width) + last_level(
        k / 4, table.subtables, table.width
    )
