"""Queries and time to learn set functions, beside the paper's figures and sparse-transform."""

import csv
import itertools
import os
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from algorithms.setfunctions import Spectrum, learn, learn_graph
from benchmarks.measure import run_command
from benchmarks.report import Report
from sketches._shared.arrays import F64, Bools

Function: TypeAlias = Callable[[Bools], F64]
Terms: TypeAlias = dict[tuple[int, ...], float]

# Table 1 of Amrollahi et al.: by vertices, the queries of compressive sensing and of ExactSHT.
PAPER = {
    70: (767, 6428), 90: (812, 6490), 110: (850, 6491), 130: (880, 7549),
    150: (905, 7942), 170: (927, 7942), 190: (947, 7271), 210: (965, 7271),
    230: (None, 7942), 250: (None, 7271), 300: (None, 8051), 400: (None, 8794),
    500: (None, 8794), 600: (None, 9646), 700: (None, 9646), 800: (None, 9646),
}  # fmt: skip
EDGES = 50


class Run(NamedTuple):
    exact: bool
    queries: int
    seconds: float


class Meter:
    """An oracle that counts its queries, and the processor time spent outside it."""

    def __init__(self, function: Function) -> None:
        self._function, self._queries, self._start = function, 0, time.process_time()

    def __call__(self, subsets: Bools) -> F64:
        start = time.process_time()
        values = self._function(np.asarray(subsets, np.bool_))
        self._queries += len(values)
        self._start += time.process_time() - start
        return values

    def finish(self, exact: bool) -> Run:
        return Run(exact, self._queries, time.process_time() - self._start)


def random_terms(rng: np.random.Generator, n: int, sizes: list[int]) -> list[tuple[int, ...]]:
    terms: list[tuple[int, ...]] = []
    while len(terms) < len(sizes):
        term = tuple(sorted(rng.choice(n, sizes[len(terms)], replace=False).tolist()))
        terms += [term] * (term not in terms)
    return terms


def random_graph(n: int, seed: int) -> Terms:
    """Unweighted for an even seed."""
    rng = np.random.default_rng([n, seed])
    weights = rng.uniform(0.5, 1.5, EDGES).round(6) if seed % 2 else np.ones(EDGES)
    return dict(zip(random_terms(rng, n, [2] * EDGES), weights.tolist(), strict=True))


def cuts(edges: Terms) -> Function:
    """The cut function of a hypergraph whose edges are all of one size."""
    ends, weights = np.array(list(edges)).T, np.array(list(edges.values()))

    def function(subsets: Bools) -> F64:
        first = subsets.take(ends[0], axis=1)
        split = np.logical_or.reduce([subsets.take(end, axis=1) != first for end in ends[1:]])
        values: F64 = np.einsum("se,e->s", split, weights)
        return values

    return function


def agree(first: Mapping[tuple[int, ...], float], second: Mapping[tuple[int, ...], float]) -> bool:
    return first.keys() == second.keys() and all(abs(first[t] - second[t]) < 1e-8 for t in first)


def ours(edges: Terms, n: int, seed: int, method: str = "auto") -> Run:
    meter = Meter(cuts(edges))
    found = learn_graph(meter, n, method=method, seed=seed)
    return meter.finish(agree({tuple(edge): weight for edge, weight in found.items()}, edges))


