"""DistinctCounter, HeavyHitters and Grouped, beside DuckDB's exact answers and DataSketches."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import datasketches
import duckdb
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from benchmarks.measure import best_times, traced_bytes
from benchmarks.report import Report
from benchmarks.suites.updates import stream
from sketches import DistinctCounter, Estimate, Grouped, HeavyHitters, Sketch
from sketches._shared.arrays import F64, I64

_S = TypeVar("_S", bound=Sketch)

WINDOW_SECONDS = 1200
NET = "SELECT {0}, sum(delta) AS count FROM stream GROUP BY {0} HAVING count <> 0"


def run(report: Report) -> None:
    size = 10**5 if report.quick else 10**7
    report.text("## Counting and ranking")
    distinct_speed(report, size)
    distinct_errors(report)
    beside_datasketches(report)
    heavy(report, size)
    groups(report, size)
    if report.data is not None:
        contacts(report, np.loadtxt(report.data / "SFHH_tij.dat.gz", np.int64))


def fed(like: _S, *updates: Any, **options: Any) -> _S:
    sketch = like.empty_like()
    sketch.update(*updates, **options)
    return sketch


def exact(query: str, **columns: I64) -> Callable[[], list[Any]]:
    """DuckDB on one thread, with the stream already in its own table."""
    database = duckdb.connect(config={"threads": 1})
    database.register("updates", pa.table(columns))
    database.execute("CREATE TABLE stream AS FROM updates")
    return lambda: list(database.execute(query).fetchall())


def distinct_speed(report: Report, size: int) -> None:
    keys, deltas = stream(size)
    streams = {
        "Inserts and deletes of random keys": (keys, deltas),
        "The same, with deltas up to ±1,000": (keys, deltas * (1 + keys % 1000)),
        "Only 1,000 different keys": (keys % 1000, np.abs(deltas)),
    }
    rows: list[list[Any]] = []
    speeds = []
    for name, (keys, deltas) in streams.items():
        peer = exact(f"SELECT count(*) FROM ({NET.format('key')})", key=keys, delta=deltas)
        ours = partial(fed, DistinctCounter(), keys, deltas)
        theirs, mine = best_times([peer, ours], 5)
        speeds.append(theirs / mine)
        counts = peer()[0][0], ours().estimate_support().value
        rows.append([name, mine / size * 1e9, theirs / size * 1e9, speeds[-1], *counts])
    report.text(f"### `DistinctCounter()`\n\n{size:,} updates on one core, in ns each.")
    report.table(["Stream", "Ours", "DuckDB", "Speed-up", "True count", "Estimate"], rows)
    report.beside("Count distinct keys", "DuckDB", rows[0][1], rows[0][2], "ns")
    report.beside("Count them among only 1,000", "DuckDB", rows[2][1], rows[2][2], "ns")
    report.at_least("DistinctCounter's speed over DuckDB's", speeds[0], 20)
    file = len(fed(DistinctCounter(), np.arange(size)).to_bytes())
    report.at_most(f"DistinctCounter's file at {size:,} keys, KB", file / 1000, 24)


def growing(sketch: DistinctCounter, sizes: list[int]) -> Iterator[Estimate]:
    for start, stop in zip([0, *sizes], sizes, strict=False):
        sketch.update(range(start, stop))
        yield sketch.estimate_support()


def distinct_errors(report: Report) -> None:
    trials = 30 if report.quick else 1000
    likes = [DistinctCounter(seed=seed) for seed in range(trials)]
    found: dict[str, tuple[int, list[Estimate]]] = {}
    for sizes, count in (
        ([1, 2, 10, 100, 1000, 10**4, 10**5, 10**6], trials),
        ([10**7], trials // 4),
    ):
        runs = [list(growing(like.copy(), sizes)) for like in likes[:count]]
        for place, size in enumerate(sizes):
            found[f"{size:,} key{'s' * (size > 1)}"] = size, [run[place] for run in runs]
    keys, many = np.arange(10**5), np.arange(10**6)
    streams = {
        "100 left of 10^6": (
            100,
            np.append(many, many[100:]),
            np.repeat([1, -1], [10**6, 10**6 - 100]),
        ),
        "10^5 multiples of 2^32": (10**5, keys << 32, 1),
        "10^5, of both signs": (10**5, keys, 1 - 2 * (keys % 2)),
        **{f"10^5, every count {n:,}": (10**5, keys, n) for n in (251, 256, 32_771, 65_521, 2**32)},
    }
    for name, (size, *updates) in streams.items():
        found[name] = size, [fed(like, *updates).estimate_support() for like in likes]

    rows = []
    for name, (size, estimates) in found.items():
        values, lower, upper = np.array(estimates)[:, :3].T
        errors, covered = values / size - 1, float(np.mean((lower <= size) & (size <= upper)))
        rows.append(
            (name, len(values), 100 * rms(errors), 100 * errors.mean(), 100 * covered, size)
        )
    report.text("Errors over seeds, in percent of the true number. The promise is 2.5.")
    report.table(
        ["Stream", "Seeds", "Standard error", "Bias", "95% interval covers"],
        (row[:5] for row in rows),
    )
    report.at_most("Largest standard error, %", max(row[2] for row in rows), 2.5)
    report.at_most(
        "Largest bias beyond half a key, %", max(abs(r[3]) - 50 / r[5] for r in rows), 0.5
    )
    report.at_least("Least coverage, %", min(row[4] for row in rows), 93)
    billion(report)


def billion(report: Report) -> None:
    """A sketch of so many keys takes seconds, so there are few."""
    size, seeds = (10**6, 2) if report.quick else (10**9, 8)
    errors, covered = [], 0
    for seed in range(seeds):
        sketch = DistinctCounter(seed=seed)
        sketch.update(range(size), workers=-1)
        value, lower, upper, _ = sketch.estimate_support()
        errors.append(100 * (value / size - 1))
        covered += lower <= size <= upper
    listed = ", ".join(f"{error:+.1f}" for error in errors)
    report.text(
        f"At {size:,} keys the errors of {seeds} seeds were {listed} percent, and {covered} of the "
        "intervals held. So few trials show only that nothing gross changes there."
    )


def rms(errors: F64) -> float:
    return math.sqrt(float(np.mean(errors**2)))


def beside_datasketches(report: Report) -> None:
    """The peers take one key a call, so each of their trials is a union of the same shards."""
    shards, each, trials = (20, 500, 5) if report.quick else (400, 5000, 100)
    chosen = shards // 20
    size, rng = chosen * each, np.random.default_rng(0)
    hlls = [datasketches.hll_sketch(14, datasketches.HLL_8) for _ in range(shards)]
    thetas = [datasketches.update_theta_sketch(13) for _ in range(shards)]
    for key in range(shards * each):
        hlls[key // each].update(key)
        thetas[key // each].update(key)

    def hll(bits: int, picks: I64) -> tuple[int, float]:
        union = datasketches.hll_union(bits)
        for pick in picks:
            union.update(hlls[pick])
            union.get_estimate()  # Without this, a union of fewer bits than its parts loses some.
        sketch = union.get_result(datasketches.HLL_4)
        return len(sketch.serialize_compact()), sketch.get_estimate()

    def theta(bits: int, picks: I64) -> tuple[int, float]:
        union = datasketches.theta_union(bits)
        for pick in picks:
            union.update(thetas[pick])
        sketch = union.get_result()
        return len(sketch.serialize(True)), sketch.get_estimate()

    def ours(bits: int, picks: I64) -> tuple[int, float]:
        keys = (picks[:, None] * each + np.arange(each)).ravel()
        sketch = fed(DistinctCounter(error=2 ** (-bits / 2)), keys)
        return len(sketch.to_bytes()), sketch.estimate_support().value

    figure = Figure(figsize=(6, 4))
    axes, kilobytes = figure.subplots(), {}
    for name, sketch in {"DistinctCounter": ours, "HLL_4": hll, "theta": theta}.items():
        points = []
        for bits in range(6, 14):
            runs = np.array(
                [sketch(bits, rng.choice(shards, chosen, replace=False)) for _ in range(trials)]
            )
            points.append((runs[:, 0].mean() / 1000, 100 * rms(runs[:, 1] / size - 1)))
        if not report.quick and points[-1][1] > 5:
            raise RuntimeError(f"the largest {name} is off by {points[-1][1]:.0f}%")
        axes.loglog(*zip(*points, strict=True), "o-", label=name)
        # The file shrinks as the square of the error, so every point gives a size at 2.5%.
        kilobytes[name] = float(np.median([kb * (error / 2.5) ** 2 for kb, error in points]))
    job = f"Size to count {size:,} keys to 2.5%, no deletions"
    report.beside(job, "DataSketches HLL", kilobytes["DistinctCounter"], kilobytes["HLL_4"], "KB")
    axes.set(xlabel="file, KB", ylabel="standard error, %", title=f"Counting {size:,} keys")
    axes.legend()
    report.figure("distinct-errors", figure, "Error against size, beside HLL and theta")
    report.text(
        f"Each point is {trials} unions of {chosen} shards out of {shards}. Without deletions "
        "DataSketches' HLL is far smaller, and its theta sketch is of about our size. Neither can "
        "delete a key, and ours grows with the logarithm of the number of keys."
    )


def heavy(report: Report, size: int) -> None:
    rng, k = np.random.default_rng(0), 100
    rows, speeds, bounds = [], [], []
    query = f"FROM ({NET.format('key')}) ORDER BY abs(count) DESC LIMIT {k}"
    ones = np.ones(size, np.int64)
    for exponent in 1.1, 1.5:
        keys = rng.zipf(exponent, size) * 0x2545F4914F6CDD1D
        peer, ours = exact(query, key=keys, delta=ones), partial(fed, HeavyHitters(k), keys, ones)
        theirs, mine = best_times([peer, ours], 3)
        sketch = ours()
        query_seconds = best_times([sketch.top], 1)[0]
        distinct, counts = np.unique(keys, return_counts=True)
        order = np.argsort(-counts)
        bound = math.ceil(math.sqrt(float((counts[order[k:]] ** 2.0).sum()) / k))
        worst = int(np.abs(sketch.counts(distinct) - counts).max())
        speeds.append(theirs / mine)
        bounds.append(sketch.error() / bound)
        times = mine / size * 1e9, theirs / size * 1e9, speeds[-1], query_seconds * 1e3
        report.beside(f"Top 100 of Zipf {exponent}", "DuckDB", times[0], times[1], "ns")
        rows.append([exponent, *times, worst, sketch.error(), bound])
        sketch.update(distinct[order[:k]], -counts[order[:k]])
        next_found = len(set(sketch.top()) & set(distinct[order[k : k + 20]].tolist()))
        report.at_least(
            f"Of the next 20 of Zipf {exponent}, found after deleting the top 100", next_found, 20
        )
    report.text(
        f"### `HeavyHitters({k})`\n\n{size:,} updates on one core. The largest error is over every "
        "key of the stream, and among millions a few may pass `error()`, which holds for each at "
        "a rate of 1e-6. The bound is the ℓ2 norm of all but the top 100 counts, over 10."
    )
    header = ["Zipf exponent", "Ours, ns", "DuckDB, ns", "Speed-up", "`top()`, ms"]
    report.table([*header, "Largest error", "`error()`", "Bound"], rows)
    report.at_least("HeavyHitters' speed over DuckDB's on Zipf 1.1", speeds[0], 1.5)
    report.at_most("`error()` over its bound", max(bounds), 1)
    ranks = np.arange(1, size + 1)
    file = len(fed(HeavyHitters(k), ranks, 1 + (1e9 / ranks**1.1).astype(np.int64)).to_bytes())
    report.at_most(
        f"HeavyHitters' file at {size:,} keys, with counts up to 10^9, KB", file / 1000, 512
    )


def groups(report: Report, size: int) -> None:
    keys, deltas = stream(size)
    like, rows = Grouped(DistinctCounter(error=0.05)), []
    query = f"SELECT part, count(*) FROM ({NET.format('part, key')}) GROUP BY part"
    for count in 1000, 10**5:
        by = keys % count
        peer = exact(query, key=keys, delta=deltas, part=by)
        theirs, mine = best_times([peer, partial(fed, like, keys, deltas, by=by)], 2)
        rows.append((count, mine / size * 1e9, theirs / size * 1e9, theirs / mine))
    report.text(f"### `Grouped(DistinctCounter(error=0.05))`\n\n{size:,} updates on one core.")
    report.table(["Groups", "Ours, ns", "DuckDB, ns", "Speed-up"], rows)
    for count, mine, theirs, _ in rows:
        report.beside(f"Count distinct keys in {count:,} groups", "DuckDB", mine, theirs, "ns")
    report.at_least("Speed over DuckDB's with 1,000 groups", rows[0][3], 3)
    few = np.arange(size // 10)
    used = traced_bytes(lambda: fed(like, few, by=few // 10))
    report.at_most(
        f"Bytes for each of {size // 100:,} groups of ten keys", used / (size // 100), 1000
    )


def contacts(report: Report, events: I64) -> None:
    """Each person's distinct contacts in a sliding window, from one sketch that is only updated."""
    times = np.tile(events[:, 0], 2)
    person, other = np.append(events[:, 1], events[:, 2]), np.append(events[:, 2], events[:, 1])
    sketch = Grouped(DistinctCounter(error=0.05))
    checked = right = covered = worst = 0
    for now in range(times.min(), times.max() + 2 * WINDOW_SECONDS, WINDOW_SECONDS // 2):
        for delta, end in (1, now), (-1, now - WINDOW_SECONDS):
            step = (end - WINDOW_SECONDS // 2 < times) & (times <= end)
            sketch.update(other[step], delta, by=person[step])
        live = (now - WINDOW_SECONDS < times) & (times <= now)
        pairs = set(zip(person[live].tolist(), other[live].tolist(), strict=True))
        truth = Counter(who for who, _ in pairs)
        if set(sketch) != set(truth):
            raise RuntimeError(f"at {now} the groups are not the people with contacts")
        for who, counter in sketch.items():
            value, lower, upper, _ = counter.estimate_support()
            checked, right = checked + 1, right + (value == truth[who])
            covered += lower <= truth[who] <= upper
            worst = max(worst, abs(value - truth[who]))
    report.text(
        "### Contacts at a conference\n\n"
        f"SocioPatterns' {len(events):,} face-to-face contacts at the SFHH conference (Génois and "
        "Barrat, 2018), each deleted after 20 minutes. Every 10 minutes, each person's number of "
        f"distinct contacts is checked against a set. Of {checked:,} estimates, {right:,} were "
        f"exactly right and none was off by more than {worst}."
    )
    report.at_least("Coverage on the contacts, %", 100 * covered / checked, 93)
