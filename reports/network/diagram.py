"""The network of a result, laid out, with a view for each thing that its colours can show."""

from typing import Any, NamedTuple

import numpy as np

from ...data.network import Bools, Floats, Ints
from ..console import printable
from ..style import WITHOUT
from ..text.planning_words import price_unit
from ..text.words import kind_name
from .colouring import (
    OVERLOADED,
    Colours,
    Dots,
    Key,
    Stroke,
    by_loading,
    by_price,
    is_congested,
    with_work_list,
)
from .marks import Mark, marks_of
from .positions import positions

_NAME = 18  # characters of a bus's name in a label


class Note(NamedTuple):
    """A label that points at a device, a congested branch, or an entry of the work list."""

    point: tuple[float, float]
    lines: tuple[str, ...]
    is_device: bool
    is_work: bool = False


class View(NamedTuple):
    name: str  # of its figure
    shows: str
    is_without_devices: bool
    strokes: list[Stroke]  # from the bottom up
    dots: list[Dots]
    key: Key
    notes: list[Note]  # the most important first
    ringed: tuple[int, ...] = ()  # the buses of the work list


class Diagram(NamedTuple):
    """Of the equipment in service. Buses and branches are counted as in its two tables."""

    buses: Any
    branches: Any
    points: Floats  # [bus, 2]
    paths: Floats  # [branch, 3, 2]
    ends: Ints  # [branch, 2]
    generates: Bools
    names: list[str]  # empty where the case has none
    order: Ints  # in which buses deserve a label
    price_unit: str
    marks: list[Mark]
    views: list[View]

    def label(self, bus: int) -> str:
        return f"{self.buses.index[bus]} {_short(self.names[bus])}".strip()


def diagram_of(result: Any) -> Diagram:
    tables = (result.buses, result.branches, result.generators)
    buses, lines, units = (table[table.in_service] for table in tables)
    ends = np.column_stack([buses.index.get_indexer(lines[end]) for end in ("from_bus", "to_bus")])
    made = units.groupby("bus")[[name for name in ("mw", f"mw{WITHOUT}") if name in units]].sum()
    buses = buses.join(made.add_prefix("generation_"))
    points = positions(len(buses), *ends.T)
    through = np.bincount(
        ends.ravel(), np.repeat(np.nan_to_num(lines.from_mw.abs()), 2), len(buses)
    )
    diagram = Diagram(
        buses,
        lines,
        points,
        _paths(points, ends),
        ends,
        buses.index.isin(units.bus),
        [printable(name).strip() for name in buses.get("name", [""] * len(buses))],
        np.argsort(-through, kind="stable"),
        price_unit(result.to_dict()) if "price_mw" in buses else "",
        marks_of(getattr(result, "security", {}), buses, lines),
        [],
    )
    notes = _device_notes(diagram, result), _terminal_notes(diagram, result)
    return diagram._replace(views=_views(diagram, *notes))


def _views(diagram: Diagram, devices: list[Note], terminals: list[Note]) -> list[View]:
    buses = diagram.buses
    lines = diagram.branches
    suffixes = [own for own in ("", WITHOUT) if f"loading_percent{own}" in lines]
    notes = {
        suffix: [*(() if suffix else devices), *terminals, *_congestion_notes(diagram, suffix)]
        for suffix in suffixes
    }

    def view(name: str, shows: str, suffix: str, colours: Colours) -> View:
        return View(name + suffix.replace("_", "-"), shows, bool(suffix), *colours, notes[suffix])

    loading = [view("network", "Loading", k, by_loading(lines, len(buses), k)) for k in suffixes]
    if diagram.marks:
        loading[0] = _marked(diagram, loading[0])
    return loading + [
        view("network-prices", "Nodal prices", k, by_price(buses, lines, k, diagram.price_unit))
        for k in suffixes
        if f"price_mw{k}" in buses
    ]


