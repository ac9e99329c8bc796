"""Sparse convolution beside python-flint and a dense FFT, its growth, and the paper's stages."""

import cProfile
import itertools
import math
import pstats
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure

from algorithms.convolution import convolve
from benchmarks.measure import best_time, run_command
from benchmarks.report import Report
from sketches._shared.arrays import I64

Vector: TypeAlias = tuple[I64, I64]
Inputs: TypeAlias = tuple[Vector, Vector]

# Outermost first: a stage's own time is its total less that of the stages it calls.
STAGES = {
    "Large to small universe (Algorithm 5), and the final check": "large_universe.multiply",
    "Estimating k, with the sparse verifier (section 9)": "sparsity.multiply",
    "Error correction (Algorithm 4)": "correction.correct",
    "Small to tiny universe (Algorithm 3)": "small_universe.approximate",
    "Approximate support (Algorithm 2)": "support.approximate",
    "Set query (Algorithm 1)": "set_query.query",
}
CALLS = {0: [1], 1: [2, 3], 3: [4, 5]}


def with_values(indices: I64, rng: np.random.Generator) -> Vector:
    return indices, rng.integers(1, 100, len(indices))


def progressions(side: int, dimensions: int, keep: float = 0.7, bits: int = 50) -> Inputs:
    rng = np.random.default_rng(side)
    grid = np.zeros(1, np.int64)
    for step in rng.integers(2 ** (bits - 1), 2**bits, dimensions):
        grid = np.add.outer(grid, step * np.arange(side)).ravel()
    a, b = (with_values(grid[rng.random(len(grid)) < keep], rng) for _ in range(2))
    return a, b


def simplices(degree: int) -> Inputs:
    rng = np.random.default_rng(degree)
    powers = np.array(list(itertools.product(range(degree + 1), repeat=4)))
    powers = powers[powers.sum(axis=1) <= degree]
    return with_values(powers, rng), with_values(powers, rng)


def scattered(count: int) -> Inputs:
    rng = np.random.default_rng(count)
    a, b = (with_values(rng.integers(0, 2**50, count), rng) for _ in range(2))
    return a, b


def plane(terms: int, bits: int = 50) -> Inputs:
    """Progressions of two dimensions whose product has a little over `terms` terms."""
    return progressions(math.isqrt(terms) // 2 + 2, 2, bits=bits)


def run(report: Report) -> None:
    report.text("## Convolution")
    beside_flint(report)
    growth(report)
    stages(report)
    refusal(report)


def flint_cases(quick: bool) -> Iterator[tuple[str, Inputs, float]]:
    """A name, the inputs, and the speed-up asked for."""
    for side, dimensions, keep in [(30, 3, 0.7), (200, 2, 0.7), (5, 6, 0.9)]:
        side = side // 2 if quick and dimensions > 2 else side // 4 if quick else side
        yield f"progressions, {side}^{dimensions}", progressions(side, dimensions, keep), 15
    yield "simplices", simplices(8 if quick else 20), 0.5
    yield "random", scattered(300 if quick else 2000), 0.5


def as_polynomial(vector: Vector) -> Any:
    import flint

    exponents = vector[0].reshape(len(vector[0]), -1)
    ring = flint.fmpz_mpoly_ctx.get(("x", exponents.shape[1]), "lex")
    return ring.from_dict(
        dict(zip(map(tuple, exponents.tolist()), vector[1].tolist(), strict=True))
    )


def beside_flint(report: Report) -> None:
    report.text("### Convolution beside python-flint")
    report.text(
        "`convolve` with its defaults and the product of two `fmpz_mpoly`, on one core, with the "
        "inputs already built. A progression keeps 70% (90% in six dimensions) of a grid with "
        "random 50-bit steps. A simplex is every monomial in four variables up to a degree. "
        "Values are 1 to 99. The run stops if the two disagree on a coefficient."
    )
    rows = []
    for name, (a, b), wanted in flint_cases(report.quick):
        x, y = as_polynomial(a), as_polynomial(b)
        start = time.perf_counter()
        theirs = x * y
        peer = time.perf_counter() - start
        if peer < 2:
            peer = min(peer, best_time(partial(x.__mul__, y), 2))
        product, ours = convolve(a, b), best_time(partial(convolve, a, b))
        if product.values[::-1].tolist() != list(map(int, theirs.coeffs())):
            raise RuntimeError(f"the products of the {name} differ")
        rows.append([name, len(a[1]), len(product), ours, peer, peer / ours])
        report.at_least(f"Speed-up over python-flint: {name}", peer / ours, wanted)
    report.table(
        ["Inputs", "Terms in", "Terms out", "`convolve` (s)", "python-flint (s)", "Speed-up"], rows
    )


def peak_mib(terms: int, bits: int, *, multiply: bool) -> float:
    script = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r})\n"
        f"from {__name__} import convolve, plane\n"
        f"a, b = plane({terms}, {bits})\n"
    )
    call = "convolve(a, b, method='peeling', seed=0)" if multiply else ""
    return run_command([sys.executable, "-c", script + call]).peak_mib


