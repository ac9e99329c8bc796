"""The table and the plot that open the page: us beside the best peer, for each job."""

import re
from collections.abc import Sequence

from matplotlib.figure import Figure

from benchmarks.report import Comparison, Report, Section, cell

_WON, _LOST = "#2e7d32", "#c62828"


def overview(report: Report, sections: Sequence[Section]) -> str:
    rows, comparisons = [], []
    for section in sections:
        title = section.markdown.partition("\n")[0].removeprefix("## ")
        anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        for found in section.comparisons:
            costs = (f"{cell(cost)} {found.unit}" for cost in (found.ours, found.theirs))
            rows.append([f"[{found.job}](#{anchor})", found.peer, *costs, _verdict(found)])
            comparisons.append(found)
    if comparisons:
        report.table(["Job", "Peer", "Ours", "The peer's", "Ours is"], rows)
        report.figure("overview", _plot(comparisons), "Each peer's cost over ours")
    return report.finish().markdown


def _verdict(found: Comparison) -> str:
    ratio = found.theirs / found.ours
    return f"{cell(ratio)} × better" if ratio >= 1 else f"**{cell(1 / ratio)} × worse**"


def _plot(comparisons: Sequence[Comparison]) -> Figure:
    ordered = sorted(comparisons, key=lambda found: found.theirs / found.ours)
    ratios = [found.theirs / found.ours for found in ordered]
    figure = Figure(figsize=(5, 0.26 * len(ordered) + 0.8))
    axes = figure.subplots()
    axes.barh(
        [f"{found.job} ({found.peer})".replace("`", "") for found in ordered],
        [ratio - 1 for ratio in ratios],
        left=1,
        color=[_WON if ratio >= 1 else _LOST for ratio in ratios],
    )
    axes.set(xscale="log", xlabel="the peer's cost over ours: right of 1, we are better")
    axes.set_ylim(-0.7, len(ordered) - 0.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.grid(axis="x", alpha=0.3)
    axes.tick_params(axis="y", labelsize=9, length=0)
    return figure
