"""What ties a generator's Mvar to its MW, by MATPOWER's conventions."""

from typing import NamedTuple

import numpy as np

from ..limit_kinds import LimitKind
from ..network import Network


class Edge(NamedTuple):
    """low ≤ Q − slope·P ≤ high, in Mvar."""

    generator: int
    kind: LimitKind
    slope: float
    low: float
    high: float


def capability_edges(network: Network) -> list[Edge]:
    """The sides of PQ capability curves, and dispatchable loads' power factors."""
    g = network.generators
    on = network.unit_on
    edges = []
    # With both Mvar limits nonzero no power factor is defined. MATPOWER refuses that; PGLib has it.
    for k in np.flatnonzero(on & (g.pmin < 0) & (g.pmax == 0) & ((g.qmin == 0) != (g.qmax == 0))):
        mvar = g.qmax[k] if g.qmin[k] == 0 else g.qmin[k]
        edges.append(Edge(int(k), LimitKind.POWER_FACTOR, float(mvar / g.pmin[k]), 0.0, 0.0))
    for k in np.flatnonzero(on & (g.pc1 != g.pc2)):
        for first, second, upper in ((g.qc1max, g.qc2max, True), (g.qc1min, g.qc2min, False)):
            slope = float((second[k] - first[k]) / (g.pc2[k] - g.pc1[k]))
            offset = float(first[k] - slope * g.pc1[k])
            is_tighter = offset < g.qmax[k] if upper else offset > g.qmin[k]
            if slope or is_tighter:  # or else Qmin and Qmax say as much
                kind = LimitKind.UPPER_CAPABILITY if upper else LimitKind.LOWER_CAPABILITY
                limits = (-np.inf, offset) if upper else (offset, np.inf)
                edges.append(Edge(int(k), kind, slope, *limits))
    return edges
