"""Dispatch and its limits."""

from typing import Any

import numpy as np

from ..data.capability import capability_edges
from ..data.network import Network
from .network import bounded, constraints, rows


def declare_dispatch(m: Any, network: Network) -> None:
    units, on, base = network.generators, network.generator_on, network.base_mva
    low, high = units.pmin[on] / base, units.pmax[on] / base
    # Every unit starts at the same share of its range: the one that meets the load.
    load = network.buses.pd[network.bus_on].sum() / base
    floor, ceiling = np.clip([low, high], -abs(load), abs(load))
    share = np.clip((load - floor.sum()) / max((ceiling - floor).sum(), 1e-9), 0.1, 0.9)
    m.pg = bounded(rows(on), low, high, floor + share * (ceiling - floor))
    m.qg = bounded(rows(on), units.qmin[on] / base, units.qmax[on] / base, 0.0)


def constrain_capability(m: Any, network: Network) -> None:
    base = network.base_mva
    m.capability = constraints(
        {
            (k + 1, name): (low / base, m.qg[k + 1] - slope * m.pg[k + 1], high / base)
            for k, name, slope, low, high in capability_edges(network)
        }
    )
