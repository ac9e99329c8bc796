"""Dask and Spark on this machine, and what the measured rates imply for a large cluster."""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

from benchmarks.local_spark import session, with_shuffled_bytes
from benchmarks.measure import best_time
from benchmarks.report import Report
from sketches import DistinctCounter, L0Sampler, from_bytes
from sketches._shared.cluster import FAN_IN
from sketches.dask import sketch
from sketches.spark import sketch as spark_sketch

LIKE = L0Sampler(k=1000)
UPDATES, WORKERS = 10**12, 1000
SPARK_CORES, SPARK_MERGE_TASKS = 2, 200
LINK_BYTES_PER_SECOND = 10**9 / 8


class Costs(NamedTuple):
    """All in seconds, but for the size of a file."""

    update: float
    merge: float
    task: float
    file_bytes: int


@contextmanager
def cluster(workers: int) -> Iterator[Any]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as local,
        Client(local) as client,
    ):
        sketch(da.arange(8 * workers, chunks=1), LIKE).compute()  # the workers import everything
        yield client


def timed(updates: int, partition: int, like: L0Sampler) -> tuple[float, bytes]:
    start = time.perf_counter()
    result = sketch(da.arange(updates, chunks=partition), like).compute()
    return time.perf_counter() - start, result.to_bytes()


def in_one_process(updates: int, partition: int) -> tuple[float, bytes]:
    start = time.perf_counter()
    result = LIKE.empty_like()
    for first in range(0, updates, partition):
        result.update(np.arange(first, first + partition))
    return time.perf_counter() - start, result.to_bytes()


def tree(partitions: int) -> list[int]:
    """The number of tasks in each round, from the partitions to the one last merge."""
    rounds = [partitions]
    while rounds[-1] > 1:
        rounds.append(math.ceil(rounds[-1] / FAN_IN))
    return rounds


def scheduler_seconds_per_task(partitions: int) -> float:
    """The scheduler and the client of a `LocalCluster` both run in this process."""
    start = time.process_time()
    timed(partitions, 1, L0Sampler())
    return (time.process_time() - start) / sum(tree(partitions))


