"""Sketches of Spark dataframes have the bytes of the single-process sketch.

All tests share one cluster of two executor processes. They also run the examples of the guide and
of the docstring, which would otherwise each start a Spark of their own.
"""

import contextlib
import doctest
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from sketches import Grouped, L0Sampler, SparseRecovery
from sketches.spark import sketch
from tests.needs import need_modules, need_program
from tests.sketches.cluster.helpers import CHANGES, each_class, local
from tests.test_docs import ROOT, blocks

need_modules("pyspark", "grpc", "psutil")
need_program("java", "default-jre-headless")

import psutil  # noqa: E402
from pyspark.errors import PythonException  # noqa: E402
from pyspark.sql import functions as F  # noqa: E402

from benchmarks.local_spark import LOOPBACK, session, with_shuffled_bytes  # noqa: E402

pytestmark = [
    pytest.mark.xdist_group("spark"),
    pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"),
]

INTEGERS, ROWS = L0Sampler(5), SparseRecovery(20, key_type="hashed")
QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


@pytest.fixture(scope="module")
def spark():
    with socket.create_server((LOOPBACK, 0)) as free:
        port = free.getsockname()[1]
    settings = {
        "spark.driver.extraJavaOptions": QUICK_START,
        "spark.executor.extraJavaOptions": QUICK_START,
        "spark.sql.shuffle.partitions": "3",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "400",
        "spark.locality.wait": "0",
        "spark.shuffle.io.maxRetries": "0",  # or a dead executor is asked again for 15 seconds
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": LOOPBACK,
        "spark.connect.grpc.binding.port": str(port),
    }
    with session("local-cluster[2,1,1024]", settings) as spark:
        wait_for(lambda: len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 3)
        yield spark


@pytest.fixture(scope="module")
def changes(spark):
    rows = spark.createDataFrame(CHANGES.to_dict("split")["data"], list(CHANGES))
    return rows.cache()


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def spark_processes(spark):
    jvm = psutil.Process(spark.sparkContext._gateway.proc.pid)
    return [jvm, *jvm.children(recursive=True)]


def by_group(result):
    rows = result.collect()
    files = {tuple(row[:-1]): bytes(row.sketch) for row in rows}
    assert len(files) == len(rows)
    return files


@each_class
def test_every_class(changes, like, key):
    whole = sketch(changes, like, key=key, delta="change")
    assert type(whole) is type(like)
    assert whole.to_bytes() == local(like, CHANGES[key], CHANGES["change"])
    assert by_group(sketch(changes, like, key=key, delta="change", by="shop")) == {
        (shop,): local(like, rows[key], rows["change"]) for shop, rows in CHANGES.groupby("shop")
    }


def test_everything_listens_on_the_loopback_address_alone(spark):
    sockets = [one for process in spark_processes(spark) for one in process.net_connections()]
    hosts = {one.laddr.ip.removeprefix("::ffff:") for one in sockets if one.status == "LISTEN"}
    assert hosts == {LOOPBACK}
    assert spark.sparkContext.uiWebUrl is None


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Asia/Kathmandu"])
def test_every_type_in_any_time_zone(spark, zone):
    schema = (
        "price decimal(38,6), small float, ratio double, ok boolean, raw binary, day date, "
        "at timestamp, wall timestamp_ntz, span interval day to second, tags array<string>, "
        "owner struct<name:string,seen:timestamp,paid:decimal(5,2)>, stock map<string,bigint>"
    )
    twice_in_new_york = datetime(2024, 11, 3, 6, 30, 0, 1, UTC)
    never_in_new_york = datetime(2024, 3, 10, 2, 30)
    owner = {"name": "é", "seen": twice_in_new_york, "paid": Decimal("1.50")}
    times = date(1500, 3, 1), twice_in_new_york, never_in_new_york, timedelta(-1, 0, 5)
    rows = [
        (Decimal("9" * 32 + ".000001"), 0.5, 0.1, True, b"\0\xff", *times, ["a", None], owner, {}),
        (
            Decimal("-12.50"),
            -0.0,
            float("nan"),
            *[None] * 6,
            [],
            dict.fromkeys(owner),
            {"b": 2**62},
        ),
        (None,) * 12,
    ]
    spark.conf.set("spark.sql.session.timeZone", zone)
    try:
        result = sketch(spark.createDataFrame(rows, schema), ROWS)
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    assert result.to_bytes() == local(ROWS, rows)


