"""The result of `shapley` and `explain`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sketches._shared import arguments
from sketches._shared.arrays import F64

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS = 20
_MOST_PANELS = 12
_PANELS_A_ROW = 3
_LONGEST_LABEL = 40


@dataclass(kw_only=True, eq=False, repr=False)
class Attribution:
    """How much each element, or feature, adds to a function's value.

    Where the function has several outputs, `values` and `errors` have a column for each, and
    `base` is an array.

    Attributes:
        values: The Shapley value of each element. They sum to `f(everything) - f(nothing)`.
        errors: Their standard errors. Two either way cover the truth about 95% of the time.
        base: `f(nothing)`. From `explain`, that is the mean prediction for the background.
        names: The columns' names, or else the elements' numbers, as text.
        queries: How many subsets were asked for.

    Examples:
        >>> from algorithms.setfunctions import shapley
        >>> result = shapley(lambda subsets: 1.0 + 6.0 * subsets[:, :2].all(axis=1), 3)
        >>> result.base, result.values.round(9) + 0, result.errors
        (1.0, array([3., 3., 0.]), array([0., 0., 0.]))
    """

    values: F64
    errors: F64
    base: float | F64
    names: list[str]
    queries: int
    _row: list[Any] | None = field(default=None, init=False)

    def __repr__(self) -> str:
        outputs = f", outputs={self.values.shape[1]}" if self.values.ndim > 1 else ""
        return (
            f"Attribution(n={len(self.names)}{outputs}, queries={self.queries}, "
            f"largest error={self.errors.max():.3g})"
        )

    def plot(self, *, output: int | None = None) -> "Figure":
        """The 20 largest values as bars, with two errors either way. Needs the `plot` extra.

        Args:
            output: The one column to draw. `None` draws a panel for each, up to 12.
        """
        values, errors, bases = self._columns(output)
        if (panels := len(bases)) > _MOST_PANELS:
            raise ValueError(f"{panels:,} outputs are too many to draw: choose one with output=")
        order = np.argsort(-np.abs(values).sum(axis=1), kind="stable")
        shown, others = order[:_MOST_BARS], order[_MOST_BARS:]
        labels = [self._label(index) for index in shown.tolist()]
        labels += [f"{len(others):,} more, summed"] * bool(len(others))
        across, down = min(panels, _PANELS_A_ROW), -(-panels // _PANELS_A_ROW)
        figure: Figure = arguments.optional_module("matplotlib.figure", "plot").Figure(
            figsize=(3 + 4 * across, down * (1.2 + 0.27 * len(labels))), layout="constrained"
        )
        for panel, base in enumerate(bases):
            axes = figure.add_subplot(down, across, panel + 1)
            bars = np.append(values[shown, panel], values[others, panel].sum())[: len(labels)]
            axes.barh(range(len(bars)), bars, color=np.where(bars < 0, "C0", "C3").tolist())
            reach = np.nan_to_num(2 * errors[shown, panel], posinf=np.nan)
            axes.errorbar(bars[: len(shown)], range(len(shown)), xerr=reach, fmt="none", ecolor="k")
            axes.axvline(0, color="k", linewidth=0.6)
            named = labels if panel % across == 0 else [""] * len(labels)
            axes.set_yticks(range(len(labels)), named, parse_math=False)
            axes.invert_yaxis()
            which = f"Output {panel if output is None else output}: " * (self.values.ndim > 1)
            title = f"from {base:.4g} to {base + values[:, panel].sum():.4g}"
            axes.set(title=which + title if which else title.capitalize())
            axes.set_xlabel("Shapley value ± 2 standard errors")
        return figure

    def to_shap(self, *, output: int | None = None) -> Any:
        """A `shap.Explanation` of one row, for `shap.plots.waterfall` and the like.

        Args:
            output: The one column to give, as the waterfall needs. `None` gives them all.

        Raises:
            ImportError: shap is not installed.
        """
        try:
            import shap
        except ImportError as error:
            raise ImportError("to_shap needs the package shap: pip install shap") from error
        values, errors, bases = self._columns(output)
        several = self.values.ndim > 1 and output is None
        columns = slice(None) if several else 0
        # shap tells outputs from rows by the axes of a batch, so make one and take its only row.
        return shap.Explanation(
            values[None, :, columns],
            base_values=bases[None, columns],
            data=None if self._row is None else np.fromiter(self._row, object)[None],
            feature_names=list(self.names),
            error_std=errors[None, :, columns],
        )[0]

    def _columns(self, output: int | None) -> tuple[F64, F64, F64]:
        """Copies of the values, errors and bases, with a column for each output chosen."""
        bases = np.atleast_1d(self.base)
        chosen = list(range(len(bases)))
        if output is not None:
            chosen = [arguments.integer("output", output, 0, len(bases) - 1)]
        values, errors = (a.reshape(len(a), -1)[:, chosen] for a in (self.values, self.errors))
        return values, errors, bases[chosen]

    def _label(self, index: int) -> str:
        label = self.names[index]
        if self._row is not None:
            value = self._row[index]
            label += f" = {value:.4g}" if isinstance(value, float | np.floating) else f" = {value}"
        label = "".join(letter if letter.isprintable() else " " for letter in label)
        return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
