"""The L-index of Kessel and Glavitsch, kept sparse by making the no-load voltages variables."""

from typing import Any

import pyomo.core as pyo

from ...data.study import Study
from ..blocks import StateBlock
from ..grid.network import branches, constraints, shunt_susceptance
from ..phasor import Phasor


def declare_l_index(m: StateBlock, study: Study) -> Any:
    """A variable that no load bus's |1 − u/V| exceeds, where Y_LL·u = −Y_LG·V_G."""
    network = study.network
    loads = network.buses.number[network.is_load_bus].tolist()
    m.l_index = pyo.Var(bounds=(0, study.l_index_limit), initialize=study.l_index_limit or 0.5)
    m.u_re = pyo.Var(loads, initialize=lambda _, bus: pyo.cos(m.va[bus].value))
    m.u_im = pyo.Var(loads, initialize=lambda _, bus: pyo.sin(m.va[bus].value))
    voltage = {bus: Phasor.polar(m.vm[bus], m.va[bus]) for bus in m.vm}
    u = voltage | {bus: Phasor(m.u_re[bus], m.u_im[bus]) for bus in loads}

    conductance = (network.buses.gs[network.is_load_bus] / network.base_mva).tolist()
    susceptance = shunt_susceptance(m, network)
    current = {k: u[k] * Phasor(g, susceptance[k]) for k, g in zip(loads, conductance, strict=True)}
    for start, end, g, b, charging, tap, shift in branches(m, network).values():
        series = Phasor(g, b)
        self_admittance = Phasor(g, b + charging)
        turn = Phasor.polar(1 / tap, shift)
        if start in current:
            current[start] += u[start] * (self_admittance * Phasor(1 / tap**2)) - u[end] * (
                series * turn
            )
        if end in current:
            current[end] += u[end] * self_admittance - u[start] * (series * turn.conj())
    m.no_load_re = constraints({bus: current[bus].re == 0 for bus in loads})
    m.no_load_im = constraints({bus: current[bus].im == 0 for bus in loads})
    m.stability = constraints(
        {k: (voltage[k] - u[k]).squared() - (m.l_index * m.vm[k]) ** 2 <= 0 for k in loads}
    )
    return m.l_index
