"""The branches and buses of a work list, as marks on the network."""

from itertools import chain, zip_longest
from typing import NamedTuple

from pandas import DataFrame

from ...studies.results.records.security import Security, WorkItem
from ..console import printable
from ..style import shortened
from ..text.shared.security import work_by_element
from ..text.shared.states import outage_name
from ..text.shared.violations import percent_of_rating, value_and_limit


class Mark(NamedTuple):
    is_bus: bool
    place: int  # in the diagram's table of buses, or of branches
    lines: tuple[str, str]  # of its label: how bad it gets, and after which outage
    remark: str  # the same in full, for the viewer


def marks_of(security: Security, buses: DataFrame, branches: DataFrame) -> list[Mark]:
    """The marks, the worst first. Branches and buses take turns, so some of each get a label."""
    of_branches, of_buses, _ = work_by_element(security)
    overloads = []
    for item in of_branches:
        if (row := item.branch) in branches.index:  # it may be out in the scenario that is drawn
            text = f"{branches.from_bus[row]}-{branches.to_bus[row]}: {percent_of_rating(item)}"
            overloads.append(_mark(item, branches.index.get_loc(row), text))
    voltages = [
        _mark(item, buses.index.get_loc(item.bus), f"bus {item.bus}: {value_and_limit(item)[0]}")
        for item in of_buses
        if item.bus in buses.index
    ]
    return [mark for mark in chain(*zip_longest(overloads, voltages)) if mark is not None]


def _mark(item: WorkItem, place: int, how_bad: str) -> Mark:
    worst = item.worst[0]
    briefly = in_full = "with nothing lost"
    if worst.outage:
        briefly = f"after {shortened(printable(worst.outage))}"
        in_full = f"after the loss of {outage_name(worst)}"
    value, limit = value_and_limit(item)
    remark = f"{value} {in_full}, against a limit of {limit}."
    if item.states > 1:
        remark += f" It is broken in {item.states:,} states."
    return Mark(item.bus is not None, place, (how_bad, briefly), printable(remark))
