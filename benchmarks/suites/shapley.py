"""The error and time of Shapley values, beside the KernelSHAP of shap and of shapiq."""

import itertools
from collections.abc import Iterable, Iterator
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from sklearn import datasets

from algorithms.setfunctions import fit, learn, shapley
from benchmarks import explained_models as explained
from benchmarks.explained_models import Case
from benchmarks.report import Report
from benchmarks.suites.setfunctions import Meter
from sketches._shared.arrays import F64

BUDGETS = (500, 2000, 8000)
RUNS = 5
LONG_RUN = 2**20
EXACT = 1e-6
"""The truth for trees comes in single precision, so smaller errors count as this."""
LEAST_RATIO = 0.05
PEERS = (explained.shap_kernel, explained.shapiq_kernel)
GAMES = (explained.weighted_vote, explained.airport, explained.fixed_cost)


class Trial(NamedTuple):
    """Ours comes first in `errors` and `seconds`, and then each peer."""

    errors: list[float]
    seconds: list[float]
    covered: list[bool]
    """For each element, unless the answer is exact."""


class Cell(NamedTuple):
    """The medians of the trials of one kind of function at one budget."""

    source: str
    name: str
    n: int
    queries: int
    errors: list[float]
    seconds: list[float]
    covered: list[bool]

    @property
    def ratio(self) -> float:
        return self.errors[0] / min(self.errors[1:])

    @property
    def time_ratio(self) -> float:
        return self.seconds[0] / min(self.seconds[1:])


def trial(case: Case, queries: int, seed: int) -> Trial:
    meter = Meter(case.game)
    ours = shapley(meter, case.n, max_queries=queries, seed=seed)
    answers, seconds = [ours.values], [meter.finish(True).seconds]
    for peer in PEERS:
        meter = Meter(case.game)
        answers.append(peer(meter, case.n, queries, seed))
        seconds.append(meter.finish(True).seconds)
    size = float(np.linalg.norm(case.truth))
    errors = [max(EXACT, float(np.linalg.norm(a - case.truth)) / size) for a in answers]
    covered = np.abs(ours.values - case.truth) <= 2 * ours.errors
    return Trial(errors, seconds, covered.tolist() if errors[0] > EXACT else [])


def cells(source: str, cases: Iterable[Case], budgets: Iterable[int]) -> Iterator[Cell]:
    for (name, n), group in itertools.groupby(cases, lambda case: (case.name, case.n)):
        alike = list(group)
        for queries in (budget for budget in budgets if budget < 2**n):
            trials = [trial(case, queries, seed) for seed, case in enumerate(alike)]
            errors = np.median([each.errors for each in trials], axis=0).tolist()
            seconds = np.median([each.seconds for each in trials], axis=0).tolist()
            covered = [inside for each in trials for inside in each.covered]
            yield Cell(source, name, n, queries, errors, seconds, covered)


def tasks() -> dict[str, tuple[F64, F64]]:
    wine, digits = datasets.load_wine(), datasets.load_digits()
    return {
        "Diabetes": datasets.load_diabetes(return_X_y=True),
        "Wine": (wine.data, 1.0 * (wine.target == 1)),
        "Breast cancer": datasets.load_breast_cancer(return_X_y=True),
        "Digits": (digits.data, digits.target % 2),
    }


def tabulate(report: Report, first: str, found: list[Cell]) -> None:
    header = [first, "n", "Queries", "Ours", "shap", "shapiq", "Error ratio", "Time ratio"]
    rows = []
    for cell in found:
        name = f"{cell.source}, {cell.name[0].lower()}{cell.name[1:]}" if cell.source else cell.name
        errors = ["exact" if error <= EXACT else error for error in cell.errors]
        rows.append([name, cell.n, cell.queries, *errors, cell.ratio, cell.time_ratio])
    report.table(header, rows)


def draw(report: Report, found: list[Cell]) -> None:
    figure = Figure(figsize=(6, 4.5))
    axes = figure.subplots()
    for name in dict.fromkeys(cell.name for cell in found):
        points = [(min(c.errors[1:]), c.errors[0]) for c in found if c.name == name]
        axes.loglog(*zip(*points, strict=True), "o", label=name)
    axes.axline((0.01, 0.01), (0.1, 0.1), color="k", linewidth=0.6)
    axes.set(
        title="Below the line, ours is closer to the truth",
        xlabel="Error of the better KernelSHAP",
        ylabel=f"Our error ({EXACT:g} is exact)",
    )
    axes.legend()
    report.figure("shapley-errors", figure, "Our error against KernelSHAP's, on four models")


