"""Sketches of Dask collections have the bytes of the single-process sketch."""

import os
import signal
import sys
import time
from operator import itemgetter
from pathlib import Path

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from distributed import Client, LocalCluster

from sketches import DuplicateFinder, L0Sampler, LpSampler, SparseRecovery, SupportFinder
from sketches.dask import sketch

RANDOM = np.random.default_rng(0)
KEYS = RANDOM.integers(500, size=2000)
DELTAS = RANDOM.integers(-2, 5, size=2000)
FRAME = pd.DataFrame({"id": KEYS, "name": [f"n{key % 7}" for key in KEYS], "change": DELTAS})
EVERY_CLASS = [
    SparseRecovery(50, seed=3),
    SupportFinder(2, tag="t"),
    L0Sampler(20, key_type="hashed"),
    LpSampler(1),
    DuplicateFinder(500),
]
INTEGERS, ROWS = L0Sampler(5), L0Sampler(5, key_type="hashed")


def local(like, keys, deltas=1):
    result = like.empty_like()
    result.update(keys, deltas)
    return result.to_bytes()


def computed(collection, like, **options):
    return sketch(collection, like, **options).compute(scheduler="synchronous").to_bytes()


def test_arrays():
    keys = da.from_array(KEYS, chunks=7)  # enough blocks for three rounds of merging
    assert computed(keys, INTEGERS) == local(INTEGERS, KEYS)
    keys = da.from_array(KEYS, chunks=600)
    assert computed(keys, INTEGERS, delta=-1) == local(INTEGERS, KEYS, -1)
    deltas = da.from_array(DELTAS, chunks=450)
    assert computed(keys, INTEGERS, delta=deltas) == local(INTEGERS, KEYS, DELTAS)
    odd = keys % 2 == 1
    expected = local(INTEGERS, KEYS[KEYS % 2 == 1], KEYS[KEYS % 2 == 1])
    assert computed(keys[odd], INTEGERS, delta=keys[odd]) == expected
    assert computed(keys[:0], INTEGERS) == INTEGERS.to_bytes()


def test_arrays_of_rows():
    pairs = np.stack([KEYS, DELTAS], axis=1)
    blocks = da.from_array(pairs, chunks=(700, 1))
    assert computed(blocks, ROWS, delta=da.from_array(DELTAS)) == local(ROWS, pairs, DELTAS)
    expected = local(INTEGERS, KEYS, DELTAS)
    assert computed(blocks, INTEGERS, key=lambda b: b[:, 0], delta=lambda b: b[:, 1]) == expected
    records = da.from_array(np.asarray(FRAME[["id", "change"]].to_records(index=False)), 700)
    assert computed(records, INTEGERS, delta="change") == expected


def test_dataframes_and_series():
    frame = dd.from_pandas(FRAME, npartitions=3)
    expected = local(INTEGERS, KEYS, DELTAS)
    assert computed(frame, INTEGERS, key="id", delta="change") == expected
    assert computed(frame, INTEGERS, key=["id"], delta=lambda part: part["change"]) == expected
    assert computed(frame["id"], INTEGERS, delta=frame["change"]) == expected
    assert computed(frame.index, INTEGERS) == local(INTEGERS, range(2000))
    assert computed(frame[frame["id"] < 0], ROWS) == ROWS.to_bytes()
    assert computed(frame, ROWS) == local(ROWS, FRAME)
    assert computed(frame, ROWS, delta="change") == local(ROWS, FRAME[["id", "name"]], DELTAS)
    named = L0Sampler(5, key_type="hashed", columns=["NAME", "id"])
    expected = local(ROWS, FRAME[["name", "id"]])
    assert computed(frame, ROWS, key=["name", "id"]) == expected
    assert computed(frame, named) == local(named, FRAME)


def test_a_series_of_deltas_stays_aligned_with_many_small_files(tmp_path):
    dd.from_pandas(FRAME, npartitions=12).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    assert computed(frame, ROWS, delta=frame["change"]) == local(ROWS, FRAME, DELTAS)


def test_bags():
    expected = local(INTEGERS, KEYS, DELTAS)
    pairs = db.from_sequence(zip(KEYS.tolist(), DELTAS.tolist(), strict=True), npartitions=3)
    assert computed(pairs, INTEGERS, key=0, delta=itemgetter(1)) == expected
    assert computed(pairs, ROWS, delta=2) == local(ROWS, FRAME[["id", "change"]], 2)
    records = db.from_sequence(FRAME.to_dict("records"), npartitions=3).filter(bool)
    assert computed(records, INTEGERS, key="id", delta="change") == expected
    assert computed(records, ROWS, key=["id", "name"]) == local(ROWS, FRAME[["id", "name"]])
    assert computed(db.from_sequence([]), INTEGERS) == INTEGERS.to_bytes()


def test_like_gives_only_its_options():
    like = SparseRecovery(4)
    like.update(99)
    assert sketch(da.arange(2), like).compute().recover() == {0: 1, 1: 1}
    assert like.recover() == {99: 1}


def test_sketches_that_are_computed_together_stay_apart():
    keys, other = da.from_array(KEYS, chunks=600), L0Sampler(5, seed=1)
    jobs = [sketch(keys, INTEGERS), sketch(keys, other), sketch(keys, INTEGERS, delta=2)]
    expected = [local(INTEGERS, KEYS), local(other, KEYS), local(INTEGERS, KEYS, 2)]
    assert [result.to_bytes() for result in dask.compute(*jobs)] == expected


