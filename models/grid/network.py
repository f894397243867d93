"""The network's variables and equations in polar form, in p.u. and radians."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...data.derived.least_current import resting_angles, resting_sizes
from ...data.network import REFERENCE, Floats, Ints, Network
from ...data.study import Study
from ..blocks import Grid, Indexed, State, StateBlock
from ..ports import flow_ports

Drawn = dict[int, list[Any]]  # by bus, the powers that leave it


class Branch(NamedTuple):
    """A branch in the model.

    Each parameter is a number, or an expression where a control or a device can move it.
    """

    from_bus: int
    to_bus: int
    g: Any  # the series admittance is g + jb
    b: Any
    charging: Any  # at each end
    tap: Any
    shift: Any


def bounded(keys: list[int], low: Floats, high: Floats, start: Floats | float) -> Any:
    """Variables with these limits, which start as near to `start` as they allow."""
    variables = pyo.Var(keys)
    variables.construct()  # given the figures, Pyomo would take four times as long
    columns = (low.tolist(), high.tolist(), np.clip(start, low, high).tolist())
    for variable, least, most, value in zip(variables.values(), *columns, strict=True):
        variable.bounds = least, most
        variable.set_value(value, skip_validation=True)
    return variables


def constraints(relations: Mapping[Any, Any]) -> Any:
    """An indexed constraint with these relations, by their keys."""
    return pyo.Constraint(list(relations), rule=relations or None)


def _expressions(contents: Mapping[int, Any]) -> Any:
    """Named expressions with these contents, by their keys."""
    return pyo.Expression(list(contents), rule=lambda _, key: contents[key])


def rows(on: Any) -> list[int]:
    """The 1-based rows at which a mask is true."""
    return (np.flatnonzero(on) + 1).tolist()


def declare_voltages(m: State, study: Study) -> None:
    """Declares the voltages, which start where the transformers drive the least current."""
    network = study.network
    buses = network.buses
    on = network.bus_on
    ratio = network.tap.copy()
    for tap in study.taps:
        ratio[tap.index] = np.clip(1.0, tap.low, tap.high)
    numbers = buses.number[on].tolist()
    angles = resting_angles(network)[on].tolist()
    m.vm = bounded(numbers, buses.vmin[on], buses.vmax[on], resting_sizes(network, ratio)[on])
    m.va = pyo.Var(numbers)
    m.va.set_values(dict(zip(numbers, angles, strict=True)), skip_validation=True)
    for index in np.flatnonzero(buses.type == REFERENCE):
        m.va[int(buses.number[index])].fix(math.radians(buses.va[index]))


def declare_taps_and_capacitors(m: State, study: Study) -> None:
    """Declares the study's taps and capacitors, within their ranges."""
    network = study.network
    low, high = np.array([(tap.low, tap.high) for tap in study.taps]).reshape(-1, 2).T
    m.tap = bounded([tap.index + 1 for tap in study.taps], low, high, 1.0)
    limits = np.array([(bank.low, bank.high) for bank in study.capacitors]).reshape(-1, 2)
    low, high = limits.T / network.base_mva
    buses = [int(network.buses.number[bank.index]) for bank in study.capacitors]
    m.capacitor = bounded(buses, low, high, (low + high) / 2)


def branches(m: StateBlock, network: Network) -> dict[int, Branch]:
    """The branches in service by row, with the taps' and the devices' variables in them."""
    table = network.branches
    on = network.branch_on
    columns = (table.from_bus, table.to_bus, table.r, table.x, table.b, network.tap, table.shift)
    taps = dict(m.tap)
    reactances = dict(m.added_reactance)
    shifts = dict(m.added_shift)
    circuits = dict(m.added_circuits)
    by_row = {}
    for row, start, end, r, x, b, tap, shift in zip(
        rows(on), *(column[on].tolist() for column in columns), strict=True
    ):
        if row in reactances:
            x = x * (1 + reactances[row])
        squared = r**2 + x**2
        shift = math.radians(shift) + shifts.get(row, 0)
        g = r / squared if r else 0.0
        susceptance = -x / squared
        charging = b / 2
        if row in circuits:
            g, susceptance, charging = ((1 + circuits[row]) * y for y in (g, susceptance, charging))
        by_row[row] = Branch(start, end, g, susceptance, charging, taps.get(row, tap), shift)
    return by_row


