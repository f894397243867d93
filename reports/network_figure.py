"""The network diagram."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from ..data.network import Floats
from .figure import GREY, VERMILION, Drawing, canvas, label, legend_above
from .positions import positions
from .words import kind_name

_NUMBERED_UP_TO = 60  # buses


def network_figure(result: Any) -> Drawing:
    buses, lines, units = (
        t[t.in_service] for t in (result.buses, result.branches, result.generators)
    )
    start, end = buses.index.get_indexer(lines.from_bus), buses.index.get_indexer(lines.to_bus)
    points = positions(len(buses), start, end)
    figure, axes = canvas(5.0)
    scale = float(np.clip(np.sqrt(40 / len(buses)), 0.3, 1))
    paths = _paths(points, start, end)
    caption = _draw_branches(figure, axes, lines, paths, scale)

    generating, numbered = buses.index.isin(units.bus), len(buses) <= _NUMBERED_UP_TO
    size = (190 if numbered else 30) * scale**2
    style = {"edgecolors": "black", "linewidths": 0.8 * scale, "zorder": 3}
    axes.scatter(
        *points[generating].T,
        size,
        "#dddddd" if numbered else "black",
        marker="s",
        label="generator",
        **style,
    )
    axes.scatter(
        *points[~generating].T, size * (1 if numbered else 0.4), "white", label="load bus", **style
    )
    for number, point in zip(buses.index if numbered else (), points, strict=False):
        axes.text(*point, number, ha="center", va="center_baseline", size=8 * scale, zorder=4)
    at_buses = dict(zip(buses.index, points, strict=True))
    # A scenario may have a device's line out.
    middles = {
        row: (at_buses[near] + at_buses[far]) / 2
        for row, near, far in result.branches[["from_bus", "to_bus"]].itertuples()
        if near in at_buses and far in at_buses
    }
    middles |= dict(zip(lines.index, paths[:, 1], strict=True))
    _draw_devices(axes, result.devices, middles, at_buses, size)
    axes.set_axis_off()
    axes.margins(0.05, 0.14 if result.devices else 0.05)
    legend_above(figure, scale=float(np.sqrt(60 / size)))
    return Drawing("network", "Network", f"{caption} The layout is schematic.", figure)


def _paths(points: Floats, start: Any, end: Any) -> Floats:
    """Three points a branch. Parallel ones bow apart."""
    seen: dict[tuple[int, int], int] = {}
    bows = []
    for pair in zip(np.minimum(start, end).tolist(), np.maximum(start, end).tolist(), strict=True):
        seen[pair] = count = seen.get(pair, -1) + 1
        bows.append(0.12 * ((count + 1) // 2) * (-1) ** count)
    near, far = points[np.minimum(start, end)], points[np.maximum(start, end)]
    middle = (near + far) / 2 + np.reshape(bows, (-1, 1)) * ((far - near) @ [[0, 1], [-1, 0]])
    return np.stack([near, middle, far], axis=1)


def _draw_branches(figure: Any, axes: Any, lines: Any, paths: Floats, scale: float) -> str:
    """By loading, or by flow where the case has too few ratings for that to show much."""
    rated = lines.loading_percent.notna().mean() > 0.25
    flow = np.hypot(lines.from_mw, lines.from_mvar)
    value = (lines.loading_percent if rated else flow).to_numpy(float)
    top = 100 if rated else max(value.max(initial=0), 1)
    unrated, order = np.isnan(value), np.argsort(value)[: (~np.isnan(value)).sum()]
    axes.add_collection(
        LineCollection(list(paths[unrated]), colors=GREY, linewidths=scale, linestyles=":")
    )
    widths = scale * (1.5 + 3 * value[order] / top)
    drawn = LineCollection(
        list(paths[order]), linewidths=widths, cmap="viridis_r", norm=Normalize(0, top)
    )
    drawn.set_array(value[order])
    axes.add_collection(drawn)
    name = "Loading, % of rating" if rated else "Flow, MVA"
    bar = figure.colorbar(
        drawn, ax=axes, location="bottom", shrink=0.6, aspect=30, pad=0.01, label=name
    )
    bar.solids.set_rasterized(False)
    bar.solids.set_edgecolor("face")  # or viewers show seams between its stripes
    return "Darker, wider branches carry more." + " Dotted ones have no rating." * bool(
        unrated.any()
    )


def _label_spots(marks: list[tuple[float, ...]], buses: Floats) -> dict[tuple[float, ...], Any]:
    """In a row above the network and one below, so that no label hides a bus or another label."""
    high = sum(mark[1] > buses[:, 1].mean() for mark in marks)
    upper = int(np.clip(high, len(marks) // 2, (len(marks) + 1) // 2))
    by_height, spots = sorted(marks, key=lambda mark: -mark[1]), {}
    for row, height in ((by_height[:upper], 0.965), (by_height[upper:], 0.035)):
        for k, mark in enumerate(sorted(row)):
            own = (mark[0] - buses[:, 0].min()) / np.ptp(buses[:, 0])
            spots[mark] = (0.12 + 0.76 * own if len(row) == 1 else (k + 0.5) / len(row)), height
    return spots


def _draw_devices(axes: Any, devices: Any, on_lines: Any, at_buses: Any, size: float) -> None:
    names: dict[tuple[float, ...], list[str]] = {}
    for device in devices:
        point = on_lines[device["branch"]] if "branch" in device else at_buses[device["at"]]
        names.setdefault(tuple(point), []).append(f"{kind_name(device['kind'])} {device['at']}")
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": VERMILION, "alpha": 0.92}
    line = {"arrowstyle": "-", "color": VERMILION, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 4}
    for point, spot in _label_spots(list(names), np.array(list(at_buses.values()))).items():
        where = {"textcoords": "axes fraction", "ha": "center", "va": "center", "zorder": 2.5}
        text = "\n".join(map(label, names[point]))
        axes.annotate(text, point, spot, size=9.5, bbox=box, arrowprops=line, **where)
        # A bus keeps its number readable: the mark is a ring round it.
        on_line = not any(np.array_equal(point, own) for own in at_buses.values())
        fill = {"marker": "D", "c": VERMILION} if on_line else {"facecolors": "none"}
        axes.scatter(
            *point,
            60 if on_line else max(1.5 * size, 80),
            edgecolors=VERMILION,
            linewidths=2,
            zorder=5,
            **fill,
        )
