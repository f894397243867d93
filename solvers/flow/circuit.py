"""A study's network at given settings, as plain branches, shunts and loads in p.u.

Every array's first axis runs over the members of a population; one operating point is a
population of one. The buses and branches that devices add follow the case's own.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ...data.device import Equivalent
from ...data.network import Bools, Complexes, Floats, Ints
from ...data.settings import Settings
from ...data.study import Study


class Chain(NamedTuple):
    """A device's stretch of the circuit."""

    nodes: list[Ints]  # the bus; or the from bus, each added node and the to bus
    first: Ints  # the branch that starts with the line's from end
    last: Ints
    takes_line: bool = False


@dataclass(frozen=True, eq=False)
class Links:
    """The circuit's branches, each as a π section behind a tap and a shift."""

    start: Ints
    end: Ints
    on: Bools
    r: Floats
    x: Floats
    b: Floats
    tap: Floats
    shift: Floats  # degrees

    def admittances(self) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """Each link's Yff, Yft, Ytf and Ytt, which are 0 for one that is out."""
        series = self.on / np.where(self.on, self.r + 1j * self.x, 1)
        self_admittance = series + 0.5j * self.b * self.on
        turn = np.exp(1j * np.radians(self.shift)) if self.shift.any() else 1.0
        mutual = -series / self.tap
        return self_admittance / self.tap**2, mutual * turn, mutual * np.conj(turn), self_admittance


@dataclass(frozen=True, eq=False)
class Circuit:
    """The links, and the shunt and the load at each node."""

    links: Links
    shunt: Complexes
    load: Complexes  # less the devices' injections
    chains: tuple[Chain, ...]
    current: Floats | None = None  # reactive, into each node, if any device gives one
    rating_factor: Floats | float = 1.0  # on the ratings of the case's branches

    def settled(self, nodes: Complexes) -> "Circuit":
        """The circuit with the Mvar that its currents give at these voltages off the loads."""
        if self.current is None:
            return self
        return replace(self, load=self.load - 1j * self.current * np.abs(nodes), current=None)


def build_circuit(study: Study, settings: Settings) -> Circuit:
    """The study's network at these settings, with each device as its equivalent circuit."""
    network = study.network
    base = network.base_mva
    members = len(np.atleast_2d(settings.generator_mw))
    every = np.arange(members)
    equivalents = [
        placed.device.equivalent(placed.settings, placed.device.site(network, placed.index))
        for placed in settings.devices
    ]
    new_links = sum(len(equivalent.sections) for equivalent in equivalents)
    new_nodes = sum(len(equivalent.node_injections) for equivalent in equivalents)

    def for_members(column: Any, added: int, fill: float = 0) -> Any:
        table = np.empty((members, len(column) + added), column.dtype)
        table[:, : len(column)] = column
        table[:, len(column) :] = fill
        return table

    table = network.branches
    buses = network.buses
    columns = (network.from_index, network.to_index, network.branch_on, table.r, table.x, table.b)
    links = Links(
        *(for_members(column, new_links) for column in columns),
        tap=for_members(network.tap, new_links, 1),  # type: ignore[misc]
        shift=for_members(table.shift, new_links),
    )
    shunt = for_members((buses.gs + 1j * buses.bs) / base, new_nodes)
    load = for_members((buses.pd + 1j * buses.qd) / base, new_nodes)
    links.tap[:, [tap.index for tap in study.taps]] = settings.taps
    shunt[:, [bank.index for bank in study.capacitors]] += 1j * settings.capacitor_mvar / base

    chains = []
    node = len(buses)
    link = len(table)
    has_current = any(np.any(equivalent.reactive_current) for equivalent in equivalents)
    current = np.zeros(load.shape) if has_current else None
    has_wires = any(placed.device.is_wire for placed in settings.devices)
    rating_factor = np.ones((members, len(table))) if has_wires else None
    for placed, equivalent in zip(settings.devices, equivalents, strict=True):
        index = np.broadcast_to(placed.index, members)
        bus = network.from_index[index] if placed.device.on_line else index
        shunt[every, bus] += 1j * equivalent.susceptance
        load[every, bus] -= equivalent.injection
        if current is not None:
            current[every, bus] += equivalent.reactive_current
        if not placed.device.on_line:
            chains.append(Chain([bus], index, index))
        elif rating_factor is not None and placed.device.is_wire:
            rating_factor[every, index] *= equivalent.rating * equivalent.circuits
            links.r[every, index] /= equivalent.circuits
            links.x[every, index] /= equivalent.circuits
            links.b[every, index] *= equivalent.circuits
            chains.append(Chain([bus, network.to_index[index]], index, index))
        elif not equivalent.sections:
            links.x[every, index] *= equivalent.reactance
            links.x[every, index] += equivalent.inserted
            links.shift[every, index] += equivalent.shift
            ends = [bus, network.to_index[index]]
            chains.append(Chain(ends, index, index, placed.device.effect == "flows"))
        else:
            chains.append(_replace_line(links, load, equivalent, index, node, link))
            node += len(equivalent.node_injections)
            link += len(equivalent.sections)
    chains = _metered_alike(settings, chains) if has_wires else chains
    factor = 1.0 if rating_factor is None else rating_factor
    return Circuit(links, shunt, load, tuple(chains), current, factor)


