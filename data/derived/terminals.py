"""Joins DC lines and FACTS devices to a network, by terminals at the end of its generator table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..network import PQ, PV, Cost, Equipment, Network, PiecewiseLinear, Polynomial

FREE = Polynomial((0.0,))
# The to end's MW follows the from end's, and its limits are wider by this much. If they bound too,
# the two ends would share a price.
_MARGIN_MW = 1.0


class End(NamedTuple):
    """Where equipment meets a bus. Its Mvar is what it gives to the bus."""

    bus: float
    mvar: float
    mvar_limits: tuple[float, float]
    voltage: float
    holds_voltage: bool


class Connected(NamedTuple):
    """Equipment with its ends. The MW is what it takes at the first, and `cost` is of that."""

    item: Equipment
    ends: tuple[End, ...]
    mw: float = 0.0
    mw_limits: tuple[float, float] = (0.0, 0.0)
    cost: Cost = FREE


def with_equipment(network: Network, equipment: Sequence[Connected]) -> Network:
    """The network with a terminal for each end. A load bus whose voltage one holds becomes PV."""
    if not equipment:
        return network
    rows = [row for one in equipment for row in _terminals(one, network.base_mva)]
    costs = tuple(cost for one in equipment for cost in (mirrored(one.cost), FREE)[: len(one.ends)])
    joined = replace(
        network,
        generators=network.generators.extended(*rows),
        p_costs=network.p_costs + costs if network.p_costs else (),
        q_costs=network.q_costs + (FREE,) * len(rows) if network.q_costs else (),
        equipment=network.equipment + tuple(one.item for one in equipment),
    )
    holding = [end.holds_voltage for one in equipment for end in one.ends]
    added = slice(len(network.generators), None)
    held = joined.generator_index[added][joined.generator_on[added] & np.array(holding)]
    buses = network.buses.changed(held[network.buses.type[held] == PQ], type=PV)
    return replace(joined, buses=buses)


def _terminals(one: Connected, base_mva: float) -> list[dict[str, float]]:
    """The rows of the generator table for the ends of one piece of equipment."""
    low, high = one.mw_limits
    margin = _MARGIN_MW if low < high else 0.0
    given = one.item.delivered
    powers = (-one.mw, -high, -low), (given(one.mw), given(low) - margin, given(high) + margin)
    return [
        {"bus": end.bus, "status": 1, "mbase": base_mva, "vg": end.voltage}
        | {"pg": pg + 0.0, "pmin": pmin + 0.0, "pmax": pmax + 0.0}  # adding 0 turns −0 into 0
        | {"qg": end.mvar, "qmin": end.mvar_limits[0], "qmax": end.mvar_limits[1]}
        for end, (pg, pmin, pmax) in zip(one.ends, powers, strict=False)
    ]


def mirrored(cost: Cost) -> Cost:
    """The same cost, of −P: a from end's output is the negative of what its line carries."""
    if isinstance(cost, PiecewiseLinear):
        return replace(cost, points=tuple((-mw, price) for mw, price in reversed(cost.points)))
    rising = enumerate(reversed(cost.coefficients))
    return replace(cost, coefficients=tuple(c * (-1) ** n + 0.0 for n, c in rising)[::-1])


def links(network: Network) -> dict[int, Equipment]:
    """The equipment in service that has two ends, by the index of its from end."""
    return {k: item for k, item in in_service(network).items() if item.ends == 2}


def in_service(network: Network) -> dict[int, Equipment]:
    """The equipment in service, by the index of its first terminal."""
    return {k: item for k, item in network.terminals.items() if network.generator_on[k]}


def followers(network: Network) -> list[int]:
    """The to ends whose MW is not fixed, but follows that of their from end."""
    table = network.generators
    return [k + 1 for k in links(network) if table.pmin[k + 1] < table.pmax[k + 1]]