def test_empty_input_and_empty_partitions(spark):
    rows = spark.range(0, 40, 1, 4)
    assert sketch(rows.where("id % 39 = 0"), INTEGERS).to_bytes() == local(INTEGERS, [0, 39])
    for none in rows.where("id < 0"), rows.limit(0):
        assert sketch(none, INTEGERS).to_bytes() == INTEGERS.to_bytes()
    assert sketch(rows.where("id < 0"), INTEGERS, key="id", by="id").collect() == []


def test_more_partitions_than_one_merge_takes(spark):
    spark.conf.set("spark.sql.adaptive.enabled", "false")  # which would join the small merges
    try:
        result = sketch(spark.range(0, 340, 1, 34), INTEGERS, delta=-2)
    finally:
        spark.conf.unset("spark.sql.adaptive.enabled")
    assert result.to_bytes() == local(INTEGERS, range(340), -2)


def test_each_way_to_choose_columns(changes):
    rows = changes.select(F.col("id").alias("an.id"), F.struct("name").alias("after"), "change")
    expected = local(ROWS, CHANGES[["id", "name"]], CHANGES["change"])
    assert sketch(rows, ROWS, key=["an.id", "after.name"], delta=rows.change).to_bytes() == expected
    assert sketch(changes.drop("other", "shop"), ROWS, delta="CHANGE").to_bytes() == expected
    named = L0Sampler(5, key_type="hashed", columns=["NAME", "id"])
    expected = local(named, CHANGES, -CHANGES["change"])
    assert sketch(changes, named, delta=-F.col("change")).to_bytes() == expected


def test_groups_keep_their_types_and_those_that_cancel_are_absent(spark):
    schema = "a tinyint, b string, c date, d timestamp, e timestamp_ntz, f decimal(9,8), g boolean"
    instant, wall = datetime(2024, 11, 3, 6, 30, 0, 1, UTC), datetime(2024, 3, 10, 2, 30)
    full = (-7, "é", date(1500, 3, 1), instant, wall, Decimal("0.00000001"), False)
    nulls, gone = (None,) * 7, (1, *full[1:])
    half = [(*full, 5), (*nulls, 6), (*gone, 7)]
    rows = [(*row, 1) for row in half] + [(*row, -1 if row[0] == 1 else 2) for row in half]
    table = spark.createDataFrame(rows, schema + ", id long, change int")
    spark.conf.set("spark.sql.session.timeZone", "America/New_York")
    try:
        result = sketch(table, Grouped(INTEGERS), delta="change", by=list("abcdefg"))
        assert result.dtypes == [*table.dtypes[:7], ("sketch", "binary")]
        found = by_group(result)
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    collected = (*full[:3], datetime.fromtimestamp(instant.timestamp()), *full[4:])
    assert found == {collected: local(INTEGERS, 5, 3), nulls: local(INTEGERS, 6, 3)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "nmae"}, "key does not fit.*nmae"),
        ({"key": []}, "key cannot be"),
        ({"key": len}, "key cannot be"),
        ({"key": "*"}, "must be one column"),
        ({"key": "id", "delta": "name"}, "'name' has the type string"),
        ({"key": "id", "delta": ["change"]}, "delta cannot be"),
        ({"key": "id", "delta": True}, "must be an integer"),
        ({"delta": lambda: -F.col("change")}, "needs a key"),
        ({"key": "id", "by": lambda: F.col("id") / 2}, "type double: cast it"),
        ({"key": "id", "by": ["shop", "SHOP"]}, "names that differ"),
        ({"key": "id", "by": lambda: F.col("shop").alias("sketch")}, "names that differ"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(changes, options, message):
    options = {name: v() if callable(v) and v is not len else v for name, v in options.items()}
    with pytest.raises((TypeError, ValueError), match=message):
        sketch(changes, INTEGERS, **options)


def test_only_a_dataframe_with_an_end_is_taken(spark):
    with pytest.raises(TypeError, match="must be a Spark dataframe"):
        sketch(CHANGES, INTEGERS)
    with pytest.raises(ValueError, match="foreachBatch"):
        sketch(spark.readStream.format("rate").load(), INTEGERS)


def test_the_bytes_shuffled_do_not_grow_with_the_rows(spark):
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "10000")
    try:
        (_, few), (result, many) = (
            with_shuffled_bytes(spark, lambda n=size: sketch(spark.range(0, n, 1, 4), INTEGERS))
            for size in (10**4, 10**6)
        )
    finally:
        spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "400")
    assert result.to_bytes() == local(INTEGERS, np.arange(10**6))
    parts = [local(INTEGERS, part) for part in np.split(np.arange(10**6), 4)]
    files = sum(map(len, [*parts, result.to_bytes()]))
    assert files / 2 < many < files + 4096  # Spark compresses them, and adds its framing
    assert many < 3 * few