def growth(report: Report) -> None:
    from scipy.signal import fftconvolve

    report.text("### Growth of peeling")
    report.text(
        '`method="peeling"` on progressions of two dimensions, whose product has k terms: the '
        "median of three seeds. The FFT is SciPy's `fftconvolve` of two float vectors of length k. "
        "Memory is the peak of a process, less that of one that only builds the inputs."
    )
    sizes = [10**4, 10**5] if report.quick else [10**5, 10**6, 10**7]
    figure = Figure(figsize=(7, 4))
    axes, rows = figure.subplots(), []
    for bits in (30, 50):
        points = []
        for size in sizes:
            a, b = plane(size, bits)
            peel = partial(convolve, a, b, method="peeling")
            ours = sorted(best_time(partial(peel, seed=seed), 1) for seed in range(3))[1]
            start = time.perf_counter()
            k = len(peel(seed=0, workers=-1))
            threaded = time.perf_counter() - start
            floats = np.random.default_rng(0).random((2, k))
            fft = best_time(partial(fftconvolve, *floats), 2)
            mib = peak_mib(size, bits, multiply=True) - peak_mib(size, bits, multiply=False)
            each, memory = 1e9 * ours / (k * math.log2(k)), mib * 2**20 / k
            rows.append([bits, k, ours, threaded, fft, ours / fft, each, round(memory)])
            points.append((k, ours, fft, each, memory))
        k_values, times, ffts, costs, memories = zip(*points, strict=True)
        axes.loglog(k_values, times, "o-", label=f"peeling, {bits}-bit steps")
        worst = max(ours / fft for ours, fft in zip(times, ffts, strict=True))
        report.at_most(f"Peeling over a dense FFT at worst, {bits}-bit steps", worst, 25)
        for what, values in (("time / (k log k)", costs), ("memory / k", memories)):
            name = f"Growth of {what} over these sizes, {bits}-bit steps"
            report.at_most(name, values[-1] / values[0], 1.5)
    header = ["Bits a step", "k", "Peeling (s)", "On all cores (s)", "FFT (s)", "Peeling / FFT"]
    report.table([*header, "ns / (k log₂ k)", "Bytes a term"], rows)
    axes.loglog(k_values, ffts, "s--", color="gray", label="dense float FFT of length k")
    axes.set(title="Time of a product", xlabel="terms of the product, k", ylabel="seconds")
    axes.legend()
    report.figure("convolution-growth", figure, "Time against the number of terms")


def stages(report: Report) -> None:
    a, b = plane(10**3 if report.quick else 10**5)
    with cProfile.Profile() as profile:
        k = len(convolve(a, b, method="bfn", seed=0))
    calls = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    spent = {f"{Path(file).stem}.{name}": row[3] for (file, _, name), row in calls.items()}
    totals = [spent[function] for function in STAGES.values()]
    own = [total - sum(totals[j] for j in CALLS.get(i, [])) for i, total in enumerate(totals)]
    report.text("### Stages of the paper's reduction")
    report.text(
        f'`method="bfn"` on such a product of {k:,} terms, under the profiler. Each stage counts '
        "all its calls, those with too small a guess at k included, without the stages it calls."
    )
    report.table(["Stage", "Seconds"], [*zip(STAGES, own, strict=True), ("All", totals[0])])
    report.at_most(f'Seconds for `"bfn"` at k = {k:,}', totals[0], 60)


def refusal(report: Report) -> None:
    report.text("### Refusing a product that is too large")
    report.text("The time to raise `ValueError` under the default `max_terms` of 10^8.")
    cases = [("random", scattered(count)) for count in (11_000, 10**5 if report.quick else 10**6)]
    if not report.quick:
        cases.append(("progressions, 5^9", progressions(5, 9)))
    rows = []
    for name, (a, b) in cases:
        start = time.perf_counter()
        try:
            convolve(a, b, seed=0)
        except ValueError as error:
            rows.append(
                (name, len(a[1]), str(error).partition(", more")[0], time.perf_counter() - start)
            )
        else:
            raise RuntimeError(f"the product of the {name} inputs was not refused")
    report.table(["Inputs", "Terms in", "Message", "Seconds"], rows)
    report.at_most("Seconds to refuse, at worst", max(row[-1] for row in rows), 10)
