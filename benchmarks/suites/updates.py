"""Speed, memory and file sizes of the exact sketches.

The environment variable `TURNSTILE_RELEASE` may name a built checkout of release 0.1.0 to compare.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import sketches
from benchmarks.measure import best_times, run_command
from benchmarks.report import Report
from sketches import L0Sampler, SparseRecovery, SupportFinder, from_bytes
from sketches._shared.arrays import I64
from sketches._shared.backend import available, using

SURVIVORS = 1000
RIBLT_DECODE_MS = 0.49

_SETUP = """
import numpy as np, sketches
keys, deltas = np.arange({size}), np.ones({size}, np.int64)
deltas[::2] = -1
sketch = sketches.L0Sampler(1000)
"""
_UPDATE = "sketch.update(keys, deltas)"
_TIMED = """
import sys, time, numpy as np, sketches
print(sketches.__file__)
keys, deltas = np.load(sys.argv[1])
for _ in range(4):
    start = time.perf_counter()
    sketch = sketches.L0Sampler(1000)
    sketch.update(keys, deltas)
    sketch.is_empty()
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
    if release := os.environ.get("TURNSTILE_RELEASE"):
        against_release(report, keys, deltas, Path(release))
    text_against_exact(report, keys, deltas)
    other_inputs(report, keys, deltas)
    memory(report, size)
    backends(report, keys[: size // 5], deltas[: size // 5])
    files_and_queries(report, size)


def sketched(
    keys: Any, deltas: Any = 1, *, workers: int = 1, k: int = 1000, **options: Any
) -> L0Sampler:
    sampler = L0Sampler(k, **options)
    sampler.update(keys, deltas, workers=workers)
    sampler.is_empty()  # small updates wait for a query
    return sampler


def group_by(keys: Any, deltas: I64) -> Callable[[], dict[Any, int]]:
    """DuckDB's exact counts, on one thread, from its own table in memory."""
    database = duckdb.connect(config={"threads": 1})
    database.register("updates", pa.table({"key": keys, "delta": deltas}))
    database.execute("CREATE TABLE stream AS FROM updates")
    query = "SELECT key, sum(delta) AS count FROM stream GROUP BY key HAVING count <> 0"
    return lambda: dict(database.execute(query).fetchall())


def speeds(report: Report, updates: int, times: dict[str, float]) -> None:
    """A table of methods, of which the first is DuckDB."""
    peer = next(iter(times.values()))
    report.table(
        ["Method", "ns an update", "Times DuckDB's speed"],
        [[name, 1e9 * seconds / updates, peer / seconds] for name, seconds in times.items()],
    )


def against_exact(report: Report, keys: I64, deltas: I64) -> None:
    exact, ours = group_by(keys, deltas), partial(sketched, keys, deltas)
    if ours().sample() != exact():
        raise RuntimeError("the sketch and DuckDB disagree")
    methods: dict[str, Callable[[], object]] = {
        "DuckDB `GROUP BY`, one thread": exact,
        "`L0Sampler(k=1000)`": ours,
        "the same, `workers=2`": partial(ours, workers=2),
        "the same on one core, `min_support=10**6`": partial(ours, min_support=10**6),
    }
    peer, one, two, sifted = times = best_times(list(methods.values()), 5)
    report.text(
        f"{len(keys):,} shuffled inserts and deletes of random `int64` keys, of which "
        f"{SURVIVORS:,} survive. DuckDB reads its own table in memory. Best of 5, taken in turns. "
        "With `min_support`, so few survivors give only a short sample."
    )
    speeds(report, len(keys), dict(zip(methods, times, strict=True)))
    report.at_least("Speed on one core, over DuckDB's", peer / one, 7)
    each = 1e9 / len(keys)
    report.beside("Sample 1,000 keys", "DuckDB", one * each, peer * each, "ns")
    report.at_least("Speed with `workers=2`, over one core", one / two, 1.6)
    report.at_least("Speed with `min_support=10**6`, over DuckDB's", peer / sifted, 25)


def against_release(report: Report, keys: I64, deltas: I64, release: Path) -> None:
    if not any((release / "sketches").rglob("_native*.so")):
        raise ValueError(f"{release} is not a checkout with its extension modules built in place")

    def seconds(checkout: Path, path: Path, *flags: str) -> float:
        search = os.pathsep.join([str(checkout), *sys.path])
        command = [sys.executable, *flags, "-c", _TIMED, str(path)]
        output = subprocess.check_output(
            command, cwd=checkout, env=os.environ | {"PYTHONPATH": search}, text=True
        )
        imported, *times = output.splitlines()
        if not Path(imported).samefile(checkout / "sketches" / "__init__.py"):
            raise RuntimeError(f"the process meant for {checkout} imported {imported}")
        return min(map(float, times))

    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "stream.npy"), np.stack([keys, deltas]))
        current = Path(sketches.__file__).parents[1]
        # Without -S, the import hook of an editable install hands the release today's code.
        rounds = [(seconds(release, path, "-S"), seconds(current, path)) for _ in range(8)]
    old, new = (1e9 * min(times) / len(keys) for times in zip(*rounds, strict=True))
    report.text(
        f"In processes that take turns, release 0.1.0 takes {old:.1f} ns, and this {new:.1f}."
    )
    report.at_least("Speed on one core, over release 0.1.0's", old / new, 1.5)


