"""The state: the same on every backend, as specified, and within its limit of memory."""

import tracemalloc
from collections import defaultdict
from pathlib import Path

import msgpack
import numpy as np
import pytest

from benchmarks.graphs import cycle
from sketches import FormatError, GraphSketch, from_bytes
from sketches._core import file, store
from sketches._graph import rows
from sketches._shared.field import P
from sketches.extend import check_sketch
from sketches.hashing import RandomHash
from tests.sketches.helpers import filled

GOLDEN = Path(__file__).parents[1] / "golden" / "v1" / "GraphSketch.sketch"
COUNTS = {(0, 1): 1, (1, 2): -1, (2, 999_999): 2**31, (5, 6): 2, (0, 2): -(2**59)}


def small():
    graph = GraphSketch(10**6, seed=5, tag="é")
    graph.update(COUNTS)
    return graph


def body_of(graph):
    return msgpack.unpackb(graph.to_bytes())[3]


@pytest.mark.parametrize("n", [2, 40])
def test_the_rules_of_every_sketch(n, backend):
    check_sketch(GraphSketch(n, failure_rate=0.1))


def test_the_rules_with_given_edges():
    check_sketch(GraphSketch(10**6), keys=cycle(30))


@pytest.mark.parametrize(
    ("n", "rate"), [(3, 0.5), (1500, 1e-6), (1500, 2e-7), (1500, 1e-7), (2**30, 2**-64)]
)
def test_every_backend_gives_the_same_bytes(n, rate, on_every_backend):
    rng = np.random.default_rng(n)
    size = 3001 if n == 1500 else 101
    edges, deltas = rng.integers(0, n, (size, 2)), rng.integers(1 - 2**60, 2**60, size)

    def build():
        graph = filled(GraphSketch(n, failure_rate=rate), edges, deltas)
        graph -= from_bytes(filled(graph.empty_like(), edges[::2], deltas[::2]).to_bytes())
        return graph.to_bytes(), graph.nbytes

    assert len(set(on_every_backend(build))) == 1