def peer(graphs: list[Terms], n: int) -> list[Run]:
    """A run on each graph but the first, which compiles the decoder that they share."""
    os.environ["NUMBA_NUM_THREADS"] = "1"  # Threads that wait by spinning would count against it.
    from sparse_transform.qsft.qsft import transform
    from sparse_transform.qsft.signals.input_signal_subsampled import SubsampledSignal
    from sparse_transform.qsft.utils.query import get_bch_decoder

    sizes = {"num_subsample": 3, "num_repeat": 1, "b": 5}
    options = {
        "query_method": "complex",
        "subsampling_method": "qsft",
        "delays_method_source": "joint-coded",
        "delays_method_channel": "identity",
        "t": 2,
    }
    decoder = get_bch_decoder(n, 2)
    runs = []
    for edges in graphs:
        meter = Meter(cuts(edges))
        signal = SubsampledSignal(func=meter, n=n, q=2, query_args=sizes | options)
        spectrum = transform(
            signal,
            "coded",
            "identity",
            source_decoder=decoder,
            peeling_method="single-detect",
            **sizes,
        )
        found = {
            tuple(np.flatnonzero(t).tolist()): -2 * c.real for t, c in spectrum.items() if any(t)
        }
        runs.append(meter.finish(agree({t: w for t, w in found.items() if abs(w) > 1e-8}, edges)))
    return runs[1:]


def summary(runs: list[Run]) -> list[object]:
    queries = [run.queries for run in runs]
    exact = f"{sum(run.exact for run in runs)} of {len(runs)}"
    return [exact, round(median(queries)), max(queries), median(run.seconds for run in runs)]


COLUMNS = ["Exact", "Median queries", "Most", "Median seconds"]


def hidden_edges(report: Report) -> None:
    report.text("### Fifty hidden edges")
    report.text(
        "Random graphs, unweighted or with weights from 0.5 to 1.5. Ours is told no sparsity, and "
        "its queries include the check. sparse-transform gets three tables of 32 buckets to suit "
        "50 edges, peels in its single-detect mode and makes no check. A first run to compile it, "
        "and its decoder's set-up, are not timed. "
        "Seconds are processor time outside the oracle."
    )
    rows, count = [], 2 if report.quick else 100
    for n, most in ((210, 600), (800, 850)):
        graphs = [random_graph(n, seed) for seed in range(count)]
        runs = [ours(edges, n, seed) for seed, edges in enumerate(graphs)]
        peeled = [ours(edges, n, seed, "peeling") for seed, edges in enumerate(graphs[:10])]
        rows += [
            [n, '`"auto"`, unweighted', *summary(runs[::2])],
            [n, '`"auto"`, weighted', *summary(runs[1::2])],
            [n, '`"peeling"`', *summary(peeled)],
        ]
        report.at_least(f"Exact runs of {count}, n={n}", sum(run.exact for run in runs), count)
        for kind, part in (("unweighted", runs[::2]), ("weighted", runs[1::2])):
            report.at_most(f"Median queries, {kind}, n={n}", median(r.queries for r in part), most)
        if not report.quick:
            theirs = peer(graphs[:6], n)
            rows.append([n, "sparse-transform", *summary(theirs)])
            ratio = median(r.seconds for r in runs) / median(r.seconds for r in theirs)
            if n == 800:
                queries = [median(run.queries for run in each) for each in (runs, theirs)]
                job = "Learn 50 hidden edges"
                report.beside(job, "sparse-transform", queries[0], queries[1], "queries")
            report.at_most(f"Time over sparse-transform's, n={n}", ratio, 1)
    report.table(["Vertices", "Method", *COLUMNS], rows)


