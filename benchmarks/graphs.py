"""Families of graphs, their exact components, and how often a sketch fails on them."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sketches import DecodeError, GraphSketch
from sketches._shared.arrays import I64


def path(n: int) -> I64:
    return cycle(n)[:-1]


def cycle(n: int) -> I64:
    return np.stack([np.arange(n), np.roll(np.arange(n), -1)], axis=1)


def star(n: int) -> I64:
    return np.stack([np.full(n - 1, n - 1), np.arange(n - 1)], axis=1)


def two_hubs(n: int) -> I64:
    """The worst known: every other vertex hangs by two edges, which share a cell most often."""
    return np.stack([np.tile([0, 1], n - 2), np.repeat(np.arange(2, n), 2)], axis=1)


def grid(n: int) -> I64:
    width = int(n**0.5)
    across, down = np.flatnonzero(np.arange(1, n) % width), np.arange(n - width)
    return np.stack([np.append(across, down), np.append(across + 1, down + width)], axis=1)


def clique(n: int) -> I64:
    return np.array(list(combinations(range(n), 2)))


def near_threshold(n: int) -> I64:
    """A random graph that is about as likely to be connected as not."""
    return np.random.default_rng(n).integers(0, n, (int(n * (np.log(n) + 0.4) / 2), 2))


def dense(n: int) -> I64:
    return np.random.default_rng(n).integers(0, n, (20 * n, 2))


FAMILIES: dict[str, Callable[[int], I64]] = {
    "path": path,
    "cycle": cycle,
    "star": star,
    "grid": grid,
    "near the threshold": near_threshold,
    "dense": dense,
    "two hubs": two_hubs,
}


def exact_components(n: int, edges: I64) -> I64:
    """SciPy's components, each named by its least vertex."""
    matrix = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), (n, n))
    labels = connected_components(matrix, directed=False)[1]
    least: I64 = np.unique(labels, return_index=True)[1][labels]
    return least


def count_failures(n: int, edges: I64, failure_rate: float, seeds: int) -> int:
    """How many seeds give a `DecodeError`. A wrong answer is a `RuntimeError`."""
    expected, failures = exact_components(n, edges), 0
    for seed in range(seeds):
        graph = GraphSketch(n, failure_rate=failure_rate, seed=seed)
        graph.update(edges)
        try:
            if not np.array_equal(graph.components(), expected):
                raise RuntimeError(f"wrong components with the seed {seed}")
        except DecodeError:
            failures += 1
    return failures