def test_rows_of_a_checksum_alone_grow_and_go(on_every_backend):
    def build():
        hidden = filled(GraphSketch(9), [(1, 2)] * 3, [P // 2, P // 2, 1])
        alone, graph = hidden.to_bytes(), filled(hidden.copy(), cycle(9))
        assert graph - hidden == filled(GraphSketch(9), cycle(9))
        assert filled(graph, cycle(9), -1).to_bytes() == alone
        assert filled(graph, [(1, 2)] * 3, [-(P // 2), -(P // 2), -1]).nbytes == 0
        return alone

    assert len(set(on_every_backend(build))) == 1


def test_workers_give_the_same_bytes():
    edges = np.random.default_rng(0).integers(0, 100, (300_000, 2))
    graph = GraphSketch(100, failure_rate=0.5)
    graph.update(edges, workers=2)
    assert graph == filled(graph.empty_like(), *np.unique(edges, axis=0, return_counts=True))


def test_a_stored_graph_loads_answers_and_merges(backend):
    stored = GraphSketch.load(GOLDEN)
    assert stored.spanning_forest().tolist() == [[0, 1], [1, 2], [2, 999_999], [5, 6]]
    assert small().to_bytes() == stored.to_bytes() == GOLDEN.read_bytes()
    assert (filled(small(), (8, 7)) - stored).spanning_forest().tolist() == [[7, 8]]


def test_the_file_is_as_the_format_page_says():
    body = body_of(small())
    columns = next(c for c in range(99) if 2 * 10**6 * (5 / 24) ** c <= 1e-6)
    cells = defaultdict(lambda: np.zeros(2, object))
    checksums = defaultdict(int)
    for (u, v), count in COUNTS.items():
        key = u * 2**30 + v
        words = RandomHash(seed=5, label="graph").words([key], 1 + columns)[:, 0].tolist()
        weight = (words[0] >> 4) + 1
        checksums[u] += count * (weight | 1)
        checksums[v] -= count * (weight | 1)
        for column, word in enumerate(words[1:]):
            level = 0 if word >> 62 == 3 else min(65 - word.bit_length(), 63)
            terms = np.array([1, key], object) * count * weight
            cells[u, level, column] += terms
            cells[v, level, column] -= terms
    depths = {vertex: level + 1 for vertex, level, _ in sorted(cells)}
    places = [(v, level, c) for v in depths for level in range(depths[v]) for c in range(columns)]
    assert body["shapes"] == {"columns": columns}
    assert body["cells"] == {
        "vertices": np.array(list(depths), "<u4").tobytes(),
        "depths": bytes(depths.values()),
        "checksums": np.array([checksums[v] % 2**64 for v in depths], "<u8").tobytes(),
        "occupied": np.packbits([place in cells for place in places], bitorder="little").tobytes(),
        "words": np.array([cells[place] % P for place in sorted(cells)], "<u8").tobytes(),
    }


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("vertices", lambda data: data[4:8] + data[4:]),
        ("vertices", lambda data: data[:-4] + (10**6).to_bytes(4, "little")),
        ("depths", lambda data: b"\0" + data[1:]),
        ("depths", lambda data: b"\x41" + data[1:]),
        ("checksums", lambda data: data[8:]),
        ("occupied", lambda data: data + b"\0"),
        ("occupied", lambda data: bytes(len(data))),
        ("words", lambda data: P.to_bytes(8, "little") + data[8:]),
        ("words", lambda data: bytes(16) + data[16:]),
        ("words", lambda data: data[16:]),
    ],
)
def test_a_malformed_file_is_refused(name, damage):
    body = body_of(small())
    body["cells"][name] = damage(body["cells"][name])
    with pytest.raises(FormatError):
        from_bytes(file.pack(body))


def test_memory_follows_the_vertices_with_edges(backend):
    edges = np.random.default_rng(0).integers(0, 10**6, (1000, 2))
    tracemalloc.start()
    graph = filled(GraphSketch(10**6), edges)
    held = tracemalloc.get_traced_memory()[0]
    graph.components()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert graph.nbytes == pytest.approx(held, rel=0.1)
    assert filled(graph, edges, -1).nbytes == 0


@pytest.fixture
def limit(monkeypatch):
    def lower(nbytes):
        for module in rows, store:
            monkeypatch.setattr(module, "MAX_STATE_BYTES", nbytes)

    return lower


def test_a_graph_past_the_limit_is_refused_with_nothing_changed(limit, backend):
    graph, other = (filled(GraphSketch(5000), cycle(300) + first) for first in (0, 300))
    before, too_large = graph.to_bytes(), (graph + other).to_bytes()
    limit(graph.nbytes * 3 // 2)
    for change in (
        lambda: graph.update(cycle(1000)),
        lambda: graph.update(iter([pair for _ in range(2) for pair in cycle(600).tolist()])),
        lambda: graph.merge(other),
        lambda: graph - other,
    ):
        with pytest.raises(ValueError, match="the graph would take more than"):
            change()
        assert graph.to_bytes() == before
    with pytest.raises(FormatError, match="the graph would take more than"):
        from_bytes(too_large)
    assert graph != other
    assert filled(graph, cycle(300), -1).is_empty()


def test_small_calls_stop_at_the_limit_and_lose_nothing(limit, backend):
    limit(2**23)
    graph, taken = GraphSketch(12_000, failure_rate=0.5), []
    with pytest.raises(ValueError, match="the graph would take more than"):
        for edges in np.arange(12_000).reshape(-1, 250, 2):
            graph.update(edges)
            taken.append(edges)
    assert 2**23 * 0.9 < graph.nbytes <= 2**23
    assert np.array_equal(graph.spanning_forest(), np.concatenate(taken))
