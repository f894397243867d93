"""A figure of the few items that matter by name, above all of them as a curve.

`values` has a row with the devices, and may have a second without.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...data.network import Floats
from ..style import BLUE, GREY, VERMILION, Plot, canvas, label, round_ticks, short_label

_POINTS = 300  # of a curve


def named_canvas(names: int, has_curve: bool) -> tuple[Plot, Axes, Axes | None]:
    """The figure, and its axes for the names and for the curve, if any."""
    height = 1.1 + 0.22 * names
    if not has_curve:
        return *canvas(height), None
    figure, (above, below) = canvas(height + 1.7, rows=2)
    above.get_gridspec().set_height_ratios([height - 1, 1.2])
    return figure, above, below


def draw_named(axes: Axes, names: Sequence[str], values: Floats, axis: str, least: float) -> None:
    """Draws a row for each name. The axis spans at least `least`, to hide rounding errors."""
    y = np.arange(len(names))
    if len(values) > 1:
        axes.hlines(y, *values, color=GREY, linewidth=1)
        axes.plot(values[1], y, "x", color=VERMILION, ms=8, label="no devices")
    axes.plot(values[0], y, "o", color=BLUE, ms=5, label="with devices")
    axes.set_yticks(y, [short_label(name, 28) for name in names], size=9.5)
    axes.set(xlabel=label(axis), ylim=(len(names) - 0.4, -0.6))
    axes.set_xlim(widened(axes.get_xlim(), least), auto=None)
    axes.xaxis.set_major_locator(round_ticks())
    axes.grid()


def draw_all(axes: Axes, ordered: Floats, what: str, unit: str, least: float) -> None:
    """Draws sorted values as a curve. `what` names the items, in the plural."""
    count = ordered.shape[1]
    ranks = np.unique(np.linspace(0, count - 1, _POINTS).round().astype(int))
    for values, colour, style in zip(ordered, (BLUE, VERMILION), ("-", "--"), strict=False):
        axes.plot(ranks + 1, values[ranks], style, color=colour)
    axes.set(xlabel=f"All {count:,} {what}", xlim=(1 - count / 100, count), ylabel=unit)
    axes.set_ylim(widened(axes.get_ylim(), least))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(axis="y")


def widened(limits: tuple[float, float], span: float) -> tuple[float, float]:
    """Widens an axis's limits about their middle, if they are closer than `span`."""
    margin = max(span - (limits[1] - limits[0]), 0) / 2
    return limits[0] - margin, limits[1] + margin
