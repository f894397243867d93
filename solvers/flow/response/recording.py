"""Writes the state after an outage into its row of the results."""

from ..caching import subroutine
from .arrays import LEAST, MOST, MW, NO_UNIT, Flows, Grid, State, copy
from .controls import mvar_range, regulating_mvar


@subroutine
def record(grid: Grid, state: State, flows: Flows, k: int) -> None:
    """Writes the state into row k, which must hold zeros but for its status and share."""
    voltage = state.voltage
    link_on = state.link_on
    power = flows.power
    ends = grid.links.ends
    y = grid.links.admittance
    copy(voltage, flows.voltage[k])
    copy(state.unit_on, flows.unit_on[k])
    for link in range(len(link_on)):
        if link_on[link]:
            near, far = voltage[ends[link, 0]], voltage[ends[link, 1]]
            power[k, link, 0] = near * (y[link, 0] * near + y[link, 1] * far).conjugate()
            power[k, link, 1] = far * (y[link, 2] * near + y[link, 3] * far).conjugate()
    if flows.status[k] != NO_UNIT:
        _record_units(grid, state, flows, k)


@subroutine
def _record_units(grid: Grid, state: State, flows: Flows, k: int) -> None:
    """Writes each unit's output, and each island's headroom."""
    units = grid.units
    supply = state.supply
    headroom = flows.headroom
    share = flows.reached[k]
    for unit in range(len(units.node)):
        if not state.unit_on[unit]:
            continue
        node = units.node[unit]
        mw = state.mw[unit]
        mvar = units.mvar[unit]
        island = grid.nodes.island[node]
        is_asked = state.picks_up[unit] and units.share[unit] > 0
        if is_asked:
            headroom[k, island, 0] += mw - units.mw_limits[unit, 0]
            headroom[k, island, 1] += units.mw_limits[unit, 1] - mw
        else:  # what it gives as a stand-in is missing too
            stood_in = state.direction[unit] * state.shortfall[island]
            headroom[k, island, 0] += stood_in
            headroom[k, island, 1] -= stood_in
        if units.regulates[unit]:  # all at a node end at the same share of their ranges
            low, high = mvar_range(grid, state, unit)
            above_least = regulating_mvar(grid, state, node, share) - supply[node, LEAST]
            whole = supply[node, MOST] - supply[node, LEAST]
            mvar = low + above_least * (high - low) / max(whole, 1e-300)
        if is_asked and state.pinned[node] and state.reference[island] != node:  # a second slack
            drawn = state.power[node] + grid.nodes.load[node] - (1 - share) * state.relief[node]
            mw += drawn.real - supply[node, MW]
        flows.output[k, unit] = complex(mw, mvar)
