"""The promises of the exact sketches against simulation."""

import itertools
import math
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import chi2

from benchmarks import bound, simulation
from benchmarks.report import Report
from benchmarks.simulation import PATTERNS, Tally

KINDS = ("SparseRecovery", "SupportFinder", "L0Sampler")
SIZES = (1, 10, 100, 1000, 10_000)
RATES = (1e-1, 1e-2, 1e-3, 1e-4)


class Point(NamedTuple):
    kind: str
    k: int
    rate: float
    support: int
    trials: int


def run(report: Report) -> None:
    effort = 0.01 if report.quick else 1
    report.text("## Failure rates")
    with ProcessPoolExecutor() as pool:
        calculated(report, pool)
        at_the_worst_support(report, pool, effort)
        across_supports(report, pool, effort)
        uniformity(report, effort)
        intervals(report, pool, effort)


def simulate(point: Point) -> Tally:
    """A quarter of the trials on each pattern of keys, all under different seeds."""
    tallies = [
        simulation.tally(
            point.kind, point.k, point.rate, keys(point.support), range(i, point.trials, 4)
        )
        for i, keys in enumerate(PATTERNS.values())
    ]
    return Tally(*map(sum, zip(*tallies, strict=True)))


def share_of_promise(case: tuple[str, int, int]) -> float:
    kind, k, bits = case
    return bound.of_sketch(kind, k, 2.0**-bits) * 2.0**bits


def calculated(report: Report, pool: Executor) -> None:
    sizes = SIZES[:2] if report.quick else (1, 2, 3, 5, 10, 20, 50, 100, 300, 1000)
    cases = [
        (kind, k, bits)
        for kind in KINDS
        for k in sizes
        for bits in range(1, 65)
        if k == 1 or kind != KINDS[1]
    ]
    cases += [(kind, SIZES[-1], bits) for kind in KINDS[::2] for bits in (1, 7, 20, 64)]
    worst = max(pool.map(share_of_promise, cases, chunksize=8))
    report.at_most(f"Calculated bound over the promise, worst of {len(cases):,} shapes", worst, 1)


def at_the_worst_support(report: Report, pool: Executor, effort: float) -> None:
    def point(kind: str, k: int, rate: float) -> Point:
        # A level is fullest when the ones above it just fail to hold k keys.
        support = k if kind == "SparseRecovery" else 2 * k + (kind == "L0Sampler") * 2
        return Point(
            kind, k, rate, support, max(8, int(effort * max(400, (1 if k > 1000 else 3) / rate)))
        )

    # A finder of several keys has the sampler's table, and one key alone is always recovered.
    classes = [("SupportFinder", 1), ("SparseRecovery", 2)]
    classes += [("SparseRecovery", k) for k in SIZES[1:]] + [("L0Sampler", k) for k in SIZES]
    points = [point(kind, k, rate) for kind, k in classes for rate in RATES]
    results = dict(zip(points, pool.map(simulate, points), strict=True))
    report.text(
        "Failed queries out of all trials, at the support that is hardest for each class. Every "
        f"trial has its own seed, and the keys are in turn {', '.join(PATTERNS)}. At the smallest "
        "rates these trials can only show a gross excess; there the calculated bound of "
        "[guarantees](reference/guarantees.md) carries the promise."
    )
    report.table(
        ["Sketch", "Support", *(f"`failure_rate={rate:g}`" for rate in RATES)],
        [
            [
                f"`{kind}({k})`",
                support,
                *(f"{results[p].failed} / {results[p].trials:,}" for p in row),
            ]
            for (kind, k, support), row in itertools.groupby(
                points, lambda p: (p.kind, p.k, p.support)
            )
        ],
    )
    for rate in RATES:
        tallies = [tally for p, tally in results.items() if p.rate == rate]
        share = sum(tally.failed for tally in tallies) / sum(tally.trials for tally in tallies)
        report.at_most(
            f"Failures over those allowed at {rate:g}, all rows together", share / rate, 1
        )
    report.at_most(
        "Wrong answers at the hardest supports", sum(t.wrong for t in results.values()), 0
    )


