"""Collects one suite's results as a section of Markdown."""

import importlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure


class Report:
    """`data` is the folder of real data sets, if given. `quick` asks for a small trial run."""

    def __init__(self, output: Path, *, data: Path | None, quick: bool) -> None:
        self.data, self.quick = data, quick
        self._output = output
        self._blocks: list[str] = []
        self._targets: list[Sequence[str]] = []

    def text(self, markdown: str) -> None:
        """Add a heading (`##` for the suite, `###` below it) or a paragraph."""
        print(markdown, end="\n\n", flush=True)
        self._blocks.append(markdown)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines))

    def figure(self, name: str, figure: Figure, description: str) -> None:
        (self._output / "plots").mkdir(parents=True, exist_ok=True)
        figure.savefig(self._output / "plots" / f"{name}.png", dpi=100, bbox_inches="tight")
        self.text(f"![{description}](plots/{name}.png)")

    def at_least(self, name: str, measured: float, target: float) -> None:
        self._target(name, measured, f"≥ {_cell(target)}", met=measured >= target)

    def at_most(self, name: str, measured: float, target: float) -> None:
        self._target(name, measured, f"≤ {_cell(target)}", met=measured <= target)

    def finish(self) -> str:
        """The section, ending in its table of targets."""
        if self._targets:
            self.table(["Target", "Measured", "Required", "Met"], self._targets)
        return "\n\n".join(self._blocks) + "\n"

    def _target(self, name: str, measured: float, required: str, *, met: bool) -> None:
        self._targets.append([name, _cell(measured), required, "yes" if met else "**no**"])


def run_suite(name: str, output: Path, data: Path | None, quick: bool) -> str:
    report = Report(output, data=data, quick=quick)
    importlib.import_module(f"benchmarks.suites.{name}").run(report)
    return report.finish()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)
