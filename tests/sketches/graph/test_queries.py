"""Components and forests against SciPy, and failures against the promise."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.graphs import FAMILIES, clique, count_failures, cycle, exact_components, two_hubs
from sketches import DecodeError, GraphSketch, from_bytes
from sketches._core.state import add_into
from sketches._graph.forest import grow_forest
from sketches._graph.layout import Layout, columns_for
from sketches._graph.rows import VertexRows
from sketches._keys.edges import EdgeCodec
from sketches._shared.field import P
from tests.sketches.helpers import filled


def assert_answers(graph, edges, deltas=1):
    counts = Counter()
    for edge, delta in zip(edges.tolist(), np.broadcast_to(deltas, len(edges)), strict=True):
        counts[min(edge), max(edge)] += int(delta)
    present = {edge for edge, count in counts.items() if count and edge[0] != edge[1]}
    n, forest = graph.params["n"], graph.spanning_forest()
    expected = exact_components(n, np.array(list(present), np.int64).reshape(-1, 2))
    assert np.array_equal(graph.components(), expected)
    assert set(map(tuple, forest.tolist())) <= present
    assert forest.shape == (n - len(set(expected.tolist())), 2)
    assert np.array_equal(exact_components(n, forest), expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_whole_and_from_shards_with_deletes_first(family):
    n, rng = 1000, np.random.default_rng(1)
    kept, passing = rng.permutation(n)[FAMILIES[family](n - 10)], rng.integers(0, n, (3000, 2))
    whole = filled(GraphSketch(n), kept)
    assert_answers(whole, kept)
    edges = np.concatenate([passing[:, ::-1], kept, passing])
    deltas = np.repeat([-1, 1], [len(passing), len(kept) + len(passing)])
    shards = [filled(GraphSketch(n), edges[first::7], deltas[first::7]) for first in range(7)]
    merged = sum(from_bytes(shard.to_bytes()) for shard in shards)
    assert_answers(merged, kept)
    assert (merged.to_bytes(), merged.nbytes) == (whole.to_bytes(), whole.nbytes)


def test_two_cliques_part_when_their_bridge_is_deleted(backend):
    cliques = np.concatenate([clique(60), clique(60) + 60])
    graph = filled(filled(GraphSketch(120), cliques), (77, 5))
    assert [5, 77] in graph.spanning_forest().tolist()
    assert not graph.components().any()
    graph.update((5, 77), -1)
    assert_answers(graph, cliques)
    assert_answers(filled(graph, (5, 77), -1), np.append(cliques, [[5, 77]], axis=0))


VERTEX = st.integers(0, 11)


@given(st.lists(st.tuples(VERTEX, VERTEX, st.sampled_from([1, -1, 2, -2, 0, 2**24])), max_size=40))
def test_any_multigraph(updates):
    updates = np.array(updates, np.int64).reshape(-1, 3)
    edges, deltas = updates[:, :2], updates[:, 2]
    assert_answers(filled(GraphSketch(12), edges, deltas), edges, deltas)


@pytest.mark.parametrize("count", [2**31, -(2**31)])
def test_the_largest_counts_are_read(count):
    assert_answers(filled(GraphSketch(50), cycle(50), count), cycle(50))


@pytest.mark.parametrize("count", [2**31 + 1, 2**32, -(2**59), 2**60 - 1, P, -8 * P, 3**41])
def test_a_larger_count_is_an_error_only_where_it_is_needed(count, backend):
    times, rest = divmod(count, 2**59)
    deltas = [rest, *[2**59 if times > 0 else -(2**59)] * abs(times)]
    graph = from_bytes(filled(GraphSketch(3), [(0, 2)] * len(deltas), deltas).to_bytes())
    assert not graph.is_empty() and (graph - graph).is_empty()
    for query in graph.components, graph.spanning_forest:
        with pytest.raises(DecodeError, match=r"vertex 0.*beyond ±2\*\*31"):
            query()
    graph.update([(0, 1), (1, 2)])
    assert graph.spanning_forest().tolist() == [[0, 1], [1, 2]]


def test_the_largest_vertices():
    n = 2**30
    graph = filled(GraphSketch(n), [(n - 1, n - 2), (0, n - 1)])
    assert graph.spanning_forest().tolist() == [[0, n - 1], [n - 2, n - 1]]
    assert GraphSketch(1).components().tolist() == [0]


def test_a_failure_is_an_error_and_never_a_wrong_answer():
    assert 0 < count_failures(26, two_hubs(26), 0.1, seeds=200) <= 20


@pytest.mark.parametrize(
    ("family", "n", "rate", "copies"),
    [
        *[(family, 26, 1e-1, 200) for family in ("cycle", "grid", "dense", "two hubs")],
        ("two hubs", 12, 1e-2, 2000),
        ("two hubs", 6, 1e-3, 10_000),
    ],
)
def test_failures_stay_under_the_rate(family, n, rate, copies):
    """Copies of a graph side by side are independent trials, and far cheaper than seeds."""
    edges = (FAMILIES[family](n) + n * np.arange(copies)[:, None, None]).reshape(-1, 2)
    rows = VertexRows(Layout(n * copies, columns_for(n, rate), seed=0))
    for chunk in EdgeCodec(n * copies).chunks(edges, None):
        add_into(rows, chunk())
    unfinished = grow_forest(rows.whole(), rows.layout).unfinished
    assert len(np.unique(unfinished // n)) <= rate * copies


def test_the_columns_that_the_manual_states():
    assert [columns_for(2**13, rate) for rate in (1e-3, 1e-6, 2e-17, 2**-64)] == [11, 15, 31, 35]
