"""Everything that follows from a power flow's voltages."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.derived.capability import capability_edges
from ...data.derived.ratings import loading
from ...data.derived.roles import Roles, sources, voltage_regulators
from ...data.derived.terminals import links
from ...data.device import Measured, Reading
from ...data.network import Complexes, Floats, Ints, Network
from ...data.settings import Settings
from ...data.study import Study
from .circuit import Circuit

_UNLIMITED_MVAR = 1e5  # stands in for Inf when units share by their ranges


@dataclass(frozen=True, eq=False)
class SolvedFlow:
    """A solved power flow, in MW, Mvar and p.u. voltages.

    The first axis runs over the members of a population.
    """

    settings: Settings
    circuit: Circuit
    nodes: Complexes  # the voltages of the case's buses, then of the devices' nodes
    voltage: Complexes  # the case's alone
    pg: Floats
    qg: Floats
    s_from: Complexes  # into each of the case's branches
    s_to: Complexes
    readings: tuple[dict[str, Reading], ...]  # of each device
    l_index: Floats | None  # of each load bus

    @property
    def output(self) -> Complexes:
        """MW + j Mvar, by generator."""
        return self.pg + 1j * self.qg

    def loading(self, network: Network, full: float = 1.0) -> Floats:
        """Each branch's flow over its limit in the first member, as `ratings.loading` has it."""
        factor = self.circuit.rating_factor
        return loading(network, self.s_from, self.s_to, self.voltage, factor, full)[0]

    def ratings(self, network: Network) -> Floats:
        """Each branch's rating in the first member, with what devices add to it."""
        return np.atleast_2d(network.rating * self.circuit.rating_factor)[0]


class Sharing:
    """Splits the output of each bus among its units."""

    def __init__(self, network: Network, roles: Roles) -> None:
        units = network.generators
        self._network = network
        self._slack_units = roles.slack_units
        holds = roles.holds_voltage[network.generator_index]
        self._regulating = voltage_regulators(network) & holds
        low, high = np.clip([units.qmin, units.qmax], -_UNLIMITED_MVAR, _UNLIMITED_MVAR)
        self._low = low
        self._range = np.maximum(high - low, 1e-9)
        self._slots = network.generator_index  # in `at_buses`, for as many members as last time
        self._links = links(network)
        self._on = network.generator_on.copy()
        self._on[list(network.units_off)] = False
        self._tied = [edge for edge in capability_edges(network) if edge.low == edge.high]

    def scheduled(self, settings: Settings) -> tuple[Floats, Floats]:
        """Each unit's MW and Mvar as set. The Mvar is NaN where it is left to the power flow."""
        on = self._on
        mw = np.atleast_2d(settings.generator_mw) * on
        for first, line in self._links.items():
            mw[:, first + 1] = line.delivered(-mw[:, first])
        mvar = np.where(on, settings.generator_mvar, np.zeros(mw.shape))
        for unit, _, slope, _, _ in self._tied:  # by a fixed power factor
            mvar[:, unit] = np.where(np.isnan(mvar[:, unit]), slope * mw[:, unit], mvar[:, unit])
        return mw, np.where(np.isnan(mvar) & ~self._regulating, self._network.generators.qg, mvar)

    def at_buses(self, values: Floats) -> Floats:
        """Adds up `values` [member, generator] at the generators' buses."""
        members = len(values)
        buses = len(self._network.buses)
        if self._slots.size != values.size:
            self._slots = np.ravel(self._network.generator_index + buses * np.c_[:members])
        return np.bincount(self._slots, values.ravel(), members * buses).reshape(members, buses)

    def injections(self, settings: Settings, circuit: Circuit) -> Complexes:
        """The power into each node, in p.u., as far as the settings fix it."""
        mw, mvar = self.scheduled(settings)
        generated = self.at_buses(mw) + 1j * self.at_buses(np.where(np.isnan(mvar), 0, mvar))
        injection = -circuit.load
        injection[:, : generated.shape[1]] += generated / self._network.base_mva
        return injection

    def open_ranges(self, settings: Settings) -> tuple[Floats, Floats]:
        """The least and the most that the units whose Mvar is open give at each bus, in p.u."""
        share = np.isnan(self.scheduled(settings)[1]) / self._network.base_mva
        return self.at_buses(share * self._low), self.at_buses(share * (self._low + self._range))

    def outputs(self, settings: Settings, generated: Complexes) -> tuple[Floats, Floats]:
        """Each unit's MW and Mvar, given what its bus generates in all.

        Units with open Mvar end at the same share of their ranges. If a bus has none, its units
        divide equally what their settings leave over.
        """
        bus = self._network.generator_index
        slack = self._slack_units
        mw, mvar = self.scheduled(settings)
        mw[:, slack] += (generated.real - self.at_buses(mw))[:, bus[slack]]
        is_open = np.isnan(mvar)
        mvar = np.where(is_open, self._low, mvar)
        weight = np.where(is_open, self._range, 1e-30) * self._regulating
        share = weight / np.maximum(self.at_buses(weight)[:, bus], 1e-300)
        return mw, mvar + share * (generated.imag - self.at_buses(mvar))[:, bus]


def measure(
    study: Study,
    sharing: Sharing,
    settings: Settings,
    circuit: Circuit,
    nodes: Complexes,
    flows: tuple[Complexes, Complexes, Complexes],
    no_load: Complexes | None,
) -> SolvedFlow:
    """Works out the outputs, branch flows, devices' readings and L-index from the voltages.

    `flows` holds the power into each link's from and to end, and out of each node, in p.u.
    """
    network = study.network
    base = network.base_mva
    buses = len(network.buses)
    branches = len(network.branches)
    every = np.arange(len(nodes))
    at_start, at_end, drawn = flows
    circuit = circuit.settled(nodes)
    pg, qg = sharing.outputs(settings, base * (drawn + circuit.load)[:, :buses])
    s_from = base * at_start[:, :branches]
    s_to = base * at_end[:, :branches]
    readings = []
    for placed, chain in zip(settings.devices, circuit.chains, strict=True):
        device = placed.device
        measured = Measured(tuple(nodes[every, k] for k in chain.nodes))
        if device.on_line:
            near = at_start[every, chain.first]
            far = at_end[every, chain.last]
            s_from[every, placed.index] = base * near
            s_to[every, placed.index] = base * far
            measured = Measured(measured.voltages, near, far)
        site = device.site(network, placed.index)
        readings.append(device.readings(placed.settings, site, measured))
    voltage = nodes[:, :buses]
    l_index = None if no_load is None else np.abs(1 - no_load / voltage[:, network.is_load_bus])
    return SolvedFlow(
        settings, circuit, nodes, voltage, pg, qg, s_from, s_to, tuple(readings), l_index
    )


def with_slack_on(network: Network, units: Ints, flow: SolvedFlow) -> SolvedFlow:
    """The flow with the slack's MW moved onto these units.

    A flow gives them to the first unit at the slack bus, which a lost unit's heir need not be.
    """
    at = network.generator_index
    pg = flow.pg.copy()
    is_source = sources(network)
    for unit in units:
        if (first := (is_source & (at == at[unit])).argmax()) != unit:
            held = flow.settings.generator_mw[..., first]
            pg[:, unit] += pg[:, first] - held
            pg[:, first] = held
    return replace(flow, pg=pg)
