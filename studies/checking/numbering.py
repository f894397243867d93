"""Works out whether a printed PG2 is at bus 2 or is the second unit, from all its like."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...data.derived.roles import dispatched
from ...data.derived.sites import find_bus, find_generator, joining
from ...data.errors import InputError, located
from ...data.files.printed.labels import Label
from ...data.files.printed.table import Line
from ...data.study import Control, Study, Unit

Numbering = Literal["bus", "order"]

_OF_GENERATORS = ("generator_mw", "generator_voltage", "generator_mvar")


class _Reading(NamedTuple):
    items: list[int]  # a generator's index, or a tap's or a capacitor's place in the study
    is_whole: bool  # it gives every control of its kind


def numbered(
    study: Study, lines: Sequence[Line], wish: Numbering | None
) -> tuple[dict[int, int], list[str]]:
    """What each of the lines sets, by its position; and the kinds that are counted in order."""
    families: dict[str, list[int]] = {}
    for k, line in enumerate(lines):
        if line.label.control not in ("", "slack_mw") and not line.label.ends:
            families.setdefault(line.label.control, []).append(k)
    readings = {c: _readings(study, c, [lines[k] for k in own]) for c, own in families.items()}
    sure = {c: _evident(found) for c, found in readings.items()}
    # A table counts its generators one way, for their MW and their voltages alike.
    alike = {sure[c] for c in _OF_GENERATORS if c in sure and not _is_moot(readings[c])} - {None}
    items = _by_ends(study, lines)
    notes = []
    for control, own in families.items():
        found = readings[control]
        first = lines[own[0]]
        way = wish if wish in found else sure[control]
        if way is None and control in _OF_GENERATORS and len(alike) == 1:
            (way,) = alike
        if way is None:
            raise InputError(_question(study, [lines[k] for k in own], found))
        if way == "order" and not _is_moot(found):
            _refuse_unsure_slack(study, control, first, found[way])
            line = lines[own[-1]]
            item = found[way].items[-1]
            notes.append(f"{line.label.text} and its like count in order: {_is(study, line, item)}")
        items |= dict(zip(own, found[way].items, strict=True))
    return items, notes


def _readings(study: Study, control: str, lines: list[Line]) -> dict[Numbering, _Reading]:
    """Those under which every line has a control. If neither, the fault of the nearer."""
    found = dict[Numbering, _Reading]()
    faults = list[tuple[int, InputError]]()
    has_sources = any(line.label.source for line in lines)
    finders: dict[Numbering, Callable[[Label], int]] = {
        "bus": lambda label: _by_bus(study, label),
        "order": lambda label: _by_order(study, label, has_sources),
    }
    for way, find in finders.items():
        items = []
        own = []
        for line in lines:
            try:
                with located(f"{line.place}: {line.label.text}"):
                    items.append(find(line.label))
            except InputError as error:
                own.append(error)
        if own:
            faults.append((len(own), own[0]))
        else:
            found[way] = _Reading(items, _is_whole(study, control, items))
    if not found:
        raise min(faults, key=lambda fault: fault[0])[1]
    return found


def _is_moot(found: dict[Numbering, _Reading]) -> bool:
    return len(found) == 2 and found["bus"].items == found["order"].items


def _evident(found: dict[Numbering, _Reading]) -> Numbering | None:
    whole = [way for way, reading in found.items() if reading.is_whole]
    if len(found) == 1 or _is_moot(found):
        return next(iter(found))
    return whole[0] if len(whole) == 1 else None


def _controls(study: Study, control: str) -> tuple[Control, ...]:
    return study.taps if control == "tap" else study.capacitors


def _by_bus(study: Study, label: Label) -> int:
    network = study.network
    if label.control in _OF_GENERATORS:
        index = find_generator(network, label.number, label.generator)
        if label.source not in ("", _source(study, index)):
            raise InputError(f"the {network.describe_generator(index)} is no {label.source} unit")
        return index
    is_tap = label.control == "tap"
    index = label.number - 1 if is_tap else find_bus(network, label.number)
    indices = [control.index for control in _controls(study, label.control)]
    if index not in indices:
        what = "tap control on branch" if is_tap else "capacitor at bus"
        raise InputError(f"the study has no {what} {label.number}")
    return indices.index(index)


def _by_order(study: Study, label: Label, has_sources: bool) -> int:
    if label.names_bus:
        return _by_bus(study, label)
    if label.control in _OF_GENERATORS:
        items = np.flatnonzero(study.network.unit_on).tolist()
        what = "units"
        if has_sources:
            source = label.source or "thermal"
            items = [k for k in items if _source(study, k) == source]
            what = f"{source} units"
    else:
        items = list(range(len(_controls(study, label.control))))
        what = "taps" if label.control == "tap" else "capacitors"
    if not 1 <= label.number <= len(items) or label.generator > 1:
        raise InputError(f"the study has {len(items)} {what}")
    return items[label.number - 1]


def _source(study: Study, index: int) -> str:
    renewable = study.units.get(index, Unit()).renewable
    return type(renewable).__name__.lower() if renewable else "thermal"


def _is_whole(study: Study, control: str, items: list[int]) -> bool:
    if control not in _OF_GENERATORS:
        return len(set(items)) == len(_controls(study, control))
    network = study.network
    on = np.flatnonzero(study.network.unit_on)
    if control == "generator_voltage":
        return set(network.generator_index[on]) <= set(network.generator_index[items])
    return set(np.flatnonzero(dispatched(network) & network.unit_on)) <= set(items)


def _by_ends(study: Study, lines: Sequence[Line]) -> dict[int, int]:
    """Parallel transformers are printed under one label, in the case's order."""
    places = {tap.index: k for k, tap in enumerate(study.taps)}
    seen = Counter[int]()
    items = {}
    for k, line in enumerate(lines):
        if ends := line.label.ends:
            found = [places[index] for index in joining(study.network, *ends) if index in places]
            if not found:
                raise InputError(
                    f"{line.place}: {line.label.text}: the study has no tap control between buses "
                    f"{ends[0]} and {ends[1]}"
                )
            items[k] = found[min(seen[found[0]], len(found) - 1)]
            seen[found[0]] += 1
    return items


def _refuse_unsure_slack(study: Study, control: str, line: Line, reading: _Reading) -> None:
    """PG1 to PG5 of six units may be the first five, or the five that are controls."""
    on = np.flatnonzero(study.network.unit_on).tolist()
    count = int((dispatched(study.network) & study.network.unit_on).sum())
    if control == "generator_mw" and not reading.is_whole and sorted(reading.items) == on[:count]:
        raise InputError(
            f"{line.place}: {line.label.text} and its like are {count} of the {len(on)} units, and "
            "could count the slack or leave it out; label them by their buses"
        )


def _is(study: Study, line: Line, item: int) -> str:
    network = study.network
    control = line.label.control
    if control in _OF_GENERATORS:
        return f"the {network.describe_generator(item)}"
    index = _controls(study, control)[item].index
    return (
        network.describe_branch(index) if control == "tap" else f"bus {network.buses.number[index]}"
    )


def _question(study: Study, lines: list[Line], found: dict[Numbering, _Reading]) -> str:
    line, one, other = next(
        triple
        for triple in zip(lines, found["bus"].items, found["order"].items, strict=True)
        if triple[1] != triple[2]
    )
    return (
        f"{line.place}: {line.label.text} could be {_is(study, line, one)} or, counted in order, "
        f"{_is(study, line, other)}, and the other rows do not tell; "
        "say which with --numbering bus or --numbering order"
    )
