"""Newton's method with the controls inside it. Only the stale rows of its factors are renewed.

The unknowns are each node's angle and relative change of magnitude, and each island's pickup. A
node that holds its voltage swaps its Q equation for its set point, so the pattern never changes.
"""

from typing import Any

from ..caching import subroutine
from ..factors import eliminate_row, solve
from .arrays import (
    AT_QMAX,
    AT_QMIN,
    CURRENT,
    HOLDING,
    KEPT,
    LEAST,
    MOST,
    MW,
    Grid,
    Scratch,
    State,
    fill,
    magnitude,
)
from .controls import ALIKE, ALL, WORST, share_pickup, switch_modes

_TOLERANCE = 1e-9  # p.u. of power
_MOST_STEPS = 80
_EAGER_STEPS = 14  # after these, modes change only at a solution, since they may be cycling
_GROUP_STEPS = 30  # and after these only one at a time
_SETTLED = 0.05  # p.u.: a mismatch at which a unit's Mvar can be trusted
_CONVERGED = 1e-6  # p.u.: and one at which it will hardly change
_FAST = 0.05  # a step that leaves more than this share of the mismatch renews some rows
_SLOW = 0.3  # and one that leaves more than this, all
_WORTH_RENEWING = 0.003  # of the largest mismatch
_LARGEST_STEP = 0.5  # radians, or of a magnitude


@subroutine
def compute_power(grid: Grid, state: State) -> None:
    """Finds the power out of each node, from the voltages."""
    first = grid.y.first
    column = grid.y.column
    y = state.y
    voltage = state.voltage
    power = state.power
    for node in range(len(voltage)):
        current = 0j
        for entry in range(first[node], first[node + 1]):
            current += y[entry] * voltage[column[entry]]
        power[node] = voltage[node] * current.conjugate()


@subroutine
def renew_factors(grid: Grid, state: State, slot_of: Any) -> bool:
    """Renews the stale rows, and those that depend on them. Returns whether there were any."""
    first = grid.pattern.first
    column = grid.pattern.column
    diagonal = grid.pattern.diagonal
    first_entry = grid.y.first
    neighbour = grid.y.column
    entry_slot = grid.y.slot
    voltage = state.voltage
    stale = state.stale
    y = state.y
    a = state.factors
    any_stale = False
    for row in range(len(stale)):
        if not stale[row]:
            continue
        stale[row] = False
        any_stale = True
        d = diagonal[row]
        if d + 1 < first[row + 1]:
            stale[column[d + 1]] = True  # its parent in the elimination tree
        for slot in range(first[row], first[row + 1]):
            a[slot, 0] = a[slot, 1] = a[slot, 2] = a[slot, 3] = 0.0
        # An equation that is swapped for "no change" has a 1 on the diagonal, and nothing else.
        p = 1.0 if state.live[row] and not state.pinned[row] else 0.0
        q = 1.0 if state.live[row] and state.mode[row] != HOLDING else 0.0
        for entry in range(first_entry[row], first_entry[row + 1]):
            mutual = voltage[row] * (y[entry] * voltage[neighbour[entry]]).conjugate()
            slot = entry_slot[entry]
            a[slot, 0] += p * mutual.imag
            a[slot, 1] += p * mutual.real
            a[slot, 2] -= q * mutual.real
            a[slot, 3] += q * mutual.imag
        current = grid.nodes.current[row]
        if state.mode[row] == AT_QMAX:
            current += state.supply[row, CURRENT]
        elif state.mode[row] == AT_QMIN:
            current -= state.supply[row, CURRENT]
        power = state.power[row]
        from_devices = current * magnitude(voltage[row])
        a[d, 0] += 1 - p - p * power.imag
        a[d, 1] += p * power.real
        a[d, 2] += q * power.real
        a[d, 3] += 1 - q + q * (power.imag - from_devices)
        eliminate_row(first, column, diagonal, a, row, slot_of)
    return any_stale


@subroutine
def renew_all_factors(grid: Grid, state: State, slot_of: Any) -> None:
    fill(state.stale, True)
    compute_power(grid, state)
    renew_factors(grid, state, slot_of)


@subroutine
def _mismatch(grid: Grid, state: State, share: float, x: Any, missing: Any) -> float:
    """Fills `x` with what each equation lacks, and `missing` with each reference's MW.

    Returns the largest mismatch.
    """
    load = grid.nodes.load
    current = grid.nodes.current
    rounding = grid.nodes.rounding
    supply = state.supply
    mode = state.mode
    voltage = state.voltage
    power = state.power
    relief = state.relief
    live = state.live
    pinned = state.pinned
    worst = 0.0
    for node in range(len(mode)):
        if not live[node]:
            x[node, 0] = x[node, 1] = 0.0
            continue
        drawn = power[node] + load[node] - (1 - share) * relief[node]
        p = supply[node, MW] - drawn.real
        q = supply[node, KEPT] - drawn.imag
        if current[node] != 0:
            q += current[node] * magnitude(voltage[node])
        if mode[node] == HOLDING:
            q = grid.nodes.set_point[node] / magnitude(voltage[node]) - 1
        elif mode[node] == AT_QMAX:
            q += supply[node, MOST]
        elif mode[node] == AT_QMIN:
            q += supply[node, LEAST]
        error = abs(p) + abs(q)
        if pinned[node]:
            island = grid.nodes.island[node]
            if state.reference[island] == node:
                missing[island] = p
            else:  # a second slack bus gives whatever its angle needs
                error = abs(q)
            p = 0.0
        x[node, 0], x[node, 1] = p, q
        if not error - rounding[node] <= worst:
            worst = error - rounding[node] if error < 1e30 else 1e30  # NaN too
    return worst


