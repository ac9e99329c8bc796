"""The forms that edges come in, and the refusal of what is no edge."""

import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.sparse import csr_array

import sketches
from sketches import GraphSketch, Grouped, IncompatibleSketchError
from tests.sketches.helpers import filled

PAIRS = [(0, 1), (9, 2), (4, 4), (1, 3)]
ARRAY = np.array(PAIRS)
COLUMNS = {"u": ARRAY[:, 0], "v": ARRAY[:, 1].astype(np.uint8)}
Edge = namedtuple("Edge", "u v")
FOREST = [[0, 1], [1, 3], [2, 9]]


def test_every_form_of_many_edges(backend):
    forms = [PAIRS, tuple(PAIRS), set(PAIRS), iter(PAIRS), ARRAY.tolist(), list(ARRAY)]
    forms += [ARRAY.astype(dtype) for dtype in ("i1", "u2", "i4", "u8", ">i8", "O")]
    forms += [ARRAY[::-1, ::-1], np.asfortranarray(ARRAY), [Edge(*pair) for pair in PAIRS]]
    forms += [pd.DataFrame(COLUMNS), pl.DataFrame(COLUMNS), pa.table(COLUMNS), pd.Series(PAIRS)]
    forms += [iter(pa.table(COLUMNS).to_batches(3)), np.rec.fromarrays(ARRAY.T)]
    expected = filled(GraphSketch(10), PAIRS, [1, 1, 1, 1])
    assert expected.spanning_forest().tolist() == FOREST
    for form in forms:
        assert filled(GraphSketch(10), form) == expected
        general = GraphSketch(10)
        general.update(form, workers=1)  # a keyword leaves the path of small calls
        assert general == expected or iter(form) is form


@pytest.mark.parametrize(
    "edge", [(7, 2), [7, 2], np.array([7, 2]), (np.uint8(7), np.int64(2)), Edge(7, 2), {(7, 2): 1}]
)
def test_one_edge(edge, backend):
    graph = GraphSketch(10)
    graph.update(edge)
    graph.update(edge, workers=1)
    assert graph == filled(GraphSketch(10), [(2, 7)], 2)


def test_small_calls_run_no_codec(backend, monkeypatch):
    graph = GraphSketch(10)
    if backend != "numpy":
        monkeypatch.setattr(graph._codec, "chunks", None)
    for edges in (0, 1), PAIRS, ARRAY, ARRAY[0]:
        graph.update(edges, 3)
    assert graph.spanning_forest().tolist() == FOREST


def test_nothing_and_loops_change_nothing(backend):
    for edges in [], (), np.empty((0, 2), np.int64), (3, 3):
        assert filled(GraphSketch(10), edges).to_bytes() == GraphSketch(10).to_bytes()


LATE = np.tile(np.array([0, 1], np.int32), (200_000, 1))
LATE[150_000, 1], LATE[150_001, 0] = 10, -1


@pytest.mark.parametrize(
    ("edges", "error", "message"),
    [
        ((0, 10), ValueError, r"\(0, 10\) at position 0: its second end must be a vertex from 0"),
        ([(0, 1), (-1, 2)], ValueError, "position 1: its first end"),
        ([(0, 1), (2**64, 2)], ValueError, "position 1"),
        (np.array([[0, 1], [2, 10]]), ValueError, "10 at position 1 in column 1"),
        (np.array([[0, 2**64 - 1]], np.uint64), ValueError, "position 0 in column 1"),
        (LATE, ValueError, "10 at position 150000 in column 1"),
        (pa.table({"u": [0, None], "v": [1, 2]}), TypeError, "position 1 in column 'u'.*null"),
        (np.array([[0.0, 1.5]]), TypeError, "an integer"),
        ([(0, 1), (True, 2)], TypeError, "position 1.*bool"),
        ([(0, 1), "ab"], TypeError, "position 1.*a pair of vertices"),
        ([(0, 1), (1, 2, 3)], ValueError, "position 1.*length is 3"),
        ((1, 2, 3), ValueError, "length is 3"),
        (5, TypeError, "a pair of vertices"),
        (np.arange(4), TypeError, "a pair of vertices"),
        (csr_array(np.ones((2, 2), np.int64)), TypeError, "sparse matrix.*nonzero"),
        (np.zeros((2, 3), np.int64), TypeError, "two columns, not 3"),
    ],
)
def test_what_is_no_edge_is_refused_with_its_position(edges, error, message, backend):
    graph = filled(GraphSketch(10), (5, 6))
    with pytest.raises(error, match=message):
        graph.update(edges)
    assert graph == filled(GraphSketch(10), (5, 6))


@pytest.mark.parametrize("n", [0, 2**30 + 1, 1.0, None])
def test_a_bad_n_is_refused(n):
    with pytest.raises((TypeError, ValueError), match="n must be"):
        GraphSketch(n)


def test_the_other_verbs():
    graph = filled(GraphSketch(10), PAIRS)
    assert graph.matches(graph.spanning_forest(), ARRAY).tolist() == [True, True, False, True]
    assert pickle.loads(pickle.dumps(graph)) == graph != -graph
    assert graph != filled(GraphSketch(10, seed=1), PAIRS)
    with pytest.raises(IncompatibleSketchError, match="n: 10 and 11"):
        graph.merge(GraphSketch(11))


def test_groups_of_graphs(backend):
    grouped = Grouped(GraphSketch(10))
    grouped.update(ARRAY, by=["a", "b", "c", "a"])
    grouped.update((5, 6), by="b")
    forests = {group: graph.spanning_forest().tolist() for group, graph in grouped.items()}
    assert forests == {"a": [[0, 1], [1, 3]], "b": [[2, 9], [5, 6]]}
    assert sketches.from_bytes(grouped.to_bytes()) == grouped


def test_dask():
    import dask.array
    import dask.bag
    import dask.dataframe

    frame = dask.dataframe.from_pandas(pd.DataFrame(COLUMNS | {"change": 1}), npartitions=2)
    for collection, options in (
        (dask.array.from_array(ARRAY, chunks=(3, 1)), {}),
        (dask.bag.from_sequence(PAIRS, npartitions=2), {}),
        (frame, {"delta": "change"}),
    ):
        job = sketches.dask.sketch(collection, GraphSketch(10), **options)
        assert job.compute(scheduler="sync") == filled(GraphSketch(10), PAIRS)
