"""Several voltage profiles of one grid, laid over each other."""

import math
from itertools import cycle, product
from typing import Any

import numpy as np
from pandas import DataFrame

from ..style import COLOURS, GREY, Drawing, canvas, label, legend_above, short_label
from ..text.shared.words import spaced
from .state import name_items, voltage_band

_MARKED = 60  # buses; on more, the marks run into each other
_BY_BUS = 150  # buses; on more, profiles that go from bus to bus hide each other
_MARKERS = "os^vD<>"  # one for each colour, for print in grey
_LONGEST_NAME = 56  # characters, which fill the figure's width


def voltage_profiles(voltages: DataFrame, caption: str, reference: str | None = None) -> Drawing:
    """Draws a line for each series of voltages, over the band of the limits.

    `voltages` is indexed by bus number. Its columns are `vmin`, `vmax` and then one in p.u. for
    each series, of which there must be one at least. A bus with no voltage in any is left out.
    `reference` names a series to set apart from the others, as a wide grey line.
    """
    voltages = voltages[voltages.iloc[:, 2:].notna().any(axis=1)].sort_index()
    names = [str(name) for name in voltages.columns[2:]]
    limits, values = np.hsplit(voltages.to_numpy(float), [2])
    axis, ticks = "Bus", voltages.index.tolist()
    remark = "The band is what each bus may have."
    if len(voltages) > _BY_BUS:
        values = np.sort(values, axis=0)
        limits = np.tile([limits[:, 0].min(), limits[:, 1].max()], (len(values), 1))
        axis, ticks = "Buses, the lowest voltage first", list(range(1, len(values) + 1))
        remark = "Each line is sorted by itself. The band spans the limits of all the buses."
    rows, columns = _legend_shape(names)
    figure, axes = canvas(3.3 + 0.22 * rows)
    styles = _styles(names, reference, len(values))
    for name, profile, style in zip(names, values.T, styles, strict=True):
        axes.plot(profile, label=_legend_label(name), **style)
    axes.set_ylabel(label("Voltage", "p.u."))
    lowest, highest = np.nanmin(values), np.nanmax(values)
    room = (highest - lowest) / 2  # a limit further off would press the lines together
    edge = voltage_band(axes, limits, values, (lowest - room, highest + room))
    name_items(figure, axis, ticks)
    legend_above(figure, columns)
    return Drawing("voltage-profiles", "Voltage profiles", spaced(caption, remark, edge), figure)


def _styles(names: list[str], reference: str | None, buses: int) -> list[dict[str, Any]]:
    """How to draw each series. The earlier ones lie on top."""
    is_crowded = sum(name != reference for name in names) > len(COLOURS)
    is_marked = buses <= _MARKED and not is_crowded
    looks = cycle(product(("-", "--", ":", "-."), zip(COLOURS, _MARKERS, strict=True)))
    styles: list[dict[str, Any]] = []
    for k, name in enumerate(names):
        if name == reference:  # beneath a few lines it hides none, but many would hide it
            styles.append(
                {"color": GREY, "lw": 3.5, "alpha": 0.6, "zorder": 4 if is_crowded else 1}
            )
            continue
        dashes, (colour, marker) = next(looks)
        line = {"color": colour, "ls": dashes, "lw": 1.1, "zorder": 3 - k / len(names)}
        styles.append(line | {"marker": marker if is_marked else "", "ms": 4, "mfc": "none"})
    return styles


def _legend_shape(names: list[str]) -> tuple[int, int]:
    """The rows and columns of a legend that has these names and the band."""
    entries = len(names) + 1
    longest = max(map(len, names))
    most_columns = 4 if longest < 9 else 2 if longest < 25 else 1
    rows = math.ceil(entries / most_columns)
    return rows, math.ceil(entries / rows)


def _legend_label(name: str) -> str:
    text = short_label(name, _LONGEST_NAME)
    return f" {text}" if text.startswith("_") else text  # or Matplotlib leaves it out