def _metered_alike(settings: Settings, chains: list[Chain]) -> list[Chain]:
    """Has each uprate read its line where a converter that has split the same line does."""
    pairs = list(zip(settings.devices, chains, strict=True))
    metered = []
    for placed, chain in pairs:
        for other, split in pairs if placed.device.is_wire else ():
            is_split = split.takes_line & np.equal(other.index, placed.index)
            first = np.where(is_split, split.first, chain.first)
            chain = chain._replace(first=first, last=np.where(is_split, split.last, chain.last))
        metered.append(chain)
    return metered


def _replace_line(
    links: Links, load: Complexes, equivalent: Equivalent, line: Ints, node: int, link: int
) -> Chain:
    """Puts the sections in the line's place, using the added nodes and links from these on."""
    every = np.arange(len(line))
    added = [np.full(len(line), node + k) for k in range(len(equivalent.node_injections))]
    nodes = [links.start[every, line], *added, links.end[every, line]]
    links.on[every, line] = False
    for k, injection in enumerate(equivalent.node_injections, node):
        load[:, k] = -injection
    for k, (section, start, end) in enumerate(
        zip(equivalent.sections, nodes[:-1], nodes[1:], strict=True), link
    ):
        links.start[:, k] = start
        links.end[:, k] = end
        links.on[:, k] = True
        links.r[:, k], links.x[:, k], links.b[:, k], links.shift[:, k] = section
    first = np.full(len(line), link + equivalent.metered)
    last = np.full(len(line), link + len(equivalent.sections) - 1)
    return Chain(nodes, first, last, takes_line=True)


def without_converters(study: Study, circuit: Circuit) -> Circuit:
    """The circuit as the L-index sees it: each line that a device took over is the case's again."""
    network = study.network
    table = network.branches
    links = Links(*(getattr(circuit.links, f.name)[:, : len(table)] for f in fields(Links)))
    links = replace(links, on=np.broadcast_to(network.branch_on, links.on.shape))
    for chain in circuit.chains:
        if chain.takes_line and chain.first[0] < len(table):  # changed where it stands
            links = replace(links, x=links.x.copy(), shift=links.shift.copy())
            line = (np.arange(len(chain.first)), chain.first)
            links.x[line] = table.x[chain.first]
            links.shift[line] = table.shift[chain.first]
    buses = slice(len(network.buses))
    return Circuit(links, circuit.shunt[:, buses], circuit.load[:, buses], ())
