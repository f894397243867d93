"""Nodal prices, and what each binding limit costs, from Ipopt's multipliers.

A price is in the objective's unit for each MW, Mvar, MVA, degree or p.u. A limit's is positive if
the upper limit binds, and negative if the lower does.
"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...data.network import Floats
from ...models.blocks import Indexed
from ...models.state_model import StateModel
from ...solvers.flow.limits import Breach, Limit, Limits, breach_of
from ...solvers.flow.solved import SolvedFlow
from .tables import spread

_AT_LIMIT = 1e-5  # p.u.

Prices = dict[str, dict[str, Floats]]


def price_columns(state: StateModel, multipliers: dict[int, float]) -> Prices:
    m, network = state.m, state.study.network
    base, buses = network.base_mva, len(network.buses)

    def of(component: Indexed) -> Floats:
        return np.array([multipliers.get(id(item), 0.0) for item in component.values()])

    def by_bus(component: Indexed) -> Floats:
        return spread(buses, network.index_of(np.array(list(component), int)), of(component))

    def by_row(component: Indexed, rows: int) -> Floats:
        return spread(rows, np.array(list(component), int) - 1, of(component))

    units, lines = len(network.generators), len(network.branches)
    squared_rating = by_row(m.rating_from, lines) + by_row(m.rating_to, lines)
    return {
        "buses": {
            "price_mw": by_bus(m.p_balance) / base,
            "price_mvar": by_bus(m.q_balance) / base,
            "voltage_multiplier": by_bus(m.vm),
            "capacitor_multiplier": by_bus(m.capacitor) / base,
        },
        "generators": {
            "mw_multiplier": by_row(m.pg, units) / base,
            "mvar_multiplier": by_row(m.qg, units) / base,
        },
        "branches": {
            "rating_multiplier": 2 * network.rating / base**2 * squared_rating,
            "angle_multiplier": np.radians(by_row(m.angle, lines)),
            "tap_multiplier": by_row(m.tap, lines),
        },
    }


def binding_limits(
    state: StateModel, flow: SolvedFlow, multipliers: dict[int, float], columns: Prices
) -> list[dict[str, Any]]:
    """The limits that the power flow finds reached. The model must hold the solution."""
    study, limits = state.study, Limits(state.study)
    prices = {
        "voltage": columns["buses"]["voltage_multiplier"],
        "output": columns["generators"]["mw_multiplier"],
        "prohibited output": columns["generators"]["mw_multiplier"],
        "reactive output": columns["generators"]["mvar_multiplier"],
        "flow": columns["branches"]["rating_multiplier"],
        "angle": columns["branches"]["angle_multiplier"],
    }
    for kind, controls, table in (
        ("tap", study.taps, "branches"),
        ("capacitor", study.capacitors, "buses"),
    ):
        if controls and not controls[0].step:  # a step has no price at the margin
            prices[kind] = columns[table][f"{kind}_multiplier"]
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for limit in (*limits.of_flow(flow), *limits.of_controls(flow)):
        for item in _reached(limits, limit):
            breach = breach_of(limit, item)
            price = prices[limit.kind][limit.items[item]] if limit.kind in prices else None
            # An allowed range may end at Pmin or Pmax: that is one limit, not two.
            key = breach.where, limit.kind.removeprefix("prohibited ")
            found.setdefault(key, _record(breach, price))
    return [*found.values(), *_own(state, multipliers)]


def _reached(limits: Limits, limit: Limit) -> list[int]:
    has_room = np.broadcast_to(limit.low < limit.high, limit.value.shape)
    return np.flatnonzero(has_room[0] & (limits.excess(limit)[0] > -_AT_LIMIT)).tolist()


def _own(state: StateModel, multipliers: dict[int, float]) -> Iterator[dict[str, Any]]:
    for name, constraint in state.own.constraints.items():
        value = pyo.value(constraint.body)
        for limit in {constraint.lb, constraint.ub} - {None}:
            if abs(value - limit) < _AT_LIMIT:
                breach = Breach("value", f"constraint {name}", value, limit, "")
                yield _record(breach, multipliers.get(id(constraint)))


def _record(breach: Breach, price: float | None) -> dict[str, Any]:
    return asdict(breach) | {"price": price}
