"""What the units do by themselves: they share a loss of MW, and hold voltages while they can."""

from typing import Any

from ..caching import subroutine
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
    State,
    magnitude,
)

# Which nodes switch together: all that should; none to the other limit than the worst; that alone.
ALL, ALIKE, WORST = range(3)

_EXACT = 1e-12  # of the pickup, or p.u.
# A unit that an optimum has put right at its limit is not switched for rounding.
_DEAD_BAND_MVAR = 1e-7
_DEAD_BAND_VOLTAGE = 1e-9
_MOST_STEPS = 100


@subroutine
def share_pickup(grid: Grid, state: State) -> None:
    """Sets each unit's MW so that its island's add up to the pickup, and sums them by node."""
    for island in range(len(state.reference)):
        _share_in_island(grid, state, island)
    units = grid.units
    supply = state.supply
    unit_on = state.unit_on
    mw = state.mw
    nodes = units.node
    regulates = units.regulates
    current = units.current
    for node in nodes:
        supply[node, MW] = supply[node, KEPT] = supply[node, LEAST] = supply[node, MOST] = 0.0
        supply[node, CURRENT] = 0.0
    for unit in range(len(nodes)):
        if unit_on[unit]:
            node = nodes[unit]
            supply[node, MW] += mw[unit]
            if regulates[unit]:
                low, high = mvar_range(grid, state, unit)
                supply[node, LEAST] += low
                supply[node, MOST] += high
                supply[node, CURRENT] += current[unit]
            else:
                supply[node, KEPT] += units.mvar[unit]


@subroutine
def mvar_range(grid: Grid, state: State, unit: int) -> tuple[float, float]:
    """A unit's least and most Mvar, at its output and its voltage."""
    if grid.units.current[unit] > 0:
        return _converter_range(grid, state, unit)
    limits = grid.units.mvar_limits
    curve = grid.units.curve
    mw = state.mw[unit]
    low = max(limits[unit, 0], curve[unit, 0] + curve[unit, 1] * mw)
    high = min(limits[unit, 1], curve[unit, 2] + curve[unit, 3] * mw)
    return min(low, high), high


@subroutine
def _converter_range(grid: Grid, state: State, unit: int) -> tuple[float, float]:
    """A shunt converter's least and most Mvar, at its current's rating.

    A UPFC's also supplies what flows into its series converter. The Jacobian leaves out how that
    moves, so Newton's method takes a few more steps.
    """
    units = grid.units
    other = units.other_end[unit]
    near, far = state.voltage[units.node[unit]], state.voltage[units.node[other]]
    into_series = 0j
    if other != unit:
        into_series = complex(units.mw[other], units.mvar[other]) * near / far
    most = units.current[unit] * magnitude(near)
    active = into_series.real + units.mw[unit]
    reach = max(most * most - active * active, 0.0) ** 0.5
    return -into_series.imag - reach, -into_series.imag + reach


@subroutine
def _share_in_island(grid: Grid, state: State, island: int) -> None:
    """Sets the MW of one island's units, each to P₀ + share × Δ within its limits.

    Δ comes from Newton's method within a bracket: the units' sum is piecewise linear in it.
    """
    units = grid.units
    islands = grid.nodes.island
    wanted = state.pickup[island]
    node = units.node
    before = units.mw
    share = units.share
    limits = units.mw_limits
    mw = state.mw
    direction = state.direction
    picks_up = state.picks_up
    unit_on = state.unit_on
    delta = state.delta[island]
    below = -1e30
    above = 1e30
    reach = 1.0
    added = slope = 0.0
    for _ in range(_MOST_STEPS):
        added = slope = 0.0
        can_fall = can_rise = False
        for unit in range(len(node)):
            if islands[node[unit]] != island:
                continue
            mw[unit] = before[unit] * unit_on[unit]
            direction[unit] = 0.0
            if picks_up[unit]:
                free = before[unit] + share[unit] * delta
                mw[unit] = min(max(free, limits[unit, 0]), limits[unit, 1])
                added += mw[unit] - before[unit]
                if share[unit] > 0:
                    can_fall |= mw[unit] > limits[unit, 0]
                    can_rise |= mw[unit] < limits[unit, 1]
                    if limits[unit, 0] < free < limits[unit, 1]:
                        direction[unit] = share[unit]
                        slope += share[unit]
        missing = wanted - added
        is_exact = abs(missing) < _EXACT * (1 + abs(wanted) + abs(delta) * slope)
        if is_exact or not (can_rise if missing > 0 else can_fall):
            break
        if missing > 0:
            below = delta
        else:
            above = delta
        if slope > 0:
            delta += missing / slope
        else:  # no unit is free here, so look ever further for one that is
            delta += reach if missing > 0 else -reach
            reach *= 4
        if not below < delta < above:
            delta = (below + above) / 2
    shortfall = wanted - added
    state.delta[island] = delta
    state.shortfall[island] = shortfall
    if slope == 0:
        slope = _stand_ins(grid, state, island)
    for unit in range(len(node)):
        if islands[node[unit]] == island and slope > 0:
            direction[unit] /= slope
            mw[unit] += direction[unit] * shortfall


@subroutine
def _stand_ins(grid: Grid, state: State, island: int) -> float:
    """Lets units pass their limits where none is free, and returns the sum of their shares.

    The flow can then tell how much is missing.
    """
    units = grid.units
    total = 0.0
    for unit in range(len(units.node)):
        if state.unit_on[unit] and grid.nodes.island[units.node[unit]] == island:
            state.direction[unit] = units.share[unit] * state.picks_up[unit] + 1e-9
            total += state.direction[unit]
    return total


@subroutine
def regulating_mvar(grid: Grid, state: State, node: int, share: float) -> float:
    """What the network asks of a node's regulating units, with that share of the outage."""
    drawn = state.power[node] + grid.nodes.load[node] - (1 - share) * state.relief[node]
    from_devices = grid.nodes.current[node] * magnitude(state.voltage[node])
    return drawn.imag - from_devices - state.supply[node, KEPT]


@subroutine
def switch_modes(grid: Grid, state: State, share: float, held: Any, which: int) -> bool:
    """Units give up a voltage at their Mvar limit, and take it back past its set point.

    `held` lists the nodes that have regulating units. Returns whether any has changed.
    """
    worst = 0.0
    worst_node = 0
    worst_mode = 0
    for node in held:
        wanted, excess = _wanted_mode(grid, state, node, share)
        if excess > worst:
            worst = excess
            worst_node = node
            worst_mode = wanted
    if worst == 0:
        return False
    for node in held:
        wanted, excess = _wanted_mode(grid, state, node, share)
        is_alike = wanted in (worst_mode, HOLDING)
        if excess > 0 and (which == ALL or (which == ALIKE and is_alike) or node == worst_node):
            state.mode[node] = wanted
            state.stale[node] = True
    return True


@subroutine
def _wanted_mode(grid: Grid, state: State, node: int, share: float) -> tuple[int, float]:
    """The mode that a node should change to, and how far it is past doing so: 0 if it is not."""
    mode = state.mode[node]
    if mode == HOLDING:
        mvar = regulating_mvar(grid, state, node, share)
        over = mvar - state.supply[node, MOST]
        under = state.supply[node, LEAST] - mvar
        excess = max(over, under)
        return AT_QMAX if over > under else AT_QMIN, excess if excess > _DEAD_BAND_MVAR else 0.0
    above = magnitude(state.voltage[node]) - grid.nodes.set_point[node]
    excess = above if mode == AT_QMAX else -above
    return HOLDING, excess if excess > _DEAD_BAND_VOLTAGE else 0.0
