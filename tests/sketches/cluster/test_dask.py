"""Sketches of Dask collections have the bytes of the single-process sketch."""

import os
import signal
import sys
import time
import warnings
from operator import itemgetter
from pathlib import Path

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from distributed import Client, LocalCluster

import sketches
from sketches import Grouped, L0Sampler, Sketch, SparseRecovery
from sketches.dask import sketch
from tests.sketches.cluster.helpers import CHANGES, EVERY_CLASS, CountMin, each_class, local
from tests.sketches.cluster.pipelines import check_pipeline, write_log

pytestmark = pytest.mark.xdist_group("dask")

RANDOM = np.random.default_rng(0)
KEYS = RANDOM.integers(500, size=2000)
DELTAS = RANDOM.integers(-2, 5, size=2000)
FRAME = pd.DataFrame({"id": KEYS, "name": [f"n{key % 7}" for key in KEYS], "change": DELTAS})
INTEGERS, ROWS = L0Sampler(5), L0Sampler(5, key_type="hashed")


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


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("log"))


@pytest.mark.parametrize("seed", range(8))
def test_random_pipelines_on_threads(log, seed):
    with dask.config.set(scheduler="threads", num_workers=3):
        check_pipeline(log, seed, shuffles=["disk", "disk", "tasks"])


def test_each_delta_stays_with_its_row_in_a_shuffled_frame(tmp_path):
    rows = pd.DataFrame({"k": range(2000), "d": range(1, 2001), "g": KEYS})
    dd.from_pandas(rows, npartitions=8).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path).shuffle("g")
    job = sketch(frame, SparseRecovery(2000), key=lambda part: part.k, delta=frame.d)
    counts = job.compute(scheduler="threads", num_workers=4).recover()
    assert counts == {key: key + 1 for key in range(2000)}


def test_tied_series_leave_the_other_columns_unread(tmp_path):
    dd.from_pandas(FRAME, npartitions=2).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path).shuffle("id", shuffle_method="tasks")
    frame = frame[frame["change"] != 0]
    columns = set()
    with Callback(posttask=lambda _, part, *rest: columns.update(getattr(part, "columns", ()))):
        result = computed(frame["id"], INTEGERS, delta=frame["change"])
    assert result == local(INTEGERS, KEYS, DELTAS)
    assert "change" in columns
    assert "name" not in columns


def test_series_that_keep_their_order_pair_by_position():
    frame, expected = dd.from_pandas(FRAME, npartitions=3), local(INTEGERS, KEYS, DELTAS)
    keys = dd.from_pandas(pd.Series(KEYS, index=range(5, 2005)), npartitions=3)
    assert computed(keys, INTEGERS, delta=frame["change"]) == expected
    assert computed(frame.reset_index(), INTEGERS, key="id", delta=frame["change"]) == expected
    assert computed(frame["id"], INTEGERS, delta=frame["change"] + keys.sum() * 0) == expected
    pair = (frame[name].repartition(npartitions=2) for name in ("id", "change"))
    assert computed(next(pair), INTEGERS, delta=next(pair)) == expected
    totals = frame.groupby("id")["change"].sum()
    assert computed(totals.index, INTEGERS, delta=totals) == expected
    assert computed(frame.groupby("id")["id"].max(), INTEGERS, delta=totals) == expected

    ordered = frame.assign(row=frame.index).sort_values("row", ascending=False)
    steps = ordered["change"].cumsum()
    expected = local(INTEGERS, KEYS[::-1], DELTAS[::-1].cumsum())
    assert computed(ordered, INTEGERS, key=lambda part: part["id"], delta=steps) == expected


def by_change(part):
    return part.sort_values("change")


@pytest.mark.parametrize(
    "arguments",
    [
        lambda f: (f.shuffle("id")["id"], {"delta": f.shuffle("name")["change"]}),
        lambda f: (f.shuffle("id")["id"], {"by": f["name"]}),
        lambda f: (f["id"], {"delta": f.map_partitions(by_change)["change"]}),
        lambda f: (
            f.set_index("id")["name"],
            {"delta": f[["id", "change"]].set_index("id").change},
        ),
        lambda f: (f["id"], {"delta": f.map_partitions(by_change)["change"].persist()}),
        lambda f: (f, {"key": lambda part: by_change(part)["id"], "delta": "change"}),
        lambda f: (f, {"key": "id", "by": lambda part: by_change(part)["name"]}),
        lambda f: (f.shuffle("id")["id"].values, {"delta": f.shuffle("id")["change"].values}),
    ],
)
def test_rows_that_may_have_moved_are_refused_with_the_remedy(arguments):
    keys, options = arguments(dd.from_pandas(FRAME, npartitions=3))
    with pytest.raises(ValueError, match=r"pass the(ir)? names|Sort the dataframe"):
        computed(keys, ROWS, **options)


@pytest.mark.parametrize("method", ["disk", "tasks", "p2p"])
def test_arrays_from_a_joined_frame_pair_only_if_they_are_one_array(method):
    frame = dd.from_pandas(FRAME[["id", "change"]], npartitions=3)
    ids = dd.from_pandas(pd.DataFrame({"id": range(500)}), npartitions=3)
    frame = frame.merge(ids, on="id", shuffle_method=method, broadcast=False)
    with pytest.raises(ValueError, match="Sketch the dataframe itself"):
        sketch(frame["id"].values, INTEGERS, delta=frame["change"].values)
    pairs = frame.values
    job = sketch(pairs[:, 0], INTEGERS, delta=pairs[:, 1])
    assert method == "p2p" or job.compute().to_bytes() == local(INTEGERS, KEYS, DELTAS)


