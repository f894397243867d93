"""What an outage takes out, what goes dark with it, and which units make up for it."""

from typing import Any

from ..caching import subroutine
from .arrays import FIXED_MVAR, LINK, NODE, UNIT, Grid, Scratch, State, fill


@subroutine
def apply_outage(grid: Grid, items: Any, state: State, scratch: Scratch) -> None:
    """`state` must be that with nothing lost."""
    links, nodes, units = grid.links, grid.nodes, grid.units
    is_touched = scratch.flags  # by area
    fill(is_touched, False)
    may_split = False
    for k in range(len(items)):
        kind, item = items[k, 0], items[k, 1]
        if kind == LINK:
            if state.link_on[item]:
                _open(grid, item, state)
                is_touched[nodes.area[links.ends[item, 0]]] = True
                is_touched[nodes.area[links.ends[item, 1]]] = True
                may_split = True
        elif kind == UNIT:
            state.unit_on[item] = False
            is_touched[nodes.area[units.node[item]]] = True
        else:
            is_touched[nodes.area[item]] = True
            if kind == NODE:
                state.live[item] = False
                may_split = True
    if may_split:
        _darken_what_is_cut_off(grid, state, scratch)
    for unit in range(len(units.node)):
        node = units.node[unit]
        state.unit_on[unit] &= state.live[node]
        is_near = is_touched[nodes.area[node]] or not grid.rules.within_area
        state.picks_up[unit] = state.unit_on[unit] and is_near


@subroutine
def _open(grid: Grid, link: int, state: State) -> None:
    links = grid.links
    state.link_on[link] = False
    for end in range(2):
        node = links.ends[link, end]
        state.y[grid.y.first[node]] -= links.admittance[link, 3 * end] + links.shunt[link, end]
        state.y[links.entries[link, end]] = 0
        state.stale[node] = True


@subroutine
def _darken_what_is_cut_off(grid: Grid, state: State, scratch: Scratch) -> None:
    """Of each island the part with the most buses stays live; of equal ones, the slack's."""
    nodes, count = grid.nodes, len(state.live)
    part, waiting = scratch.part, scratch.waiting
    best_part, best_size = scratch.largest_part, scratch.largest_size
    fill(part, -1)
    fill(best_part, -1)
    fill(best_size, 0.0)
    for root in range(count - 1, -1, -1):
        if state.live[root] and part[root] < 0:
            size = _label_part(grid, state, root, part, waiting)
            if size > best_size[nodes.island[root]]:
                best_part[nodes.island[root]], best_size[nodes.island[root]] = root, size
    for node in range(count):
        if nodes.island[node] >= 0 and (
            part[node] < 0 or part[node] != best_part[nodes.island[node]]
        ):
            state.live[node], state.stale[node] = False, True
            state.voltage[node], state.mode[node] = 0, FIXED_MVAR
    for link in range(len(state.link_on)):
        state.link_on[link] &= state.live[grid.links.ends[link, 0]]
    for island in range(len(state.reference)):
        if not state.live[state.reference[island]]:
            state.reference[island] = heir = best_part[island]
            if heir >= 0:
                state.pinned[heir] = state.stale[heir] = True


@subroutine
def _label_part(grid: Grid, state: State, root: int, part: Any, waiting: Any) -> float:
    """Gives the root's number to all that it reaches. Returns their buses, plus ½ for a slack."""
    y, buses, bonus = grid.y, 0.0, 0.0
    part[root], waiting[0], length = root, root, 1
    while length:
        length -= 1
        node = waiting[length]
        buses += grid.nodes.is_bus[node]
        if grid.nodes.is_slack[node]:
            bonus = 0.5
        for entry in range(y.first[node] + 1, y.first[node + 1]):
            other = y.column[entry]
            if part[other] < 0 and state.link_on[y.link[entry]]:
                part[other], waiting[length] = root, other
                length += 1
    return buses + bonus
