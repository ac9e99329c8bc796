"""Speed, memory and file sizes of the exact sketches."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import datasketches
import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.measure import best_times, run_command
from benchmarks.report import Report
from sketches import L0Sampler, SparseRecovery, SupportFinder, from_bytes
from sketches._shared.arrays import I64
from sketches._shared.backend import available

SURVIVORS = 1000
RIBLT_DECODE_MS = 0.49

_SETUP = """
import time, numpy as np, sketches
keys, deltas = np.arange({size}), np.ones({size}, np.int64)
deltas[::2] = -1
sketch = sketches.L0Sampler(1000)
"""
_UPDATE = """
start = time.perf_counter()
sketch.update(keys, deltas)
print(time.perf_counter() - start)
"""


def stream(size: int) -> tuple[I64, I64]:
    """Shuffled inserts and deletes of random keys, of which `SURVIVORS` are left."""
    rng = np.random.default_rng(0)
    inserted = rng.integers(-(2**63), 2**63, (size + SURVIVORS) // 2)
    order = rng.permutation(size)
    return np.append(inserted, inserted[SURVIVORS:])[order], np.where(order < len(inserted), 1, -1)


def run(report: Report) -> None:
    size = 10**5 if report.quick else 10**7
    keys, deltas = stream(size)
    report.text("## Updates")
    against_exact(report, keys, deltas)
    other_inputs(report, keys, deltas)
    one_key(report, keys[:100_000].tolist())
    memory_and_backends(report, size)
    files_and_queries(report, size)


def sketched(
    keys: Any, deltas: Any = 1, *, workers: int = 1, k: int = 1000, **options: Any
) -> L0Sampler:
    sampler = L0Sampler(k, **options)
    sampler.update(keys, deltas, workers=workers)
    return sampler


def against_exact(report: Report, keys: I64, deltas: I64) -> None:
    database = duckdb.connect(config={"threads": 1})
    database.register("updates", pa.table({"key": keys, "delta": deltas}))
    database.execute("CREATE TABLE stream AS FROM updates")

    def exact() -> dict[int, int]:
        query = "SELECT key, sum(delta) AS count FROM stream GROUP BY key HAVING count <> 0"
        return dict(database.execute(query).fetchall())

    if sketched(keys, deltas).sample() != exact():
        raise RuntimeError("the sketch and DuckDB disagree")
    peer, one, two = best_times(
        [exact, *(partial(sketched, keys, deltas, workers=workers) for workers in (1, 2))], 7
    )
    report.text(
        f"{len(keys):,} shuffled inserts and deletes of random `int64` keys, of which "
        f"{SURVIVORS:,} survive. DuckDB reads its own table in memory. Best of 7, taken in turns."
    )
    names = ["DuckDB `GROUP BY`, one thread", "`L0Sampler(k=1000)`", "the same, `workers=2`"]
    report.table(
        ["Method", "ns an update", "Times DuckDB's speed"],
        [
            [name, 1e9 * t / len(keys), peer / t]
            for name, t in zip(names, (peer, one, two), strict=True)
        ],
    )
    report.at_least("Speed on one core, over DuckDB's", peer / one, 7)
    report.at_least("Speed with `workers=2`, over one core", one / two, 1.6)


def other_inputs(report: Report, keys: I64, deltas: I64) -> None:
    rng, few = np.random.default_rng(1), len(keys) // 5
    uuids = pa.Array.from_buffers(pa.binary(16), few, [None, pa.py_buffer(rng.bytes(16 * few))])
    text = pc.cast(pa.array(keys[:few]), pa.string())
    cases: dict[str, tuple[Any, Any, dict[str, Any]]] = {
        "`k=1`": (keys, deltas, {"k": 1}),
        "`k=100_000`": (keys, deltas, {"k": 10**5}),
        "`failure_rate=2**-64`": (keys, deltas, {"failure_rate": 2**-64}),
        "deltas up to ±1,000": (keys, rng.integers(-1000, 1001, len(keys)), {}),
        "deltas up to ±2^50": (keys, rng.integers(-(2**50), 2**50, len(keys)), {}),
        "a list of `int`": (keys[:few].tolist(), deltas[:few], {}),
        "UUIDs, from Arrow": (uuids, deltas[:few], {"key_type": "uuid"}),
        "`str` keys of about 20 bytes, from Arrow": (text, deltas[:few], {"key_type": "str"}),
        "the same, from a list": (text.to_pylist(), deltas[:few], {"key_type": "str"}),
    }
    times = best_times([partial(sketched, k, d, **options) for k, d, options in cases.values()], 3)
    report.text("### Other inputs\n\nAs above on one core, with one thing changed.")
    report.table(
        ["Change", "ns an update"],
        [
            [name, 1e9 * t / len(case[0])]
            for (name, case), t in zip(cases.items(), times, strict=True)
        ],
    )


def one_key(report: Report, keys: list[int]) -> None:
    def loop(sketch: Any, keys: list[Any]) -> Callable[[], None]:
        def calls() -> None:
            for key in keys:
                sketch.update(key)

        return calls

    text = list(map(str, keys))
    loops = [
        loop(L0Sampler(1000), keys),
        loop(datasketches.update_theta_sketch(), keys),
        loop(L0Sampler(1000, key_type="str"), text),
        loop(datasketches.update_theta_sketch(), text),
    ]
    ours, theta, ours_text, theta_text = (1e9 * t / len(keys) for t in best_times(loops, 25))
    report.text("### One key a call\n\nA Python loop over `update(key)`. Theta cannot delete.")
    report.table(
        ["Key", "`L0Sampler(k=1000)`, ns", "DataSketches theta, ns"],
        [["`int`", ours, theta], ["`str`", ours_text, theta_text]],
    )
    report.at_most("Time of a call with one `int`, over theta's", ours / theta, 2)


def memory_and_backends(report: Report, size: int) -> None:
    def extra_mib(size: int) -> float:
        setup = _SETUP.format(size=size)
        without, whole = (
            run_command([sys.executable, "-c", code]) for code in (setup, setup + _UPDATE)
        )
        return whole.peak_mib - without.peak_mib

    def nanoseconds(backend: str) -> float:
        choice = f"import os; os.environ['TURNSTILE_BACKEND'] = {backend!r}"
        program = choice + _SETUP.format(size=size // 5) + _UPDATE * 3
        return (
            5e9
            * min(map(float, run_command([sys.executable, "-c", program]).output.split()))
            / size
        )

    for updates in (size, 10 * size):
        report.at_most(f"MiB of peak memory added by {updates:,} updates", extra_mib(updates), 16)
    report.text("### Backends\n\nConsecutive keys at `k=1000`, best of 3.")
    report.table(["Backend", "ns an update"], [[name, nanoseconds(name)] for name in available()])


def files_and_queries(report: Report, size: int) -> None:
    keys = np.random.default_rng(2).integers(-(2**63), 2**63, size)
    signs = np.resize([1, -1], size)
    recovery, sampler, finder = SparseRecovery(1000), L0Sampler(1000), SupportFinder()
    rows = []
    for name, sketch, query, live, most_kb in (
        ("`SparseRecovery(1000)`", recovery, recovery.recover, 1000, 32),
        ("`L0Sampler(k=1000)`", sampler, sampler.sample, size, 700),
        ("`SupportFinder()`", finder, finder.find, size // 10, 12),
    ):
        # Counts of one sign make the larger file, and of both signs the slower query.
        sketch.update(keys[:live])
        data = sketch.to_bytes()
        sketch.update(keys[:live], signs[:live] - 1)
        times = best_times([query, sketch.to_bytes, partial(from_bytes, data)], 50)
        rows.append(
            [name, live, len(data) / 1000, sketch.nbytes / 1000, *(1000 * t for t in times)]
        )
        report.at_most(f"KB of {name} over {live:,} keys", len(data) / 1000, most_kb)
        if sketch is recovery:
            report.at_most(
                "ms to decode 1,000 keys, against riblt's", 1000 * times[0], RIBLT_DECODE_MS
            )
    report.text(
        "### Files and queries\n\nCounts of ±1 and the default failure rate. "
        "riblt is written in Go and is not run here; its time is from the table at the top."
    )
    report.table(
        [
            "Sketch",
            "Live keys",
            "File, KB",
            "Memory, KB",
            "Query, ms",
            "`to_bytes`, ms",
            "`from_bytes`, ms",
        ],
        rows,
    )
