"""Limits that are legal, but that few users would mean. Each doubt is a sentence."""

import numpy as np

from ..network import Network
from .roles import roles_of
from .terminals import links

HIGHEST_VOLTAGE = 1.5  # p.u.; no equipment runs above it
_VECTOR_GROUP = 25.0  # degrees; a phase shifter a little outside its limits is ordinary


def doubts(network: Network) -> list[str]:
    """Every doubt about the network's limits."""
    return [*_open_voltages(network), *_gains(network), *causes_of_infeasibility(network)]


def causes_of_infeasibility(network: Network) -> list[str]:
    """The doubts that could explain why a study has no answer."""
    return [*_no_mvar(network), *_shifts_beyond_limits(network)]


def _open_voltages(network: Network) -> list[str]:
    capped = network.bus_on & (network.buses.vmax <= HIGHEST_VOLTAGE)
    free = network.bus_on & ~np.isin(network.island, network.island[capped])
    if not free.any():
        return []
    place = f" in the island of bus {network.buses.number[free][0]}" if capped.any() else ""
    return [
        f"no bus{place} has a Vmax of {HIGHEST_VOLTAGE} p.u. or less, so the optimum can run away "
        "to huge voltages; set load_voltage and generator_voltage under [limits] in a study file"
    ]


def _gains(network: Network) -> list[str]:
    """Names each lossy DC line that may run backwards, and so give more than it takes."""
    return [
        f"DC line {line.name} may run backwards, where its loss0 + loss1 × MW is below 0; "
        "for a loss both ways, give it a row for each direction, with pmin = 0"
        for first, line in links(network).items()
        if line.loss_share > 0 and line.loss_mw < line.loss_share * network.generators.pmax[first]
    ]


def _no_mvar(network: Network) -> list[str]:
    """Names the first slack unit at whose bus all Mvar limits are 0."""
    units = network.generators
    at = network.generator_index
    able = network.generator_on & ((units.qmin != 0) | (units.qmax != 0))
    return [
        f"the {network.describe_generator(k)} takes the slack but has Mvar limits of 0 and 0, as "
        "pandapower writes where none were given; if they are placeholders, set `mvar` under "
        "[[generators]] in a study file"
        for k in roles_of(network).slack_units.tolist()
        if not (able[at == at[k]].any() or network.is_terminal[k])
    ][:1]


def _shifts_beyond_limits(network: Network) -> list[str]:
    low, high = network.angle_limits
    centre = network.angle_centre
    outside = np.abs(centre - np.clip(centre, low, high))
    shift = network.branches.shift
    beyond = network.branch_on & (outside > 0) & (np.abs((shift + 180) % 360 - 180) > _VECTOR_GROUP)
    return [
        f"{network.describe_branch(k)} shifts by {shift[k]:g}°, outside its angle limits of "
        f"{low[k]:g}° to {high[k]:g}°, which bound θf − θt with the shift in it"
        for k in np.flatnonzero(beyond)[:1].tolist()
    ]
