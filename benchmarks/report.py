"""Collects one suite's results as a section of Markdown."""

import importlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure


class Comparison(NamedTuple):
    """One cost of one job, for us and for the best peer. Less is better."""

    job: str
    peer: str
    ours: float
    theirs: float
    unit: str


class Target(NamedTuple):
    name: str
    measured: float
    required: str
    met: bool


class Section(NamedTuple):
    markdown: str
    comparisons: list[Comparison]
    targets: list[Target]


class Report:
    """`data` is the folder of real data sets, if given. `quick` asks for a small trial run."""

    def __init__(self, output: Path, *, data: Path | None, quick: bool) -> None:
        self.data, self.quick = data, quick
        self._output = output
        self._blocks: list[str] = []
        self._comparisons: list[Comparison] = []
        self._targets: list[Target] = []

    def text(self, markdown: str) -> None:
        """Add a heading (`##` for the suite, `###` below it) or a paragraph."""
        print(markdown, end="\n\n", flush=True)
        self._blocks.append(markdown)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.text(table(header, rows))

    def figure(self, name: str, figure: Figure, description: str) -> None:
        (self._output / "plots").mkdir(parents=True, exist_ok=True)
        figure.savefig(self._output / "plots" / f"{name}.png", dpi=100, bbox_inches="tight")
        self.text(f"![{description}](plots/{name}.png)")

    def beside(self, job: str, peer: str, ours: float, theirs: float, unit: str) -> None:
        """Add a row to the table that opens the page."""
        self._comparisons.append(Comparison(job, peer, float(ours), float(theirs), unit))

    def at_least(self, name: str, measured: float, target: float) -> None:
        self._targets.append(Target(name, measured, f"≥ {cell(target)}", measured >= target))

    def at_most(self, name: str, measured: float, target: float) -> None:
        self._targets.append(Target(name, measured, f"≤ {cell(target)}", measured <= target))

    def finish(self) -> Section:
        """The page gets the figure of each target. What was required of it is only printed."""
        if self._targets:
            self._blocks.append(table(["In short", "Measured"], (row[:2] for row in self._targets)))
            print(targets_table(self._targets), end="\n\n", flush=True)
        return Section("\n\n".join(self._blocks) + "\n", self._comparisons, self._targets)


def run_suite(name: str, output: Path, data: Path | None, quick: bool) -> Section:
    report = Report(output, data=data, quick=quick)
    importlib.import_module(f"benchmarks.suites.{name}").run(report)
    return report.finish()


def targets_table(targets: Iterable[Target]) -> str:
    rows = ((*target[:3], "yes" if target.met else "NO") for target in targets)
    return table(["Target", "Measured", "Required", "Met"], rows)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)
