"""The file and the memory of each class, side by side."""

from typing import Any

import numpy as np

import sketches
from benchmarks.report import Report


def run(report: Report) -> None:
    size, rng = 10**4 if report.quick else 10**6, np.random.default_rng(0)
    keys = rng.choice(2**32, size, replace=False)
    many, few = (f"{size:,} keys", keys), ("1,000 keys", keys[:1000])
    ids = f"{size + 1:,} ids", np.append(np.arange(size), 7)
    edges = f"{size:,} edges", rng.integers(0, 1000, (size, 2))
    cases: dict[str, tuple[sketches.Sketch, tuple[str, Any]]] = {
        "DistinctCounter()": (sketches.DistinctCounter(), many),
        "HeavyHitters(100)": (sketches.HeavyHitters(100), many),
        "L0Sampler(1000)": (sketches.L0Sampler(1000), many),
        "SupportFinder()": (sketches.SupportFinder(), many),
        "CompactSampler(2**32)": (sketches.CompactSampler(2**32), many),
        "LpSampler(1)": (sketches.LpSampler(1), many),
        "SparseRecovery(1000)": (sketches.SparseRecovery(1000), few),
        "SetRecovery(1000)": (sketches.SetRecovery(1000), few),
        f"DuplicateFinder({size:_})": (sketches.DuplicateFinder(size), ids),
        "GraphSketch(1000)": (sketches.GraphSketch(1000), edges),
    }
    rows = []
    for name, (sketch, (stream, updates)) in cases.items():
        sketch.update(updates)
        rows.append([f"`{name}`", stream, len(sketch.to_bytes()) / 1000, sketch.nbytes / 1000])
    report.text("## Sizes\n\nRandom `int64` keys, each inserted once, and the default options.")
    report.table(["Sketch", "Holding", "File, KB", "`nbytes`, KB"], rows)
