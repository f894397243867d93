"""Predicts what a device would gain at each site, from the multipliers of a solve without it."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.derived.economics import fixed_cost_at, hourly
from ...data.device import Margins, Storage
from ...data.network import Complexes, Floats, Network
from ...models.blocks import Indexed
from ...models.plan_model import PlanModel
from ...models.state_model import StateModel

SiteGains = tuple[tuple[float, ...], ...]  # by group of devices, and by site in the group's order

_BRANCHES_AT_ONCE = 256


def predicted_gains(
    model: PlanModel, multipliers: dict[int, float], on_flows: Sequence[Complexes] = ()
) -> SiteGains:
    """The fall in the objective at each site, to first order. The model must hold the solution.

    `on_flows` has, for each state, other prices [end, branch] of drawing power into a branch.
    """
    pairs = zip_longest(model.states, on_flows)
    by_state = [_gains_in(state, multipliers, prices) for state, prices in pairs]
    study = model.study
    by_group = []
    for group, gains in zip(study.devices, zip(*by_state, strict=True), strict=True):
        total = np.sum(gains, axis=0)
        if isinstance(group.device, Storage):
            total = total + _arbitrage(model, multipliers, group.device, group.sites)
        if group.fixed_by_site and study.weighs("investment"):
            fixed = np.array([fixed_cost_at(study, group, site) for site in group.sites])
            total = total - dict(model.scope.weights)["investment"] * hourly(
                study, fixed - fixed.min()
            )
        by_group.append(tuple(total.tolist()))
    return tuple(by_group)


def _arbitrage(
    model: PlanModel, multipliers: dict[int, float], device: Storage, sites: Sequence[int]
) -> Floats:
    """What a store would earn at each site by one cycle a day, at the prices without it."""
    study = model.study
    profile = study.planning.profile
    network = study.network
    buses = network.buses.number[list(sites)].tolist()
    seen = device.site(network, sites[0])
    round_trip = device.measure_filling(-1.0, seen) / -device.measure_filling(1.0, seen)
    earned = np.zeros(len(sites))
    for day in profile.whole_days(model.scope.scenarios) if profile else ():
        states = model.scenarios[day]
        prices = np.sort(
            [[multipliers[id(s.m.p_balance[k])] for k in buses] for s in states], axis=0
        )
        rows = max(round(min(device.mwh / device.mw / 24, 0.5) * len(states)), 1)
        spreads = round_trip * prices[::-1][:rows] - prices[:rows]
        earned += device.mw / network.base_mva * np.maximum(spreads, 0.0).sum(axis=0)
    return earned


def _gains_in(
    state: StateModel, multipliers: dict[int, float], on_flows: Complexes | None
) -> list[Floats]:
    """The gains in one state. Its multipliers already carry its share of the objective."""
    network = state.study.network
    m = state.m
    voltage = state.voltages()
    price = np.zeros(len(network.buses), dtype=complex)
    price[network.bus_on] = [
        complex(multipliers[id(m.p_balance[k])], multipliers[id(m.q_balance[k])]) for k in m.vm
    ]
    ends = (network.from_index, network.to_index)
    scales = state.rating_scales()
    congestion = (
        scales * _congestion(network, multipliers, m.rating_from, m.p_from, m.q_from),
        scales * _congestion(network, multipliers, m.rating_to, m.p_to, m.q_to),
    )
    # A limit on current is one on the squared flow over the squared voltage.
    at_ends = [
        price[bus] + np.where(network.is_current_rated, extra / np.abs(voltage[bus]) ** 2, extra)
        for bus, extra in zip(ends, congestion, strict=True)
    ]
    if on_flows is not None:
        at_ends = list(at_ends + on_flows)
    worth = np.zeros(len(network.branches))
    if any(group.device.is_wire for group in state.study.devices):
        worth = _worth_of_ratings(
            state, [one - price[bus] for one, bus in zip(at_ends, ends, strict=True)]
        )
    has_converters = any(group.device.effect == "flows" for group in state.study.devices)
    loops = _loop_impedances(network) if has_converters else np.zeros(len(network.branches))
    by_group = []
    for group in state.study.devices:
        sites = np.array(group.sites)
        if group.device.on_line:
            voltages = tuple(voltage[bus[sites]] for bus in ends)
            margins = Margins(
                voltages, tuple(end[sites] for end in at_ends), loops[sites], worth[sites]
            )
        else:
            margins = Margins((voltage[sites],), (price[sites],))
        gains = group.device.promise(group.device.site(network, sites), margins)
        live = [state.has_live(group.device, site) for site in group.sites]
        by_group.append(np.where(live, gains, 0.0))
    return by_group


def _worth_of_ratings(state: StateModel, surcharges: Sequence[Complexes]) -> Floats:
    """By branch, its flow times what limits add to the price of that flow at its two ends."""
    m = state.m
    worth = np.zeros(len(state.study.network.branches))
    for extra, p, q in zip(surcharges, (m.p_from, m.p_to), (m.q_from, m.q_to), strict=True):
        for k in np.flatnonzero(np.abs(extra) > 1e-6).tolist():
            worth[k] += extra[k].real * pyo.value(p[k + 1]) + extra[k].imag * pyo.value(q[k + 1])
    return np.maximum(worth, 0.0)


def _congestion(
    network: Network, multipliers: dict[int, float], ratings: Indexed, p: Indexed, q: Indexed
) -> Complexes:
    """What a binding rating adds to the price of drawing power into one end of each branch."""
    extra = np.zeros(len(network.branches), dtype=complex)
    for row, rating in ratings.items():
        if multipliers[id(rating)] > 1e-6:
            flow = complex(pyo.value(p[row]), pyo.value(q[row]))
            extra[row - 1] = 2 * multipliers[id(rating)] * flow
    return extra


@lru_cache(maxsize=2)
def _loop_impedances(network: Network) -> Complexes:
    """What a series voltage in each branch drives its current through, by series impedances."""
    on = np.flatnonzero(network.branch_on)
    buses = len(network.buses)
    series = (network.branches.r + 1j * network.branches.x)[on]
    where = np.r_[network.from_index[on], network.to_index[on]], np.tile(np.arange(len(on)), 2)
    incidence = sparse.csc_array((np.repeat([1.0, -1.0], len(on)), where), (buses, len(on)))
    grounding = np.zeros(buses)
    grounding[np.unique(network.island, return_index=True)[1]] = 1.0
    factor = splu(((incidence / series) @ incidence.T + sparse.diags_array(grounding)).tocsc())
    thevenin = []  # across each branch, with that branch in service
    for first in range(0, len(on), _BRANCHES_AT_ONCE):
        columns = incidence[:, first : first + _BRANCHES_AT_ONCE]
        thevenin.append(columns.multiply(factor.solve(columns.toarray() + 0j)).sum(0))
    loops = np.zeros(len(network.branches), dtype=complex)
    closed = 1 - np.concatenate(thevenin) / series
    loops[on] = series / np.where(np.abs(closed) > 1e-6, closed, 1e-6)
    return loops
