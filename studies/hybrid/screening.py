"""Guesses what each site is worth from the multipliers of the solve without devices."""

import numpy as np
import pyomo.environ as pyo

from ...data.device import Margins
from ...data.network import Complexes
from ...models.planned import PlannedModel


def promises(model: PlannedModel, multipliers: dict[int, float]) -> tuple[tuple[float, ...], ...]:
    """For each group of devices and each of its sites. The model must hold the solution."""
    network, m = model.study.network, model.state
    voltage, price = model.voltages(), np.zeros(len(network.buses), dtype=complex)
    price[network.bus_on] = [
        complex(multipliers[id(m.p_balance[k])], multipliers[id(m.q_balance[k])]) for k in m.vm
    ]
    ends = (network.from_index, network.to_index)
    at_ends = [
        price[bus] + _congestion(model, multipliers, end)
        for bus, end in zip(ends, ("from", "to"), strict=True)
    ]
    found = []
    for group in model.study.devices:
        sites = np.array(group.sites)
        if group.device.on_line:
            voltages = tuple(voltage[bus[sites]] for bus in ends)
            margins = Margins(voltages, tuple(end[sites] for end in at_ends))
        else:
            margins = Margins((voltage[sites],), (price[sites],))
        worth = group.device.promise(group.device.site(network, sites), margins)
        found.append(tuple(np.broadcast_to(worth, len(sites)).tolist()))
    return tuple(found)


def _congestion(model: PlannedModel, multipliers: dict[int, float], end: str) -> Complexes:
    """What a binding rating adds to the price of drawing power into that end of each branch."""
    m, extra = model.state, np.zeros(len(model.study.network.branches), dtype=complex)
    p, q = m.component(f"p_{end}"), m.component(f"q_{end}")
    for row, rating in m.component(f"rating_{end}").items():
        if multipliers[id(rating)] > 1e-6:
            flow = complex(pyo.value(p[row]), pyo.value(q[row]))
            extra[row - 1] = 2 * multipliers[id(rating)] * flow
    return extra
