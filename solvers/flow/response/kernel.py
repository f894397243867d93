"""Runs outages one after another, each from the state with nothing lost."""

from typing import Any

from ..caching import kernel_in_place, subroutine
from .arrays import (
    COLLAPSED,
    DIVERGED,
    FIXED_MVAR,
    NO_UNIT,
    SOLVED,
    Flows,
    Grid,
    Losses,
    Scratch,
    State,
    copy,
    fill,
)
from .controls import mvar_range, regulating_mvar, share_pickup
from .factors import negative_pivots
from .newton import compute_power, newton, renew_factors
from .topology import apply_outage

_LEAST_STRIDE = 1 / 300  # of an outage that is applied bit by bit
_SUSPECT = 0.9  # p.u.; a solution with a lower voltage may lie under the nose of a PV curve
_DEAD = 0.05  # p.u.; with no load of its own, a bus at 0 V meets its equations too


@kernel_in_place
def run_outages(
    grid: Grid, intact: State, losses: Losses, state: State, scratch: Scratch, flows: Flows
) -> None:
    """Fills `flows`. `state` is left as the last outage ended."""
    for k in range(len(flows.status)):
        _reset(intact, state)
        apply_outage(grid, losses.items[losses.first[k] : losses.first[k + 1]], state, scratch)
        flows.status[k], flows.reached[k] = _solve(grid, intact, state, scratch)
        _record(grid, state, flows, k)


@kernel_in_place
def factorise(grid: Grid, state: State, slot_of: Any) -> None:
    """Makes the factors those of the state's own Jacobian, which Newton's only come near."""
    fill(state.stale, True)
    compute_power(grid, state)
    renew_factors(grid, state, slot_of)


@subroutine
def _reset(intact: State, state: State) -> None:
    copy(intact.y, state.y)
    copy(intact.voltage, state.voltage)
    copy(intact.link_on, state.link_on)
    copy(intact.unit_on, state.unit_on)
    copy(intact.live, state.live)
    copy(intact.pinned, state.pinned)
    copy(intact.stale, state.stale)
    copy(intact.reference, state.reference)
    copy(intact.mode, state.mode)
    copy(intact.pickup, state.pickup)
    copy(intact.delta, state.delta)
    for slot in range(len(state.factors)):
        for k in range(4):
            state.factors[slot, k] = intact.factors[slot, k]


@subroutine
def _solve(grid: Grid, intact: State, state: State, scratch: Scratch) -> tuple[int, float]:
    """The status, and the share of the outage that the state then holds.

    Where Newton's method fails, the outage is applied bit by bit. That finds a flow that is only
    hard to reach, and otherwise tells how far the grid is from having one.
    """
    held = scratch.held[: _settle_modes(grid, state, scratch)]
    if not _has_units(grid, state, scratch.flags):
        return NO_UNIT, 0.0
    _find_relief(grid, state)
    voltage, mode, pickup = scratch.voltage, scratch.mode, scratch.pickup
    reached, stride, status, is_solved = 0.0, 1.0, DIVERGED, True
    while stride > _LEAST_STRIDE:
        if is_solved:
            copy(state.voltage, voltage)
            copy(state.mode, mode)
            copy(state.pickup, pickup)
        share = min(reached + stride, 1.0)
        is_solved = newton(grid, state, share, held, scratch)
        if is_solved and _is_collapsed(grid, intact, state, scratch):
            is_solved, status = False, COLLAPSED
        if is_solved and share == 1:
            return SOLVED, 1.0
        if is_solved:
            reached = share
        else:
            stride = (share - reached) / 2
            copy(voltage, state.voltage)
            copy(mode, state.mode)
            copy(pickup, state.pickup)
            copy(intact.delta, state.delta)
            share_pickup(grid, state)
            factorise(grid, state, scratch.slot_of)
    return status, reached


@subroutine
def _settle_modes(grid: Grid, state: State, scratch: Scratch) -> int:
    """A node that has lost all its regulating units holds nothing. Lists and counts the rest."""
    units, has_some = grid.units, scratch.flags
    fill(has_some, False)
    for unit in range(len(units.node)):
        has_some[units.node[unit]] |= state.unit_on[unit] and units.regulates[unit]
    held, count = scratch.held, 0
    for node in range(len(has_some)):
        if has_some[node]:
            held[count] = node
            count += 1
        elif state.mode[node] != FIXED_MVAR:
            state.mode[node], state.stale[node] = FIXED_MVAR, True
    return count