def shunt_susceptance(m: StateBlock, network: Network) -> dict[int, Any]:
    """By bus, the case's own susceptance, a capacitor's and a device's together."""
    on = network.bus_on
    fixed = (network.buses.bs[on] / network.base_mva).tolist()
    total = dict(zip(network.buses.number[on].tolist(), fixed, strict=True))
    for variables in (m.capacitor, m.added_susceptance):
        for bus, variable in variables.items():
            total[bus] = total[bus] + variable
    return total


def _pi_flows(branch: Branch, vm: dict[int, Any], va: dict[int, Any]) -> tuple[Any, ...]:
    """P and Q into the from end, then into the to end.

    A checkpoint knows users' constraints by their text, which has these in it. So write them
    otherwise only with a migration.
    """
    start, end, g, b, charging, tap, shift = branch
    vf = vm[start]
    vt = vm[end]
    ratio = 1.0
    if isinstance(tap, float):
        ratio = tap
    else:
        vf = vf / tap
    both = vf * vt
    angle = va[start] - va[end]
    if isinstance(b, float):
        # With y = |y|∠α each flow needs one sine or cosine: half the work on a large network.
        mutual = math.hypot(g, b) / ratio
        alpha = math.atan2(b, g)
        forward = angle - (shift + alpha)
        backward = angle - (shift - alpha)
        turns = (pyo.cos(forward), pyo.sin(forward), pyo.cos(backward), pyo.sin(backward))
    else:
        mutual = 1 / ratio
        cos = pyo.cos(angle - shift)
        sin = pyo.sin(angle - shift)
        turns = (g * cos + b * sin, g * sin - b * cos, g * cos - b * sin, g * sin + b * cos)
    from_squared = vf**2
    to_squared = vt**2
    self_susceptance = -(b + charging)
    return (
        g / ratio**2 * from_squared + -mutual * (both * turns[0]),
        self_susceptance / ratio**2 * from_squared + -mutual * (both * turns[1]),
        g * to_squared + -mutual * (both * turns[2]),
        self_susceptance * to_squared + mutual * (both * turns[3]),
    )


def declare_branch_flows(m: StateBlock, network: Network) -> None:
    """Declares the flows into each branch, and adds its ports to them.

    Expressions, not variables: Ipopt's linear systems are then a third of the size.
    """
    vm, va = dict(m.vm), dict(m.va)
    flows = {row: _pi_flows(branch, vm, va) for row, branch in branches(m, network).items()}
    expressions = []
    for number, ports in enumerate(flow_ports(m)):
        values = {row: pi_flows[number] for row, pi_flows in flows.items()}
        for row, port in ports.items():
            values[row] = values[row] + port
        expressions.append(_expressions(values))
    m.p_from, m.q_from, m.p_to, m.q_to = expressions


def constrain_balance(m: Grid, network: Network, p_drawn: Drawn, q_drawn: Drawn) -> None:
    """At each bus, the power generated meets the load, the branches and what else is drawn."""
    table = network.branches
    on = network.bus_on

    def balance(drawn: Drawn, near: Indexed, far: Indexed, made: Indexed, load: Floats) -> Any:
        for flows, buses in ((near, table.from_bus.tolist()), (far, table.to_bus.tolist())):
            for row, flow in flows.items():
                drawn[buses[row - 1]].append(flow)
        for row, power in made.items():
            drawn[int(network.generators.bus[row - 1])].append(-power)
        numbers = network.buses.number[on].tolist()
        demand = (load[on] / network.base_mva).tolist()
        return constraints({k: sum(drawn[k]) == -d for k, d in zip(numbers, demand, strict=True)})

    m.p_balance = balance(p_drawn, m.p_from, m.p_to, m.pg, network.buses.pd)
    m.q_balance = balance(q_drawn, m.q_from, m.q_to, m.qg, network.buses.qd)