def projection(partition: int, costs: Costs) -> list[object]:
    rounds = tree(UPDATES // partition)
    sketching = math.ceil(rounds[0] / WORKERS) * partition * costs.update
    per_merge = FAN_IN * (costs.merge + costs.file_bytes / LINK_BYTES_PER_SECOND)
    merging = sum(math.ceil(tasks / WORKERS) for tasks in rounds[1:]) * per_merge
    scheduling = sum(rounds) * costs.task
    moved = (sum(rounds) - 1) * costs.file_bytes / 1e9
    total = sketching + merging + scheduling
    return [partition, sum(rounds), sketching, merging, scheduling, total, moved]


def run(report: Report) -> None:
    report.text("## Cluster")
    on_dask(report)
    on_spark(report)


def on_dask(report: Report) -> None:
    partition, partitions, tiny = (10**6, 8, 50) if report.quick else (10**7, 32, 500)
    updates = partition * partitions
    report.text("### Dask")
    report.text(
        f"{updates:,} distinct `int64` keys, made in {partitions} partitions where they are "
        "sketched, go into `L0Sampler(k=1000)`. Each worker is a process of one thread in a "
        "`LocalCluster`, and shares this machine with the scheduler. Times are the better of two "
        "runs, from building the graph to holding the sketch, on a cluster that is already up."
    )
    alone, expected = min(in_one_process(updates, partition) for _ in range(2))
    seconds, wrong = {}, 0
    for workers in (1, 2):
        with cluster(workers):
            runs = [timed(updates, partition, LIKE) for _ in range(2)]
            if workers == 2:
                task = scheduler_seconds_per_task(tiny)
        seconds[workers] = min(runs)[0]
        wrong += sum(file != expected for _, file in runs)
    times = {"No Dask, one thread": alone, "1 worker": seconds[1], "2 workers": seconds[2]}
    report.table(
        ["Run", "Seconds", "ns an update", "Speed-up over 1 worker"],
        [[name, took, took / updates * 1e9, seconds[1] / took] for name, took in times.items()],
    )
    report.at_most("Cluster runs whose bytes differ from the single process's", wrong, 0)

    total = from_bytes(expected)
    merge = best_time(lambda: total.merge(from_bytes(expected)), repeats=10)
    costs = Costs(2 * seconds[2] / updates, merge, task, len(expected))
    report.text("### 10^12 updates on 1,000 Dask workers")
    report.text(
        "This is worked out, not run. It takes from above that a busy worker spends "
        f"{costs.update * 1e9:.1f} ns an update, that the sketch is a file of "
        f"{costs.file_bytes / 1e3:,.0f} KB, and that reading and merging one takes "
        f"{costs.merge * 1e3:.1f} ms. It charges the one scheduler {costs.task * 1e3:.1f} ms a "
        f"task: the processor time of client and scheduler on {tiny:,} one-key partitions, divided "
        "by the tasks. It assumes links of 1 Gbit/s, and adds the three phases although they "
        "overlap. The time to read the input from storage is not included."
    )
    phases = ["Sketching (s)", "Merging (s)", "Scheduling (s)", "Total (s)"]
    report.table(
        ["Updates a partition", "Tasks", *phases, "GB moved"],
        [projection(size, costs) for size in (10**7, 10**8, 10**9)],
    )
    report.text(
        f"The sketching costs {UPDATES * costs.update / 3600:.1f} core-hours. "
        f"The keys, which do not move, are {8 * UPDATES / 1e9:,.0f} GB."
    )


def write_log(folder: Path, updates: int, keys: int) -> DistinctCounter:
    """Three inserts for every two deletes, in four files. Gives the single process's sketch."""
    rows = np.arange(updates)
    is_insert = rows < updates * 3 // 5
    ids = np.where(is_insert, rows, rows - updates * 3 // 5) % keys * -0x61C8864680B583EB
    table = pa.table({"id": ids, "change": np.where(is_insert, 1, -1).astype(np.int8)})
    folder.mkdir()
    for part in range(4):
        pq.write_table(table.slice(part * updates // 4, updates // 4), folder / f"{part}.parquet")
    counter = DistinctCounter()
    counter.update(table["id"], table["change"])
    return counter


def exact_count(log: Any) -> int:
    return int(log.groupBy("id").sum("change").where("`sum(change)` != 0").count())


class Race(NamedTuple):
    """Each pair is of `GROUP BY`, and then of the sketch."""

    counts: tuple[int, int]
    seconds: tuple[float, ...]
    shuffled: tuple[int, ...]
    is_wrong: bool

    @property
    def speed_up(self) -> float:
        return self.seconds[0] / self.seconds[1]

    def row(self) -> list[object]:
        return [*self.counts, *self.seconds, self.speed_up, *self.shuffled]


def race(spark: Any, folder: Path, updates: int, keys: int) -> Race:
    expected = write_log(folder, updates, keys)
    log = spark.read.parquet(str(folder))
    ours = partial(spark_sketch, log, expected, key="id", delta="change")
    runs = []
    for work in partial(exact_count, log), ours:
        if work is ours:  # Spark ends the Python workers that have been idle for a minute
            spark_sketch(spark.range(0, SPARK_CORES, 1, SPARK_CORES), expected)
        start = time.perf_counter()
        runs.append((*with_shuffled_bytes(spark, work), time.perf_counter() - start))
    (count, counter), shuffled, seconds = zip(*runs, strict=True)
    is_wrong = counter.to_bytes() != expected.to_bytes()
    return Race((count, counter.estimate_support().value), seconds, shuffled, is_wrong)


def on_spark(report: Report) -> None:
    updates, tiny = (10**6, 8) if report.quick else (5 * 10**7, 48)
    settings = {"spark.driver.memory": "8g", "spark.sql.shuffle.partitions": "16"}
    with tempfile.TemporaryDirectory() as name, session(f"local[{SPARK_CORES}]", settings) as spark:
        race(spark, Path(name, "warm"), updates // 50, updates)  # lets the JVM compile both jobs
        spread = race(spark, Path(name, "spread"), updates, updates)
        few = race(spark, Path(name, "few"), updates, 1000)
        sizes = [updates // 500, updates // 50, updates // 5]
        jobs = [partial(spark_sketch, spark.range(0, size, 1, 4), LIKE) for size in sizes]
        shuffled = [with_shuffled_bytes(spark, job)[1] for job in jobs]
        idle = best_time(partial(spark_sketch, spark.range(0, tiny, 1, tiny), LIKE), repeats=1)
        counter = spark_sketch(spark.range(updates // 50), DistinctCounter())
        version = spark.version

    report.text("### Spark")
    report.text(
        f"{updates:,} inserts and deletes of `int64` keys, in Parquet, on Spark {version} with "
        f"{SPARK_CORES} cores. `DistinctCounter()` estimates the live keys, and `GROUP BY` counts "
        "them exactly, with 8 GB of memory and 16 shuffle partitions. Each job is timed once, "
        "after a run on a small input, and with Spark's Python workers up. With few keys "
        "`GROUP BY` has next to nothing to shuffle, and no rows to hand to Python."
    )
    times = ["`GROUP BY` (s)", "Sketch (s)", "Speed-up"]
    report.table(
        ["Live keys", "Estimate", *times, "`GROUP BY` shuffles (bytes)", "Sketch shuffles (bytes)"],
        [spread.row(), few.row()],
    )
    report.at_least("Spark: speed-up of `DistinctCounter` over `GROUP BY`", spread.speed_up, 3)
    wrong = spread.is_wrong + few.is_wrong
    report.at_most("Spark runs whose bytes differ from the single process's", wrong, 0)
    for one in spread, few:
        job = f"Count {one.counts[0]:,} live keys in {updates:,} updates, on Spark"
        report.beside(job, "Spark's `GROUP BY`", one.seconds[1], one.seconds[0], "s")
    report.text("What Spark's metrics count for `L0Sampler(k=1000)` on four partitions:")
    report.table(["Rows", "Bytes shuffled"], zip(sizes, shuffled, strict=True))
    steps = [later - earlier for earlier, later in pairwise(shuffled)]
    report.at_most(
        "Spark: bytes that a second tenfold of rows adds to the shuffle, over the first's",
        steps[1] / steps[0],
        1.5,
    )

    file = counter.to_bytes()
    merge = best_time(lambda: counter.merge(from_bytes(file)), repeats=10)
    update = SPARK_CORES * spread.seconds[1] / updates
    costs = Costs(update, merge, SPARK_CORES * idle / tiny, len(file))
    report.text("### 10^12 updates on 1,000 Spark cores")
    report.text(
        f"This too is worked out, for `DistinctCounter()`. A core spends {costs.update * 1e9:.0f} "
        "ns an update, which includes reading Parquet and handing the rows to Python. A task "
        f"costs its core {costs.task * 1e3:.0f} ms, as measured on {tiny} one-row partitions, and "
        f"the driver is taken to keep up. A sketch is a file of {costs.file_bytes / 1e3:,.0f} KB, "
        f"and merging one takes {costs.merge * 1e3:.1f} ms. Spark has its default of "
        f"{SPARK_MERGE_TASKS} shuffle partitions."
    )
    phases = ["Sketching (s)", "Merging (s)", "Starting tasks (s)", "Total (s)"]
    report.table(
        ["Updates a partition", "Tasks", *phases, "GB moved"],
        [spark_projection(size, costs) for size in (10**7, 10**8, 10**9)],
    )


def spark_projection(partition: int, costs: Costs) -> list[object]:
    """Two rounds of merging, and then the driver."""
    rounds = [UPDATES // partition]
    for _ in range(2):
        rounds.append(min(math.ceil(rounds[-1] / FAN_IN), SPARK_MERGE_TASKS))
    sketching = math.ceil(rounds[0] / WORKERS) * partition * costs.update
    per_file = costs.merge + costs.file_bytes / LINK_BYTES_PER_SECOND
    merging = sum(math.ceil(files / tasks) for files, tasks in pairwise([*rounds, 1])) * per_file
    starting = sum(math.ceil(tasks / WORKERS) for tasks in rounds) * costs.task
    moved = sum(rounds) * costs.file_bytes / 1e9
    total = sketching + merging + starting
    return [partition, sum(rounds), sketching, merging, starting, total, moved]
