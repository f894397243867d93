"""A figure of the few items that matter by name, above all of them as a curve.

`values` has a row with the devices, and may have a second without.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...data.network import Floats
from ..style import BLUE, GREY, VERMILION, canvas, label, round_ticks, short_label

_POINTS = 300  # of a curve


def named_canvas(names: int, has_curve: bool) -> tuple[Any, Any, Any]:
    """The figure, and its axes for the names and for the curve, if any."""
    height = 1.1 + 0.22 * names
    figure, axes = canvas(height + 1.7 * has_curve, 1 + has_curve)
    if not has_curve:
        return figure, axes, None
    axes[0].get_gridspec().set_height_ratios([height - 1, 1.2])
    return figure, axes[0], axes[1]


def draw_named(axes: Any, names: Sequence[str], values: Floats, axis: str, least: float) -> None:
    """`least` is the shortest span of the axis, or rounding errors would fill it."""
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


def draw_all(axes: Any, ordered: Floats, what: str, axis: str, least: float) -> None:
    count = ordered.shape[1]
    ranks = np.unique(np.linspace(0, count - 1, _POINTS).round().astype(int))
    for values, colour, style in zip(ordered, (BLUE, VERMILION), ("-", "--"), strict=False):
        axes.plot(ranks + 1, values[ranks], style, color=colour)
    axes.set(xlabel=f"All {count:,} {what}", xlim=(1 - count / 100, count))
    axes.set(ylabel=axis.partition(", ")[2])
    axes.set_ylim(widened(axes.get_ylim(), least))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(axis="y")


def widened(limits: tuple[float, float], span: float) -> tuple[float, float]:
    room = max(span - (limits[1] - limits[0]), 0) / 2
    return limits[0] - room, limits[1] + room
