"""What the plots share. matplotlib is imported on first use."""

from math import log2
from typing import TYPE_CHECKING

from sketches._shared.arguments import optional_module

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> "Figure":
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    module = optional_module("matplotlib.figure", "plot")
    figure: Figure = module.Figure(figsize=(width, height), layout="constrained")
    return figure


def rate_text(rate: float) -> str:
    """A failure rate for a title: as a power of two if it is one."""
    return f"$2^{{{log2(rate):.0f}}}$" if rate and log2(rate).is_integer() else f"{rate:.3g}"
