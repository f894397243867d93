"""A planner's work list: each limit that some state breaks, once, with its worst outages."""

from typing import Any

import numpy as np

from ...data.network import Bools, Ints
from ...data.plan import NOTHING_LOST
from .breaches import Breaches, first_of_each
from .state_names import StateNames

MOST_LISTED = 250  # branches; and as many buses, and as many other limits
_WORST = 3  # outages that are named for each


def work_list(breaches: Breaches, is_inherited: Bools, names: StateNames) -> dict[str, Any]:
    """The list, with branches, then buses, then other limits; and how many of each there are.

    An outage is not named for a breach that it only inherits from the state with nothing lost.
    """
    order = breaches.worst_first()
    order = order[~is_inherited[order]]
    leaders = first_of_each(breaches.subject, order)
    is_branch = breaches.is_overload[leaders]
    is_bus = breaches.is_voltage[leaders]
    groups = {
        "branches": leaders[is_branch],
        "buses": leaders[is_bus],
        "others": leaders[~is_branch & ~is_bus],
    }
    states = np.bincount(breaches.subject)
    by_subject = order[np.argsort(breaches.subject[order], kind="stable")]
    starts = np.searchsorted(breaches.subject[by_subject], np.arange(len(states) + 1))
    entries = []
    for group in groups.values():
        for subject in breaches.subject[group[:MOST_LISTED]].tolist():
            rows = by_subject[starts[subject] : starts[subject + 1]]
            entries.append(_entry(breaches, rows, states[subject], names))
    counts = {name: len(group) for name, group in groups.items()}
    return {"limits_broken": counts, "work_list": entries}


def _entry(breaches: Breaches, rows: Ints, states: int, names: StateNames) -> dict[str, Any]:
    """`rows` are those of one limit, the worst first."""
    worst = first_of_each(breaches.outage[rows], np.arange(len(rows)))[:_WORST]
    return {
        **breaches.record(rows[0]),
        **_element(breaches, rows[0], names),
        "priced": not breaches.is_hard[rows[0]],
        "states": states,
        "with_nothing_lost": NOTHING_LOST in breaches.outage[rows],
        "worst": [
            names.with_lost(breaches.scenario[row], breaches.outage[row])
            | {"value": breaches.value[row], "limit": breaches.limit[row]}
            for row in rows[worst].tolist()
        ],
    }


def _element(breaches: Breaches, row: int, names: StateNames) -> dict[str, Any]:
    """The branch's row or the bus's number, and the names of its buses if the case has any."""
    network = names.network
    item = breaches.item[row]
    if breaches.is_overload[row]:
        element = {"branch": item + 1}
        buses = [network.from_index[item], network.to_index[item]]
    elif breaches.is_voltage[row]:
        element = {"bus": network.buses.number[item]}
        buses = [item]
    else:
        return {}
    bus_names = [network.bus_names[bus] for bus in buses] if network.bus_names else []
    return element | {"bus_names": bus_names}
