"""Dispatch and its limits."""

import numpy as np

from ...data.derived.capability import capability_edges
from ...data.network import Floats, Network
from ..blocks import Grid
from .commitment import NARROW, is_switched
from .network import bounded, constraints, rows


def even_dispatch(network: Network) -> Floats:
    """MW with every unit at the same share of its range: the one that meets the load.

    A terminal keeps the case's.
    """
    units = network.generators
    load = network.buses.pd[network.bus_on].sum()
    floor, ceiling = np.clip([units.pmin, units.pmax], -abs(load), abs(load)) * network.unit_on
    share = np.clip((load - floor.sum()) / max((ceiling - floor).sum(), 1e-9), 0.1, 0.9)
    return np.where(network.is_terminal, units.pg, floor + share * (ceiling - floor))


def declare_dispatch(m: Grid, network: Network) -> None:
    """Declares each generator's MW and Mvar, within its limits."""
    units = network.generators
    on = network.generator_on
    base = network.base_mva
    start = even_dispatch(network)[on] / base
    m.pg = bounded(rows(on), units.pmin[on] / base, units.pmax[on] / base, start)
    m.qg = bounded(rows(on), units.qmin[on] / base, units.qmax[on] / base, 0.0)


def constrain_capability(m: Grid, network: Network) -> None:
    """Holds the units to their capability curves, and dispatchable loads to their power factors."""
    base = network.base_mva
    relations = {}
    for k, name, slope, low, high in capability_edges(network):
        row = k + 1
        body = m.qg[row] - slope * m.pg[row]
        if is_switched(m, row):
            # The side moves to 0 with the share, and a little past it to leave an interior.
            side = high if np.isfinite(high) else low
            outwards = NARROW if np.isfinite(high) else -NARROW
            body += (1 - m.on[row]) * (side / base - outwards)
        relations[row, name] = low / base, body, high / base
    m.capability = constraints(relations)
