"""Borůvka's algorithm on sketches, after Ahn, Guha and McGregor.

See "Analyzing Graph Structure via Linear Measurements". In the sum of a component's rows its own
edges cancel, and those that leave it remain. A round sums one column, and follows every edge that
is alone in a cell. Once each column has had a round, they are read again while that finds edges.
"""

from typing import NamedTuple

import numpy as np

from sketches._graph.block import Block, run_starts
from sketches._graph.layout import LEVELS, Layout
from sketches._keys.edges import ends_of
from sketches._shared import field
from sketches._shared.arrays import I64, U64

MAX_EDGE_COUNT = 2**31
"""A larger count is taken for the noise of several edges in one cell."""

_FEW = 32


class Forest(NamedTuple):
    vertices: I64
    """Those that have an edge, in rising order."""
    least: I64
    """The least vertex in the tree of each."""
    edges: I64
    unfinished: I64
    """The vertices of the trees that some edge still leaves. If none, the trees are components."""


def grow_forest(block: Block, layout: Layout) -> Forest:
    vertices = block.vertices
    owners, levels = block.places()
    trees = np.arange(len(vertices))  # each is named by the index of one of its vertices
    live = np.arange(len(owners))
    is_open = np.zeros(len(vertices), np.bool_)
    edges = [np.empty((0, 2), np.int64)]
    column = idle_rounds = 0
    while len(live) and idle_rounds < layout.columns:
        live_trees = trees[owners[live]]
        places, sums = _sum_by(live_trees * LEVELS + levels[live], block.cells[live, column])
        is_open[:] = False
        is_open[places // LEVELS] = True
        live = live[is_open[live_trees]]
        found = _lone_edges(places, sums, column, vertices, trees, layout)
        if len(found):
            joined, trees = _join(trees, found)
            edges.append(vertices[found[joined]])
        idle_rounds = 0 if len(found) else idle_rounds + 1
        column = (column + 1) % layout.columns
    _, firsts, where = np.unique(trees, return_index=True, return_inverse=True)
    forest = np.concatenate(edges)
    forest = forest[np.lexsort(forest.T[::-1])]
    checksums = np.zeros(len(vertices), np.uint64)
    np.add.at(checksums, trees, block.checksums)
    is_unfinished = checksums[trees] != 0
    is_unfinished[owners[live]] = True
    return Forest(vertices, vertices[firsts[where]], forest, vertices[is_unfinished])


def _sum_by(places: I64, cells: U64) -> tuple[I64, U64]:
    """The places whose cells do not add up to zero, and their sums."""
    order = np.flatnonzero(cells[:, 0] | cells[:, 1])
    order = order[np.argsort(places[order], kind="stable")]
    starts = run_starts(places[order])
    sums = field.sum_runs(cells[order], starts)
    kept = np.flatnonzero(sums[:, 0] | sums[:, 1])
    return places[order[starts[kept]]], sums[kept]


def _lone_edges(
    places: I64, sums: U64, column: int, vertices: I64, trees: I64, layout: Layout
) -> I64:
    """The edges that are alone in a cell, as pairs of indices into `vertices`.

    Several edges give about 2**120 pairs of words alike, of which `len(vertices)**2 * 2**32` pass
    for one edge in all the cells of a column together.
    """
    cells = np.flatnonzero(sums[:, 0])
    ids = field.multiply(sums[cells, 1], _inverses(sums[cells, 0]))
    lesser, greater = ends_of(ids)
    kept = (lesser < greater) & (greater < layout.n)
    cells, ids, ends = cells[kept], ids[kept], np.stack([lesser[kept], greater[kept]], axis=1)
    pairs = np.minimum(np.searchsorted(vertices, ends), len(vertices) - 1)
    tree, level = np.divmod(places[cells], LEVELS)
    counts = field.to_signed(field.multiply(sums[cells, 0], _inverses(layout.weights(ids))))
    is_edge = (
        (vertices[pairs] == ends).all(axis=1)
        & ((trees[pairs[:, 0]] == tree) != (trees[pairs[:, 1]] == tree))
        & (layout.level_in(column, ids) == level)
        & (np.abs(counts) <= MAX_EDGE_COUNT)
    )
    edges: I64 = pairs[is_edge]
    return edges


def _inverses(values: U64) -> U64:
    """Montgomery's trick: the inverse of a product gives those of both factors."""
    if len(values) <= _FEW:
        return field.inverse(values)
    halves = np.append(values, np.ones(len(values) % 2, np.uint64)).reshape(2, -1)
    shared = _inverses(field.multiply(halves[0], halves[1]))
    return field.multiply(halves[::-1], shared).ravel()[: len(values)]


def _join(trees: I64, edges: I64) -> tuple[I64, I64]:
    """The indices of `edges` that join all they can with no cycle, and the trees after that."""
    own = np.arange(len(trees))
    left, joined = np.arange(len(edges)), []
    while len(left):
        # Each tree hangs itself from the other end of its first edge. Of two that chose the same
        # edge, the lesser stays a root; no longer cycle can form.
        ends = trees[edges]
        chosen = np.full(len(trees), len(edges))
        np.minimum.at(chosen, ends[left].ravel(), np.repeat(left, 2))
        moving = np.flatnonzero(chosen < len(edges))
        parents = own.copy()
        parents[moving] = ends[chosen[moving]].sum(axis=1) - moving
        parents = np.where((parents[parents] == own) & (own < parents), own, parents)
        joined.append(chosen[parents != own])
        while not np.array_equal(above := parents[parents], parents):
            parents = above
        trees = parents[trees]
        left = left[trees[edges[left, 0]] != trees[edges[left, 1]]]
    return np.concatenate(joined), trees
