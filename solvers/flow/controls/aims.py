"""Tells which of a RAW file's automatic controls would move from where a flow has them."""

import numpy as np

from ....data.derived.omissions import with_omissions
from ....data.network import Aim, Network, Omission
from ..solved import SolvedFlow

# A solved file meets its bands only to the digits that it was saved with.
_ROUNDING = {"voltage": 5e-4, "mw": 0.5, "mvar": 0.5, "export": 0.5}


def with_unmet_aims(network: Network, flow: SolvedFlow) -> Network:
    """The network with an omission for each control that is outside its band in the flow."""
    unmet = []
    for aim in network.aims:
        value = _value(aim, network, flow)
        rounding = _ROUNDING[aim.quantity]
        if value < aim.low - rounding or value > aim.high + rounding:
            unmet.append(Omission("automatic_adjustment", f"{aim.place} is outside its band"))
    return with_omissions(network, unmet)


def _value(aim: Aim, network: Network, flow: SolvedFlow) -> float:
    """What a control watches, in the flow. NaN where the control is out of service."""
    if aim.quantity == "voltage":
        return abs(flow.voltage[0, aim.at]) if network.bus_on[aim.at] else np.nan
    if aim.quantity == "export":
        return _export(network, flow, aim)
    power = flow.s_from[0, aim.at] if network.branch_on[aim.at] else complex(np.nan, np.nan)
    return power.real if aim.quantity == "mw" else power.imag


def _export(network: Network, flow: SolvedFlow, aim: Aim) -> float:
    """An area's export: the nearest to the band that metering either end of each tie gives."""
    inside = network.buses.area == aim.at
    outward = inside[network.from_index].astype(int) - inside[network.to_index]
    ends = outward * np.array([flow.s_from[0].real, -flow.s_to[0].real])
    by_dc = -flow.pg[0, network.is_terminal & inside[network.generator_index]].sum()
    return np.clip(aim.low, ends.min(axis=0).sum() + by_dc, ends.max(axis=0).sum() + by_dc)