def constrain_power_balance(
    m: StateBlock, network: Network, served: Mapping[int, tuple[Any, Any]]
) -> None:
    """Balances P and Q at each bus. Any loads in `served`, by bus, replace the network's."""

    def drawn(shunts: list[Any], added: Indexed, supplied: Indexed) -> Drawn:
        """By bus, what the shunts take and the devices give."""
        by_bus = {
            bus: [] if isinstance(shunt, float) and shunt == 0 else [shunt * vm**2]
            for (bus, vm), shunt in zip(m.vm.items(), shunts, strict=True)
        }
        for bus, power in added.items():
            by_bus[bus].append(-power)
        for row, power in supplied.items():
            by_bus[int(network.branches.from_bus[row - 1])].append(-power)
        return by_bus

    conductance = (network.buses.gs[network.bus_on] / network.base_mva).tolist()
    p = drawn(conductance, m.added_p, m.supplied_p)
    q = drawn([-b for b in shunt_susceptance(m, network).values()], m.added_q, m.supplied_q)
    if m.component("lost_gs") is not None:
        for bus in m.lost_gs:
            p[bus].append(-m.lost_gs[bus] * m.vm[bus] ** 2)
            q[bus].append(m.lost_bs[bus] * m.vm[bus] ** 2)
    if served:
        for bus, (p_load, q_load) in served.items():
            p[bus].append(p_load)
            q[bus].append(q_load)
        buses = network.buses.changed(network.index_of(list(served)), pd=0.0, qd=0.0)
        network = replace(network, buses=buses)
    constrain_balance(m, network, p, q)


def declare_rating_scales(m: Grid, rerated: Collection[int]) -> None:
    """Lets the ratings of those branches, by index, be set anew for each row of a profile."""
    if rerated:
        m.rating_scale = pyo.Var([index + 1 for index in rerated], initialize=1.0)
        m.rating_scale.fix()


def rating_scale(m: Grid, row: int) -> Any:
    """The factor on the square of a branch's flow, which is 1 if its rating never changes."""
    has_one = m.component("rating_scale") is not None and row in m.rating_scale
    return m.rating_scale[row] if has_one else 1


def rating_factor(m: Grid, row: int) -> Any:
    """What devices multiply a branch's rating by. It is 1 where none can, as in a relaxation."""
    ports = (m.component(name) for name in ("added_rating", "added_circuits"))
    return math.prod(1 + port[row] for port in ports if port is not None and row in port)


def constrain_ratings(m: Grid, network: Network, squared_voltage: Callable[[int], Any]) -> None:
    """Limits the square of each end's MVA, or of its current. `squared_voltage` takes a bus number.

    The limit is a constant either way, which lazy limits, soft limits and prices rely on.
    """
    limit = ((network.rating / network.base_mva) ** 2).tolist()
    rated = rows(network.branch_on & np.isfinite(network.rating))

    def at_end(p: Indexed, q: Indexed, buses: Ints) -> Any:
        relations = {}
        for row in rated:
            squared = p[row] ** 2 + q[row] ** 2
            if network.is_current_rated[row - 1]:
                squared = squared / squared_voltage(int(buses[row - 1]))
            relations[row] = (
                squared * rating_scale(m, row) / rating_factor(m, row) ** 2 <= limit[row - 1]
            )
        return constraints(relations)

    m.rating_from = at_end(m.p_from, m.q_from, network.branches.from_bus)
    m.rating_to = at_end(m.p_to, m.q_to, network.branches.to_bus)


def constrain_angles(m: StateBlock, network: Network) -> None:
    """Limits the angle across each branch that has such limits.

    Shifts can add up to whole turns in `m.va`, which the limits take no account of.
    """
    rest = np.degrees(resting_angles(network))
    across = rest[network.from_index] - rest[network.to_index]
    turns = np.rint((across - network.angle_centre) / 360)
    low, high = (np.radians(limit + 360 * turns).tolist() for limit in network.angle_limits)
    start, end = network.branches.from_bus.tolist(), network.branches.to_bus.tolist()
    limited = np.flatnonzero(network.branch_on & (np.isfinite(low) | np.isfinite(high))).tolist()
    m.angle = constraints(
        {k + 1: (low[k], m.va[start[k]] - m.va[end[k]], high[k]) for k in limited}
    )