@subroutine
def _mw_drawn_by(grid: Grid, state: State, node: int, step: Any) -> float:
    """How much more MW a step makes one node give to the network, to first order."""
    y = grid.y
    voltage = state.voltage
    change = state.power[node] * complex(step[node, 1], step[node, 0])
    for entry in range(y.first[node], y.first[node + 1]):
        other = y.column[entry]
        moved = voltage[other] * complex(step[other, 1], step[other, 0])
        change += voltage[node] * (state.y[entry] * moved).conjugate()
    return change.real


@subroutine
def _step(grid: Grid, state: State, scratch: Scratch) -> None:
    """Takes the step, with as much more pickup as balances each island's reference."""
    islands = grid.nodes.island
    voltage = state.voltage
    live = state.live
    x = scratch.step
    by_pickup = scratch.step_by_pickup
    more = scratch.more_pickup
    missing = scratch.missing
    at_reference = scratch.at_reference
    for island in range(len(more)):
        node = state.reference[island]
        more[island] = 0.0
        if node >= 0:
            gain = at_reference[island] - _mw_drawn_by(grid, state, node, by_pickup)
            more[island] = (_mw_drawn_by(grid, state, node, x) - missing[island]) / gain
    largest = _LARGEST_STEP
    for node in range(len(voltage)):
        if live[node]:
            x[node, 0] += more[islands[node]] * by_pickup[node, 0]
            x[node, 1] += more[islands[node]] * by_pickup[node, 1]
            largest = max(largest, abs(x[node, 0]), abs(x[node, 1]))
    damping = _LARGEST_STEP / largest
    for node in range(len(voltage)):
        # (1 + jt) / (1 − jt) turns by nearly 2t and needs no sine.
        t = damping * x[node, 0] / 2
        voltage[node] *= complex(1 - t * t, 2 * t) * ((1 + damping * x[node, 1]) / (1 + t * t))
    for island in range(len(more)):
        state.pickup[island] += damping * more[island]


@subroutine
def _respond_to_pickup(grid: Grid, state: State, by_pickup: Any, at_reference: Any) -> None:
    """Finds the step that one more MW of pickup in each island asks for."""
    units = grid.units
    for node in range(len(by_pickup)):
        by_pickup[node, 0] = by_pickup[node, 1] = 0.0
    for island in range(len(at_reference)):
        at_reference[island] = 0.0
    for unit in range(len(units.node)):
        node = units.node[unit]
        if state.unit_on[unit] and not state.pinned[node]:
            by_pickup[node, 0] += state.direction[unit]
        elif state.unit_on[unit] and state.reference[grid.nodes.island[node]] == node:
            at_reference[grid.nodes.island[node]] += state.direction[unit]
    solve(grid.pattern, state.factors, by_pickup)


@subroutine
def newton(
    grid: Grid, state: State, share: float, held: Any, scratch: Scratch, is_eager: bool
) -> bool:
    """Solves the flow with that share of the outage, from the state as it stands.

    If it `is_eager`, units switch at their Mvar limits before the flow has converged, and all at
    once. That is quick, but units that pull against each other can then leave no voltage held.
    """
    x = scratch.step
    missing = scratch.missing
    stale = state.stale
    before = 1e30
    setbacks = 0
    is_fresh = False
    for step in range(_MOST_STEPS):
        share_pickup(grid, state)
        compute_power(grid, state)
        worst = _mismatch(grid, state, share, x, missing)
        if worst > before and is_fresh:
            setbacks += 1
        if worst > 1e6 or setbacks > 3:
            return False
        is_fresh = worst > _SLOW * before
        if is_fresh or worst > _FAST * before:
            least = 0.0 if is_fresh else _WORTH_RENEWING * worst
            for node in range(len(x)):
                stale[node] |= abs(x[node, 0]) + abs(x[node, 1]) >= least
        is_early = is_eager and 0 < step < _EAGER_STEPS
        may_switch = grid.rules.limits_mvar and worst < (_SETTLED if is_early else _CONVERGED)
        which = ALL if is_eager else ALIKE
        if step > _GROUP_STEPS:
            which = WORST
        if may_switch and switch_modes(grid, state, share, held, which):
            worst = max(_mismatch(grid, state, share, x, missing), 2 * _TOLERANCE)
        if worst < _TOLERANCE:
            return True
        if renew_factors(grid, state, scratch.slot_of) or step < 3:
            _respond_to_pickup(grid, state, scratch.step_by_pickup, scratch.at_reference)
        solve(grid.pattern, state.factors, x)
        _step(grid, state, scratch)
        before = worst
    return False
