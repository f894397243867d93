"""Tells the few kW that the optimiser leaves shed at a limit from shedding that is real."""

from typing import Any

import numpy as np

from ...solvers.flow.limits import TOLERANCE
from ..results.security import StateTable

_MOST_MW = 0.01
_MOST_SHARE = 1e-4  # of the load, since on a feeder a few kW are somebody's house


def residue_of(judged: StateTable) -> dict[str, Any]:
    """The outages that shed load, but never more than a residue."""
    network = judged.names.network
    outages = judged.states["outage"]
    shed = judged.states["shed_mw"]
    load = np.abs(network.buses.pd[network.bus_on]).sum()
    shedding = outages[shed > TOLERANCE * network.base_mva]
    slight = np.setdiff1d(shedding, outages[shed > min(_MOST_MW, _MOST_SHARE * load)])
    harmful = np.r_[judged.breaches.outage, outages[judged.without_flow]]
    return {
        "outages": len(slight),
        "otherwise_harmless": len(np.setdiff1d(slight, harmful)),
        "shed_mw": shed[np.isin(outages, slight)].max(initial=0.0),
    }
