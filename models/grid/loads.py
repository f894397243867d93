"""The loads of a planning study, which change from row to row, grow or are shed."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.network import Bools, Floats, Network
from ..blocks import Loads


def declare_loads(m: Loads, network: Network, loaded: Bools, shedding: bool) -> None:
    """Declares the loads as fixed variables, which the bridge reads far quicker than parameters."""
    buses = network.buses.number[loaded].tolist()
    m.load_p = pyo.Var(buses, initialize=0.0)
    m.load_q = pyo.Var(buses, initialize=0.0)
    m.load_p.fix()
    m.load_q.fix()
    m.load_factor = pyo.Var(bounds=(0, None), initialize=1.0)
    m.load_factor.fix()
    m.shed = pyo.Var(buses if shedding else [], bounds=(0, 1), initialize=0.0)
    set_loads(m, network)


def declare_lost_shunts(m: Loads, network: Network, losable: Collection[int]) -> None:
    """Lets an outage take out the own shunts of the branches in `losable`, by index."""
    indices = {shunt.bus for shunt in network.branch_shunts if shunt.branch in losable}
    buses = network.buses.number[sorted(indices)].tolist()
    m.lost_gs = pyo.Var(buses)
    m.lost_bs = pyo.Var(buses)
    set_lost_shunts(m, network, ())


def set_lost_shunts(m: Loads, network: Network, lost: Collection[int]) -> None:
    """Takes out the own shunts of these branches, and puts all the others back."""
    for bus in m.lost_gs:
        m.lost_gs[bus].fix(0.0)
        m.lost_bs[bus].fix(0.0)
    for shunt in network.branch_shunts:
        if shunt.branch in lost:
            bus = int(network.buses.number[shunt.bus])
            m.lost_gs[bus].value += shunt.gs / network.base_mva
            m.lost_bs[bus].value += shunt.bs / network.base_mva


def served_loads(m: Loads) -> dict[int, tuple[Any, Any]]:
    """The P and Q that are served, by bus. Empty where the loads are constants."""
    if m.component("load_p") is None:
        return {}
    shares = {
        k: m.load_factor * (1 - m.shed[k]) if k in m.shed else m.load_factor for k in m.load_p
    }
    return {bus: (m.load_p[bus] * share, m.load_q[bus] * share) for bus, share in shares.items()}


def set_loads(m: Loads, network: Network) -> None:
    """Gives the loads the network's values. Only a bus that draws MW may shed."""
    buses = list(m.load_p)
    index = network.index_of(np.array(buses, int))
    for variables, column in ((m.load_p, network.buses.pd), (m.load_q, network.buses.qd)):
        values = (column[index] / network.base_mva).tolist()
        variables.set_values(dict(zip(buses, values, strict=True)), skip_validation=True)
    for bus, share in m.shed.items():
        share.setub(float(m.load_p[bus].value > 0))


def shed_power(m: Loads) -> Any:
    """The MW that are shed in all, as an expression in p.u."""
    return sum(m.load_p[bus] * m.load_factor * share for bus, share in m.shed.items())


def shed_shares(m: Loads, network: Network) -> Floats:
    """The share of each bus's load that is shed, by index, as the variables hold it."""
    shares = np.zeros(len(network.buses))
    shares[network.index_of(np.array(list(m.shed), int))] = [v.value for v in m.shed.values()]
    return shares
