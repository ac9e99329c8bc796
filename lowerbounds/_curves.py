"""The result of an experiment."""

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from lowerbounds._plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES = ("-", "--", ":", "-.")
_MOST_MARKERS = 30
_MOST_PLAIN = 2048  # beyond this, powers of two read better than their digits


@dataclass(frozen=True, kw_only=True)
class Curves:
    """The result of an experiment: named series over shared values of `x`.

    Attributes:
        title: The plot's title. `x_label` and `y_label` name its axes.
        x: The values that vary.
        series: Each name with its values. A series shorter than `x` ends early.
        logarithmic: Whether `plot` draws both axes on a log scale.

    Examples:
        >>> from lowerbounds import experiments
        >>> curves = experiments.adaptivity(bits=2, points=3)
        >>> curves.series["exact"]
        (0.25, 0.625, 1.0)
    """

    title: str
    x_label: str
    y_label: str
    x: tuple[float, ...]
    series: dict[str, tuple[float, ...]]
    logarithmic: bool = False

    def to_json(self) -> str:
        """One JSON object, with a key for each field."""
        return json.dumps(asdict(self))

    def plot(self) -> "Figure":
        """Needs the `plot` extra. Logarithmic axes leave out values that are not positive."""
        figure = new_figure(7.5, 4.5)
        axes = figure.subplots()
        marker = "o" if len(self.x) <= _MOST_MARKERS else ""
        for index, (name, values) in enumerate(self.series.items()):
            line = _LINES[index % len(_LINES)]
            axes.plot(self.x[: len(values)], values, line, marker=marker, markersize=4, label=name)
        if self.logarithmic:
            axes.set_xscale("log", base=2)
            axes.set_yscale("log", nonpositive="mask")
            if max(self.x) <= _MOST_PLAIN:
                axes.xaxis.set_major_formatter("{x:g}")
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.grid(alpha=0.3)
        axes.legend()
        return figure
