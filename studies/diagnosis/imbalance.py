"""Finds an island whose units cannot match its load, whatever the rest of the network does.

The nearest point of such a study puts the whole difference on any one unit, and bends other limits
to change the losses. A list of those limits would hide the cause.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.derived.shares import least_mw
from ...data.limit_kinds import LimitKind
from ...data.network import Network
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE, Breach


class Imbalance(NamedTuple):
    """An island's surplus or shortage of power."""

    breach: Breach  # of the units together: the load is its value, and their total its limit
    cause: str


def imbalances(study: Study, nearest: Sequence[Breach]) -> list[Imbalance]:
    """The islands of one state whose units cannot match their load.

    `nearest` has the limits that are broken at the state's soft optimum, if it has one.

    Losses can take up some surplus. A unit's MW limit is the last to give way at that optimum, so
    they cannot take it all if units still run below their minimum there.
    """
    network = study.network
    causes = []
    tolerance = TOLERANCE * network.base_mva
    for island in np.unique(network.island[network.bus_on]).tolist():
        has_bus = network.bus_on & (network.island == island)
        is_here = network.generator_on & has_bus[network.generator_index]
        # Equipment with both ends here only adds to the losses. A line to another island trades.
        units = np.flatnonzero(is_here & ~(network.is_terminal & is_here[network.other_end]))
        load = float(network.buses.pd[has_bus].sum())
        least = float(least_mw(study)[units].sum())
        most = float(network.generators.pmax[units].sum())
        if least - tolerance <= load <= most + tolerance:
            continue
        of_units = (b for b in nearest if b.kind == LimitKind.MW and b.item in units)
        beyond = sum(breach.value - breach.limit for breach in of_units)
        # More than the whole surplus below the minimum would point to a bottleneck instead.
        has_surplus = 0 < -beyond <= least - load + tolerance
        has_shortage = load > most and not study.weighs("unserved")
        has_shortage &= beyond > 0 or _only_loses_power(study)
        if has_surplus or has_shortage:
            trades = bool(network.is_terminal[units].any())
            limit = least if has_surplus else most
            causes.append(described(_place(network, island), load, limit, trades))
    return causes


def _only_loses_power(study: Study) -> bool:
    """Whether the units are the only sources of MW."""
    network = study.network
    return not (
        (network.branches.r[network.branch_on] < 0).any()
        or (network.buses.gs[network.bus_on] < 0).any()
        or any(group.device.may_supply_mw for group in study.devices)
        or any(item.loss_share or item.loss_mw < 0 for item in network.equipment)
    )


def _place(network: Network, island: int) -> str:
    """The words that name an island, or none if the network is all one."""
    has_bus = network.island[network.bus_on] == island
    first = network.buses.number[network.bus_on][has_bus][0]
    return "" if has_bus.all() else f" in the island of bus {first}"


def described(place: str, load: float, limit: float, trades: bool) -> Imbalance:
    """The imbalance of a load against the units' total `limit`, which `trades` by DC lines."""
    breach = Breach(LimitKind.MW, f"all generators{place}", load, limit, "MW")
    total = f"{_mw(limit)} with the limits of the DC lines" if trades else _mw(limit)
    if limit > load:
        cause = (
            f"the units' minimum output{place}, {total}, exceeds the load of {_mw(load)} by "
            f"{_mw(breach.amount)}, which is more than the losses take up"
        )
    else:
        cause = (
            f"the load{place}, {_mw(load)}, exceeds the units' maximum output of {total} by "
            f"{_mw(breach.amount)}"
        )
    return Imbalance(breach, cause)


def _mw(value: float) -> str:
    return f"{value:,.6g} MW"