def _marked(diagram: Diagram, view: View) -> View:
    """The view with the work list on top. Its labels come after the devices', and one to a spot."""
    ringed = tuple(mark.place for mark in diagram.marks if mark.is_bus)
    overloaded = np.array([mark.place for mark in diagram.marks if not mark.is_bus], np.int64)
    strokes, key = with_work_list(view.strokes, view.key, overloaded, bool(ringed))
    work: dict[frozenset[int], Note] = {}  # twin circuits share a label
    for mark in diagram.marks:
        buses = [mark.place] if mark.is_bus else diagram.ends[mark.place].tolist()
        point = diagram.points[mark.place] if mark.is_bus else diagram.paths[mark.place, 1]
        work.setdefault(frozenset(buses), Note(tuple(point.tolist()), mark.lines, False, True))
    taken = {note.point for note in work.values()}
    devices = [note for note in view.notes if note.is_device]
    congested = [note for note in view.notes if not note.is_device and note.point not in taken]
    notes = [*devices, *work.values(), *congested]
    return view._replace(strokes=strokes, key=key, notes=notes, ringed=ringed)


def _paths(points: Floats, ends: Ints) -> Floats:
    """Three points a branch. Parallel ones bow apart."""
    seen: dict[tuple[int, ...], int] = {}
    pairs = np.sort(ends, axis=1)
    bows = []
    for pair in map(tuple, pairs.tolist()):
        seen[pair] = count = seen.get(pair, -1) + 1
        bows.append(0.12 * ((count + 1) // 2) * (-1) ** count)
    near, far = points[pairs[:, 0]], points[pairs[:, 1]]
    middle = (near + far) / 2 + np.reshape(bows, (-1, 1)) * ((far - near) @ [[0, 1], [-1, 0]])
    return np.stack([points[ends[:, 0]], middle, points[ends[:, 1]]], axis=1)


def _short(name: str) -> str:
    """Names often differ only at their ends."""
    return name if len(name) <= _NAME else f"{name[: _NAME - 5]}…{name[-4:]}"


def _named(diagram: Diagram, buses: Any) -> list[str]:
    names = [_short(diagram.names[bus]) for bus in buses]
    return [" – ".join(names)] * all(names)


def _device_notes(diagram: Diagram, result: Any) -> list[Note]:
    notes: dict[tuple[float, float], tuple[list[str], list[str]]] = {}
    for device in getattr(result, "devices", ()):
        row = device.get("branch")
        numbers = result.branches.loc[row, ["from_bus", "to_bus"]] if row else [device["at"]]
        buses = diagram.buses.index.get_indexer(list(numbers))
        if (buses < 0).any():
            continue
        point = diagram.points[buses].mean(axis=0)
        if row in diagram.branches.index:  # a scenario may have the device's line out
            point = diagram.paths[diagram.branches.index.get_loc(row), 1]
        kinds, _ = notes.setdefault(tuple(point.tolist()), ([], _named(diagram, buses)))
        kinds.append(f"{kind_name(device['kind'])} {device['at']}")
    return [
        Note(point, (", ".join(kinds), *names), True) for point, (kinds, names) in notes.items()
    ]


def _terminal_notes(diagram: Diagram, result: Any) -> list[Note]:
    """Names the case's own DC lines and FACTS devices, at each bus where one ends."""
    names: dict[int, list[str]] = {}
    for end in getattr(result, "terminals", ()):
        names.setdefault(diagram.buses.index.get_loc(end["bus"]), []).append(printable(end["of"]))
    return [
        Note(tuple(diagram.points[bus].tolist()), (", ".join(here),), True)
        for bus, here in names.items()
    ]


def _congestion_notes(diagram: Diagram, suffix: str) -> list[Note]:
    """The overloaded first, and then those whose rating costs most. Twin circuits share one."""
    lines = diagram.branches
    notes: dict[frozenset[int], Note] = {}
    loading = lines[f"loading_percent{suffix}"].to_numpy(float)
    worth = np.nan_to_num(lines.rating_mva * (1 if suffix else lines.get("rating_multiplier", 1)))
    for k in np.lexsort((-worth, -loading.round(1))):
        if is_congested(loading[k]):
            name = f"{lines.from_bus.iloc[k]}-{lines.to_bus.iloc[k]}"
            name += f": {loading[k]:.1f}%" * bool(loading[k] >= OVERLOADED)
            words = (name, *_named(diagram, diagram.ends[k]))
            notes.setdefault(
                frozenset(diagram.ends[k]), Note(tuple(diagram.paths[k, 1].tolist()), words, False)
            )
    return list(notes.values())
