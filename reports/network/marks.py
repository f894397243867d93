"""The branches and buses of a work list, as marks on the network."""

from itertools import chain, zip_longest
from typing import Any, NamedTuple

from ..console import printable
from ..style import shortened
from ..text.planning_words import outage_name
from ..text.security_words import work_on
from ..text.words import Summary, breach_figures
from ..text.work_list import percent_of_rating


class Mark(NamedTuple):
    is_bus: bool
    place: int  # in the diagram's table of buses, or of branches
    lines: tuple[str, str]  # of its label: how bad it gets, and after which outage
    remark: str  # the same in full, for the viewer


def marks_of(security: Summary, buses: Any, branches: Any) -> list[Mark]:
    """The worst first, with branches and buses in turn, so that some of each get a label."""
    overloads = [
        _overload(entry, branches)
        for entry in work_on(security, "branch")
        if entry["branch"] in branches.index  # it may be out in the scenario that is drawn
    ]
    voltages = [_voltage(entry, buses) for entry in work_on(security, "bus")]
    return [mark for mark in chain(*zip_longest(overloads, voltages)) if mark is not None]


def _overload(entry: Summary, branches: Any) -> Mark:
    row = entry["branch"]
    percent = percent_of_rating(entry)
    ends = f"{branches.from_bus[row]}-{branches.to_bus[row]}"
    lines = f"{ends}: {percent}", _worst_outage(entry)
    return Mark(False, branches.index.get_loc(row), lines, _remark(entry))


def _voltage(entry: Summary, buses: Any) -> Mark:
    lines = f"bus {entry['bus']}: {breach_figures(entry)[0]}", _worst_outage(entry)
    return Mark(True, buses.index.get_loc(entry["bus"]), lines, _remark(entry))


def _worst_outage(entry: Summary) -> str:
    name = entry["worst"][0]["outage"]
    return f"after {shortened(printable(name))}" if name else "with nothing lost"


def _remark(entry: Summary) -> str:
    worst = entry["worst"][0]
    value, allowed = breach_figures(entry)
    when = f"after the loss of {outage_name(worst)}" if worst["outage"] else "with nothing lost"
    text = f"{value} {when}, against a limit of {allowed}."
    if entry["states"] > 1:
        text += f" It is broken in {entry['states']:,} states."
    return printable(text)
