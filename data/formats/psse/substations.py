"""Holds the nodes and switches of a RAW file's substations against its buses.

They say nothing new where closed switches join all the equipment of each bus, and no two buses.
"""

from collections import defaultdict
from collections.abc import Iterator

import scipy  # which loads `cluster` on first use

from ...errors import InputError
from ...network import Omission
from .syntax.fields import Record
from .syntax.layouts import layout

_NODE = layout("NI NAME I STATUS")
_SWITCH = layout("NI NJ CKT NAME TYPE STATUS")
_TERMINAL = layout("I NI")


def omitted_switching(blocks: list[list[Record]]) -> Iterator[Omission]:
    """An omission for each bus that a substation's switches rearrange.

    A substation has three blocks: itself with its nodes, its switches, and its terminals.
    """
    for k in range(0, len(blocks), 3):
        nodes, switches, terminals = [*blocks[k : k + 3], [], []][:3]
        if not nodes:
            continue
        place = f"the substation on line {nodes[0].line}"
        try:
            buses = _rearranged(nodes[1:], switches, terminals)
        except (InputError, KeyError):
            yield Omission("unread_data", place)
        else:
            yield from (Omission("switches", f"bus {bus:.15g} in {place}") for bus in buses)


def _rearranged(
    nodes: list[Record], switches: list[Record], terminals: list[Record]
) -> list[float]:
    """The buses whose equipment is on a dead node, in several parts, or joined to another bus."""
    nodes = [line.split_as(_NODE) for line in nodes]
    by_number = {node.number("NI", None): node for node in nodes}
    live = {number for number, node in by_number.items() if node.number("STATUS", 1.0)}
    parts = scipy.cluster.hierarchy.DisjointSet(by_number)
    for switch in (line.split_as(_SWITCH) for line in switches):
        ends = switch.number("NI", None), switch.number("NJ", None)
        if switch.number("STATUS", 1.0) and live.issuperset(ends):
            parts.merge(*ends)
    parts_of = defaultdict(set)
    buses_of = defaultdict(set)
    dead = set()
    for terminal in (line.split_as(_TERMINAL) for line in terminals):
        bus = terminal.number("I", None)
        node = terminal.number("NI", None)
        parts_of[bus].add(parts[node])
        buses_of[parts[node]].add(bus)
        if node not in live:
            dead.add(bus)
    split = {bus for bus, held in parts_of.items() if len(held) > 1}
    joined = {bus for buses in buses_of.values() if len(buses) > 1 for bus in buses}
    return sorted(dead | split | joined)
