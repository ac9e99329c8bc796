"""Failure rates, speed and file sizes of `DuplicateFinder`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.measure import best_times
from benchmarks.report import Report
from benchmarks.uneven import STREAMS, tally_finds
from sketches import DuplicateFinder, from_bytes
from sketches._shared.arrays import I64
from sketches._shared.hashing import Permutation

TRIALS = {1e-1: 500, 1e-2: 1000, 1e-3: 3000}


def run(report: Report) -> None:
    report.text("## Duplicates")
    failures(report, 5000 if report.quick else 40_000)
    speed(report, 10**5 if report.quick else 10**7)
    sizes(report, 10**6 if report.quick else 10**8)


def failures(report: Report, n: int) -> None:
    seeds = {
        rate: range(trials // 100 if report.quick else trials) for rate, trials in TRIALS.items()
    }
    with ProcessPoolExecutor() as pool:
        jobs = {
            (name, rate): pool.submit(tally_finds, counts(n), rate, seeds[rate])
            for name, counts in STREAMS.items()
            for rate in TRIALS
        }
    tallies = {case: job.result() for case, job in jobs.items()}
    report.text(
        f"`find()` on streams of n + 1 ids, for n = {n:,} and `k=1`, under a fresh seed each time. "
        "An entry is the number of `DecodeError`s + the number of wrong answers. Order and "
        "sharding do not change a sketch, so each stream is given as its counts."
    )
    report.table(
        ["Stream", *(f"`failure_rate={rate:g}`, of {len(seeds[rate]):,}" for rate in TRIALS)],
        [
            [name, *("{0.failed} + {0.wrong}".format(tallies[name, rate]) for rate in TRIALS)]
            for name in STREAMS
        ],
    )
    worst = max((t.failed + t.wrong) / t.trials / rate for (_, rate), t in tallies.items())
    report.at_most("Failures of `find()` over the promise, worst entry", worst, 1)


def found_by_sketch(ids: I64) -> int | None:
    finder = DuplicateFinder(len(ids) - 1)
    finder.update(ids)
    return finder.find()


def found_by_bitmap(ids: I64) -> int | None:
    """Exact, in a byte an id: marks blocks of ids until one adds fewer marks than it has ids."""
    seen = np.zeros(len(ids) - 1, np.bool_)
    for start in range(0, len(ids), step := len(ids) // 16 + 1):
        block = ids[start : start + step]
        if (earlier := seen[block]).any():
            return int(block[earlier.argmax()])
        seen[block] = True
        if np.count_nonzero(seen) < start + len(block):
            values, counts = np.unique(block, return_counts=True)
            return int(values[counts.argmax()])
    return None


def speed(report: Report, n: int) -> None:
    database = duckdb.connect(config={"threads": 1})
    database.execute("SET enable_progress_bar = false")
    query = "SELECT id FROM stream GROUP BY id HAVING count(*) > 1"
    rows = []
    ratios: list[float] = []
    for name, shuffled in [
        ("one id twice", True),
        ("one id twice", False),
        ("one id in half the places", True),
        ("uniform", True),
    ]:
        counts = STREAMS[name](n)
        ids = np.repeat(np.arange(n), counts)
        if shuffled:
            np.random.default_rng(0).shuffle(ids)
        database.register("ids", pa.table({"id": ids}))
        database.execute("CREATE OR REPLACE TABLE stream AS FROM ids")
        finders = partial(found_by_bitmap, ids), partial(found_by_sketch, ids)
        for find in finders:
            if (found := find()) is None or counts[found] < 2:
                raise RuntimeError(f"{found} is no duplicate")
        peer, bitmap, ours = best_times([lambda: database.execute(query).fetchnumpy(), *finders], 2)
        order = "shuffled" if shuffled else "sorted"
        rows.append([f"{name}, {order}", *(1e9 * time / n for time in (peer, bitmap, ours))])
        if not ratios:
            report.beside("Find a duplicate id", "a bitmap", 1e9 * ours / n, 1e9 * bitmap / n, "ns")
        ratios.append(ours / peer)
    report.text(
        f"{n + 1:,} ids on one core. DuckDB runs `GROUP BY … HAVING count(*) > 1` on its own table "
        "in memory, and lists every duplicate. The bitmap, in NumPy, stops at the first. It takes "
        "at least a bit for each id of the range, and where that fits on one machine it is the "
        "better tool. The sketch takes all the ids and finds one. Times are in ns an id."
    )
    report.table(["Stream", "DuckDB", "Bitmap", "`update` and `find`"], rows)
    report.at_most("Time of `update` and `find()` over DuckDB's, worst stream", max(ratios), 1)


def sizes(report: Report, n: int) -> None:
    whole = DuplicateFinder(n)
    for start in range(0, n, 10**6):
        whole.update(np.arange(start, start + 10**6))
    whole.update(n // 2)
    (audit_seconds,) = best_times([whole.audit], 1)
    huge = stand_in(10**12)
    report.text(
        f"Files at the default options. The first stream is every id once and one twice; its "
        f"`audit()` took {audit_seconds:.2f} s. The second stands in for a stream of 10^12 ids: on "
        "each level, 50,000 ids share that level's total count, which fills its cells and counters."
    )
    small, large = len(whole.to_bytes()), len(huge.to_bytes())
    report.table(
        ["n", "File, bytes", "Memory, bytes"],
        [[n, small, whole.nbytes], [10**12, large, huge.nbytes]],
    )
    report.at_most(f"File at n = {n:,}, MB", small / 1e6, 1)
    report.at_most("File at n = 10^12, MB", large / 1e6, 2)
    if from_bytes(huge.to_bytes()) != huge:
        raise RuntimeError("the file does not hold the sketch")


def stand_in(n: int) -> DuplicateFinder:
    finder = DuplicateFinder(n)
    shuffle = Permutation(n, seed=0, label="positions")  # as the file format specifies
    ends = [min(n, 2**bits) for bits in range((n - 1).bit_length() + 1)]
    for span in map(range, [0, *ends], ends):
        positions = span[:50_000]
        if positions:
            ids = shuffle.inverse(np.arange(positions.start, positions.stop))
            finder.update(ids, len(span) // len(positions))
    return finder