def test_arrays_that_are_reordered_alike_stay_paired():
    order = RANDOM.permutation(2000)
    keys, deltas = da.from_array(KEYS, chunks=700)[order], da.from_array(DELTAS, chunks=900)[order]
    assert computed(keys, INTEGERS, delta=deltas) == local(INTEGERS, KEYS, DELTAS)


def test_a_bag_may_fill_one_element_again():
    def rows(_):
        row = {}
        for row["id"], row["change"] in zip(KEYS.tolist(), DELTAS.tolist(), strict=True):
            yield row

    bag = db.range(1, npartitions=1).map_partitions(rows)
    assert computed(bag, INTEGERS, key="id", delta="change") == local(INTEGERS, KEYS, DELTAS)


@pytest.fixture
def large_ids(tmp_path):
    pq.write_table(pa.table({"id": [2**53, 2**53 + 1, None]}), tmp_path / "ids.parquet")
    return tmp_path / "ids.parquet"


def test_integers_that_dask_has_rounded_give_a_warning(large_ids):
    for frame in dd.read_parquet(large_ids), dd.read_parquet(large_ids).dropna():
        with pytest.warns(UserWarning, match="'id' holds floats.*dtype_backend=\"pyarrow\""):
            computed(frame, ROWS)
    with warnings.catch_warnings(action="error", category=UserWarning):
        exact = computed(dd.read_parquet(large_ids, dtype_backend="pyarrow"), ROWS)
        computed(dd.from_pandas(pd.DataFrame({"large": [1e17, 1.0], "small": [None, 1.0]})), ROWS)
    assert exact == local(ROWS, [2**53, 2**53 + 1, None])


def test_each_form_of_by():
    frame, expected = dd.from_pandas(FRAME, 20), local(INTEGERS, KEYS, DELTAS, FRAME["name"])
    assert computed(frame, INTEGERS, delta="change", by="name") == expected
    assert computed(frame, Grouped(INTEGERS), delta="change", by="name") == expected
    assert computed(frame[frame["id"] < 0], ROWS, by="name") == Grouped(ROWS).to_bytes()
    bag = db.from_sequence(FRAME.to_dict("records"), npartitions=2)
    assert computed(bag, INTEGERS, key="id", delta="change", by="name") == expected
    expected = local(INTEGERS, KEYS, 1, FRAME[["name", "change"]])
    for rows in frame.repartition(npartitions=2), bag:
        assert computed(rows, INTEGERS, key="id", by=["name", "change"]) == expected
    keys, expected = da.from_array(KEYS, chunks=600), local(INTEGERS, KEYS, DELTAS, KEYS % 3)
    for by in da.from_array(KEYS % 3, chunks=450), lambda block: block % 3:
        assert computed(keys, INTEGERS, delta=da.from_array(DELTAS), by=by) == expected
    with pytest.raises(TypeError, match="by must say"):
        sketch(keys, Grouped(INTEGERS))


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
        (db.from_sequence([{"a": 1}]), {"by": "a"}, "needs a key"),
        (da.arange(4), {"by": da.arange(5)}, "4 keys but 5 groups"),
        (dd.from_pandas(FRAME, 2), {"key": "id", "by": "nmae"}, "no column 'nmae'"),
        (dd.from_pandas(FRAME, 2), {"key": "id", "by": []}, "by cannot be"),
        (dd.from_pandas(FRAME, 2), {"delta": "change", "by": ["id", "name"]}, "no column for"),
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


# Watching itself costs an idle cluster more than these tests do.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.worker.memory.monitor-interval": "1h",
}


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set(QUIET),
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


def test_no_exported_class_is_left_out():
    exported = [getattr(sketches, name) for name in sketches.__all__]
    classes = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Sketch)}
    classes -= {Sketch, Grouped}  # `by` makes that
    assert {type(like) for like, _ in EVERY_CLASS} == classes | {CountMin}


@each_class
def test_every_class_on_a_cluster(client, like, key):
    frame = dd.from_pandas(CHANGES, npartitions=3)
    jobs = [sketch(frame, like, key=key, delta="change", by=by) for by in (None, "shop")]
    whole, groups = client.gather(client.compute(jobs))
    assert (type(whole), type(groups)) == (type(like), Grouped)
    assert whole.to_bytes() == local(like, CHANGES[key], CHANGES["change"])
    assert groups.to_bytes() == local(like, CHANGES[key], CHANGES["change"], CHANGES["shop"])


@pytest.mark.parametrize("seed", range(100, 104))
def test_random_pipelines_on_a_cluster(client, log, seed):
    with client.as_current(), dask.config.set(scheduler=client):
        check_pipeline(log, seed, shuffles=["p2p", "p2p", "tasks"])


def test_a_warning_of_rounding_reaches_the_client(client, large_ids):
    with pytest.warns(UserWarning, match="dtype_backend") as seen:
        client.compute(sketch(dd.read_parquet(large_ids), ROWS)).result(timeout=120)
        deadline = time.monotonic() + 60
        while not seen.list and time.monotonic() < deadline:
            time.sleep(0.02)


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
