"""The network as Matplotlib figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ...data.network import Floats
from ..labels import Room, size_of
from ..style import GREEN, GREY, INK, VERMILION, Drawing, Plot, ink_on, label
from .colouring import WORK
from .diagram import Diagram, Note, View, diagram_of
from .positions import ASPECT

_MARGIN, _WIDTH, _KEY = 30, 792, 46  # points; `_KEY` is the height of the legend
_FRAME = np.array([_WIDTH, (_WIDTH - 2 * _MARGIN) / ASPECT + 2 * _MARGIN])
_NUMBERED_UP_TO = 60  # buses, each with its number inside
_DENSE = 600  # buses; above it only the hubs are labelled, and their labels may hide others
_MOST_NOTES = 20
_MOST_HUBS = 40
_HALO: Any = {"ls": "", "marker": "o", "mfc": "none", "mew": 2}
_CAPTION = (
    "Wider branches carry more, and squares are buses with a generator. The layout is schematic."
)


def network_figures(result: Any) -> Iterator[Drawing]:
    """The first has the viewer, which shows them all on the page."""
    diagram = diagram_of(result)
    for number, view in enumerate(diagram.views):
        title = "Network" + f": {view.shows.lower()}" * bool(number)
        title += " without devices" * view.is_without_devices
        figure, unlabelled = _draw(diagram, view)
        yield Drawing(view.name, title, _caption(view, unlabelled), figure, diagram)


def _caption(view: View, unlabelled: int) -> str:
    if any(note.is_work for note in view.notes):
        text = "Purple marks the work list, each entry with its worst outage"
        return f"{text}{' where there is room' if unlabelled else ''}. {_CAPTION}"
    return (
        f"{_CAPTION} Some congested branches have no room for a label." if unlabelled else _CAPTION
    )


def _draw(diagram: Diagram, view: View) -> tuple[Plot, int]:
    """With the number of notes that found no room."""
    figure = Plot(figsize=tuple((_FRAME + [0, _KEY]) / 72))
    axes = figure.add_axes((0, 0, 1, _FRAME[1] / (_FRAME[1] + _KEY)))
    axes.set(xlim=(0, _FRAME[0]), ylim=(0, _FRAME[1]))
    axes.set_axis_off()
    points = _on_paper(diagram.points)
    count = len(diagram.points)
    scale = float(np.clip((100 / count) ** 0.3, 0.25, 1))
    _draw_branches(axes, _on_paper(diagram.paths), view, scale)
    size = 16 if count <= _NUMBERED_UP_TO else (7.5 if len(view.dots) == 1 else 10) * scale
    size *= 0.7 if count > _DENSE and len(view.dots) == 1 else 1
    _draw_buses(axes, points, diagram, view, size)
    axes.plot(*points[list(view.ringed)].T, mec=WORK, ms=size + 6, zorder=3.6, **_HALO)
    room = Room(_FRAME, points)
    unlabelled = _draw_notes(axes, room, view.notes, size)
    _label_buses(axes, room, points, diagram, view, size)
    _draw_key(figure, view)
    return figure, unlabelled


def _on_paper(points: Any) -> Floats:
    return _MARGIN + np.asarray(points) * (_WIDTH - 2 * _MARGIN) / ASPECT


def _draw_branches(axes: Any, paths: Floats, view: View, scale: float) -> None:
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


def _draw_notes(axes: Any, room: Room, notes: list[Note], bus_size: float) -> int:
    devices = sum(note.is_device for note in notes)
    shown = notes[: devices + _MOST_NOTES]
    placed = 0
    for note in shown:
        room.take(_on_paper(note.point), np.full(2, 14.0))
    for note in shown:
        point = _on_paper(note.point)
        colour = WORK if note.is_work else VERMILION
        if note.is_device:
            colour = GREEN
            ring = {"mfc": "none", "mec": GREEN, "mew": 2.5, "zorder": 5}
            axes.plot(*point, "D", ms=max(bus_size + 2, 10), **ring)
        type_size = 10.5 if note.is_device else 9
        spot = room.place(point, size_of(note.lines, type_size) + 7, (14, 28, 46, 70, 100, 140))
        if spot is not None:
            placed += not note.is_device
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
    axes: Any, room: Room, points: Floats, diagram: Diagram, view: View, size: float
) -> None:
    count = len(points)
    centred = {"ha": "center", "va": "center_baseline", "zorder": 4.5}
    is_numbered = count <= _NUMBERED_UP_TO
    is_dense = count > _DENSE
    for colour, buses in view.dots if is_numbered else ():
        for bus in buses:
            text = str(diagram.buses.index[bus])
            type_size = min(9, 24 / len(text))
            axes.text(*points[bus], text, size=type_size, color=ink_on(colour), **centred)
            room.take(points[bus], np.full(2, size))
    box = {"boxstyle": "square,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.8}
    left = _MOST_HUBS if is_dense else count
    for bus in diagram.order[:_DENSE]:
        text = diagram.label(bus).partition(" ")[2] if is_numbered else diagram.label(bus)
        if text and left:
            extent = size_of((text,), 7.5)
            spot = room.place(points[bus], extent + 1, (size / 2 + 1.5,), np.inf if is_dense else 0)
            if spot is not None:
                axes.text(*spot, label(text), size=7.5, color=INK, bbox=box, **centred)
                room.take(
                    spot, extent + (60 if is_dense else 20 * (extent[0] > 25 and not is_numbered))
                )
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
    title = label(view.key.title + ", without devices" * view.is_without_devices)
    spacing: Any = {"columnspacing": 1.0, "handletextpad": 0.4, "handlelength": 1.4}
    length = sum(len(str(handle.get_label())) + 5 for handle in handles)
    spacing["fontsize"] = min(10, 1300 / max(length, 1))
    figure.legend(handles=handles, title=title, loc="upper center", ncols=12, **spacing)
