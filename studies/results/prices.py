"""Nodal prices, and what each binding limit costs, from Ipopt's multipliers.

A price is in the objective's unit for each MW, Mvar, MVA, degree or p.u. A limit's is positive if
the upper limit binds, and negative if the lower does.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pyomo.core as pyo

from ...data.limit_kinds import LimitKind
from ...data.network import Bools, Floats
from ...data.study import Study
from ...models.blocks import Indexed
from ...models.devices import KINDS
from ...models.state_model import StateModel
from ...solvers.flow.limits import AT_LIMIT, Breach, Limit, Limits, breaches_of
from ...solvers.flow.solved import SolvedFlow
from .records.state import BindingLimit
from .tables import Table, limit_value, spread

_DeviceLimit = tuple[str | None, int, str]  # a kind of device, its site, and one of its readings


def price_columns(state: StateModel, multipliers: dict[int, float]) -> dict[str, Table]:
    """The columns of prices for the tables of buses, generators, terminals and branches."""
    m = state.m
    network = state.study.network
    base = network.base_mva
    buses = len(network.buses)

    def of(component: Indexed) -> Floats:
        return np.array([multipliers.get(id(item), 0.0) for item in component.values()])

    def by_bus(component: Indexed) -> Floats:
        return spread(buses, network.index_of(np.array(list(component), int)), of(component))

    def by_row(component: Indexed, rows: int) -> Floats:
        return spread(rows, np.array(list(component), int) - 1, of(component))

    units = network.unit_count
    lines = len(network.branches)
    mw, mvar = (by_row(power, len(network.generators)) / base for power in (m.pg, m.qg))
    for (row, limit), within_share in m.within_share.items() if state.switches.count else ():
        power = mw if limit in ("pmin", "pmax") else mvar
        power[row - 1] += multipliers.get(id(within_share), 0.0) / base
    squared_rating = by_row(m.rating_from, lines) + by_row(m.rating_to, lines)
    squared_rating *= state.rating_scales() * state.rating_factors()
    return {
        "buses": {
            "price_mw": by_bus(m.p_balance) / base,
            "price_mvar": by_bus(m.q_balance) / base,
            "voltage_multiplier": by_bus(m.vm),
            "capacitor_multiplier": by_bus(m.capacitor) / base,
        },
        "generators": {"mw_multiplier": mw[:units], "mvar_multiplier": mvar[:units]},
        "terminals": {"mw_multiplier": mw[units:], "mvar_multiplier": mvar[units:]},
        "branches": {
            "rating_multiplier": 2 * network.rating / base**2 * squared_rating,
            "angle_multiplier": np.radians(by_row(m.angle, lines)),
            "tap_multiplier": by_row(m.tap, lines),
        },
    }


def binding_limits(
    state: StateModel,
    study: Study,
    flow: SolvedFlow,
    multipliers: dict[int, float],
    columns: dict[str, Table],
    is_planning: bool,
) -> list[BindingLimit]:
    """The limits that the power flow finds reached. The model must hold the solution.

    `study` is the state as it is run. In a planning study a device's size may bind with its
    rating, so neither has a price of its own.
    """
    limits = Limits(study)
    prices = _prices_by_kind(study, columns)
    of_devices = {} if is_planning else _device_gains(state, multipliers)
    binding: dict[tuple[str, str, int], BindingLimit] = {}
    for limit in (*limits.of_flow(flow), *limits.of_controls(flow)):
        for breach, is_upper in breaches_of(limit, _reached(limits, limit)):
            index = breach.item if limit.device is None else int(limit.items[0])
            price = None
            if limit.device is None and limit.kind in prices:
                price = prices[limit.kind][index]
                if limit.kind == LimitKind.FLOW and study.network.is_current_rated[index]:
                    # The column is for each MVA at 1 p.u., and this limit is at its own voltage.
                    price *= flow.ratings(study.network)[index] / breach.limit
            elif breach.limit and (key := (limit.device, index, limit.kind)) in of_devices:
                price = of_devices[key] / breach.limit
            # An allowed range may end at Pmin or Pmax: that is one limit, not two.
            is_zone = limit.kind == LimitKind.PROHIBITED_ZONE
            place = breach.where, LimitKind.MW if is_zone else limit.kind, index
            binding.setdefault(place, _record(breach, price, is_upper))
    return [*binding.values(), *_binding_user_rows(state, multipliers)]


def _prices_by_kind(study: Study, columns: dict[str, Table]) -> dict[str, Floats]:
    """For each kind of the network's limits, the prices by bus, branch or generator."""
    mw = np.r_[columns["generators"]["mw_multiplier"], columns["terminals"]["mw_multiplier"]]
    mvar = np.r_[columns["generators"]["mvar_multiplier"], columns["terminals"]["mvar_multiplier"]]
    prices: dict[str, Floats] = {
        LimitKind.VOLTAGE: columns["buses"]["voltage_multiplier"],
        LimitKind.MW: mw,
        LimitKind.PROHIBITED_ZONE: mw,
        LimitKind.MVAR: mvar,
        LimitKind.FLOW: columns["branches"]["rating_multiplier"],
        LimitKind.ANGLE: columns["branches"]["angle_multiplier"],
    }
    # A control that moves in steps has no price at the margin.
    if study.taps and not study.taps[0].step:
        prices[LimitKind.TAP] = columns["branches"]["tap_multiplier"]
    if study.capacitors and not study.capacitors[0].step:
        prices[LimitKind.CAPACITOR] = columns["buses"]["capacitor_multiplier"]
    return prices


def _device_gains(state: StateModel, multipliers: dict[int, float]) -> dict[_DeviceLimit, float]:
    """The price of each device's limit times that limit, which is the same in any unit."""
    gains: dict[_DeviceLimit, float] = {}
    for device, index, block, _ in state.attached:
        if type(device) not in KINDS.values():  # a subclass may mean something else by a part
            continue
        for reading, name, power in device.priced_limits:
            part = block.component(name)
            value = pyo.value(part.body if part.ctype is pyo.Constraint else part)
            gains[device.kind, index, reading] = power * value * multipliers.get(id(part), 0.0)
    return gains


def _reached(limits: Limits, limit: Limit) -> Bools:
    """The items that are at a limit, apart from those whose two limits are the same."""
    has_range = np.broadcast_to(limit.low < limit.high, limit.value.shape)
    return has_range[0] & (limits.excess(limit)[0] > -AT_LIMIT)


def _binding_user_rows(state: StateModel, multipliers: dict[int, float]) -> Iterator[BindingLimit]:
    for name, constraint in state.user.constraints.items():
        value = pyo.value(constraint.body)
        for limit in {constraint.lb, constraint.ub} - {None}:
            if abs(value - limit) < AT_LIMIT:
                breach = Breach(LimitKind.USER, f"constraint {name}", value, limit, "")
                yield _record(breach, multipliers.get(id(constraint)), limit == constraint.ub)


def _record(breach: Breach, price: float | None, is_upper: bool) -> BindingLimit:
    side: Literal["upper", "lower"] = "upper" if is_upper else "lower"
    return BindingLimit(**limit_value(breach), side=side, price=price)
