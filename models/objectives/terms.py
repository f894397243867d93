"""The terms of the objective, each in the unit that the study's weights expect."""

from collections.abc import Callable, Iterable
from typing import Any

import pyomo.core as pyo

from ...data.derived.terminals import links
from ...data.study import Study
from ..blocks import Grid, Powers, StateBlock
from ..grid.commitment import share_as_divisor, share_on
from .costs import declare_fuel_cost
from .stability import declare_l_index


def declare_loss(m: Powers, study: Study) -> Any:
    """The MW that are lost in the branches and the DC lines."""
    in_branches = sum(m.p_from[row] + m.p_to[row] for row in m.p_from)
    in_dc_lines = -sum(m.pg[first + 1] + m.pg[first + 2] for first in links(study.network))
    return study.network.base_mva * (in_branches + in_dc_lines)


def declare_voltage_deviation(m: StateBlock, study: Study) -> Any:
    """The sum of |V − 1| over the load buses, kept smooth by a variable for each side."""
    loads = study.network.buses.number[study.network.is_load_bus].tolist()
    m.above_one = pyo.Var(loads, bounds=(0, None), initialize=0.01)
    m.below_one = pyo.Var(loads, bounds=(0, None), initialize=0.01)
    m.deviation = pyo.Constraint(
        loads, rule=lambda _, bus: m.vm[bus] - m.above_one[bus] + m.below_one[bus] == 1
    )
    return sum(m.above_one[bus] + m.below_one[bus] for bus in loads)


def declare_emission(m: Grid, study: Study) -> Any:
    """The units' emission. Its curves take their output on a base of 100 MVA."""
    total = 0
    for index, unit in study.units.items():
        if e := unit.emission:
            p = study.network.base_mva / 100 * m.pg[index + 1]
            on = share_on(m, index + 1)
            divisor = share_as_divisor(m, index + 1)
            polynomial = e.alpha * on + e.beta * p + e.gamma * p**2 / divisor
            total += polynomial + e.zeta * pyo.exp(e.exponent * p / divisor) * on
    return total


_TERMS: dict[str, Callable[[StateBlock, Study], Any]] = {
    "fuel_cost": declare_fuel_cost,
    "loss": declare_loss,
    "voltage_deviation": declare_voltage_deviation,
    "emission": declare_emission,
    "l_index": declare_l_index,
}


def declare_terms(m: StateBlock, study: Study, names: Iterable[str]) -> None:
    """Declares `m.term[name]` for each of these terms.

    Some are upper bounds on the true value, tight once they are pressed down.
    """
    wanted = set(names)
    if study.needs_l_index:
        wanted.add("l_index")
    m.term = pyo.Expression(pyo.Any)
    for name, declare in _TERMS.items():
        if name in wanted:
            m.term[name] = declare(m, study)
