"""What ties a generator's Mvar to its MW, by MATPOWER's conventions."""

from typing import NamedTuple

import numpy as np

from ..limit_kinds import LimitKind
from ..network import Network


class Edge(NamedTuple):
    """A straight limit on one generator: low ≤ Q − slope·P ≤ high, in Mvar."""

    generator: int
    kind: LimitKind
    slope: float
    low: float
    high: float


def capability_edges(network: Network) -> list[Edge]:
    """The sides of PQ capability curves, and dispatchable loads' power factors."""
    units = network.generators
    is_load = network.is_dispatchable_load
    edges = []
    # With both Mvar limits nonzero no power factor is defined. MATPOWER refuses that; PGLib has it.
    for k in np.flatnonzero(is_load & ((units.qmin == 0) != (units.qmax == 0))).tolist():
        mvar = units.qmax[k] if units.qmin[k] == 0 else units.qmin[k]
        edges.append(Edge(k, LimitKind.POWER_FACTOR, float(mvar / units.pmin[k]), 0.0, 0.0))
    # A level side that is no tighter than Qmax or Qmin says nothing, and is left out.
    for k in np.flatnonzero(network.unit_on & (units.pc1 != units.pc2)).tolist():
        slope, offset = _line(units.pc1[k], units.qc1max[k], units.pc2[k], units.qc2max[k])
        if slope or offset < units.qmax[k]:
            edges.append(Edge(k, LimitKind.UPPER_CAPABILITY, slope, -np.inf, offset))
        slope, offset = _line(units.pc1[k], units.qc1min[k], units.pc2[k], units.qc2min[k])
        if slope or offset > units.qmin[k]:
            edges.append(Edge(k, LimitKind.LOWER_CAPABILITY, slope, offset, np.inf))
    return edges


def _line(p1: float, q1: float, p2: float, q2: float) -> tuple[float, float]:
    """The slope of the line through two points, and its Mvar at 0 MW."""
    slope = float((q2 - q1) / (p2 - p1))
    return slope, float(q1 - slope * p1)
