"""The figures of a `pareto` result."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ...data.network import Floats
from ..labels import Room, size_of
from ..style import COLOURS, GREY, PALE, Drawing, Plain, canvas, label, legend_above
from ..text.words import capitalised, sites, term_name, term_unit

_BUNCHED = 0.03  # of a term's span; with a third of the points that near its best, they hide
_NUMBERED_UP_TO = 40
_AXES = np.array([300.0, 205.0])  # about their size, in points


def pareto_figures(result: Any) -> Iterator[Drawing]:
    for pair in combinations(result.objectives, 2):
        yield _front(result, pair, (False, False))
        bunched = [_is_bunched(_behind(result, term)) for term in pair]
        if len(result.objectives) == 2 and any(bunched):
            yield _front(result, pair, bunched)


def _values(result: Any, term: str) -> Floats:
    return np.array([point["terms"][term] for point in result.points])


def _behind(result: Any, term: str) -> Floats:
    values = _values(result, term)
    return values.max() - values if term == "loadability" else values - values.min()


def _is_bunched(behind: Floats) -> bool:
    return bool(
        ((behind > 0) & (behind < _BUNCHED * behind.max())).sum() >= max(len(behind) / 3, 2)
    )


def _front(result: Any, pair: tuple[str, str], magnified: Any) -> Drawing:
    """A `magnified` term is drawn as how far it is from its best, on a log scale."""
    figure, axes = canvas(4.0)
    x, y = (
        _behind(result, term) if is_log else _values(result, term)
        for term, is_log in zip(pair, magnified, strict=True)
    )
    caption = "No point is beaten by another in every term."
    if len(result.objectives) == 2:
        for (left, top), (right, bottom) in pairwise(zip(x, y, strict=True)):
            box = (left, top), right - left, bottom - top
            axes.add_patch(Rectangle(*box, facecolor=PALE, edgecolor="#b9c0c8", lw=0.6, zorder=0.6))
        caption += " Between two points the front is not known: their box shows by how much."
    caption += _draw_points(result, pair, axes, x, y)
    for axis, term, values, is_log in zip(
        (axes.xaxis, axes.yaxis), pair, (x, y), magnified, strict=True
    ):
        words = capitalised(term_name(term)) + ", from its best" * is_log
        axis.set_label_text(label(words, term_unit(term)))
        _scale(axes, axis, values, is_log)
    axes.grid()
    _number(axes, x, y, result.compromise)
    name = "front-{}-{}".format(*pair)
    if any(magnified):
        caption = "The same points. A log scale spreads those that are close to a term's best."
        return Drawing(f"{name}-knee", "The knee, magnified", caption, figure)
    title = f"{capitalised(term_name(pair[1]))} against {term_name(pair[0])}"
    return Drawing(name, title, caption, figure)


def _draw_points(result: Any, pair: tuple[str, str], axes: Any, x: Floats, y: Floats) -> str:
    """Coloured by their devices, or else by a third term. Returns what the caption must add."""
    points = result.points
    third = [term for term in result.objectives if term not in pair]
    every = [device for point in points for device in point["devices"]]
    bare = "no devices" if every else "verified point"
    names = np.array([sites(point["devices"], every) or bare for point in points])
    if len(set(names)) > len(COLOURS) or max(map(len, names)) > 26:  # the table has them
        names = np.full(len(points), "verified point")
    if third and len(set(names)) == 1:
        dots = axes.scatter(x, y, 45, _values(result, third[0]), edgecolors=GREY, lw=0.5, zorder=3)
        words = label(capitalised(term_name(third[0])), term_unit(third[0]))
        bar = axes.figure.colorbar(dots, label=words, aspect=30, format=Plain())
        bar.solids.set(rasterized=False, edgecolor="face")  # or viewers show seams in it
    else:
        for name, colour, marker in zip(dict.fromkeys(names), COLOURS, "os^Dv<>", strict=False):
            axes.plot(x[names == name], y[names == name], marker, color=colour, label=label(name))
    ring = {"ms": 15, "mfc": "none", "mec": "black", "label": "best compromise"}
    axes.plot(x[result.compromise], y[result.compromise], "o", **ring)
    legend_above(axes.figure, 3 if max(map(len, names)) < 15 else 2)
    return " One that looks beaten here is better in the third." * bool(third)


def _scale(axes: Any, axis: Any, values: Floats, is_log: bool) -> None:
    scale, limits = (getattr(axes, f"set_{axis.axis_name}{what}") for what in ("scale", "lim"))
    if is_log:
        least = max(values[values > 0].min(), 1e-5 * values.max())
        linear = 10 ** np.floor(np.log10(least))
        scale("symlog", linthresh=linear, linscale=0.5)
        limits(-0.5 * linear, 1.8 * values.max())
    else:
        axis.set_major_locator(
            MaxNLocator(4 if axis is axes.xaxis else 6, steps=[1, 2, 2.5, 5, 10])
        )
        axes.margins(**{axis.axis_name: 0.07})
    axis.set_major_formatter(Plain())


def _number(axes: Any, x: Floats, y: Floats, first: int) -> None:
    """As in the table, wherever there is room."""
    axes.autoscale_view()
    spots = (axes.transScale + axes.transLimits).transform(np.column_stack([x, y])) * _AXES
    room = Room(_AXES, spots)
    room.take(spots[first], np.full(2, 15.0))
    for k in dict.fromkeys([first, *range(len(x))] if len(x) <= _NUMBERED_UP_TO else [first]):
        spot = room.place(spots[k], size_of((str(k),), 8.5), (11 if k == first else 5,), 0)
        if spot is not None:
            centred = {"textcoords": "offset points", "ha": "center", "va": "center"}
            axes.annotate(str(k), (x[k], y[k]), spot - spots[k], size=8.5, **centred)
