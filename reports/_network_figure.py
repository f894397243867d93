"""The network diagram."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from ..data.network import Floats
from ._figure import GREY, VERMILION, Drawing, canvas, label
from ._layout import positions
from ._words import kind_name

_NUMBERED_UP_TO = 60  # buses


def network_figure(result: Any) -> Drawing:
    buses, lines, units = (
        t[t.in_service] for t in (result.buses, result.branches, result.generators)
    )
    start, end = buses.index.get_indexer(lines.from_bus), buses.index.get_indexer(lines.to_bus)
    points = positions(len(buses), start, end)
    figure, axes = canvas(4.6)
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
    _draw_devices(
        axes,
        result.devices,
        dict(zip(lines.index, paths[:, 1], strict=True)),
        dict(zip(buses.index, points, strict=True)),
        size,
    )
    axes.set_axis_off()
    axes.margins(0.06)
    figure.legend(
        loc="outside upper center", ncols=3, markerscale=np.sqrt(60 / size), handletextpad=0.2
    )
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
    return "Darker, wider branches carry more." + " Dotted ones have no rating." * bool(
        unrated.any()
    )


def _draw_devices(axes: Any, devices: Any, on_lines: Any, at_buses: Any, size: float) -> None:
    names: dict[tuple[float, ...], list[str]] = {}
    for device in devices:
        point = on_lines[device["branch"]] if "branch" in device else at_buses[device["at"]]
        names.setdefault(tuple(point), []).append(f"{kind_name(device['kind'])} {device['at']}")
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": VERMILION, "alpha": 0.92}
    line = {"arrowstyle": "-", "color": VERMILION, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
    for k, (point, here) in enumerate(sorted(names.items())):
        offset = (0, -26 if k % 2 else 26)
        text = "\n".join(map(label, here))
        where = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 6}
        axes.annotate(text, point, offset, size=9, bbox=box, arrowprops=line, **where)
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
