"""Sparse convolution beside python-flint, loops and an FFT, its growth, and the paper's stages."""

import cProfile
import math
import operator
import pstats
import random
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from algorithms.convolution import SparseVector, convolve, power, product, subset_sums
from benchmarks.measure import best_time, run_command
from benchmarks.report import Report
from sketches._shared.arrays import F64, I64

Vector: TypeAlias = tuple[I64, NDArray[Any]]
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


def scattered(count: int) -> Inputs:
    rng = np.random.default_rng(count)
    a, b = (with_values(rng.integers(0, 2**50, count), rng) for _ in range(2))
    return a, b


def plane(terms: int, bits: int = 50) -> Inputs:
    """Progressions of two dimensions whose product has a little over `terms` terms."""
    return progressions(math.isqrt(terms) // 2 + 2, 2, bits=bits)


IN_OVERVIEW = {
    "progressions, 30^3": "sparse progressions",
    "Monagan and Pearce, power 12": "Monagan and Pearce's polynomials",
    "Fateman, power 20": "Fateman's polynomials",
    "random, 200 digits": "values of 200 digits",
    "dense, 5 terms in arrays": "arrays of 5 terms",
}


def run(report: Report) -> None:
    report.text("## Convolution")
    beside_flint(report)
    beside_loops(report)
    beyond_arrays(report)
    growth(report)
    stages(report)
    refusal(report)


class Case(NamedTuple):
    """Two vectors, and the most that our time may be over python-flint's, if there is a target."""

    name: str
    a: Vector
    b: Vector
    target: float | None = None
    modulus: int | None = None


def from_flint(polynomial: Any) -> Vector:
    values = np.array(list(map(int, polynomial.coeffs()[::-1])))
    return np.array(polynomial.monoms()[::-1], np.int64), values


def random_values(indices: I64, bits: int, rng: random.Random) -> Vector:
    values = [(rng.getrandbits(bits) | 1) * rng.choice((1, -1)) for _ in indices]
    return indices, np.array(values, np.int64 if bits < 64 else object)


def flint_cases(quick: bool) -> Iterator[Case]:
    import flint

    x, y, z, t, u = flint.fmpz_mpoly_ctx.get(("x", 5), "lex").gens()
    degree = 6 if quick else 12
    f = (1 + x + y + 2 * z**2 + 3 * t**3 + 5 * u**5) ** degree
    g = (1 + u + t + 2 * z**2 + 3 * y**3 + 5 * x**5) ** degree
    yield Case(f"Monagan and Pearce, power {degree}", from_flint(f), from_flint(g), 1.5)
    for degree in (8,) if quick else (10, 20):
        f = (1 + sum(flint.fmpz_mpoly_ctx.get(("x", 4), "lex").gens())) ** degree
        sides, target = (from_flint(f), from_flint(f + 1)), 1.5 if degree == 20 else None
        yield Case(f"Fateman, power {degree}", *sides, target)
    yield Case(f"Fateman, power {degree}, modulo 2^31 - 1", *sides, 1.5, 2**31 - 1)

    values = np.random.default_rng(degree)
    a, b = (with_values(indices, values) for indices, _ in sides)
    yield Case("simplices", a, b, 1.5)

    rng, scale = random.Random(0), 10 if quick else 1

    def drawn(name: str, counts: tuple[int, int], bits: int, target: float | None) -> Case:
        places = (
            np.arange(count)
            if name.startswith("dense")
            else np.unique([rng.getrandbits(50) for _ in range(count)])
            for count in counts
        )
        a, b = (random_values(indices, bits, rng) for indices in places)
        return Case(name, a, b, target)

    yield drawn("random, 7 bits", (2000 // scale,) * 2, 7, 1.5)
    yield drawn("random, 64 bits", (1000 // scale,) * 2, 64, 1.5)
    yield drawn("random, 200 digits", (500 // scale,) * 2, 664, 3)
    yield drawn("dense, 10 terms by many", (10, 10**6 // scale), 10, 1.5)
    yield drawn("dense, 200 digits", (1000, 1000), 664, 3)
    yield drawn("dense, 10,000 bits", (100, 100), 10_000, 8)
    yield drawn("dense, 10 bits", (1000, 1000), 10, None)
    yield drawn("dense, 5 terms in arrays", (5, 5), 10, None)
    for side, dimensions, keep in [(30, 3, 0.7), (200, 2, 0.7), (5, 6, 0.9)]:
        side = max(2, side // 3) if quick else side
        name = f"progressions, {side}^{dimensions}"
        yield Case(name, *progressions(side, dimensions, keep), 1 / 15)


def as_polynomial(vector: Vector, case: Case) -> Any:
    """In the type of python-flint that is quickest for the case."""
    import flint

    if case.name.startswith("dense"):
        return flint.fmpz_poly(vector[1].tolist())
    exponents = vector[0].reshape(len(vector[0]), -1)
    names = "x", exponents.shape[1]
    if case.modulus:
        ring = flint.nmod_mpoly_ctx.get(names, modulus=case.modulus)
    else:
        ring = flint.fmpz_mpoly_ctx.get(names, "lex")
    return ring.from_dict(
        dict(zip(map(tuple, exponents.tolist()), vector[1].tolist(), strict=True))
    )


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result and the seconds, which leave out the time to free the result."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def race(ours: Callable[[], Any], peer: Callable[[], Any]) -> tuple[Any, Any, float, float]:
    """Both results and both best times. They take up to nine turns, each for about four seconds."""
    results: list[Any] = [None, None]
    times: tuple[list[float], list[float]] = [], []
    for _ in range(9):
        for side, work in enumerate((ours, peer)):
            if sum(times[side]) < 4:
                results[side] = None
                results[side], seconds = timed(work)
                times[side].append(seconds)
    return results[0], results[1], min(times[0]), min(times[1])


def require_same(name: str, same: object) -> None:
    if not same:
        raise RuntimeError(f"the two answers differ: {name}")


def agrees(ours: SparseVector, theirs: Any) -> bool:
    """Compares every value, and the indices of 20,000 evenly spaced terms."""
    if not hasattr(theirs, "monomial"):
        return ours.to_dict() == {i: int(x) for i, x in enumerate(theirs.coeffs()) if x}
    indices, last = ours.indices.reshape(len(ours), -1), len(ours) - 1
    return ours.values[::-1].tolist() == list(map(int, theirs.coeffs())) and all(
        tuple(indices[i].tolist()) == theirs.monomial(last - i)
        for i in range(0, len(ours), len(ours) // 20_000 + 1)
    )


def beside_flint(report: Report) -> None:
    report.text("### Convolution beside python-flint")
    report.text(
        "`convolve` with its defaults, and the product of two `fmpz_mpoly` (`nmod_mpoly` with a "
        "modulus, `fmpz_poly` for dense inputs), on one core, with the inputs already built. "
        "Monagan and Pearce multiply powers of 1+x+y+2z²+3t³+5u⁵ and 1+u+t+2z²+3y³+5x⁵. Fateman's "
        "product is f·(f+1), for a power f of 1+x+y+z+t. Random inputs have 50-bit indices. The "
        "simplices have the monomials of the larger f, and a progression keeps 70% of a grid with "
        "random 50-bit steps, or 90% in six dimensions: both have values of 1 to 99. "
        "The run stops if the two disagree on any coefficient, or on a sample of the indices. "
        "python-flint wins where the ratio is over 1."
    )
    rows = []
    for case in flint_cases(report.quick):
        x, y = as_polynomial(case.a, case), as_polynomial(case.b, case)
        multiply = partial(convolve, case.a, case.b, modulus=case.modulus)
        result, theirs, ours, peer = race(multiply, partial(operator.mul, x, y))
        require_same(case.name, agrees(result, theirs))
        rows.append([case.name, len(case.b[1]), len(result), ours, peer, ours / peer])
        if job := IN_OVERVIEW.get(case.name):
            report.beside(f"Multiply {job}", "python-flint", 1e3 * ours, 1e3 * peer, "ms")
        if case.target:
            report.at_most(f"Time over python-flint's: {case.name}", ours / peer, case.target)
    report.table(
        ["Inputs", "Terms in", "Terms out", "`convolve` (s)", "python-flint (s)", "Ratio"], rows
    )


def double_loop(a: dict[int, Any], b: dict[int, Any]) -> dict[int, Any]:
    sums: dict[int, Any] = {}
    for i, x in a.items():
        for j, y in b.items():
            sums[i + j] = sums.get(i + j, 0) + x * y
    return sums


def shift_and_add(losses: list[dict[int, float]]) -> F64:
    total = np.ones(1)
    for loss in losses:
        grown = np.zeros(len(total) + max(loss))
        for amount, chance in loss.items():
            grown[amount : amount + len(total)] += chance * total
        total = grown
    return total


def bitset_sums(items: list[int], below: int) -> I64:
    bits, mask = 1, (1 << below) - 1
    for item in items:
        bits = (bits | bits << item) & mask
    data = np.frombuffer(bits.to_bytes(below // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(data, bitorder="little").view(bool))


def beside_loops(report: Report) -> None:
    report.text("### Convolution beside loops written by hand")
    report.text(
        "Small products are timed 1,000 at a time, beside a double loop over dicts. The losses go "
        "to `product` with `exact=False`, beside a NumPy loop that shifts and adds. `subset_sums` "
        "stands beside a bitset in a Python integer, read out into an array."
    )
    rng, rows = random.Random(0), []

    def compare(name: str, ours: Any, peer: Any, same: Callable[[Any, Any], object]) -> None:
        mine, theirs, my_time, their_time = race(ours, peer)
        require_same(name, same(mine, theirs))
        rows.append([name, my_time, their_time, my_time / their_time])
        report.at_most(f"Time over the loop's: {name}", my_time / their_time, 2)

    def repeat(function: Any, *arguments: Any) -> Any:
        for _ in range(1000):
            result = function(*arguments)
        return result

    def close(mine: SparseVector, theirs: F64) -> bool:
        array = np.zeros(len(theirs))
        array[mine.indices] = mine.values
        return np.allclose(array, theirs, rtol=1e-10, atol=1e-305)

    for kind, unit in (("integers", 1), ("floats", 0.125)):
        a, b = ({i: unit * rng.randint(1, 99) for i in rng.sample(range(50), 5)} for _ in "ab")
        calls = (partial(repeat, function, a, b) for function in (convolve, double_loop))
        compare(f"5 {kind} by 5", next(calls), next(calls), lambda x, y: x.to_dict() == y)
    for outcomes in (2, 20):
        losses = []
        for _ in range(300):
            paid = {
                i: rng.uniform(0, 0.2 / outcomes) for i in rng.sample(range(1, 201), outcomes - 1)
            }
            losses.append({0: 1 - sum(paid.values())} | paid)
        ours, peer = partial(product, losses, exact=False), partial(shift_and_add, losses)
        compare(f"300 losses of up to 200 units, {outcomes} outcomes each", ours, peer, close)
    for count, largest, below in [(100, 10**3, 10**5), (300, 10**6, 10**6), (22, 10**7, 10**8)]:
        items = [rng.randint(1, largest) for _ in range(count)]
        sums, bitset = partial(subset_sums, items, below=below), partial(bitset_sums, items, below)
        compare(f"sums of {count} items below {below:,}", sums, bitset, np.array_equal)
    report.table(["Inputs", "Ours (s)", "Loop (s)", "Ratio"], rows)


def beyond_arrays(report: Report) -> None:
    report.text("### Sums that no array can hold")
    report.text("Every item and every loss is a small multiple of one of three large amounts.")
    rng, amounts = random.Random(0), (1_250_017, 4_800_000_100, 31_000_000_000_003)
    rows, costs = [], []
    for count in (30, 60) if report.quick else (60, 120, 240):
        items = [amounts[i % 3] * rng.randint(1, 3) for i in range(count)]
        sums, seconds = timed(partial(subset_sums, items, below=10**30))
        costs.append(seconds / (count * len(sums)))
        rows.append([f"`subset_sums` of {count} items", len(sums), seconds])
    report.at_most("Growth of `subset_sums`' time / (items × sums)", costs[-1] / costs[0], 1.5)
    count = 60 if report.quick else 300
    losses = [{0: 0.9, amounts[i % 3] * rng.randint(1, 3): 0.1} for i in range(count)]
    total, seconds = timed(partial(product, losses, exact=False))
    mean = sum(0.1 * max(loss) for loss in losses)
    require_same("the mean loss", math.isclose(total.indices @ total.values, mean))
    rows.append([f"`product` of {count} losses", len(total), seconds])
    report.at_most(f"Seconds for {count} such losses", seconds, 10)
    report.table(["Call", "Terms out", "Seconds"], rows)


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
        "all its calls, those with too small a guess at k included, without the stages it calls. "
        "The seed decides which guess succeeds, so another can take half or twice as long."
    )
    report.table(["Stage", "Seconds"], [*zip(STAGES, own, strict=True), ("All", totals[0])])
    report.at_most(f'Seconds for `"bfn"` at k = {k:,}', totals[0], 60)


def refusal(report: Report) -> None:
    report.text("### Refusing a product that is too large")
    report.text("The time to raise `ValueError` under the default `max_terms` of 10^8.")
    many, rng = 10**5 if report.quick else 10**7, random.Random(0)

    def signed(inputs: Inputs) -> list[Vector]:
        return [(indices, np.where(values % 2, values, -values)) for indices, values in inputs]

    def calls() -> Iterator[tuple[str, Callable[..., object]]]:
        yield "11,000 random terms in each", partial(convolve, *scattered(11_000))
        yield (
            f"{many:,} random terms in each, mixed signs",
            partial(convolve, *signed(scattered(many))),
        )
        if not report.quick:
            yield "progressions, 5^9", partial(convolve, *progressions(5, 9))
            yield "progressions, 27^5, mixed signs", partial(convolve, *signed(progressions(27, 5)))
        for sign, text in ((1, "+"), (-1, "−")):
            factors = [{0: 1, rng.getrandbits(55): sign} for _ in range(52)]
            yield f"`product` of 52 random 1 {text} x^n", partial(product, factors)
            base = {(0, 0, 0): 1, (1, 0, 0): sign, (0, 1, 0): 1, (0, 0, 1): 1}
            yield f"`power` (1 {text} x + y + z)^2000", partial(power, base, 2000)

    rows = []
    for name, call in calls():
        start = time.perf_counter()
        try:
            call(seed=0)
        except ValueError as error:
            rows.append((name, str(error).partition(", more")[0], time.perf_counter() - start))
        else:
            raise RuntimeError(f"this was not refused: {name}")
    report.table(["Inputs", "Message", "Seconds"], rows)
    for mixed, inputs, most in ((False, "", 10), (True, ", long inputs of mixed signs", 30)):
        worst = max(seconds for name, _, seconds in rows if ("mixed signs" in name) == mixed)
        report.at_most(f"Seconds to refuse at worst{inputs}", worst, most)