def text_against_exact(report: Report, keys: I64, deltas: I64) -> None:
    text = pc.utf8_lpad(pc.cast(pa.array(keys), pa.string()), 20, "_")
    exact, ours = group_by(text, deltas), partial(sketched, text, deltas, key_type="str")
    if ours().sample() != exact():
        raise RuntimeError("the sketch and DuckDB disagree")
    peer, one = best_times([exact, ours], 4)
    report.text("### Text\n\nThe same stream, as `str` keys of 20 bytes in an Arrow array.")
    speeds(report, len(keys), {"DuckDB `GROUP BY`, one thread": peer, "`L0Sampler(k=1000)`": one})
    report.at_least("Speed on text, over DuckDB's", peer / one, 2.2)
    each = 1e9 / len(keys)
    report.beside("Sample 1,000 text keys", "DuckDB", one * each, peer * each, "ns")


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


def memory(report: Report, size: int) -> None:
    def extra_mib(size: int) -> float:
        setup = _SETUP.format(size=size)
        without, whole = (
            run_command([sys.executable, "-c", code]) for code in (setup, setup + _UPDATE)
        )
        return whole.peak_mib - without.peak_mib

    for updates in (size, 10 * size):
        report.at_most(f"MiB of peak memory added by {updates:,} updates", extra_mib(updates), 16)


def backends(report: Report, keys: I64, deltas: I64) -> None:
    text = pc.cast(pa.array(keys[: len(keys) // 4]), pa.string())
    cases: list[tuple[Any, dict[str, Any]]] = [
        (keys, {}),
        (keys, {"min_support": 10**6}),
        (text, {"key_type": "str"}),
    ]

    def on(name: str, column: Any, options: dict[str, Any]) -> None:
        with using(name):
            sketched(column, deltas[: len(column)], **options)

    columns = []
    for column, options in cases:
        works = [partial(on, name, column, options) for name in available()]
        times = best_times(works[:-1], 5) + best_times(works[-1:], 1)
        columns.append([1e9 * seconds / len(column) for seconds in times])
    report.text(
        "### Backends\n\nNanoseconds an update at `k=1000`. "
        "The speed of a backend that is not listed, such as NEON, is not measured."
    )
    report.table(
        ["Backend", "`int64`", "with `min_support=10**6`", "`str`"],
        zip(available(), *columns, strict=True),
    )


def files_and_queries(report: Report, size: int) -> None:
    keys = np.random.default_rng(2).integers(-(2**63), 2**63, size)
    signs = np.resize([1, -1], size)
    recovery, sampler, finder = SparseRecovery(1000), L0Sampler(1000), SupportFinder()
    sifted = L0Sampler(1000, min_support=10**6)
    rows = []
    for name, sketch, query, live, most_kb in (
        ("`SparseRecovery(1000)`", recovery, recovery.recover, 1000, 32),
        ("`L0Sampler(k=1000)`", sampler, sampler.sample, size, 700),
        ("`L0Sampler(k=1000, min_support=10**6)`", sifted, sifted.sample, size, 250),
        ("`SupportFinder()`", finder, finder.find, size // 10, 12),
    ):
        # Counts of one sign make the larger file, and of both signs the slower query.
        sketch.update(keys[:live])
        data = sketch.to_bytes()
        if sketch is sampler:
            copy, write, read = best_times(
                [sketch.copy, sketch.to_bytes, partial(from_bytes, data)], 50
            )
            report.at_most("Time of a full sampler's `to_bytes`, over `copy`", write / copy, 5)
            report.at_most("Time of its `from_bytes`, over `copy`", read / copy, 5)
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