def test_the_limit_on_a_batch_is_lifted_only_for_a_while_and_never_the_users_own(spark):
    limit, seen = "spark.sql.execution.arrow.maxBytesPerBatch", []
    rows = spark.range(1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            type(rows), "collect", lambda _: seen.append(spark.conf.get(limit, None)) or []
        )
        sketch(rows, ROWS)
        sketch(rows, ROWS, key=F.col("id").cast("string"))
        spark.conf.set(limit, "1000")
        sketch(rows, ROWS)
    seen.append(spark.conf.get(limit))
    spark.conf.unset(limit)
    assert seen == ["2147483647", None, "1000", "1000"]


def test_spark_connect(spark):
    from pyspark.sql.connect.session import SparkSession

    port = spark.sparkContext.getConf().get("spark.connect.grpc.binding.port")
    remote = SparkSession(f"sc://{LOOPBACK}:{port}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_CONNECT_MODE_ENABLED", "1")  # as `builder.remote` does, for good
        try:
            rows = remote.range(0, 6, 1, 2).withColumn("odd", F.col("id") % 2 == 1)
            assert sketch(rows, INTEGERS, key="id").to_bytes() == local(INTEGERS, range(6))
            assert by_group(sketch(rows, INTEGERS, by="odd")) == {
                (odd,): local(INTEGERS, range(odd, 6, 2)) for odd in (False, True)
            }
        finally:
            remote.client.close()


def test_the_docstrings_example(spark):
    example = doctest.DocTestParser().get_doctest(sketch.__doc__, {}, "sketch", None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_guides_examples_and_a_replayed_batch(spark, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    for code, expected in blocks(ROOT / "docs" / "guides" / "spark.md", "python"):
        exec(code, scope)
        assert capsys.readouterr().out == expected

    # Without its commit, Spark takes the batch for one that failed after the sketch was stored.
    for commit in Path("checkpoint", "commits").iterdir():
        commit.unlink()
    numbers, add_batch = [], scope["add_batch"]
    scope["add_batch"] = lambda batch, number: (numbers.append(number), add_batch(batch, number))
    spark.createDataFrame([(7, "I")], ["user", "op"]).write.parquet(str(tmp_path / "log"), "append")
    scope["catch_up"]()
    if numbers == [0]:  # some versions end the run with the replay
        scope["catch_up"]()
    assert numbers == [0, 1]
    assert scope["read_state"]()[1].sample() == {7: 2, 9: 1}


def test_a_bad_key_is_named(spark):
    with pytest.raises(PythonException, match="the key None at position 2"):
        sketch(spark.range(0, 3, 1, 1).select(F.expr("nullif(id, 2)")), INTEGERS)


def test_an_executor_is_killed_midway(spark, tmp_path):
    def traced(batches, folder=tmp_path):
        """Leaves a trace. The first worker to reach its second partition hangs inside it."""
        for batch in batches:
            yield batch
            (folder / f"{os.getpid()}-{batch[0][0]}").touch()
            if len(list(folder.glob(f"{os.getpid()}-*"))) == 3:
                try:
                    (folder / "claimed").mkdir()
                except FileExistsError:
                    continue
                (folder / f"victim.{os.getpid()}").touch()
                time.sleep(300)

    rows = spark.range(0, 4800, 1, 6).mapInArrow(traced, "id long")
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(sketch, rows, INTEGERS)
        [mark] = wait_for(lambda: list(tmp_path.glob("victim.*")))
        worker = psutil.Process(int(mark.suffix[1:]))
        executor = next(parent for parent in worker.parents() if parent.name() == "java")
        assert {worker, executor} <= set(spark_processes(spark)[1:])
        assert not job.done()
        executor.kill()
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.kill()
        assert job.result(300).to_bytes() == local(INTEGERS, range(4800))
    assert len(list(tmp_path.glob("*-*"))) > 12, "the victim's partitions were sketched again"
