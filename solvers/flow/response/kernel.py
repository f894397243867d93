"""Runs outages one after another, each from the state with nothing lost."""

from typing import Any

from ..caching import kernel_in_place, subroutine
from .arrays import (
    COLLAPSED,
    DIVERGED,
    FIXED_MVAR,
    HOLDING,
    NO_UNIT,
    SOLVED,
    Flows,
    Grid,
    Losses,
    Scratch,
    State,
    copy,
    fill,
    magnitude,
)
from .controls import mvar_range, share_pickup
from .newton import compute_power, newton, renew_all_factors
from .recording import record
from .references import by_reference
from .stability import is_collapsed
from .topology import apply_outage

_LEAST_STRIDE = 1 / 300  # of an outage that is applied bit by bit


@kernel_in_place
def run_outages(
    grid: Grid, intact: State, losses: Losses, state: State, scratch: Scratch, flows: Flows
) -> None:
    """Solves each of the outages into its row of `flows`. `state` is left as the last one ended."""
    grid = by_reference(grid)
    intact = by_reference(intact)
    state = by_reference(state)
    scratch = by_reference(scratch)
    flows = by_reference(flows)
    for k in range(len(flows.status)):
        _reset(intact, state)
        apply_outage(grid, losses.items[losses.first[k] : losses.first[k + 1]], state, scratch)
        flows.status[k], flows.reached[k] = _solve(grid, intact, state, scratch)
        record(grid, state, flows, k)


@kernel_in_place
def factorise(grid: Grid, state: State, slot_of: Any) -> None:
    """Makes the factors those of the state's own Jacobian, which Newton's only come near."""
    renew_all_factors(by_reference(grid), by_reference(state), slot_of)


@subroutine
def _reset(intact: State, state: State) -> None:
    """Goes back to the state with nothing lost."""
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
    source = intact.factors
    target = state.factors
    for slot in range(len(target)):
        for k in range(4):
            target[slot, k] = source[slot, k]


@subroutine
def _solve(grid: Grid, intact: State, state: State, scratch: Scratch) -> tuple[int, float]:
    """Solves one outage. Returns the status, and the share of it that the state then holds.

    Where Newton's method fails, it starts again with every voltage held, and switches with care.
    Then the outage is applied bit by bit. That finds a flow that is only hard to reach, and
    otherwise tells how far the grid is from having one.
    """
    held = scratch.held[: _settle_modes(grid, state, scratch)]
    if not _has_units(grid, state, scratch.flags):
        return NO_UNIT, 0.0
    _find_relief(grid, state)
    _save(state, scratch)
    # Once the units that held the voltage are lost, those at their limits may have to take it back.
    for node in held:
        scratch.mode[node] = HOLDING
    reached = 0.0
    stride = 1.0
    status = DIVERGED
    attempts = 0
    while stride > _LEAST_STRIDE:
        share = min(reached + stride, 1.0)
        attempts += 1
        is_eager = attempts != 2
        if newton(grid, state, share, held, scratch, is_eager):
            if not is_collapsed(grid, intact, state, scratch):
                if share == 1:
                    return SOLVED, 1.0
                reached = share
                _save(state, scratch)
                continue
            status = COLLAPSED
        if attempts > 1:
            stride = (share - reached) / 2
        _go_back(grid, state, scratch)
    return status, reached


@subroutine
def _save(state: State, scratch: Scratch) -> None:
    copy(state.voltage, scratch.voltage)
    copy(state.mode, scratch.mode)
    copy(state.pickup, scratch.pickup)


@subroutine
def _go_back(grid: Grid, state: State, scratch: Scratch) -> None:
    """Restores the state that was saved last."""
    copy(scratch.voltage, state.voltage)
    copy(scratch.mode, state.mode)
    copy(scratch.pickup, state.pickup)
    fill(state.delta, 0.0)
    share_pickup(grid, state)
    renew_all_factors(grid, state, scratch.slot_of)


@subroutine
def _settle_modes(grid: Grid, state: State, scratch: Scratch) -> int:
    """Lists the nodes that still have regulating units, and returns their count.

    A node that has lost them all holds nothing.
    """
    units = grid.units
    has_some = scratch.flags
    fill(has_some, False)
    for unit in range(len(units.node)):
        has_some[units.node[unit]] |= state.unit_on[unit] and units.regulates[unit]
    held = scratch.held
    count = 0
    for node in range(len(has_some)):
        if has_some[node]:
            held[count] = node
            count += 1
        elif state.mode[node] != FIXED_MVAR:
            state.mode[node] = FIXED_MVAR
            state.stale[node] = True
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
            state.live[node] = False
            state.voltage[node] = 0
            state.stale[node] = True
            state.reference[islands[node]] = -1
    return True


@subroutine
def _find_relief(grid: Grid, state: State) -> None:
    """Finds the injections with which the voltages from before would still be a solution."""
    units = grid.units
    load = grid.nodes.load
    current = grid.nodes.current
    relief = state.relief
    power = state.power
    voltage = state.voltage
    live = state.live
    share_pickup(grid, state)
    compute_power(grid, state)
    for node in range(len(live)):
        from_devices = complex(0, current[node] * magnitude(voltage[node]))
        relief[node] = power[node] + load[node] - from_devices if live[node] else 0j
    for unit in range(len(units.node)):
        if state.unit_on[unit]:
            mvar = units.mvar[unit]
            if units.regulates[unit] and grid.rules.limits_mvar:
                # A unit that was beyond its limit then comes back to it bit by bit too.
                low, high = mvar_range(grid, state, unit)
                mvar = min(max(mvar, low), high)
            relief[units.node[unit]] -= complex(state.mw[unit], mvar)
