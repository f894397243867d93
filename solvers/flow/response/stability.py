"""Tells the solution at which a grid can run from the others that the equations also have."""

from typing import Any

from ..caching import subroutine
from ..factors import negative_pivots, solve
from .arrays import HOLDING, Grid, Scratch, State, magnitude
from .newton import renew_all_factors

_SUSPECT = 0.9  # p.u.; a solution with a lower voltage may lie under the nose of a PV curve
_DEAD = 0.05  # p.u.; with no load of its own, a bus at 0 V meets its equations too


@subroutine
def is_collapsed(grid: Grid, intact: State, state: State, scratch: Scratch) -> bool:
    """Whether the solution lies past a nose, where a pivot of the Jacobian changes its sign."""
    voltage = state.voltage
    live = state.live
    mode = state.mode
    lowest = 1e30
    for node in range(len(voltage)):
        if live[node] and mode[node] != HOLDING:
            lowest = min(lowest, magnitude(voltage[node]))
    if lowest < _DEAD:
        return True
    before = negative_pivots(grid.pattern, intact.factors)
    has_slipped = _has_slipped(grid.links.ends, state.link_on, intact.voltage, voltage)
    # Newton's factors are rough, but where all else looks well they will do.
    looks_sound = lowest > _SUSPECT and not has_slipped
    if looks_sound and negative_pivots(grid.pattern, state.factors) == before:
        return False
    renew_all_factors(grid, state, scratch.slot_of)
    after = negative_pivots(grid.pattern, state.factors)
    if has_slipped and after > before:
        return True
    # Behind a negative reactance, signs also change when a unit gives up or takes its voltage.
    return after != before and _support_lowers(grid, state, max(lowest, _SUSPECT), scratch.step)


@subroutine
def _has_slipped(ends: Any, link_on: Any, before: Any, after: Any) -> bool:
    """Whether the angle across some link has moved by more than 26°."""
    for link in range(len(link_on)):
        start, end = ends[link, 0], ends[link, 1]
        turn = after[start] * after[end].conjugate() * before[start].conjugate() * before[end]
        if link_on[link] and abs(turn.imag) > turn.real / 2:
            return True
    return False


@subroutine
def _support_lowers(grid: Grid, state: State, low: float, x: Any) -> bool:
    """Whether less load at the nodes that are that low would lower one of them further."""
    voltage = state.voltage
    live = state.live
    mode = state.mode
    for node in range(len(x)):
        is_low = live[node] and mode[node] != HOLDING and magnitude(voltage[node]) <= low
        x[node, 0] = 1.0 if is_low and not state.pinned[node] else 0.0
        x[node, 1] = 1.0 if is_low else 0.0
    solve(grid.pattern, state.factors, x)
    for node in range(len(x)):
        if x[node, 1] < 0 and mode[node] != HOLDING and magnitude(voltage[node]) <= low:
            return True
    return False