@pytest.mark.parametrize(
    ("collection", "options", "message"),
    [
        (KEYS, {}, "must be a Dask array"),
        (da.zeros((2, 2, 2)), {}, "dimensions"),
        (da.arange(4), {"delta": da.arange(5)}, "4 keys but 5 deltas"),
        (da.arange(4), {"delta": np.arange(4)}, "delta cannot be"),
        (da.arange(4), {"delta": 1.5}, "delta cannot be"),
        (da.arange(4), {"delta": True}, "must be an integer"),
        (da.arange(4), {"key": "id"}, "no column 'id'"),
        (dd.from_pandas(FRAME, 2), {"key": "id", "delta": "chagne"}, "no column 'chagne'"),
        (dd.from_pandas(FRAME, 2), {"key": []}, "key cannot be"),
        (dd.from_pandas(FRAME, 2), {"delta": dd.from_pandas(FRAME, 1)["id"]}, "2 partitions"),
        (dd.from_pandas(pd.DataFrame([[5, 6]])), {"delta": 1}, "constant or a place"),
        (db.from_sequence([(5, 6)]), {"key": 0, "delta": 1}, "constant or a place"),
        (db.from_sequence([{"a": 1}]), {"delta": "a"}, "needs a key"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(collection, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sketch(collection, INTEGERS, **options)


def test_update_points_a_dask_collection_here():
    for collection in (da.arange(4), dd.from_pandas(FRAME), db.range(4, npartitions=1)):
        with pytest.raises(TypeError, match=r"sketches\.dask\.sketch"):
            ROWS.update(collection)


def test_a_bad_key_is_named():
    with pytest.raises(TypeError, match="'x' at position 1") as raised:
        computed(db.from_sequence([1, 2, 3, "x"], npartitions=2), INTEGERS)
    assert "start of its partition" in raised.value.__notes__[0]


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        sketch(None, INTEGERS)


def test_no_task_gives_a_partition_as_its_result(tmp_path):
    """So there is none that a scheduler could move."""
    size = 200_000
    for part in range(2):
        pd.DataFrame({"id": np.arange(size), "x": 0.5}).to_parquet(tmp_path / f"{part}.parquet")
    jobs = [
        sketch(
            da.arange(2 * size, chunks=size) * 3,
            INTEGERS,
            delta=da.ones(2 * size, dtype=int, chunks=size),
        ),
        sketch(dd.read_parquet(tmp_path), INTEGERS, key="id"),
        sketch(db.range(2 * size, npartitions=2).map(abs), INTEGERS),
    ]
    for job in jobs:
        sizes = []
        with Callback(posttask=lambda _, result, *rest, s=sizes: s.append(sizeof(result))):
            job.compute(scheduler="synchronous")
        assert len(sizes) >= 3
        assert max(sizes) < size


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        servers = [cluster.scheduler.http_server._sockets.values()]
        hosts = {socket.getsockname()[0] for sockets in servers for socket in sockets}
        hosts.update(
            *client.run(
                lambda dask_worker: [
                    socket.getsockname()[0] for socket in dask_worker.http_server._sockets.values()
                ]
            ).values()
        )
        assert hosts == {"127.0.0.1"}
        yield client


@pytest.mark.parametrize("like", EVERY_CLASS, ids=lambda like: type(like).__name__)
def test_every_class_on_a_cluster(client, like):
    job = sketch(da.from_array(KEYS, chunks=100), like, delta=da.from_array(abs(DELTAS)))
    result = client.compute(job).result(timeout=120)
    assert type(result) is type(like)
    assert result.to_bytes() == local(like, KEYS, abs(DELTAS))


def test_a_dataframe_and_a_bag_on_a_cluster(client):
    frame = sketch(dd.from_pandas(FRAME, npartitions=5), ROWS, delta="change")
    bag = sketch(db.from_sequence(KEYS.tolist(), npartitions=5), INTEGERS)
    results = [client.compute(job).result(timeout=120).to_bytes() for job in (frame, bag)]
    assert results == [local(ROWS, FRAME[["id", "name"]], DELTAS), local(INTEGERS, KEYS)]


def test_a_worker_is_killed_midway(client, tmp_path):
    def load(number, folder=str(tmp_path)):
        """Leaves a trace. The first worker to reach its fourth partition hangs in it."""
        Path(folder, f"{os.getpid()}-{number}").touch()
        if len(list(Path(folder).glob(f"{os.getpid()}-*"))) == 4:
            try:
                Path(folder, "claimed").mkdir()
            except FileExistsError:
                pass
            else:
                Path(folder, f"victim.{os.getpid()}").touch()
                time.sleep(120)
        return range(50 * number, 50 * number + 70)

    workers = set(client.run(os.getpid).values())
    future = client.compute(sketch(db.range(40, npartitions=40).map(load).flatten(), INTEGERS))
    deadline = time.monotonic() + 60
    while not (victims := list(tmp_path.glob("victim.*"))):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    victim = int(victims[0].suffix[1:])
    assert victim in workers
    assert not future.done()
    os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

    keys = [key for number in range(40) for key in range(50 * number, 50 * number + 70)]
    assert future.result(timeout=120).to_bytes() == local(INTEGERS, keys)
    assert len(list(tmp_path.glob("*-*"))) > 40, "the victim's partitions were sketched again"