def paper_table(report: Report) -> None:
    report.text("### Beside the paper's Table 1")
    report.text(
        "Queries for 50 unweighted edges. The first two columns of queries are from Amrollahi, "
        'Zandieh, Kapralov and Krause, "Efficiently Learning Fourier Sparse Set Functions": edges '
        "of the Oregon graphs, with each method tuned to the sparsity. Ours are on random graphs, "
        'with no sparsity given and the check counted: the median of five runs for `"exact_sht"`, '
        'and one run for `"auto"`.'
    )
    rows: list[tuple[int, int | None, int, int, int]] = []
    for n in [70, 210] if report.quick else PAPER:
        graphs = [random_graph(n, 2 * seed) for seed in range(5)]
        runs = [ours(edges, n, seed, "exact_sht") for seed, edges in enumerate(graphs)]
        auto = ours(graphs[0], n, 0)
        if not all(run.exact for run in [*runs, auto]):
            raise AssertionError(f"a graph on {n} vertices came back wrong")
        rows.append((n, *PAPER[n], round(median(run.queries for run in runs)), auto.queries))
    names = ["Paper: compressive sensing", "Paper: ExactSHT", 'Ours: "exact_sht"', 'Ours: "auto"']
    report.table(["Vertices", *names], [[cell or "not run" for cell in row] for row in rows])
    figure = Figure(figsize=(7, 4))
    axes = figure.subplots()
    columns = np.array(rows, np.float64).T
    for name, queries in zip(names, columns[1:], strict=True):
        axes.plot(columns[0], queries, "o-" if name.startswith("Ours") else "s--", label=name)
    axes.set(
        title="Learning 50 hidden edges", xlabel="Vertices", ylabel="Cut queries", yscale="log"
    )
    axes.set_yticks([300, 1000, 3000, 10000], ["300", "1,000", "3,000", "10,000"])
    axes.legend(loc="center right")
    report.figure("set-function-queries", figure, "Cut queries against the number of vertices")


def random_tree(rng: np.random.Generator, free: set[int], depth: int) -> Function:
    if not depth:
        leaf = rng.normal()
        return lambda subsets: np.full(len(subsets), leaf)
    feature = int(rng.choice(sorted(free)))
    no, yes = (random_tree(rng, free - {feature}, depth - 1) for _ in range(2))
    return lambda subsets: np.where(subsets[:, feature], yes(subsets), no(subsets))


def higher_degrees(report: Report) -> None:
    report.text("### Trees and hypergraphs")
    report.text("On 100 elements. Exact means within 1e-8 on 20,000 further random subsets.")
    rng = np.random.default_rng(0)
    test, count = rng.random((20_000, 100)) < 0.5, 1 if report.quick else 3
    trees = [random_tree(rng, set(range(100)), 5) for _ in range(count)]
    graphs = [cuts(dict.fromkeys(random_terms(rng, 100, [5] * 10), 1.0)) for _ in range(count)]
    cases = [("Decision tree of depth 5", trees, 5), ("Cuts of 10 edges of 5 vertices", graphs, 4)]
    rows = []
    for (name, functions, degree), method in itertools.product(cases, ["auto", "peeling"]):
        runs = []
        for seed, function in enumerate(functions[: 1 if (degree, method) == (4, "auto") else 3]):
            meter = Meter(function)
            spectrum = learn(meter, 100, degree=degree, method=method, seed=seed)
            run = meter.finish(True)
            runs.append(run._replace(exact=np.abs(spectrum(test) - function(test)).max() < 1e-8))
        rows.append([name, f'`"{method}"`', *summary(runs)])
    report.table(["Function", "Method", *COLUMNS], rows)


def learn_oregon(data: Path) -> Run:
    paths = [data / f"oregon1_0105{day}.txt" for day in (12, 26)]
    old, new = ({tuple(sorted(e)) for e in np.loadtxt(p, np.int64).tolist()} for p in paths)
    numbers = {v: i for i, v in enumerate(sorted({v for edge in old | new for v in edge}))}
    changes: Terms = {
        (numbers[u], numbers[v]): 1.0 if (u, v) in new else -1.0 for u, v in old ^ new
    }
    return ours(changes, len(numbers), 0)


def oregon(report: Report, data: Path) -> None:
    report.text(
        "The links added and removed between 12 and 26 May 2001 among Internet autonomous systems "
        "(Stanford SNAP, from Oregon route-views), learned from the difference of the two cut "
        "functions. Memory is the peak of the whole process, with the oracle."
    )
    done = run_command([sys.executable, "-m", __name__, str(data)])
    exact, queries, seconds = map(float, done.output.split())
    report.at_least("Oregon: exact runs of 1", int(exact), 1)
    report.at_most("Oregon: queries", int(queries), 150_000)
    report.at_most("Oregon: seconds outside the oracle", seconds, 60)
    report.at_most("Oregon: MiB", done.peak_mib, 1024)


