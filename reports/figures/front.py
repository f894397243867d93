"""The figures of a `pareto` result."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ...data.network import Floats
from ...studies.results.records.pareto import ParetoSummary
from ..labels import LabelSpace, size_of
from ..style import COLOURS, GREY, PALE, Drawing, Plain, canvas, label, legend_above
from ..text.shared.objective import described_term
from ..text.shared.words import capitalised, sites

_BUNCHED = 0.03  # of a term's span; with a third of the points that near its best, they hide
_NUMBERED_UP_TO = 40
_AXES = np.array([300.0, 205.0])  # about their size, in points


def pareto_figures(summary: ParetoSummary) -> Iterator[Drawing]:
    """Draws the front for each pair of terms, and its knee again if the points bunch there."""
    if (best := summary.compromise) is None:
        return
    for pair in combinations(summary.objectives, 2):
        yield _front(summary, pair, best, (False, False))
        bunched = [_is_bunched(_behind(summary, term)) for term in pair]
        if len(summary.objectives) == 2 and any(bunched):
            yield _front(summary, pair, best, bunched)


def _values(summary: ParetoSummary, term: str) -> Floats:
    return np.array([point.terms[term] for point in summary.points])


def _behind(summary: ParetoSummary, term: str) -> Floats:
    """How far each point is from the best value of a term."""
    values = _values(summary, term)
    return values.max() - values if term == "loadability" else values - values.min()


def _is_bunched(behind: Floats) -> bool:
    is_near = (behind > 0) & (behind < _BUNCHED * behind.max())
    return bool(is_near.sum() >= max(len(behind) / 3, 2))


def _axis_label(term: str, is_log: bool = False) -> str:
    name, unit, _ = described_term(term)
    return label(capitalised(f"{name}, from its best" if is_log else name), unit)


def _front(
    summary: ParetoSummary, pair: tuple[str, str], best: int, magnified: Sequence[bool]
) -> Drawing:
    """Draws two terms. One that is `magnified` shows as its distance from its best, in logs."""
    figure, axes = canvas(4.0, grid="both")
    x, y = (
        _behind(summary, term) if is_log else _values(summary, term)
        for term, is_log in zip(pair, magnified, strict=True)
    )
    caption = "No point is beaten by another in every term."
    if len(summary.objectives) == 2:
        for (left, top), (right, bottom) in pairwise(zip(x, y, strict=True)):
            box = (left, top), right - left, bottom - top
            axes.add_patch(Rectangle(*box, facecolor=PALE, edgecolor="#b9c0c8", lw=0.6, zorder=0.6))
        caption += " Between two points the front is not known: their box shows by how much."
    else:
        caption += " One that looks beaten here is better in the third."
    _draw_points(summary, pair, axes, x, y)
    axes.set(xlabel=_axis_label(pair[0], magnified[0]), ylabel=_axis_label(pair[1], magnified[1]))
    _scale(axes, axes.xaxis, x, magnified[0])
    _scale(axes, axes.yaxis, y, magnified[1])
    _number(axes, x, y, best)
    name = "front-{}-{}".format(*pair)
    if any(magnified):
        caption = "The same points. A log scale spreads those that are close to a term's best."
        return Drawing(f"{name}-knee", "The knee, magnified", caption, figure)
    across, up = (described_term(term).name for term in pair)
    return Drawing(name, f"{capitalised(up)} against {across}", caption, figure)


def _draw_points(
    summary: ParetoSummary, pair: tuple[str, str], axes: Any, x: Floats, y: Floats
) -> None:
    """Draws the points, coloured by their devices or else by a third term."""
    points = summary.points
    third = [term for term in summary.objectives if term not in pair]
    all_devices = [device for point in points for device in point.devices]
    bare = "no devices" if all_devices else "verified point"
    names = np.array([sites(point.devices, all_devices) or bare for point in points])
    if len(set(names)) > len(COLOURS) or max(map(len, names)) > 26:  # the table has them
        names = np.full(len(points), "verified point")
    if third and len(set(names)) == 1:
        dots = axes.scatter(x, y, 45, _values(summary, third[0]), edgecolors=GREY, lw=0.5, zorder=3)
        bar = axes.figure.colorbar(dots, label=_axis_label(third[0]), aspect=30, format=Plain())
        bar.solids.set(rasterized=False, edgecolor="face")  # or viewers show seams in it
    else:
        for name, colour, marker in zip(dict.fromkeys(names), COLOURS, "os^Dv<>", strict=False):
            axes.plot(x[names == name], y[names == name], marker, color=colour, label=label(name))
    ring = {"ms": 15, "mfc": "none", "mec": "black", "label": "best compromise"}
    axes.plot(x[summary.compromise], y[summary.compromise], "o", **ring)
    legend_above(axes.figure, 3 if max(map(len, names)) < 15 else 2)


def _scale(axes: Any, axis: Any, values: Floats, is_log: bool) -> None:
    scale, limits = (getattr(axes, f"set_{axis.axis_name}{what}") for what in ("scale", "lim"))
    if is_log:
        least = max(values[values > 0].min(), 1e-5 * values.max())
        linear = 10 ** np.floor(np.log10(least))
        scale("symlog", linthresh=linear, linscale=0.5)
        limits(-0.5 * linear, 1.8 * values.max())
    else:
        ticks = 4 if axis is axes.xaxis else 6
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        axes.margins(**{axis.axis_name: 0.07})
    axis.set_major_formatter(Plain())


def _number(axes: Any, x: Floats, y: Floats, first: int) -> None:
    """Numbers the points as the table does, wherever there is room, starting with `first`."""
    axes.autoscale_view()
    spots = (axes.transScale + axes.transLimits).transform(np.column_stack([x, y])) * _AXES
    space = LabelSpace(_AXES, spots)
    space.take(spots[first], np.full(2, 15.0))
    for k in dict.fromkeys([first, *range(len(x))] if len(x) <= _NUMBERED_UP_TO else [first]):
        spot = space.place(spots[k], size_of((str(k),), 8.5), (11 if k == first else 5,), 0)
        if spot is not None:
            centred = {"textcoords": "offset points", "ha": "center", "va": "center"}
            axes.annotate(str(k), (x[k], y[k]), spot - spots[k], size=8.5, **centred)
