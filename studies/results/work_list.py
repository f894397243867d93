"""A planner's work list: each limit that some state breaks, once, with its worst outages."""

import numpy as np

from ...data.network import Ints
from ...data.plan import NOTHING_LOST
from .breaches import Breaches, first_of_each
from .records.security import LimitCounts, WorkItem, WorstOutage
from .state_names import StateNames

MOST_LISTED = 250  # branches; and as many buses, and as many other limits
_OUTAGES_NAMED = 3  # for each limit


def limit_counts(breaches: Breaches) -> LimitCounts:
    """Counts the branches, buses and other elements that break a limit in some state."""
    branches, buses, others = _first_by_group(breaches, np.arange(len(breaches)))
    return LimitCounts(branches=len(branches), buses=len(buses), others=len(others))


def work_list(breaches: Breaches, ranked: Ints, names: StateNames) -> list[WorkItem]:
    """Lists the worst branches, then the worst buses, then the worst other limits.

    `ranked` has the rows for which an outage may be named, the worst first.
    """
    quantity = breaches.quantity_id
    state_counts = np.bincount(quantity)
    # Sorted once, so that each quantity's rows are a slice: there may be millions in all.
    by_quantity = ranked[np.argsort(quantity[ranked], kind="stable")]
    starts = np.searchsorted(quantity[by_quantity], np.arange(len(state_counts) + 1))
    items = []
    for group in _first_by_group(breaches, ranked):
        for number in quantity[group[:MOST_LISTED]].tolist():
            rows = by_quantity[starts[number] : starts[number + 1]]
            items.append(_work_item(breaches, rows, state_counts[number], names))
    return items


def _first_by_group(breaches: Breaches, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """The first of these rows for each branch, for each bus, and for each other quantity."""
    firsts = first_of_each(breaches.quantity_id, rows)
    is_branch = breaches.is_overload[firsts]
    is_bus = breaches.is_voltage[firsts]
    return firsts[is_branch], firsts[is_bus], firsts[~is_branch & ~is_bus]


def _work_item(breaches: Breaches, rows: Ints, states: int, names: StateNames) -> WorkItem:
    """Describes one limit from the `rows` in which it is broken, which have the worst first."""
    worst = rows[0]
    worst_of_each_outage = first_of_each(breaches.outage, rows)
    worst_outages = [
        WorstOutage(
            **names.with_lost(breaches.scenario[row], breaches.outage[row]).given(),
            value=breaches.value[row],
            limit=breaches.limit[row],
        )
        for row in worst_of_each_outage[:_OUTAGES_NAMED].tolist()
    ]
    item = WorkItem(
        **breaches.violation(worst).model_dump(exclude_unset=True),
        priced=not breaches.is_hard[worst],
        states=states,
        with_nothing_lost=NOTHING_LOST in breaches.outage[rows],
        worst=worst_outages,
    )
    network = names.network
    index = breaches.item[worst]
    if breaches.is_overload[worst]:
        item.branch = index + 1
        buses = [network.from_index[index], network.to_index[index]]
    elif breaches.is_voltage[worst]:
        item.bus = network.buses.number[index]
        buses = [index]
    else:
        return item
    item.bus_names = [network.bus_names[bus] for bus in buses] if network.bus_names else []
    return item
