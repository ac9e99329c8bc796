"""CompactSampler: its size, its speed beside DuckDB, its promise, and its gap to the floor."""

from functools import partial

import numpy as np
from scipy.stats import chisquare

import lowerbounds
from benchmarks.measure import best_time, best_times
from benchmarks.report import Report
from benchmarks.suites.counting import NET, exact, fed
from sketches import CompactSampler, DecodeError, L0Sampler
from sketches._shared.arrays import I64

N = 2**32
OPTIONS = {
    "k = 1": (1, 1e-6),
    "k = 1, rate 2^-64": (1, 2.0**-64),
    "k = 10": (10, 1e-6),
    "k = 64": (64, 1e-6),
    "k = 64, rate 2^-64": (64, 2.0**-64),
}


def run(report: Report) -> None:
    rng = np.random.default_rng(0)
    keys = rng.choice(N, 10**4 if report.quick else 10**6, replace=False)
    counts = rng.integers(1, 1001, len(keys)) * rng.choice([-1, 1], len(keys))
    report.text("## Compact sampling")
    _sizes(report, keys, counts)
    _speed(report, keys, counts)
    _promise(report)
    _floor(report)


def _sizes(report: Report, keys: I64, counts: I64) -> None:
    report.text(
        f"### Size\n\n`CompactSampler(2**32, k)` over {len(keys):,} random keys with counts up to "
        "±1,000, at the default failure rate unless stated. The `L0Sampler` has the same options, "
        "but takes any 64-bit key and count."
    )
    truth, rows, files, wrong = dict(zip(keys.tolist(), counts.tolist(), strict=True)), [], [], 0
    for name, (k, rate) in OPTIONS.items():
        ours = fed(CompactSampler(N, k, failure_rate=rate), keys, counts)
        other = fed(L0Sampler(k, failure_rate=rate), keys, counts)
        wrong += k - len(ours.sample().items() & truth.items())
        files.append(len(ours.to_bytes()))
        theirs, query = len(other.to_bytes()), best_time(ours.sample) * 1e3
        rows.append([name, files[-1], ours.nbytes, theirs, theirs / files[-1], query])
    header = ["Options", "File (bytes)", "`nbytes`", "`L0Sampler`'s file", "Ratio", "Query (ms)"]
    report.table(header, rows)
    report.at_most(f"CompactSampler(2**32)'s file at {len(keys):,} keys, KB", files[0] / 1000, 3)
    report.at_most("Sampled keys that are missing or have a wrong count", wrong, 0)


def _speed(report: Report, keys: I64, counts: I64) -> None:
    report.text(
        f"### Updates\n\n{len(keys):,} updates on one core, in ns each. DuckDB runs `GROUP BY` on "
        "its own table of 32-bit keys, and is fastest when few keys differ."
    )
    half = keys[: len(keys) // 2]
    order = np.random.default_rng(1).permutation(len(keys))
    streams = {
        "All keys differ": (keys, counts),
        "Each key comes and goes": (np.tile(half, 2)[order], np.where(order < len(half), 1, -1)),
        "Only 1,000 different keys": (keys[order % 1000], np.sign(counts)),
    }
    rows: list[list[object]] = []
    speeds = []
    for stream, (keys, deltas) in streams.items():
        query = f"SELECT count(*) FROM ({NET.format('key')})"
        peer = exact(query, key=keys.astype(np.uint32), delta=deltas.astype(np.int16))
        for name, (k, rate) in list(OPTIONS.items())[: 1 if rows else None]:
            likes = CompactSampler(N, k, failure_rate=rate), L0Sampler(k, failure_rate=rate)
            works = [partial(fed, like, keys, deltas) for like in likes]
            ours, other, theirs = (t / len(keys) * 1e9 for t in best_times([*works, peer], 5))
            if not rows:
                report.beside("Sample one key, in under 3 KB", "DuckDB", ours, theirs, "ns")
            speeds.append(theirs / ours)
            rows.append([stream, name, ours, other, theirs, speeds[-1]])
    report.table(["Stream", "Options", "Ours", "`L0Sampler`", "DuckDB", "Speed-up"], rows)
    report.at_least("CompactSampler's speed over DuckDB's", speeds[0], 1)


def _promise(report: Report) -> None:
    seeds, rate = 300 if report.quick else 4000, 2**-4
    report.text(
        f"### Failures and fairness\n\n{seeds:,} seeds for each row, at `failure_rate={rate}`, so "
        "that failures can be seen. The first support is the hardest: one key more than a level "
        "holds, which a uniform shuffle fails on at half that rate. The last column is the p-value "
        "of a χ² test that every key is drawn equally often."
    )
    rows, failed, fair, wrong = [], [], [], 0
    for name, (k, keys) in {
        "5 consecutive keys": (1, range(5)),
        "100 multiples of 2^16": (1, range(0, 100 * 2**16, 2**16)),
        "20 multiples of 2^27": (4, range(0, 20 * 2**27, 2**27)),
    }.items():
        counts, failures = {key: (-7) ** (i % 4) for i, key in enumerate(keys)}, 0
        drawn = dict.fromkeys(keys, 0)
        for seed in range(seeds):
            try:
                sample = fed(CompactSampler(N, k, failure_rate=rate, seed=seed), counts).sample()
            except DecodeError:
                failures += 1
                continue
            wrong += len(sample.items() & counts.items()) != k
            drawn[next(iter(sample))] += 1
        failed.append(failures / seeds)
        fair.append(float(chisquare(list(drawn.values())).pvalue))
        rows.append([name, k, failed[-1], fair[-1]])
    report.table(["Support", "k", "Share that fails", "p-value"], rows)
    report.at_most("Failures over the promised rate, at worst", max(failed) / rate, 1)
    report.at_least("Least p-value of uniformity", min(fair), 0.001)
    report.at_most("Wrong samples", wrong, 0)


def _floor(report: Report) -> None:
    power, rate = 14 if report.quick else 24, 2.0**-64
    report.text(
        f"### Distance from the lower bound\n\nThe [laboratory](guides/lower-bounds.md) squeezes "
        f"bits out of the whole file, header included, at n = 2^{power} and a failure rate of "
        "2^-64. The first row has `m` and `K` from `tune`, which seeks the most bits. The second "
        "has the same `K` and sets a quarter the size, which fill fewer levels. Each is the mean "
        "of two sets other than those used to tune."
    )
    protocol = lowerbounds.from_sketch(
        lambda seed: CompactSampler(2**power, failure_rate=rate, seed=seed), 2**power
    )
    tuned = lowerbounds.experiments.tune(protocol, seed=1, max_rounds=30 if report.quick else 2000)
    rows = []
    for m in tuned["m"], tuned["m"] // 4:
        curves = lowerbounds.experiments.saved_by_K(protocol, [tuned["K"]], trials=2, m=m)
        (file,), (saved,) = curves.series.values()
        rows.append([m, tuned["K"], file, saved, saved / file])
    report.table(["m", "K", "File (bits)", "Saved (bits)", "Saved / file"], rows)
    name = f"Saved / file for `CompactSampler` at n = 2^{power}, tuned"
    report.at_least(name, rows[0][-1], 1 / 15)