def noisy_run(seed: int) -> tuple[float, float, float]:
    """The error against the clean function, the error reported, and the one that it estimates."""
    rng = np.random.default_rng(seed)
    terms = random_terms(rng, 100, rng.integers(1, 4, 50).tolist())
    weights = rng.uniform(0.5, 1.5, 50) * rng.choice([-1, 1], 50)
    truth = dict(zip(terms, weights.tolist(), strict=True))
    clean, power = Spectrum(n=100, coefficients=truth, queries=0, error=0), float(weights @ weights)

    def oracle(subsets: Bools) -> F64:
        return clean(subsets) + rng.normal(0, (power / 100) ** 0.5, len(subsets))

    spectrum = learn(oracle, 100, degree=3, noisy=True, max_queries=1500, seed=seed)
    found = spectrum.coefficients
    error = sum((found.get(t, 0) - truth.get(t, 0)) ** 2 for t in {*found, *truth}) / power
    return error, spectrum.error, (error + 0.01) / 1.01


def protein_runs(data: Path, count: int) -> list[tuple[float, float, float]]:
    """1 - R² over all variants, the error reported, and that over the variants not asked for."""
    with (data / "poelwijk2019_entacmaea.csv").open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["genotype"])
    variants = np.array([[site == "1" for site in row["genotype"]] for row in rows])
    brightness = np.array([float(row["brightness_combined"]) for row in rows])
    unseen = np.ones(len(rows), np.bool_)

    def oracle(subsets: Bools) -> F64:
        places = subsets @ 2 ** np.arange(12, -1, -1)
        unseen[places] = False
        return brightness.take(places)

    results = []
    for seed in range(count):
        unseen[:] = True
        spectrum = learn(oracle, 13, degree=5, noisy=True, max_queries=1000, seed=seed)
        errors = (spectrum(variants) - brightness) ** 2 / brightness.var()
        results.append((float(errors.mean()), spectrum.error, float(errors[unseen].mean())))
    return results


def noise(report: Report) -> None:
    report.text("### Noisy set functions")
    report.text(
        "The synthetic function has 50 terms of degree 1 to 3 and sizes from 0.5 to 1.5 on 100 "
        "elements, with noise at 20 dB; its error is against the clean function. The protein is "
        "the brightness of all 8,192 variants measured by Poelwijk et al. (2019), with degree "
        "5; its error is 1 - R² over all of them. No noise level is given. The last two columns "
        "are medians of `error` and of what it estimates, the error on noisy values not asked for."
    )
    count = 1 if report.quick else 20
    cases = {"Synthetic, 1,500 queries": (synthetic := [noisy_run(seed) for seed in range(count)])}
    within = sum(run[0] <= 1e-3 for run in synthetic)
    report.at_least(f"Noisy runs of {count} within 1e-3", within, count * 19 // 20)
    if report.data is not None:
        cases["Protein, 1,000 queries"] = protein = protein_runs(report.data, min(count, 5))
        report.at_least("Protein: least R²", 1 - max(run[0] for run in protein), 0.93)
    rows = []
    for name, runs in cases.items():
        errors, reported, actual = zip(*runs, strict=True)
        rows.append(
            [name, len(runs), median(errors), max(errors), median(reported), median(actual)]
        )
    report.table(["Function", "Runs", "Median error", "Largest", "Reported", "Actual"], rows)


def run(report: Report) -> None:
    report.text("## Set functions")
    hidden_edges(report)
    paper_table(report)
    higher_degrees(report)
    noise(report)
    report.text("### The Oregon graphs")
    if report.data is None:
        report.text("The Oregon graphs and the protein were skipped: they need `--data`.")
    else:
        oregon(report, report.data)


if __name__ == "__main__":
    print(*map(float, learn_oregon(Path(sys.argv[1]))))
