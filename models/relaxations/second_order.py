"""The second-order-cone relaxation: a convex problem that every plan's every point satisfies.

It is the branch-flow form, in squared voltages w and squared currents. docs/bound.md has the
equations, and why they hold wherever the devices sit.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.derived.pieces import pieces_of
from ...data.network import Floats
from ...data.study import Study
from ..blocks import Relaxation
from ..devices import STATCOM
from ..grid.equipment import constrain_dc_lines, statcom_rows
from ..grid.generators import constrain_capability, declare_dispatch
from ..grid.network import bounded, constrain_balance, constrain_ratings, constraints
from .branches import Exchanges, acts_as, between, constrain_relaxed_branches, declare_relaxed_flows
from .convex_terms import declare_convex_objective


def build_relaxation(study: Study) -> Relaxation:
    """The relaxation of a study, as a Pyomo model."""
    m = Relaxation(name="relaxation")
    network = study.network
    m.between = pyo.VarList(initialize=0.0)
    m.relaxed = pyo.ConstraintList()
    m.absorbed = pyo.VarList(bounds=(0, None), initialize=0.0)

    declare_squared_voltages(m, study)
    declare_dispatch(m, network)
    narrow_dispatch(m, study)
    declare_relaxed_flows(m, network)
    m.objective = pyo.Objective(expr=declare_convex_objective(m, study))

    constrain_relaxed_balance(m, study, constrain_relaxed_branches(m, study))
    constrain_ratings(m, network, lambda bus: m.w[bus])  # convex, as the cones are
    constrain_capability(m, network)
    constrain_dc_lines(m, network)
    # A UPFC's ratings are dropped.
    m.converter_rating = constraints(statcom_rows(m, network, lambda bus: pyo.sqrt(m.w[bus])))
    return m


def allow_excess(m: Relaxation) -> None:
    """Lets any row be broken, and minimises by how much in all: 0 if any point is feasible."""
    rows = list(m.component_data_objects(pyo.Constraint))
    m.excess = pyo.VarList(bounds=(0, None), initialize=0.1)
    m.elastic = pyo.ConstraintList()
    for row in rows:
        body = row.body + (m.excess.add() if row.has_lb() else 0)
        m.elastic.add((row.lb, body - (m.excess.add() if row.has_ub() else 0), row.ub))
        row.deactivate()
    m.objective.set_value(sum(m.excess.values()))


def declare_squared_voltages(m: Relaxation, study: Study) -> None:
    buses = study.network.buses
    on = study.network.bus_on
    low = np.maximum(buses.vmin[on], 1e-3)  # the cones divide by w
    m.w = bounded(buses.number[on].tolist(), low**2, buses.vmax[on] ** 2, 1.0)


def narrow_dispatch(m: Relaxation, study: Study) -> None:
    """Cuts off the ends of a unit's range that its fuels or zones rule out.

    Gaps inside the range are relaxed away.
    """
    base = study.network.base_mva
    for index, pieces in pieces_of(study).items():
        m.pg[index + 1].bounds = pieces[0].low / base, pieces[-1].high / base


def constrain_relaxed_balance(m: Relaxation, study: Study, exchanges: Exchanges) -> None:
    """Balances P and Q at each bus.

    A capacitor, SVC or STATCOM may give anything in its range, at every such bus at once.
    """
    network = study.network
    base = network.base_mva
    numbers = network.buses.number.tolist()
    absorbing = set()
    free_mvar, supplied = exchanges
    reach: dict[int, Floats] = defaultdict(lambda: np.zeros(2))
    for bank in study.capacitors:
        reach[numbers[bank.index]] += np.array([bank.low, bank.high]) / base
    for group in study.devices:
        device = group.device
        if device.on_line or acts_as(device, STATCOM):
            continue
        limits = device.reach(base) if device.effect == "susceptance" else None
        for site in group.sites:
            if device.effect == "injection":
                absorbing.add(numbers[site])
            if limits is None:
                free_mvar.add(numbers[site])
            else:
                reach[numbers[site]] += min(limits[0], 0), max(limits[1], 0)
    p = {}
    q = {}
    currents = _reactive_currents(study)
    for index in np.flatnonzero(network.bus_on).tolist():
        bus = numbers[index]
        w = m.w[bus]
        low, high = (reach[bus] + network.buses.bs[index] / base).tolist()
        p[bus] = [float(network.buses.gs[index] / base) * w, *(-mw for mw in supplied[bus])]
        if bus in absorbing:  # being no source of MW, a device may still take any
            p[bus].append(m.absorbed.add())
        q[bus] = [m.between.add() if bus in free_mvar else -between(m, low, high, w)]
        if index in currents and bus not in free_mvar:
            q[bus].append(-_times_voltage(m, *currents[index], w))
    constrain_balance(m, network, p, q)


def _reactive_currents(study: Study) -> dict[int, tuple[float, float]]:
    """By bus index, the range in p.u. of any one STATCOM there, or of none."""
    ranges: dict[int, tuple[float, float]] = {}
    for group in study.devices:
        if acts_as(device := group.device, STATCOM):
            rated = [mvar / study.network.base_mva for mvar in device.mvar]
            for site in group.sites:
                limits = (*ranges.get(site, (0.0,)), *rated)
                ranges[site] = min(limits), max(limits)
    return {site: (low, high) for site, (low, high) in ranges.items() if low < high}


def _times_voltage(m: Relaxation, low: float, high: float, w: Any) -> Any:
    """Any multiple of √w from `low` to `high`. That is convex, since the range includes 0."""
    value = m.between.add()
    m.relaxed.add(low * pyo.sqrt(w) - value <= 0)
    m.relaxed.add(value - high * pyo.sqrt(w) <= 0)
    return value
