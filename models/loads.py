"""The loads of a planning study, which change from row to row, grow or are shed."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.network import Bools, Floats, Network
from .blocks import Loads


def declare_loads(m: Loads, network: Network, loaded: Bools, shedding: bool) -> None:
    """Fixed variables, since the bridge reads those far quicker than parameters."""
    buses = network.buses.number[loaded].tolist()
    m.load_p, m.load_q = pyo.Var(buses, initialize=0.0), pyo.Var(buses, initialize=0.0)
    m.load_factor = pyo.Var(bounds=(0, None), initialize=1.0)
    m.load_factor.fix()
    m.shed = pyo.Var(buses if shedding else [], bounds=(0, 1), initialize=0.0)
    set_loads(m, network)


def served_loads(m: Loads) -> dict[int, tuple[Any, Any]]:
    """P and Q by bus; none where the loads are constants."""
    if m.component("load_p") is None:
        return {}
    share = {k: m.load_factor * (1 - m.shed[k]) if k in m.shed else m.load_factor for k in m.load_p}
    return {bus: (m.load_p[bus] * own, m.load_q[bus] * own) for bus, own in share.items()}


def set_loads(m: Loads, network: Network) -> None:
    index = network.index_of(np.array(list(m.load_p), int))
    for variables, column in ((m.load_p, network.buses.pd), (m.load_q, network.buses.qd)):
        values = (column[index] / network.base_mva).tolist()
        for variable, value in zip(variables.values(), values, strict=True):
            variable.fix(value, skip_validation=True)
    for bus, share in m.shed.items():
        share.setub(float(m.load_p[bus].value > 0))


def shed_power(m: Loads) -> Any:
    return sum(m.load_p[bus] * m.load_factor * share for bus, share in m.shed.items())


def shed_shares(m: Loads, network: Network) -> Floats:
    """By bus index, as the variables hold them."""
    shares = np.zeros(len(network.buses))
    shares[network.index_of(np.array(list(m.shed), int))] = [v.value for v in m.shed.values()]
    return shares
