"""A figure of the few items that matter by name, above all of them as a curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from pandas import DataFrame

from ..style import (
    BLUE,
    GREY,
    VERMILION,
    Plot,
    canvas,
    label,
    legend_above,
    name_rows,
    short_label,
)

_POINTS = 300  # of a curve


class Scale(NamedTuple):
    """What the items are ranked by."""

    name: str
    unit: str
    least_span: float  # or rounding errors would fill the axis
    sign: int = 1  # −1 if less is worse


LOADING = Scale("Loading", "% of rating", 2.0)


def ranked_figure(
    scale: Scale, names: Sequence[str], named: DataFrame, curve: DataFrame | None, what: str
) -> tuple[Plot, Axes]:
    """Draws a row for each of `named`, and below them any `curve`, whose items are `what`.

    Both tables have a column with the devices, and may have a second without. The axes that are
    returned are those of the names.
    """
    height = 1.1 + 0.22 * len(names)
    if curve is None:
        figure, axes = canvas(height)
    else:
        figure, (axes, below) = canvas(height + 1.7, rows=2)
        axes.get_gridspec().set_height_ratios([height - 1, 1.2])
        _draw_curve(below, scale, curve, what)
    y = np.arange(len(names))
    values = named.to_numpy(float).T
    if len(values) > 1:
        axes.hlines(y, *values, color=GREY, linewidth=1)
        axes.plot(values[1], y, "x", color=VERMILION, ms=8, label="no devices")
    axes.plot(values[0], y, "o", color=BLUE, ms=5, label="with devices")
    ticks = [short_label(name, 28) for name in names]
    name_rows(axes, ticks, label(scale.name, scale.unit), size=9.5)
    axes.set_xlim(widened(axes.get_xlim(), scale.least_span), auto=None)
    axes.grid(True)
    if len(values) > 1:
        legend_above(figure)
    return figure, axes


def _draw_curve(axes: Axes, scale: Scale, curve: DataFrame, what: str) -> None:
    ordered = -scale.sign * np.sort(-scale.sign * curve.to_numpy(float).T)
    count = len(curve)
    ranks = np.unique(np.linspace(0, count - 1, _POINTS).round().astype(int))
    for values, colour, style in zip(ordered, (BLUE, VERMILION), ("-", "--"), strict=False):
        axes.plot(ranks + 1, values[ranks], style, color=colour)
    axes.set(xlabel=f"All {count:,} {what}", xlim=(1 - count / 100, count), ylabel=scale.unit)
    axes.set_ylim(widened(axes.get_ylim(), scale.least_span))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def widened(limits: tuple[float, float], span: float) -> tuple[float, float]:
    """Widens an axis's limits about their middle, if they are closer than `span`."""
    margin = max(span - (limits[1] - limits[0]), 0) / 2
    return limits[0] - margin, limits[1] + margin
