"""Turns a circuit and its units into the kernels' arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....data.derived.capability import capability_edges
from ....data.derived.roles import roles_of
from ....data.derived.states import regulating_units
from ....data.network import Bools, Complexes, Floats, Ints, Network
from ..circuit import Circuit
from ..converters import shunt_range
from ..factors import Pattern, elimination_order, pattern_of
from .arrays import (
    AT_QMAX,
    AT_QMIN,
    FIXED_MVAR,
    HOLDING,
    Admittances,
    Grid,
    Links,
    Nodes,
    Rules,
    Scratch,
    State,
    Units,
)
from .kernel import factorise

UNLIMITED = 1e5  # MW or Mvar; stands in for an infinite limit
_AT_LIMIT = 1e-6  # p.u., of Mvar and of voltage


class Structure(NamedTuple):
    """What follows from the ends of a circuit's links alone."""

    place: Ints  # each node's number in the kernels
    pattern: Pattern
    y: Admittances  # with no values
    entries: Ints  # [link, 2]


class Schedule(NamedTuple):
    """What each unit is asked to do, in p.u."""

    output: Complexes  # before the outage
    set_point: Floats
    share: Floats  # of a loss
    mw_limits: Floats  # [unit, 2]
    regulates: Bools
    is_exempt: Bools  # from its Mvar limits
    is_slack: Bools  # its bus keeps its angle


def structure_of(circuit: Circuit) -> Structure:
    ends = np.array([circuit.links.start[0], circuit.links.end[0]], np.int64)
    return _structure(circuit.load.shape[1], ends.tobytes())


@lru_cache(maxsize=8)
def _structure(count: int, packed: bytes) -> Structure:
    start, end = np.frombuffer(packed, np.int64).reshape(2, -1).copy()
    place = elimination_order(count, start, end)
    pattern = pattern_of(start, end, place)
    every = np.arange(count)
    links = np.arange(len(start))
    row = np.r_[every, place[start], place[end]]
    column = np.r_[every, place[end], place[start]]
    order = np.argsort(row, kind="stable")
    slot_rows = np.repeat(every, np.diff(pattern.first.astype(np.int64)))
    slot = np.searchsorted(slot_rows * count + pattern.column, row * count + column)
    first = np.searchsorted(row[order], np.arange(count + 1))
    columns = first, column[order], slot[order], np.r_[0 * every, links, links][order]
    y = Admittances._make([*(part.astype(np.uint32) for part in columns), np.empty(0, complex)])
    entries = np.ascontiguousarray(np.argsort(order)[count:].reshape(2, -1).T)
    return Structure(place, pattern, y, entries)


