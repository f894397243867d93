"""Works out whether a printed PG2 is at bus 2 or is the second unit, from all such rows."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from ...data.derived.roles import dispatched
from ...data.derived.sites import find_generator, joining
from ...data.errors import InputError, located
from ...data.files.printed.labels import Label
from ...data.files.printed.table import Line
from ...data.study import Control, Study, Unit
from ..judging.replay import GENERATOR_CONTROLS, find_control

Numbering = Literal["bus", "order"]
# What the rows of one kind of control set, under each numbering that fits: for each row, a
# generator's index, or a tap's or a capacitor's place in the study.
_Readings = dict[Numbering, list[int]]


def numbered(
    study: Study, lines: Sequence[Line], asked: Numbering | None
) -> tuple[dict[int, int], list[str]]:
    """Returns the item that each line sets, by the line's position, and notes for the user.

    There is a note for each kind of control that is counted in order.
    """
    positions_by_control: dict[str, list[int]] = {}
    for k, line in enumerate(lines):
        if line.label.control not in ("", "slack_mw") and not line.label.ends:
            positions_by_control.setdefault(line.label.control, []).append(k)
    readings_by_control = {
        control: _readings(study, control, [lines[k] for k in positions])
        for control, positions in positions_by_control.items()
    }
    # A table counts its generators one way, for their MW and their voltages alike.
    generator_ways = {
        _evident(study, control, readings)
        for control, readings in readings_by_control.items()
        if control in GENERATOR_CONTROLS and not _both_agree(readings)
    } - {None}
    items = _by_ends(study, lines)
    notes = []
    for control, positions in positions_by_control.items():
        readings = readings_by_control[control]
        rows = [lines[k] for k in positions]
        way = asked if asked in readings else _evident(study, control, readings)
        if way is None and control in GENERATOR_CONTROLS and len(generator_ways) == 1:
            (way,) = generator_ways
        if way is None:
            raise InputError(_question(study, rows, readings))
        if way == "order" and not _both_agree(readings):
            if control == "generator_mw":
                _refuse_unsure_slack(study, rows[0], readings[way])
            last = _in_words(study, control, readings[way][-1])
            notes.append(f"{rows[-1].label.text} and its like count in order: {last}")
        items.update(zip(positions, readings[way], strict=True))
    return items, notes


def _readings(study: Study, control: str, lines: list[Line]) -> _Readings:
    """Tries both numberings, and returns those under which every line has a control.

    If neither fits, it raises the first error of the one that has fewer.
    """
    readings: _Readings = {}
    failures = []
    has_sources = any(line.label.source for line in lines)
    for way in get_args(Numbering):
        items = []
        errors = []
        for line in lines:
            try:
                with located(f"{line.place}: {line.label.text}"):
                    if way == "bus" or line.label.names_bus:
                        items.append(_by_bus(study, line.label))
                    else:
                        items.append(_by_order(study, line.label, has_sources))
            except InputError as error:
                errors.append(error)
        if errors:
            failures.append(errors)
        else:
            readings[way] = items
    if not readings:
        raise min(failures, key=len)[0]
    return readings


def _both_agree(readings: _Readings) -> bool:
    return len(readings) == 2 and readings["bus"] == readings["order"]


def _evident(study: Study, control: str, readings: _Readings) -> Numbering | None:
    """The numbering that the rows themselves show: the only one that fits, or that is whole."""
    if len(readings) == 1 or _both_agree(readings):
        return next(iter(readings))
    whole = [way for way, items in readings.items() if _is_whole(study, control, items)]
    return whole[0] if len(whole) == 1 else None


def _controls(study: Study, control: str) -> tuple[Control, ...]:
    return study.taps if control == "tap" else study.capacitors


def _by_bus(study: Study, label: Label) -> int:
    if label.control not in GENERATOR_CONTROLS:
        return find_control(study, label.control, str(label.number))
    network = study.network
    index = find_generator(network, label.number, label.generator)
    if label.source not in ("", _source(study, index)):
        raise InputError(f"the {network.describe_generator(index)} is no {label.source} unit")
    return index


def _by_order(study: Study, label: Label, has_sources: bool) -> int:
    if label.control in GENERATOR_CONTROLS:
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
    if control not in GENERATOR_CONTROLS:
        return len(set(items)) == len(_controls(study, control))
    network = study.network
    on = np.flatnonzero(network.unit_on)
    if control == "generator_voltage":
        return set(network.generator_index[on]) <= set(network.generator_index[items])
    return set(np.flatnonzero(dispatched(network) & network.unit_on)) <= set(items)


def _by_ends(study: Study, lines: Sequence[Line]) -> dict[int, int]:
    """The tap that each line such as "T6-9" sets, by the line's position.

    Parallel transformers are printed under one label, in the case's order.
    """
    places = {tap.index: k for k, tap in enumerate(study.taps)}
    seen = Counter[int]()
    items = {}
    for k, line in enumerate(lines):
        if ends := line.label.ends:
            taps = [places[index] for index in joining(study.network, *ends) if index in places]
            if not taps:
                raise InputError(
                    f"{line.place}: {line.label.text}: the study has no tap control between buses "
                    f"{ends[0]} and {ends[1]}"
                )
            items[k] = taps[min(seen[taps[0]], len(taps) - 1)]
            seen[taps[0]] += 1
    return items


def _refuse_unsure_slack(study: Study, line: Line, items: list[int]) -> None:
    """Refuses PG1 to PG5 of six units: they may be the first five, or all but the slack."""
    on = np.flatnonzero(study.network.unit_on).tolist()
    count = int((dispatched(study.network) & study.network.unit_on).sum())
    if sorted(items) == on[:count] and not _is_whole(study, "generator_mw", items):
        raise InputError(
            f"{line.place}: {line.label.text} and its like are {count} of the {len(on)} units, and "
            "could count the slack or leave it out; label them by their buses"
        )


def _in_words(study: Study, control: str, item: int) -> str:
    network = study.network
    if control == "tap":
        return network.describe_branch(study.taps[item].index)
    if control == "capacitor_mvar":
        return f"bus {network.buses.number[study.capacitors[item].index]}"
    return f"the {network.describe_generator(item)}"


def _question(study: Study, lines: list[Line], readings: _Readings) -> str:
    """Asks the user which numbering is meant, by the first line where the two differ."""
    both = zip(lines, readings["bus"], readings["order"], strict=True)
    line, by_bus, by_order = next((line, one, other) for line, one, other in both if one != other)
    label = line.label
    return (
        f"{line.place}: {label.text} could be {_in_words(study, label.control, by_bus)} or, "
        f"counted in order, {_in_words(study, label.control, by_order)}, and the other rows do not "
        "tell; say which with --numbering bus or --numbering order"
    )