def across_supports(report: Report, pool: Executor, effort: float) -> None:
    rate = 0.1
    ratios = np.array([0, 0.5, *2 ** np.arange(0, 4.1, 0.25), 32, 128])
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    figure.suptitle(f"Failed queries against the size of the support, at failure_rate={rate}")
    wrong, worst = 0, 0.0
    for kind, axes in zip(KINDS, figure.subplots(1, 3), strict=True):
        for k in SIZES:
            trials = max(4, int(effort * (40 if k > 1000 else 400)))
            supports = np.unique((k * ratios).round().astype(int))
            tallies = list(
                pool.map(simulate, [Point(kind, k, rate, int(n), trials) for n in supports])
            )
            shares = np.array([tally.failed / tally.trials for tally in tallies])
            axes.plot(
                supports / k, shares, marker=".", label=f"k = {k:,} ({trials} trials a point)"
            )
            wrong += sum(tally.wrong for tally in tallies)
            worst = max(worst, shares[supports <= (k if kind == KINDS[0] else math.inf)].max())
        axes.hlines(
            rate, 0, 1 if kind == KINDS[0] else ratios[-1], "black", "dashed", label="the promise"
        )
        axes.set_xscale("symlog", base=2, linthresh=1)
        axes.set(
            title=kind, xlabel="support, in multiples of k", ylabel="share of queries that fail"
        )
        axes.set_xlim(0, ratios[-1])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    report.text("Past its capacity `SparseRecovery` promises only that it gives no wrong answer.")
    report.figure("failure-rates", figure, "Failed queries against the size of the support")
    report.at_most("Failures over the promise, at the worst point of the plot", worst / rate, 1)
    report.at_most("Wrong answers in the plot", wrong, 0)


def uniformity(report: Report, effort: float) -> None:
    size, k, trials = 1000, 50, int(2000 * effort)
    counts = np.resize([1, -(2**59), 10**9, -1], size)
    values = []
    for keys in PATTERNS.values():
        times = simulation.times_sampled(k, keys(size), counts, range(trials))
        variance = trials * k / size * (1 - k / size) * size / (size - 1)
        values.append(float(chi2.sf(((times - times.mean()) ** 2).sum() / variance, size - 1)))
    report.text(
        f"### Uniformity\n\nA χ² test of how often each of {size:,} keys is in a sample of {k}, "
        f"over {trials:,} seeds. The counts run from 1 to 2^59, with both signs."
    )
    report.table(["Keys", "p-value"], zip(PATTERNS, values, strict=True))
    report.at_least("Smallest p-value of uniformity", min(values), 0.001)


def cover(k: int, trials: int, support: int) -> tuple[float, float]:
    """The share of 95% intervals that hold the truth, and the relative standard error."""
    estimates = simulation.estimates(k, np.arange(support), range(support, support + trials))
    errors = np.array([estimate.value / support - 1 for estimate in estimates])
    covered = [estimate.lower <= support <= estimate.upper for estimate in estimates]
    return float(np.mean(covered)), float(np.sqrt(np.mean(errors**2)))


def intervals(report: Report, pool: Executor, effort: float) -> None:
    trials = int(1000 * effort)
    supports = (8000 * 2 ** np.arange(0, 2.01, 0.125)).astype(int).tolist()
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    figure.suptitle(f"estimate_support over two doublings of the support, {trials:,} seeds a point")
    left, right = figure.subplots(1, 2)
    for k in (1, 100, 1000):
        covered, errors = 100 * np.array(list(pool.map(partial(cover, k, trials), supports))).T
        left.plot(supports, covered, marker=".", label=f"k = {k:,}")
        right.semilogy(supports, errors, marker=".")
        report.at_least(f"Per cent of 95% intervals that cover, k = {k:,}", covered.mean(), 94)
    left.axhline(95, color="black", linestyle="dashed", label="the promise")
    left.set(xlabel="support (keys)", ylabel="95% intervals that hold the truth (%)")
    right.set(xlabel="support (keys)", ylabel="relative standard error (%)")
    right.set_yticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
    figure.legend(loc="outside right center")
    report.text("### Estimates")
    report.figure("estimates", figure, "Coverage and standard error of estimate_support")
    report.at_most("Per cent standard error at k = 1,000, worst support", errors.max(), 3.5)