class Assembler:
    """Keeps what all the operating points of one network share."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.regulates = regulating_units(network)
        self._standing = _standing(network)
        island = np.unique(network.island[network.bus_on], return_inverse=True)[1]
        self.island = np.full(len(network.buses), -1)
        self.island[network.bus_on] = island
        self._area = np.unique(network.buses.area, return_inverse=True)[1]
        limits = np.transpose([network.generators.qmin, network.generators.qmax])
        self._mvar_limits = np.clip(limits, -UNLIMITED, UNLIMITED) / network.base_mva
        self._curve = _capability_curves(network)
        self._current = np.zeros(len(network.generators))
        for first, device in network.terminals.items():
            if device.kind != "DC line":
                self._current[first] = device.shunt_mva / network.base_mva
        self._shunts = _branch_shunts(network)

    def __call__(
        self, circuit: Circuit, voltage: Complexes, schedule: Schedule, rules: Rules
    ) -> tuple[Grid, State]:
        """The grid, and its state at these voltages of the circuit's nodes."""
        structure = structure_of(circuit)
        links = self._links(circuit, structure)
        units = self._units(structure.place, schedule)
        y = structure.y._replace(value=_admittance_values(circuit, structure, links))
        nodes = self._nodes(circuit, structure.place, y, voltage, schedule.set_point)
        grid = Grid(structure.pattern, y, links, nodes, units, rules)
        state = _intact_state(grid, units.node[schedule.is_slack])
        factorise(grid, state, np.empty(len(voltage), np.uint32))
        return grid, state

    def _units(self, place: Ints, schedule: Schedule) -> Units:
        network = self._network
        is_exempt = schedule.is_exempt[:, None]
        most = UNLIMITED / network.base_mva
        return Units(
            node=place[network.generator_index],
            on=network.generator_on.copy(),
            mw=schedule.output.real.copy(),
            mvar=schedule.output.imag.copy(),
            mw_limits=np.ascontiguousarray(schedule.mw_limits),
            share=schedule.share,
            regulates=schedule.regulates,
            mvar_limits=np.where(is_exempt, [-most, most], self._mvar_limits).copy(),
            curve=np.where(is_exempt, [-most, 0, most, 0], self._curve),
            current=np.where(schedule.is_exempt, 0.0, self._current),
            other_end=network.other_end,
        )

    def _links(self, circuit: Circuit, structure: Structure) -> Links:
        links = circuit.links
        ends = structure.place[np.stack([links.start[0], links.end[0]], axis=1)]
        shunt = np.zeros(ends.shape, complex)
        shunt[: len(self._shunts)] = self._shunts
        admittance = np.stack([part[0] for part in links.admittances()], axis=1)
        return Links(ends, links.on[0].copy(), admittance, shunt, structure.entries)

    def _nodes(
        self, circuit: Circuit, place: Ints, y: Admittances, voltage: Complexes, held: Floats
    ) -> Nodes:
        network = self._network
        count = len(place)
        on = network.generator_on
        host = np.arange(count)  # a device's nodes belong where its line starts
        for chain in circuit.chains:
            host[np.ravel(chain.nodes[1:-1]).astype(int)] = chain.nodes[0][0]
        set_point = np.ones(count)
        set_point[network.generator_index[on]] = held[on]  # the last unit rules, as in `run_flow`
        is_bus = np.arange(count) < len(network.buses)
        by_bus = Nodes(
            voltage=np.where(self.island[host] >= 0, voltage, 0j),
            load=circuit.load[0],
            current=np.zeros(count) if circuit.current is None else circuit.current[0],
            set_point=set_point,
            rounding=1e-14 * np.abs(y.value[y.first[place]]),
            island=self.island[host],
            area=self._area[host],
            is_bus=is_bus,
            standing=self._standing[host] * is_bus,
        )
        order = np.argsort(place)
        return Nodes(*(column[order] for column in by_bus))


def _standing(network: Network) -> Floats:
    """Each bus's rank as a number under 1, which settles a tie between two parts of an island.

    Slack buses come first, then those with units, and each kind in the order of the case.
    """
    count = len(network.buses)
    kind = 1 + network.has_unit + roles_of(network).slack
    return (kind * count - np.arange(count)) / (4 * count)


def _admittance_values(circuit: Circuit, structure: Structure, links: Links) -> Complexes:
    values = np.zeros(len(structure.y.column), complex)
    diagonal = structure.y.first[:-1]
    values[diagonal[structure.place]] = circuit.shunt[0]
    np.add.at(values, diagonal[links.ends].ravel(), links.admittance[:, [0, 3]].ravel())
    values[structure.entries] = links.admittance[:, [1, 2]]
    return values


def _capability_curves(network: Network) -> Floats:
    """By unit, the offset and slope of the lower side of its capability, then of the upper."""
    most = UNLIMITED / network.base_mva
    curves = np.tile([-most, 0.0, most, 0.0], (len(network.generators), 1))
    for unit, _, slope, low, high in capability_edges(network):
        if np.isfinite(low):
            curves[unit, :2] = low / network.base_mva, slope
        if np.isfinite(high):
            curves[unit, 2:] = high / network.base_mva, slope
    return curves


def _branch_shunts(network: Network) -> Complexes:
    """Each branch's own shunt at its two ends, in p.u."""
    shunts = np.zeros((len(network.branches), 2), complex)
    for branch, bus, gs, bs in network.branch_shunts:
        shunts[branch, int(bus != network.from_index[branch])] += complex(gs, bs) / network.base_mva
    return shunts


