"""The distribution, estimates, speed and size of `LpSampler`."""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import duckdb
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from benchmarks.measure import best_times
from benchmarks.report import Report
from benchmarks.suites.updates import stream
from benchmarks.uneven import VECTORS, draw, excess_distance, signed
from sketches import LpSampler
from sketches._shared.arrays import I64

POWERS = (0.5, 1, 1.5, 2)


def run(report: Report) -> None:
    report.text("## Sampling by weight")
    with ProcessPoolExecutor() as pool:
        first_draws(report, pool, 20 if report.quick else 1000)
        later_draws(report, pool, 10**4 if report.quick else 10**6)
    speed(report, 10**5 if report.quick else 10**7)
    sizes(report)


def first_draws(report: Report, pool: Executor, trials: int) -> None:
    cases = [(name, p, signed(sizes(p))) for name, sizes in VECTORS.items() for p in POWERS]
    jobs = [
        pool.submit(draw, counts, p, 1, range(case * trials, (case + 1) * trials))
        for case, (_, p, counts) in enumerate(cases)
    ]
    rows, distances, differences = [], [], []
    for (name, p, counts), job in zip(cases, jobs, strict=True):
        draws = job.result()
        distances.append(excess_distance(counts, p, draws.drawn[:, 0]))
        differences.append(float(np.mean(draws.drawn != draws.ideal)))
        errors = [f"{error:.2%}" for error in np.quantile(draws.errors, [0.5, 0.99])]
        rows.append(
            [name, p, f"{distances[-1]:.3f}", f"{differences[-1]:.3f}", *errors, draws.failed]
        )
    report.text(
        f"The first draw, under {trials:,} seeds, from counts of mixed signs. *Distance* is the "
        "total variation from the exact distribution, over up to eight classes of keys, less the "
        "mean of that for an exact sampler; noise can make it negative. *Differs* is the share of "
        "seeds for which an exact race among all keys, with the same hashes, draws another key. "
        "It bounds the total variation over single keys. Errors are those of the estimated count."
    )
    header = ["Counts", "p", "Distance", "Differs", "Median error", "99th percentile", "Failures"]
    report.table(header, rows)
    report.at_most("Distance of the first draw, worst case", max(distances), 0.03)
    report.at_most("First draws that differ from an exact race, worst case", max(differences), 0.03)


def later_draws(report: Report, pool: Executor, size: int) -> None:
    k, seeds, counts = 100, range(3 if report.quick else 15), signed(np.full(size, 1e9))
    jobs = [pool.submit(draw, counts, p, k, seeds) for p in POWERS]
    figure = Figure(figsize=(7, 4))
    axes, rows = figure.subplots(), []
    for p, job in zip(POWERS, jobs, strict=True):
        drawn, ideal, errors, failed = job.result()
        shared = np.mean([np.isin(ours, exact) for ours, exact in zip(drawn, ideal, strict=True)])
        quantiles = [f"{error:.2%}" for error in np.quantile(errors, [0.5, 0.99, 1])]
        rows.append([p, f"{shared:.1%}", *quantiles, failed])
        axes.plot(np.arange(1, k + 1), 100 * np.median(errors, axis=0), label=f"p = {p}")
    axes.set(
        title=f"Error of LpSampler's estimated counts: k = {k}, {size:,} equal keys",
        xlabel="Draw",
        ylabel="Median error (% of the count)",
        yscale="log",
    )
    axes.legend()
    report.text(
        f"{k} draws from {size:,} keys of equal weight, where no key stands out of itself, under "
        f"{len(seeds)} seeds."
    )
    header = ["p", "Also drawn by an exact race", "Median error", "99th percentile", "Largest"]
    report.table([*header, "Failures"], rows)
    report.figure("weights-errors", figure, "The error of estimated counts, by draw")


def sketched(keys: I64, deltas: I64, p: float = 1, k: int = 1) -> LpSampler:
    sampler = LpSampler(p, k)
    sampler.update(keys, deltas)
    return sampler


def speed(report: Report, size: int) -> None:
    rng = np.random.default_rng(0)
    weights = rng.integers(-1000, 1500, size)
    streams = {
        "inserts and deletes of random keys": stream(size),
        "Zipf keys, deltas up to 1,500": (rng.zipf(1.1, size), weights),
        "100,000 keys, deltas up to 1,500": (rng.integers(0, 10**5, size) * 7**12, weights),
        "1,000 keys, deltas up to 1,500": (rng.integers(0, 1000, size) * 7**12, weights),
    }
    database = duckdb.connect(config={"threads": 1})
    database.execute("SET enable_progress_bar = false")
    query = "SELECT key, sum(delta) AS count FROM stream GROUP BY key HAVING count <> 0"
    rows = []
    ratios: list[float] = []
    for name, (keys, deltas) in streams.items():
        database.register("updates", pa.table({"key": keys, "delta": deltas}))
        database.execute("CREATE OR REPLACE TABLE stream AS FROM updates")
        peer, ours = best_times(
            [lambda: database.execute(query).fetchnumpy(), partial(sketched, keys, deltas)], 2
        )
        rows.append([name, 1e9 * peer / size, 1e9 * ours / size, ours / peer])
        if not ratios:
            report.beside("Sample by weight", "DuckDB", 1e9 * ours / size, 1e9 * peer / size, "ns")
        ratios.append(ours / peer)
    report.text(
        f"{size:,} updates on one core. DuckDB runs `GROUP BY` on its own table in memory, and is "
        "quickest when all keys fit the processor's cache. The sketch keeps no table of keys: it "
        "saves work only on those that came within the last few thousand."
    )
    report.table(["Stream", "DuckDB, ns an update", "`LpSampler(1)`, ns an update", "Ratio"], rows)
    report.at_most("Time of `update` over DuckDB's, worst stream", max(ratios), 3)


def sizes(report: Report) -> None:
    size = 10**4 if report.quick else 10**6
    keys, deltas = np.arange(size), signed(np.full(size, 1e15))
    rows = []
    for p, k in [(1, 1), (2, 1), (1, 100), (2, 100), (1, 1000)]:
        sampler = sketched(keys, deltas, p, k)
        memory, file = sampler.nbytes / 1e6, len(sampler.to_bytes()) / 1e6
        rows.append(
            [f"`LpSampler({p}, k={k})`", memory, file, 1e3 * best_times([sampler.sample], 2)[0]]
        )
        if (p, k) == (1, 1):
            report.at_most(
                "`LpSampler(1)`, the larger of memory and file, MB", max(memory, file), 2
            )
    report.text(f"Sizes and queries with {size:,} keys of count ±10^15.")
    report.table(["Sketch", "Memory, MB", "File, MB", "`sample()`, ms"], rows)