def on_models(report: Report, runs: int, budgets: tuple[int, ...]) -> list[Cell]:
    report.text("### Explaining models")
    report.text(
        "scikit-learn's bundled data: the progress of diabetes, the second wine cultivar, benign "
        "tumours, and odd digits. The models are a forest of 30 trees of depth 8, 100 boosted "
        "trees of depth 3, a network with layers of 32 and 16, and an SVM with a Gaussian kernel. "
        f"Each is explained at {runs} rows that it was not trained on, against the mean row. The "
        "truth is exact, but for the networks on 30 and 64 features, where it is an independent "
        f"regression on {LONG_RUN:,} queries. Budgets of `2**n` or more are left out."
    )
    found: list[Cell] = []
    for source, task in itertools.islice(tasks().items(), 1 if report.quick else None):
        found += cells(source, explained.models(*task, runs, LONG_RUN), budgets)
    tabulate(report, "Model", found)
    draw(report, found)
    report.at_most("Models: largest error ratio", max(cell.ratio for cell in found), 1.2)
    mean = geometric_mean(max(LEAST_RATIO, cell.ratio) for cell in found)
    report.at_most(f"Models: geometric mean of the ratios, none under {LEAST_RATIO}", mean, 0.5)
    errors = [geometric_mean(max(LEAST_RATIO, c.ratio) * min(c.errors[1:]) for c in found)]
    errors.append(geometric_mean(min(cell.errors[1:]) for cell in found))
    report.beside("Shapley values: mean error", "KernelSHAP", 100 * errors[0], 100 * errors[1], "%")
    ours = geometric_mean(cell.seconds[0] for cell in found)
    theirs = geometric_mean(min(cell.seconds[1:]) for cell in found)
    report.beside("Shapley values: mean time", "KernelSHAP", 1e3 * ours, 1e3 * theirs, "ms")
    if boosted := [c for c in found if (c.name, c.queries) == ("Boosted trees", 2000)]:
        exact = sum(not cell.covered for cell in boosted)
        report.at_least("Data sets where boosted trees are exact at 2,000", exact, len(boosted))
    return found


def on_games(report: Report, runs: int, budgets: tuple[int, ...]) -> list[Cell]:
    report.text("### Games that are far from sparse")
    report.text(
        "A majority vote with weights from 1 to 29; the cost of the longest runway that anyone "
        "needs; and a cost for each member, with a fixed cost once anyone joins. The truth is "
        "exact."
    )
    sizes = [20] if report.quick else [20, 50]
    cases = (game(n, seed) for game in GAMES for n in sizes for seed in range(runs))
    found = list(cells("", cases, budgets))
    tabulate(report, "Game", found)
    report.at_most("Games: largest error ratio", max(cell.ratio for cell in found), 1.2)
    return found


def noisy_spectra(report: Report) -> None:
    report.text("### A noisy spectrum of a forest")
    count = 300 if report.quick else 8000
    report.text(
        f"`learn` and `fit`, with `degree=3` and noise allowed, on {count:,} values of the forest "
        "on 64 features. Seconds are processor time outside the oracle."
    )
    case = next(explained.models(*tasks()["Digits"], 1, LONG_RUN))
    subsets = np.random.default_rng(0).random((count, case.n)) < 0.5
    rows = []
    for name in ("learn", "fit"):
        meter = Meter(case.game)
        if name == "learn":
            spectrum = learn(meter, case.n, degree=3, noisy=True, max_queries=count, seed=0)
        else:
            spectrum = fit(subsets, meter(subsets), degree=3)
        seconds = meter.finish(True).seconds
        rows.append([f"`{name}`", len(spectrum.coefficients), spectrum.error, seconds])
        report.at_most(f"Seconds for `{name}` on {count:,} noisy values", seconds, 60)
    report.table(["Function", "Terms", "`error`", "Seconds"], rows)


def run(report: Report) -> None:
    runs, budgets = (1, BUDGETS[:1]) if report.quick else (RUNS, BUDGETS)
    report.text("## Shapley values")
    report.text(
        "An error is the distance from the true values over their length, and the median of "
        f"{runs} runs. Under {EXACT:g} it counts as exact. shap's KernelSHAP runs without its "
        "lasso, which would keep ten features, and shapiq's with complementary pairs. The error "
        "ratio is ours over the closer of the two. The time ratio is our processor time outside "
        "the oracle over that of the faster."
    )
    trial(explained.airport(12, 0), 500, 0)  # Imports and caches are not timed.
    found = on_models(report, runs, budgets) + on_games(report, runs, budgets)
    covered = float(np.mean([each for cell in found for each in cell.covered]))
    report.at_least("Share of inexact values within two `errors` of the truth", covered, 0.93)
    report.at_most("Largest time ratio", max(cell.time_ratio for cell in found), 10)
    noisy_spectra(report)