@subroutine
def _has_units(grid: Grid, state: State, supplied: Any) -> bool:
    """Whether every island that has a load still has a unit. One with neither goes dark."""
    islands = grid.nodes.island
    fill(supplied, False)
    for unit in range(len(grid.units.node)):
        if state.unit_on[unit]:
            supplied[islands[grid.units.node[unit]]] = True
    for node in range(len(islands)):
        if state.live[node] and not supplied[islands[node]]:
            if grid.nodes.load[node] != 0:
                return False
            state.live[node], state.voltage[node], state.stale[node] = False, 0, True
            state.reference[islands[node]] = -1
    return True


@subroutine
def _find_relief(grid: Grid, state: State) -> None:
    """The injections with which the voltages from before would still be a solution."""
    units, nodes = grid.units, grid.nodes
    compute_power(grid, state)
    for node in range(len(state.live)):
        state.relief[node] = (state.power[node] + nodes.load[node]) * state.live[node]
        if nodes.current[node] != 0:
            state.relief[node] -= 1j * nodes.current[node] * abs(state.voltage[node])
    for unit in range(len(units.node)):
        if state.unit_on[unit]:
            state.relief[units.node[unit]] -= complex(units.mw[unit], units.mvar[unit])


@subroutine
def _is_collapsed(grid: Grid, intact: State, state: State, scratch: Scratch) -> bool:
    """Whether this is one of the equations' other solutions, at which no grid can run."""
    voltage, links, lowest, is_slipped = state.voltage, grid.links, 1.0, False
    for node in range(len(voltage)):
        if state.live[node]:
            lowest = min(lowest, voltage[node].real ** 2 + voltage[node].imag ** 2)
    for link in range(len(state.link_on)):
        start, end = links.ends[link, 0], links.ends[link, 1]
        across = voltage[start] * voltage[end].conjugate()
        before = intact.voltage[start] * intact.voltage[end].conjugate()
        turn = across * before.conjugate()
        is_slipped |= state.link_on[link] and abs(turn.imag) > turn.real / 2  # by over 26°
    if lowest < _DEAD**2:
        return True
    if lowest > _SUSPECT**2 and not is_slipped:
        return False
    factorise(grid, state, scratch.slot_of)
    pattern = grid.pattern
    return negative_pivots(pattern, state.factors) > negative_pivots(pattern, intact.factors)


@subroutine
def _record(grid: Grid, state: State, flows: Flows, k: int) -> None:
    links, units, voltage = grid.links, grid.units, state.voltage
    copy(voltage, flows.voltage[k])
    copy(state.unit_on, flows.unit_on[k])
    for link in range(len(state.link_on)):
        if state.link_on[link]:
            near, far, y = (
                voltage[links.ends[link, 0]],
                voltage[links.ends[link, 1]],
                links.admittance,
            )
            flows.power[k, link, 0] = near * (y[link, 0] * near + y[link, 1] * far).conjugate()
            flows.power[k, link, 1] = far * (y[link, 2] * near + y[link, 3] * far).conjugate()
    if flows.status[k] == NO_UNIT:
        return
    for unit in range(len(units.node)):
        if not state.unit_on[unit]:
            continue
        node, mw, mvar = units.node[unit], state.mw[unit], units.mvar[unit]
        island = grid.nodes.island[node]
        if units.regulates[unit]:  # all at a node end at the same share of their ranges
            low, high = mvar_range(units.mvar_limits, units.curve, unit, mw)
            least, most = state.supply[node, 2], state.supply[node, 3]
            asked = regulating_mvar(grid, state, node, flows.reached[k])
            mvar = low + (high - low) * (asked - least) / max(most - least, 1e-300)
        if state.pinned[node] and state.reference[island] != node and units.share[unit] > 0:
            mw += (state.power[node] + grid.nodes.load[node]).real - state.supply[node, 0]
        flows.output[k, unit] = complex(mw, mvar)
        # What a stand-in gives is missing too.
        is_asked = state.picks_up[unit] and units.share[unit] > 0
        kept = state.mw[unit] - state.direction[unit] * state.shortfall[island]
        flows.headroom[k, island, 0] += state.mw[unit] - (
            units.mw_limits[unit, 0] if is_asked else kept
        )
        flows.headroom[k, island, 1] += (units.mw_limits[unit, 1] if is_asked else kept) - state.mw[
            unit
        ]
