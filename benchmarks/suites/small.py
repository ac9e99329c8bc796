"""Small calls, beside one huge call and beside DataSketches, and the memory of small sketches."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import datasketches
import numpy as np
import pyarrow as pa

from benchmarks.measure import best_times, run_command
from benchmarks.report import Report
from benchmarks.suites.updates import stream
from sketches import (
    DistinctCounter,
    DuplicateFinder,
    Grouped,
    HeavyHitters,
    L0Sampler,
    LpSampler,
    Sketch,
)

_FIVE_KEYS = """
from sketches import L0Sampler, from_bytes
kept = []
for first in range({count}):
    sketch = L0Sampler(10)
    sketch.update(range(first, first + 5))
    kept.append({stored})
"""
_LOADED = "from_bytes(sketch.to_bytes())"


def run(report: Report) -> None:
    report.text("## Small calls and small sketches")
    batches(report, 10**4 if report.quick else 2 * 10**6)
    one_key(report, 10**3 if report.quick else 200_000)
    memory(report, 100 if report.quick else 10_000)


def in_calls(like: Sketch, calls: Sequence[tuple[Any, Any]]) -> None:
    sketch = like.empty_like()
    for keys, deltas in calls:
        sketch.update(keys, deltas)
    sketch.is_empty()  # a query, which leaves no update waiting


def batches(report: Report, size: int) -> None:
    keys, deltas = stream(size)

    def cut(step: int, convert: Callable[[Any], Any]) -> list[tuple[Any, Any]]:
        return [
            (convert(keys[i : i + step]), convert(deltas[i : i + step]))
            for i in range(0, size, step)
        ]

    inputs = {
        "One call": cut(size, np.asarray),
        **{f"NumPy arrays of {step:,}": cut(step, np.asarray) for step in (1000, 100, 10)},
        "Lists of 100": cut(100, np.ndarray.tolist),
        "Arrow arrays of 100": cut(100, pa.array),
    }
    times = best_times([partial(in_calls, L0Sampler(1000), calls) for calls in inputs.values()], 5)
    each = {
        name: time / sum(len(call[0]) for call in calls) * 1e9
        for (name, calls), time in zip(inputs.items(), times, strict=True)
    }
    report.text(f"{size:,} inserts and deletes into `L0Sampler(1000)`, on one core.")
    report.table(
        ["Keys and deltas come as", "ns a key", "Over one call"],
        ((name, ns, ns / each["One call"]) for name, ns in each.items()),
    )
    report.at_most("Arrays of 100 over one call", each["NumPy arrays of 100"] / each["One call"], 3)


def one_key(report: Report, size: int) -> None:
    numbers = np.random.default_rng(0).permutation(10**7)[:size].tolist()
    words = [f"user-{number}" for number in numbers]
    rows = [(number, word, number / 100) for number, word in zip(numbers, words, strict=True)]

    def calls(make: Callable[[], Any], keys: Sequence[Any]) -> None:
        sketch = make()
        for key in keys:
            sketch.update(key)
        sketch.is_empty()

    def grouped_calls() -> None:
        sketch = Grouped(DistinctCounter())
        for key in numbers:
            sketch.update(key, by=key % 100)
        sketch.is_empty()

    cases: dict[str, tuple[Callable[[], Any], Sequence[Any], int | None]] = {
        "DataSketches' theta, an integer": (datasketches.update_theta_sketch, numbers, None),
        "`L0Sampler(1000)`, an integer": (partial(L0Sampler, 1000), numbers, 2),
        "`L0Sampler(1000)`, a `str`": (partial(L0Sampler, 1000, key_type="str"), words, None),
        "`L0Sampler(1000)`, a row of three fields": (
            partial(L0Sampler, 1000, key_type="hashed"),
            rows,
            8,
        ),
        "`LpSampler(1)`": (partial(LpSampler, 1), numbers, 4),
        "`DuplicateFinder(10**7)`": (partial(DuplicateFinder, 10**7), numbers, 4),
        "`DistinctCounter()`": (DistinctCounter, numbers, None),
        "`HeavyHitters()`": (HeavyHitters, numbers, None),
    }
    *times, grouped = best_times(
        [*(partial(calls, make, keys) for make, keys, _ in cases.values()), grouped_calls], 5
    )
    named = dict(zip(cases, times, strict=True)) | {"`Grouped`, in 100 groups": grouped}
    report.text("One key a call, in a Python loop. The theta sketch cannot delete.")
    report.table(
        ["Sketch and key", "ns a call", "Over theta"],
        ((name, time / size * 1e9, time / times[0]) for name, time in named.items()),
    )
    theta, sampler = (time / size * 1e9 for time in times[:2])
    report.beside("Update one key a call", "DataSketches theta", sampler, theta, "ns")
    for name, (_, _, target) in cases.items():
        if target is not None:
            report.at_most(f"{name}, over theta", named[name] / times[0], target)


def memory(report: Report, count: int) -> None:
    def peak(sketches: int, stored: str) -> float:
        program = _FIVE_KEYS.format(count=sketches, stored=stored)
        return run_command([sys.executable, "-c", program]).peak_mib * 2**20

    fed, loaded = ((peak(count + 1, kept) - peak(1, kept)) / count for kept in ("sketch", _LOADED))
    report.text(
        f"{count:,} `L0Sampler(10)` with five keys each add {fed:,.0f} bytes apiece to the peak "
        f"memory of a process, and {loaded:,.0f} if they are loaded from files. Their `nbytes` is "
        f"{L0Sampler(10).nbytes:,}."
    )
    report.at_most("Bytes for a sampler of five keys, fed or loaded", max(fed, loaded), 4000)