def mvar_ranges(units: Units, mw: Floats, voltage: Complexes) -> tuple[Floats, Floats]:
    """Each unit's least and most Mvar at those outputs, and at those voltages of the nodes."""
    low = np.maximum(units.mvar_limits[:, 0], units.curve[:, 0] + units.curve[:, 1] * mw)
    high = np.minimum(units.mvar_limits[:, 1], units.curve[:, 2] + units.curve[:, 3] * mw)
    for unit in np.flatnonzero(units.current):
        other = units.other_end[unit]
        near, far = voltage[units.node[[unit, other]]]
        if near and far:  # or it is dark
            delivered = complex(units.mw[other], units.mvar[other]) if other != unit else 0j
            low[unit], high[unit] = shunt_range(units.current[unit], delivered, near, far)
    return np.minimum(low, high), high


def _modes(grid: Grid) -> NDArray[np.int8]:
    """What each node's units do about its voltage with nothing lost, and as each outage starts."""
    nodes = grid.nodes
    units = grid.units
    mode = np.full(len(nodes.voltage), FIXED_MVAR, np.int8)
    mode[units.node[units.regulates]] = HOLDING
    if grid.rules.limits_mvar:
        above = np.abs(nodes.voltage) - nodes.set_point
        low, high = mvar_ranges(units, units.mw, nodes.voltage)
        for at_limit, limit, offset in ((AT_QMIN, low, above), (AT_QMAX, high, -above)):
            gap = np.bincount(units.node, (units.mvar - limit) * units.regulates, len(mode))
            mode[(mode == HOLDING) & (np.abs(gap) < _AT_LIMIT) & (offset > _AT_LIMIT)] = at_limit
    return mode


def _intact_state(grid: Grid, slack_nodes: Ints) -> State:
    nodes = grid.nodes
    units = grid.units
    count = len(nodes.voltage)
    islands = nodes.island.max() + 1
    reference = np.full(islands, -1)
    live = np.flatnonzero(nodes.island >= 0)
    reference[nodes.island[live]] = live  # for an island with no unit
    reference[nodes.island[slack_nodes[::-1]]] = slack_nodes[::-1]  # the first of each island
    pinned = np.zeros(count, bool)
    pinned[reference] = True
    if grid.rules.by_slack:
        pinned[slack_nodes] = True
    return State(
        y=grid.y.value,
        link_on=grid.links.on,
        unit_on=units.on,
        picks_up=units.on.copy(),
        live=nodes.island >= 0,
        pinned=pinned,
        reference=reference,
        voltage=nodes.voltage,
        mode=_modes(grid),
        power=np.zeros(count, complex),
        relief=np.zeros(count, complex),
        pickup=np.zeros(islands),
        delta=np.zeros(islands),
        shortfall=np.zeros(islands),
        mw=units.mw.copy(),
        direction=np.zeros(len(units.node)),
        supply=np.zeros((count, 5)),
        factors=np.zeros((len(grid.pattern.column), 4)),
        stale=np.zeros(count, bool),
    )


def scratch_for(state: State) -> Scratch:
    """Working arrays of the sizes that the kernels need for this state."""
    nodes = len(state.voltage)
    islands = len(state.reference)
    return Scratch(
        step=np.zeros((nodes, 2)),
        step_by_pickup=np.zeros((nodes, 2)),
        missing=np.zeros(islands),
        at_reference=np.zeros(islands),
        more_pickup=np.zeros(islands),
        slot_of=np.zeros(nodes, np.uint32),
        part=np.zeros(nodes, np.int64),
        waiting=np.zeros(nodes, np.int64),
        flags=np.zeros(nodes, bool),
        largest_part=np.zeros(islands, np.int64),
        largest_size=np.zeros(islands),
        held=np.zeros(nodes, np.int64),
        voltage=state.voltage.copy(),
        mode=state.mode.copy(),
        pickup=state.pickup.copy(),
    )
