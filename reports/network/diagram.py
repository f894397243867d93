"""The network of a result, laid out, with a view for each thing that its colours can show."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from ...data.network import Bools, Floats, Ints
from ...studies.results.records.appraise import AppraiseSummary
from ...studies.results.records.check import CheckSummary
from ...studies.results.records.flow import FlowSummary
from ...studies.results.records.outages import OutagesSummary
from ...studies.results.records.solve import SolveSummary
from ...studies.results.records.state import Device
from ...studies.results.result import TypedResult
from ..console import printable
from ..style import WITHOUT
from ..text.shared.objective import Measure, measure_of
from ..text.shared.words import kind_name
from .colouring import (
    OVERLOADED,
    Colours,
    Dots,
    Key,
    Stroke,
    by_congestion,
    by_loading,
    by_price,
    is_congested,
    suffixes_of,
    with_work_list,
)
from .marks import Mark, marks_of
from .positions import positions

# The results that have the tables of a flow.
OneState = SolveSummary | CheckSummary | OutagesSummary | FlowSummary | AppraiseSummary

_DEVICES_A_LINE = 2
_NAME = 18  # characters of a bus's name in a label


class Note(NamedTuple):
    """A label that points at a device, a congested branch, or an entry of the work list."""

    point: tuple[float, float]
    lines: tuple[str, ...]
    is_device: bool
    is_work: bool = False


class View(NamedTuple):
    """One colouring of the network, with its labels."""

    name: str  # of its figure
    shows: str
    is_without_devices: bool
    strokes: list[Stroke]  # from the bottom up
    dots: list[Dots]
    key: Key
    notes: list[Note]  # the most important first
    ringed: tuple[int, ...] = ()  # the buses of the work list

    @property
    def label(self) -> str:
        return self.shows.lower() + (" without devices" if self.is_without_devices else "")


class Diagram(NamedTuple):
    """The equipment that is in service. Buses and branches are counted as in its two tables."""

    buses: DataFrame
    branches: DataFrame
    points: Floats  # [bus, 2]
    paths: Floats  # [branch, 3, 2]
    ends: Ints  # [branch, 2]
    generates: Bools
    names: list[str]  # empty where the case has none
    order: Ints  # in which buses deserve a label
    measure: Measure | None  # of the objective, which gives the prices their unit
    marks: list[Mark]
    views: list[View]

    def short_name(self, bus: int) -> str:
        """A bus's name with its middle cut out, since names often differ only at their ends."""
        name = self.names[bus]
        return name if len(name) <= _NAME else f"{name[: _NAME - 5]}…{name[-4:]}"

    def label(self, bus: int) -> str:
        return f"{self.buses.index[bus]} {self.short_name(bus)}".strip()


def in_service(result: TypedResult[OneState]) -> list[DataFrame]:
    """The buses, branches and generators of a result that are in service."""
    tables = map(result.table, ("buses", "branches", "generators"))
    return [table[table.in_service] for table in tables]


def diagram_of(result: TypedResult[OneState]) -> Diagram:
    """Lays out the network of a result, and works out every view of it."""
    summary = result.summary
    buses, lines, units = in_service(result)
    ends = np.column_stack([buses.index.get_indexer(lines[end]) for end in ("from_bus", "to_bus")])
    outputs = units.groupby("bus")[[f"mw{suffix}" for suffix in suffixes_of(units, "mw")]].sum()
    buses = buses.join(outputs.add_prefix("generation_"))
    points = positions(len(buses), *ends.T)
    mw_at_ends = np.repeat(np.nan_to_num(lines.from_mw.abs()), 2)
    mw_through = np.bincount(ends.ravel(), mw_at_ends, len(buses))
    security = summary.security if isinstance(summary, SolveSummary | OutagesSummary) else None
    diagram = Diagram(
        buses=buses,
        branches=lines,
        points=points,
        paths=_paths(points, ends),
        ends=ends,
        generates=buses.index.isin(units.bus),
        names=[printable(name).strip() for name in buses.get("name", [""] * len(buses))],
        order=np.argsort(-mw_through, kind="stable"),
        measure=measure_of(summary) if isinstance(summary, SolveSummary) else None,
        marks=marks_of(security, buses, lines) if security else [],
        views=[],
    )
    if isinstance(summary, AppraiseSummary) and result.has_table("congestion"):
        return _with_congestion(diagram, result, summary)
    notes = _device_notes(diagram, result, _devices_of(summary)), _terminal_notes(diagram, summary)
    return diagram._replace(views=_views(diagram, *notes))


def _with_congestion(
    diagram: Diagram, result: TypedResult[OneState], summary: AppraiseSummary
) -> Diagram:
    """The hours at their ratings: without devices, with every option marked, and with the best."""
    hours = result.table("congestion").filter(regex=f"^hours({WITHOUT})?$")
    lines = diagram.branches.join(hours).fillna(dict.fromkeys(hours, 0.0))
    diagram = diagram._replace(branches=lines)
    studied = result.table("scenarios").hours.sum()
    options = _device_notes(diagram, result, _devices_of(summary))
    marked = {WITHOUT: options, "": _device_notes(diagram, result, summary.best.devices)}
    if WITHOUT not in suffixes_of(lines, "hours"):
        marked = {"": options}
    views: list[View] = []
    for suffix, devices in marked.items():
        at_rating = lines[f"hours{suffix}"].to_numpy(float)
        taken = {note.point for note in devices}
        notes = [
            Note(
                point,
                (f"{lines.from_bus.iloc[k]}-{lines.to_bus.iloc[k]}: {at_rating[k]:,.6g} h",),
                False,
            )
            for k in np.argsort(-at_rating, kind="stable")[: np.count_nonzero(at_rating)]
            if (point := tuple(diagram.paths[k, 1].tolist())) not in taken
        ]
        colours = by_congestion(lines, len(diagram.buses), suffix, studied)
        name = "network-with-the-best" if views else "network"
        views.append(View(name, "Congestion", bool(suffix), *colours, [*devices, *notes]))
    return diagram._replace(views=views)


