"""`GraphSketch` against an exact answer: speed, memory, files, failures and a real stream."""

import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.graphs import FAMILIES, count_failures, exact_components
from benchmarks.measure import best_time, best_times, run_command
from benchmarks.report import Report
from sketches import GraphSketch
from sketches._shared.arrays import I64
from sketches.extend import reading

VERTICES = 2**13
WINDOW_SECONDS = 1200

_LOAD = """
import numpy as np
from benchmarks.suites.graphs import *
edges, deltas = np.load({edges!r}), np.load({deltas!r})
"""


def run(report: Report) -> None:
    report.text("## Graphs")
    against_exact(report, 10**5 if report.quick else 2 * 10**7)
    sizes(report)
    few_edges(report)
    failures(report)
    if report.data is not None:
        sliding_window(report, report.data / "SFHH_tij.dat.gz")


def stream(size: int) -> tuple[Any, Any]:
    """Random edges, a third of which are also deleted, in random order."""
    rng = np.random.default_rng(0)
    inserted = rng.integers(0, VERTICES, (size - size // 4, 2), np.int32)
    order = rng.permutation(size)
    deltas = np.where(order < len(inserted), 1, -1).astype(np.int8)
    return np.asfortranarray(inserted[order % len(inserted)]), deltas


def sketched(n: int, edges: Any, deltas: Any = 1, workers: int = 1) -> GraphSketch:
    graph = GraphSketch(n)
    graph.update(edges, deltas, workers=workers)
    return graph


def by_sketch(edges: Any, deltas: Any, workers: int = 1) -> I64:
    return sketched(VERTICES, edges, deltas, workers).components()


def by_duckdb(edges: Any, deltas: Any, direct_bits: int = 26) -> I64:
    """With `direct_bits=26`, DuckDB may index an array by the edge in place of hashing it."""
    database = duckdb.connect(config={"threads": 1, "perfect_ht_threshold": direct_bits})
    database.register("stream", pa.table({"u": edges[:, 0], "v": edges[:, 1], "delta": deltas}))
    present = database.execute(
        f"SELECT least(u, v) * {VERTICES} + greatest(u, v) AS edge FROM stream "
        "GROUP BY edge HAVING sum(delta) <> 0"
    ).fetchnumpy()["edge"]
    database.close()
    return exact_components(VERTICES, np.stack(np.divmod(np.asarray(present), VERTICES)).T)


def by_matrix(edges: Any, deltas: Any) -> I64:
    """A 32-bit count for every pair of vertices, which fits only while the vertices are few."""
    counts = np.zeros(VERTICES**2, np.int32)
    for start in range(0, len(edges), 2**20):
        first, second = edges[start : start + 2**20].T
        places = np.minimum(first, second) * VERTICES + np.maximum(first, second)
        np.add.at(counts, places, deltas[start : start + 2**20].astype(np.int32))
    present = np.flatnonzero(counts != 0).astype(np.int32)
    del counts
    return exact_components(VERTICES, np.stack(np.divmod(present, VERTICES)).T)


def against_exact(report: Report, size: int) -> None:
    edges, deltas = stream(size)
    graph = sketched(VERTICES, edges, deltas)
    answers: list[I64] = []
    works = [partial(by_duckdb, edges, deltas)]
    works += [partial(by_sketch, edges, deltas, workers) for workers in (1, 2)]
    works += [partial(by_matrix, edges, deltas)]
    times = best_times([partial(lambda work: answers.append(work()), work) for work in works], 2)
    if not all(np.array_equal(answer, answers[0]) for answer in answers):
        raise RuntimeError("the sketch and SciPy disagree")
    with tempfile.TemporaryDirectory() as folder:
        np.save(edge_file := f"{folder}/edges.npy", edges)
        np.save(delta_file := f"{folder}/deltas.npy", deltas)
        load = _LOAD.format(edges=edge_file, deltas=delta_file)
        calls = ["by_duckdb(edges, deltas)", "by_sketch(edges, deltas)"]
        calls += ["by_sketch(edges, deltas, 2)", "by_matrix(edges, deltas)"]
        idle, *peaks = [
            run_command([sys.executable, "-c", load + call]).peak_mib for call in ["", *calls]
        ]
    report.text(
        f"{size:,} updates of random edges on {VERTICES:,} vertices, a quarter of them deletions, "
        "then the components. All read the same arrays. Memory is the process's peak, less "
        f"the {idle:,.0f} MiB of the input and the libraries."
    )
    names = ["DuckDB `GROUP BY` on one thread, then SciPy", "`GraphSketch`", "with `workers=2`"]
    names += ["A NumPy count for every pair of vertices, then SciPy"]
    report.table(
        ["Method", "ns an update", "Times DuckDB's speed", "MiB"],
        [
            [name, 1e9 * time / size, times[0] / time, peak - idle]
            for name, time, peak in zip(names, times, peaks, strict=True)
        ],
    )
    job, nanoseconds = "Components of a changing graph", [1e9 * time / size for time in times]
    report.beside(job, "DuckDB, SciPy", nanoseconds[1], nanoseconds[0], "ns")
    report.beside(job, "a matrix of counts", nanoseconds[1], nanoseconds[3], "ns")
    report.beside(f"{job}: memory", "a matrix of counts", peaks[1] - idle, peaks[3] - idle, "MiB")
    report.at_least("Speed on one core, over DuckDB and SciPy's", times[0] / times[1], 1.5)
    report.at_most(
        "Peak memory, over DuckDB and SciPy's", (peaks[1] - idle) / (peaks[0] - idle), 0.5
    )
    report.at_most(
        "Peak memory with the input and libraries, over theirs", peaks[1] / peaks[0], 0.5
    )
    report.at_most("File, KB a vertex", len(graph.to_bytes()) / VERTICES / 1000, 7.5)


def sizes(report: Report) -> None:
    rows = []
    for degree in (2, 20, 200) if report.quick else (2, 20, 200, 400, 800, 1600):
        numbers = np.random.default_rng(0).choice(VERTICES**2, VERTICES * degree // 2, False)
        edges = np.stack(np.divmod(numbers, VERTICES), axis=1)
        graph = sketched(VERTICES, edges)
        file = len(graph.to_bytes())
        ours = best_time(partial(by_sketch, edges, 1), 1)
        exact = best_time(partial(exact_components, VERTICES, edges), 1)
        per_vertex = [graph.nbytes // VERTICES, file // VERTICES]
        rows.append([degree, *per_vertex, file / (8 * len(edges)), ours / exact])
    report.text("### Where the list of edges wins")
    report.text(
        "Random graphs with no deletions. The list takes two 32-bit integers an edge, and SciPy "
        "reads it as it is."
    )
    header = ["Edges a vertex", "Memory, bytes a vertex", "File, bytes a vertex"]
    report.table([*header, "File, over the list", "Time, over SciPy's"], rows)


def few_edges(report: Report) -> None:
    setup = "import numpy as np, sketches\n"
    setup += "edges = np.random.default_rng(0).integers(0, 10**6, (1000, 2))\n"
    work = "graph = sketches.GraphSketch(10**6); graph.update(edges); graph.components()"
    idle, peak = (
        run_command([sys.executable, "-c", code]).peak_mib for code in (setup, setup + work)
    )
    report.at_most("MB for 10^6 vertices, 1,000 edges and a query", (peak - idle) * 1.048576, 30)


def failures(report: Report) -> None:
    report.text("### Failures")
    report.text(
        "Queries that raised `DecodeError`, of those asked, each with its own seed. Every other "
        "answer was SciPy's."
    )
    hardest = ["cycle", "two hubs"]
    cases = [(1e-1, 64, 200, list(FAMILIES)), (1e-2, 64, 500, [*hardest, "dense"])]
    cases += [(1e-3, 16, 3000, hardest), (0.5, VERTICES, 30, hardest)]
    cases += [(1e-1, VERTICES, 40, hardest), (1e-3, VERTICES, 10, hardest)]
    rows, worst = [], 0.0
    for rate, n, most_seeds, names in cases:
        seeds = 2 if report.quick else most_seeds
        with reading(GraphSketch(n, failure_rate=rate)) as state:
            columns = state.shapes()["columns"]
        for name in names:
            failed = count_failures(n, FAMILIES[name](n), rate, seeds)
            rows.append([rate, n, columns, name, f"{failed} of {seeds:,}"])
            worst = max(worst, failed / seeds / rate)
    report.table(["`failure_rate`", "Vertices", "Columns", "Graph", "Failed"], rows)
    report.at_most("The worst share of failures, over `failure_rate`", worst, 1)


def sliding_window(report: Report, path: Path) -> None:
    contacts = np.loadtxt(path, np.int64)
    times, edges = contacts[:, 0], contacts[:, 1:]
    n = int(edges.max()) + 1
    graph, outcomes, largest = GraphSketch(n), Counter[bool](), 0
    for end in range(times.min(), times.max() + 2 * WINDOW_SECONDS, WINDOW_SECONDS):
        age = end - times
        window = edges[(age >= 0) & (age < WINDOW_SECONDS)]
        graph.update(window)
        graph.update(edges[(age >= WINDOW_SECONDS) & (age < 2 * WINDOW_SECONDS)], -1)
        components = graph.components()
        outcomes[np.array_equal(components, exact_components(n, window))] += 1
        largest = max(largest, int(np.bincount(components).max()))
    report.text("### Contacts at a conference")
    report.text(
        f"{len(edges):,} face-to-face contacts (SocioPatterns; Génois and Barrat, 2018), each "
        "deleted 20 minutes after it is inserted. One sketch is asked every 20 minutes, "
        f"{outcomes.total()} times. The largest component has {largest} people."
    )
    report.at_most("Windows whose components are not SciPy's", outcomes[False], 0)
