"""The network as Matplotlib figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...data.network import Floats
from ...studies.results.result import TypedResult
from ..labels import LabelSpace, size_of
from ..style import GREEN, GREY, INK, VERMILION, Drawing, Plot, ink_on, label
from .colouring import WORK
from .diagram import Diagram, Note, OneState, View, diagram_of
from .positions import ASPECT

_WIDTH = 792  # points
_MARGIN = 30
_KEY = 46  # the height of the legend
_FRAME = np.array([_WIDTH, (_WIDTH - 2 * _MARGIN) / ASPECT + 2 * _MARGIN])
_NUMBERED_UP_TO = 60  # buses, each with its number inside
_DENSE = 600  # buses; above it only the hubs are labelled, and their labels may hide others
_MOST_NOTES = 20
_MOST_HUBS = 40
_HALO: Any = {"ls": "", "marker": "o", "mfc": "none", "mew": 2}
_CAPTION = (
    "Wider branches carry more, and squares are buses with a generator. The layout is schematic."
)


def network_figures(result: TypedResult[OneState]) -> Iterator[Drawing]:
    """Draws each view of the network. On the page, one viewer shows them all."""
    diagram = diagram_of(result)
    for number, view in enumerate(diagram.views):
        title = f"Network: {view.label}" if number else "Network"
        figure, unlabelled = _draw(diagram, view)
        yield Drawing(view.name, title, _caption(view, unlabelled), figure, diagram)


def _caption(view: View, unlabelled: int) -> str:
    if any(note.is_work for note in view.notes):
        text = "Purple marks the work list, each entry with its worst outage"
        return f"{text}{' where there is room' if unlabelled else ''}. {_CAPTION}"
    if unlabelled:
        return f"{_CAPTION} Some congested branches have no room for a label."
    return _CAPTION


def _draw(diagram: Diagram, view: View) -> tuple[Plot, int]:
    """Draws one view, and returns it with the number of notes that found no room."""
    figure = Plot(figsize=tuple((_FRAME + [0, _KEY]) / 72))
    axes = figure.add_axes((0, 0, 1, _FRAME[1] / (_FRAME[1] + _KEY)))
    axes.set(xlim=(0, _FRAME[0]), ylim=(0, _FRAME[1]))
    axes.set_axis_off()
    points = _on_paper(diagram.points)
    count = len(diagram.points)
    scale = float(np.clip((100 / count) ** 0.3, 0.25, 1))
    _draw_branches(axes, _on_paper(diagram.paths), view, scale)
    size = _bus_size(count, view, scale)
    _draw_buses(axes, points, diagram, view, size)
    axes.plot(*points[list(view.ringed)].T, mec=WORK, ms=size + 6, zorder=3.6, **_HALO)
    space = LabelSpace(_FRAME, points)
    unlabelled = _draw_notes(axes, space, view.notes, size)
    _label_buses(axes, space, points, diagram, view, size)
    _draw_key(figure, view)
    return figure, unlabelled


def _bus_size(count: int, view: View, scale: float) -> float:
    if count <= _NUMBERED_UP_TO:
        return 16
    if len(view.dots) > 1:  # their colours must show
        return 10 * scale
    return 7.5 * scale * (0.7 if count > _DENSE else 1)


def _on_paper(points: Any) -> Floats:
    return _MARGIN + np.asarray(points) * (_WIDTH - 2 * _MARGIN) / ASPECT


def _draw_branches(axes: Axes, paths: Floats, view: View, scale: float) -> None:
    for stroke in view.strokes:
        apart = np.pad(paths[stroke.branches], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        axes.plot(
            *apart.reshape(-1, 2).T,
            color=stroke.colour,
            linewidth=stroke.width * (max(scale, 0.9) if stroke.is_bold else max(scale, 0.45)),
            linestyle=(0, (2, 1.2)) if stroke.is_dashed else "-",
            solid_capstyle="round",
            zorder=3.5 if stroke.is_bold and scale < 0.6 else 2,
        )


def _draw_buses(axes: Any, points: Floats, diagram: Diagram, view: View, size: float) -> None:
    style = {"linestyle": "", "ms": size, "mec": GREY, "mew": min(size / 9, 0.9), "zorder": 3}
    for colour, buses in view.dots:
        is_unit = diagram.generates[buses]
        axes.plot(*points[buses[~is_unit]].T, marker="o", mfc=colour, **style)
        fill = "#d5d9de" if size > 10 else GREY
        fill = fill if len(view.dots) == 1 else colour
        axes.plot(*points[buses[is_unit]].T, marker="s", mfc=fill, **style)


def _draw_notes(axes: Any, space: LabelSpace, notes: list[Note], bus_size: float) -> int:
    """Draws the labels that fit, and returns how many of those of branches and buses did not."""
    devices = sum(note.is_device for note in notes)
    shown = notes[: devices + _MOST_NOTES]
    placed = 0
    for note in shown:
        space.take(_on_paper(note.point), np.full(2, 14.0))
    for note in shown:
        point = _on_paper(note.point)
        colour = WORK if note.is_work else VERMILION
        if note.is_device:
            colour = GREEN
            ring = {"mfc": "none", "mec": GREEN, "mew": 2.5, "zorder": 5}
            axes.plot(*point, "D", ms=max(bus_size + 2, 10), **ring)
        type_size = 10.5 if note.is_device else 9
        spot = space.place(point, size_of(note.lines, type_size) + 7, (14, 28, 46, 70, 100, 140))
        if spot is not None:
            if not note.is_device:
                placed += 1
            # A leader to a numbered bus passes under it, and does not strike out the number.
            layer = 2.9 if note.is_work and bus_size > 10 else 4
            axes.plot(*np.transpose([point, spot]), color=INK, linewidth=0.7, zorder=layer)
            box = {"boxstyle": "round,pad=0.22", "fc": "white", "ec": colour, "lw": 1.3}
            text = "\n".join(map(label, note.lines))
            weight = "bold" if note.is_device else "normal"
            centred = {"ha": "center", "va": "center", "zorder": 6}
            axes.text(*spot, text, size=type_size, weight=weight, bbox=box, **centred)
    return len(notes) - devices - placed


def _label_buses(
    axes: Any, space: LabelSpace, points: Floats, diagram: Diagram, view: View, size: float
) -> None:
    """Numbers the buses of a small network, and labels any bus beside which there is room."""
    centred = {"ha": "center", "va": "center_baseline", "zorder": 4.5}
    is_numbered = len(points) <= _NUMBERED_UP_TO
    is_dense = len(points) > _DENSE
    for colour, buses in view.dots if is_numbered else ():
        for bus in buses:
            text = str(diagram.buses.index[bus])
            type_size = min(9, 24 / len(text))
            axes.text(*points[bus], text, size=type_size, color=ink_on(colour), **centred)
            space.take(points[bus], np.full(2, size))
    box = {"boxstyle": "square,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.8}
    left = _MOST_HUBS if is_dense else len(points)
    for bus in diagram.order[:_DENSE]:
        text = diagram.short_name(bus) if is_numbered else diagram.label(bus)
        if not (text and left):
            continue
        extent = size_of((text,), 7.5)
        spot = space.place(points[bus], extent + 1, (size / 2 + 1.5,), np.inf if is_dense else 0)
        if spot is not None:
            axes.text(*spot, label(text), size=7.5, color=INK, bbox=box, **centred)
            clearance = 20 if extent[0] > 25 and not is_numbered else 0
            space.take(spot, extent + (60 if is_dense else clearance))
            left -= 1


def _draw_key(figure: Plot, view: View) -> None:
    looks: dict[str, Any] = {
        "line": {"lw": 3.5},
        "dashed": {"lw": 2, "ls": (0, (2, 1.2))},
        "dot": {"ls": "", "marker": "o", "ms": 9, "mec": GREY},
        "halo": {**_HALO, "ms": 9},
    }
    handles = [Line2D([], [], color=c, label=label(t), **looks[k]) for k, c, t in view.key.entries]
    if any(note.is_device for note in view.notes):
        ring: Any = {"ls": "", "marker": "D", "mfc": "none", "mec": GREEN, "mew": 2}
        handles.append(Line2D([], [], label="device", **ring))
    if not handles:  # there is no branch to colour
        return
    title = label(
        f"{view.key.title}, without devices" if view.is_without_devices else view.key.title
    )
    spacing: Any = {"columnspacing": 1.0, "handletextpad": 0.4, "handlelength": 1.4}
    length = sum(len(str(handle.get_label())) + 5 for handle in handles)
    spacing["fontsize"] = min(10, 1300 / max(length, 1))
    figure.legend(handles=handles, title=title, loc="upper center", ncols=12, **spacing)