def _devices_of(summary: OneState) -> list[Device]:
    """The devices to mark. An appraisal has those of every option."""
    if isinstance(summary, AppraiseSummary):
        return [device for one in (summary.best, *summary.options) for device in one.devices]
    return [] if isinstance(summary, FlowSummary) else summary.devices


def _views(diagram: Diagram, devices: list[Note], terminals: list[Note]) -> list[View]:
    buses = diagram.buses
    lines = diagram.branches
    suffixes = suffixes_of(lines, "loading_percent")
    notes = {
        suffix: [*(() if suffix else devices), *terminals, *_congestion_notes(diagram, suffix)]
        for suffix in suffixes
    }

    def view(name: str, shows: str, suffix: str, colours: Colours) -> View:
        return View(name + suffix.replace("_", "-"), shows, bool(suffix), *colours, notes[suffix])

    views = [view("network", "Loading", k, by_loading(lines, len(buses), k)) for k in suffixes]
    if diagram.marks:
        views[0] = _marked(diagram, views[0])
    for suffix in suffixes:
        if diagram.measure and f"price_mw{suffix}" in buses:
            colours = by_price(buses, lines, suffix, diagram.measure.price_unit)
            views.append(view("network-prices", "Nodal prices", suffix, colours))
    return views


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
    """The start, middle and end of each branch. Parallel ones bow apart."""
    pairs = np.sort(ends, axis=1)
    earlier = DataFrame(pairs).groupby([0, 1]).cumcount().to_numpy()  # between the same buses
    bows = 0.12 * ((earlier + 1) // 2) * (-1) ** earlier
    near = points[pairs[:, 0]]
    far = points[pairs[:, 1]]
    middle = (near + far) / 2 + bows[:, None] * ((far - near) @ [[0, 1], [-1, 0]])
    return np.stack([points[ends[:, 0]], middle, points[ends[:, 1]]], axis=1)


def _named(diagram: Diagram, buses: Iterable[int]) -> list[str]:
    """The line of a label that names these buses, or no line if any has no name."""
    names = [diagram.short_name(bus) for bus in buses]
    return [" – ".join(names)] if all(names) else []


def _device_notes(
    diagram: Diagram, result: TypedResult[OneState], devices: list[Device]
) -> list[Note]:
    """Labels the devices. Those at one spot share a label."""
    notes: dict[tuple[float, float], tuple[list[str], list[str]]] = {}
    for device in devices:
        row = device.branch
        numbers = result.table("branches").loc[row, ["from_bus", "to_bus"]] if row else [device.at]
        buses = diagram.buses.index.get_indexer(list(numbers))
        if (buses < 0).any():
            continue
        point = diagram.points[buses].mean(axis=0)
        if row in diagram.branches.index:  # a scenario may have the device's line out
            point = diagram.paths[diagram.branches.index.get_loc(row), 1]
        kinds, _ = notes.setdefault(tuple(point.tolist()), ([], _named(diagram, buses)))
        kinds.append(f"{kind_name(device.kind)} {device.at}")
    return [
        Note(point, (*_in_lines(list(dict.fromkeys(kinds))), *names), True)
        for point, (kinds, names) in notes.items()
    ]


def _in_lines(devices: list[str]) -> list[str]:
    """The devices of one label in one line, or each in its own if they are many."""
    return devices if len(devices) > _DEVICES_A_LINE else [", ".join(devices)]


def _terminal_notes(diagram: Diagram, summary: OneState) -> list[Note]:
    """Names the case's own DC lines and FACTS devices, at each bus where one ends."""
    names: dict[int, list[str]] = {}
    for end in [] if isinstance(summary, OutagesSummary | AppraiseSummary) else summary.terminals:
        names.setdefault(diagram.buses.index.get_loc(end.bus), []).append(printable(end.of))
    return [
        Note(tuple(diagram.points[bus].tolist()), (", ".join(here),), True)
        for bus, here in names.items()
    ]


def _congestion_notes(diagram: Diagram, suffix: str) -> list[Note]:
    """Labels congested branches: the overloaded first, then those whose rating costs most."""
    lines = diagram.branches
    notes: dict[frozenset[int], Note] = {}  # twin circuits share a label
    loading = lines[f"loading_percent{suffix}"].to_numpy(float)
    worth = np.nan_to_num(lines.rating_mva * (1 if suffix else lines.get("rating_multiplier", 1)))
    for k in np.lexsort((-worth, -loading.round(1))):
        if is_congested(loading[k]):
            name = f"{lines.from_bus.iloc[k]}-{lines.to_bus.iloc[k]}"
            if loading[k] >= OVERLOADED:
                name += f": {loading[k]:.1f}%"
            words = (name, *_named(diagram, diagram.ends[k]))
            note = Note(tuple(diagram.paths[k, 1].tolist()), words, is_device=False)
            notes.setdefault(frozenset(diagram.ends[k]), note)
    return list(notes.values())
