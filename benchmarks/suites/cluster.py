"""Dask on local worker processes, and what the measured rates imply for a large cluster."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from benchmarks.measure import best_time
from benchmarks.report import Report
from sketches import L0Sampler, from_bytes
from sketches.dask import _FAN_IN, sketch

LIKE = L0Sampler(k=1000)
UPDATES, WORKERS = 10**12, 1000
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
        rounds.append(math.ceil(rounds[-1] / _FAN_IN))
    return rounds


def scheduler_seconds_per_task(partitions: int) -> float:
    """The scheduler and the client of a `LocalCluster` both run in this process."""
    start = time.process_time()
    timed(partitions, 1, L0Sampler())
    return (time.process_time() - start) / sum(tree(partitions))


def projection(partition: int, costs: Costs) -> list[object]:
    rounds = tree(UPDATES // partition)
    sketching = math.ceil(rounds[0] / WORKERS) * partition * costs.update
    per_merge = _FAN_IN * (costs.merge + costs.file_bytes / LINK_BYTES_PER_SECOND)
    merging = sum(math.ceil(tasks / WORKERS) for tasks in rounds[1:]) * per_merge
    scheduling = sum(rounds) * costs.task
    moved = (sum(rounds) - 1) * costs.file_bytes / 1e9
    total = sketching + merging + scheduling
    return [partition, sum(rounds), sketching, merging, scheduling, total, moved]


def run(report: Report) -> None:
    partition, partitions, tiny = (10**6, 8, 50) if report.quick else (10**7, 32, 500)
    updates = partition * partitions
    report.text("## Cluster")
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
    report.text("### 10^12 updates on 1,000 workers")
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
