"""What the units do by themselves: they share a loss of MW, and hold voltages while they can."""

from typing import Any

from ..caching import subroutine
from .arrays import AT_QMAX, AT_QMIN, FIXED_MVAR, HOLDING, Grid, State

_EXACT = 1e-13  # p.u.
# A unit that an optimum has put right at its limit is not switched for rounding.
_DEAD_BAND_MVAR, _DEAD_BAND_VOLTAGE = 1e-7, 1e-9
_MOST_STEPS = 100


@subroutine
def share_pickup(grid: Grid, state: State) -> None:
    """Sets each unit's MW so that its island's add up to the pickup, and sums them by node."""
    units, supply = grid.units, state.supply
    for island in range(len(state.reference)):
        _share_in_island(grid, state, island)
    for node in units.node:
        supply[node, 0] = supply[node, 1] = supply[node, 2] = supply[node, 3] = 0.0
    for unit in range(len(units.node)):
        if state.unit_on[unit]:
            node = units.node[unit]
            supply[node, 0] += state.mw[unit]
            if units.regulates[unit]:
                low, high = mvar_range(units.mvar_limits, units.curve, unit, state.mw[unit])
                supply[node, 2] += low
                supply[node, 3] += high
            else:
                supply[node, 1] += units.mvar[unit]


@subroutine
def mvar_range(limits: Any, curve: Any, unit: int, mw: float) -> tuple[float, float]:
    low = max(limits[unit, 0], curve[unit, 0] + curve[unit, 1] * mw)
    high = min(limits[unit, 1], curve[unit, 2] + curve[unit, 3] * mw)
    return min(low, high), high


@subroutine
def _share_in_island(grid: Grid, state: State, island: int) -> None:
    """Finds Δ by Newton's method within a bracket: the units' sum is piecewise linear in it."""
    units, islands, wanted = grid.units, grid.nodes.island, state.pickup[island]
    node, before, share, limits = units.node, units.mw, units.share, units.mw_limits
    mw, direction, picks_up = state.mw, state.direction, state.picks_up
    delta, below, above, reach = state.delta[island], -1e30, 1e30, 1.0
    added = slope = 0.0
    for _ in range(_MOST_STEPS):
        added = slope = 0.0
        can_fall = can_rise = False
        for unit in range(len(node)):
            if islands[node[unit]] != island:
                continue
            mw[unit], direction[unit] = before[unit] * state.unit_on[unit], 0.0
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
        if abs(missing) < _EXACT or not (can_rise if missing > 0 else can_fall):
            break
        if missing > 0:
            below = delta
        else:
            above = delta
        if slope > 0:
            delta += missing / slope
        else:
            delta += reach if missing > 0 else -reach
            reach *= 4
        if not below < delta < above:
            delta = (below + above) / 2
    state.delta[island], state.shortfall[island] = delta, wanted - added
    if slope == 0:
        slope = _stand_ins(grid, state, island)
    for unit in range(len(node)):
        if islands[node[unit]] == island and slope > 0:
            direction[unit] /= slope
            mw[unit] += direction[unit] * state.shortfall[island]


@subroutine
def _stand_ins(grid: Grid, state: State, island: int) -> float:
    """With no unit free, some pass their limits, so that the flow can tell what is missing."""
    units, total = grid.units, 0.0
    for unit in range(len(units.node)):
        if state.unit_on[unit] and grid.nodes.island[units.node[unit]] == island:
            state.direction[unit] = units.share[unit] * state.picks_up[unit] + 1e-9
            total += state.direction[unit]
    return total


@subroutine
def regulating_mvar(grid: Grid, state: State, node: int, share: float) -> float:
    """What the network asks of a node's regulating units."""
    drawn = state.power[node] + grid.nodes.load[node] - (1 - share) * state.relief[node]
    from_devices = grid.nodes.current[node] * abs(state.voltage[node])
    return drawn.imag - from_devices - state.supply[node, 1]


@subroutine
def switch_modes(grid: Grid, state: State, share: float, held: Any, only_worst: bool) -> int:
    """Units give up a voltage at their Mvar limit, and take it back past its set point.

    `held` lists the nodes that have regulating units. Returns how many have changed.
    """
    mode, supply, voltage = state.mode, state.supply, state.voltage
    power, relief, load, current = state.power, state.relief, grid.nodes.load, grid.nodes.current
    changed, worst, worst_node, worst_mode = 0, 0.0, 0, 0
    for node in held:
        size = (voltage[node].real ** 2 + voltage[node].imag ** 2) ** 0.5
        wanted, excess = mode[node], 0.0
        if mode[node] == HOLDING:
            drawn = power[node].imag + load[node].imag - (1 - share) * relief[node].imag
            mvar = drawn - current[node] * size - supply[node, 1]
            if mvar > supply[node, 3] + _DEAD_BAND_MVAR:
                wanted, excess = AT_QMAX, mvar - supply[node, 3]
            elif mvar < supply[node, 2] - _DEAD_BAND_MVAR:
                wanted, excess = AT_QMIN, supply[node, 2] - mvar
        elif mode[node] != FIXED_MVAR:
            excess = size - grid.nodes.set_point[node]
            excess = excess if mode[node] == AT_QMAX else -excess
            if excess > _DEAD_BAND_VOLTAGE:
                wanted = HOLDING
        if wanted != mode[node]:
            changed += 1
            if not only_worst:
                mode[node], state.stale[node] = wanted, True
            elif excess > worst:
                worst, worst_node, worst_mode = excess, node, wanted
    if only_worst and changed:
        mode[worst_node], state.stale[worst_node] = worst_mode, True
    return changed
