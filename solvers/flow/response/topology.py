"""What an outage takes out, what goes dark with it, and which units make up for it."""

from typing import Any

from ..caching import subroutine
from .arrays import FIXED_MVAR, LINK, NODE, UNIT, Grid, Scratch, State, fill


@subroutine
def apply_outage(grid: Grid, items: Any, state: State, scratch: Scratch) -> None:
    """Takes an outage's items out of `state`, which must be that with nothing lost."""
    links = grid.links
    nodes = grid.nodes
    units = grid.units
    is_touched = scratch.flags  # by area
    fill(is_touched, False)
    may_split = False
    for k in range(len(items)):
        kind = items[k, 0]
        item = items[k, 1]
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
        state.unit_on[unit] &= state.live[units.node[unit]]
    for unit in range(len(units.node)):
        if state.unit_on[unit] and not state.unit_on[units.other_end[unit]]:
            state.unit_on[unit] = False
            is_touched[nodes.area[units.node[unit]]] = True
    for unit in range(len(units.node)):
        node = units.node[unit]
        is_near = is_touched[nodes.area[node]] or not grid.rules.within_area
        state.picks_up[unit] = state.unit_on[unit] and is_near


@subroutine
def _open(grid: Grid, link: int, state: State) -> None:
    """Takes a link out of the admittance matrix."""
    links = grid.links
    state.link_on[link] = False
    for end in range(2):
        node = links.ends[link, end]
        state.y[grid.y.first[node]] -= links.admittance[link, 3 * end] + links.shunt[link, end]
        state.y[links.entries[link, end]] = 0
        state.stale[node] = True


@subroutine
def _darken_what_is_cut_off(grid: Grid, state: State, scratch: Scratch) -> None:
    """Keeps only the part of each island with the most buses live."""
    islands = grid.nodes.island
    ends = grid.links.ends
    live = state.live
    link_on = state.link_on
    part = scratch.part
    largest = scratch.largest_part
    largest_size = scratch.largest_size
    fill(part, -1)
    fill(largest, -1)
    fill(largest_size, -1.0)
    for root in range(len(live) - 1, -1, -1):
        if live[root] and part[root] < 0:
            size = _label_part(grid, link_on, root, part, scratch.waiting)
            island = islands[root]
            if size > largest_size[island]:
                largest[island] = root
                largest_size[island] = size
    for node in range(len(live)):
        if islands[node] >= 0 and (part[node] < 0 or part[node] != largest[islands[node]]):
            live[node] = False
            state.stale[node] = True
            state.voltage[node] = 0
            state.mode[node] = FIXED_MVAR
    for link in range(len(link_on)):
        link_on[link] &= live[ends[link, 0]]
    for island in range(len(state.reference)):
        if not live[state.reference[island]]:
            state.reference[island] = heir = largest[island]
            if heir >= 0:
                state.pinned[heir] = state.stale[heir] = True


@subroutine
def _label_part(grid: Grid, link_on: Any, root: int, part: Any, waiting: Any) -> float:
    """Gives the root's number to all that it reaches. Returns their buses plus their standing."""
    first = grid.y.first
    column = grid.y.column
    link = grid.y.link
    is_bus = grid.nodes.is_bus
    standing = grid.nodes.standing
    buses = 0.0
    highest = 0.0
    part[root] = root
    waiting[0] = root
    length = 1
    while length:
        length -= 1
        node = waiting[length]
        buses += is_bus[node]
        highest = max(highest, standing[node])
        for entry in range(first[node] + 1, first[node + 1]):
            other = column[entry]
            if part[other] < 0 and link_on[link[entry]]:
                part[other] = root
                waiting[length] = other
                length += 1
    return buses + highest
