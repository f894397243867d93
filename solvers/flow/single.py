"""The power flow of one operating point: the judge of every answer that factsopf gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...data.network import PQ, REFERENCE, Complexes, Network
from ...data.settings import Settings
from ...data.study import Study
from .circuit import Circuit, build_circuit, without_converters
from .newton import admittance_matrix, dc_angles, newton, no_load_voltages
from .roles import Roles, roles_of
from .state import Sharing, State, measure


def case_settings(study: Study) -> Settings:
    """The controls as the case has them: no capacitor switched in, and no device."""
    network, units = study.network, study.network.generators
    taps = network.tap[[tap.index for tap in study.taps]]
    open_mvar = np.full(len(units), np.nan)
    return Settings(units.pg, units.vg, open_mvar, taps, np.zeros(len(study.capacitors)))


def run_flow(study: Study, settings: Settings, guess: Complexes | None = None) -> State | None:
    """None if Newton's method converges from no start. `guess` holds the case's buses."""
    network, roles = study.network, roles_of(study.network)
    circuit, sharing = build_circuit(study, settings), Sharing(network, roles)
    y, buses = admittance_matrix(circuit), len(network.buses)
    injection = sharing.injections(settings, circuit)[0]
    added = np.ones(len(injection) - buses, dtype=bool)
    free_angle = np.r_[network.bus_on & ~roles.slack, added]
    free_size = np.r_[network.bus_on & ~roles.holds_voltage, added]

    for start in _starts(network, roles, settings, circuit, injection, guess):
        nodes = newton(y, injection, start, free_angle, free_size)
        if nodes is not None:
            break
    else:
        return None
    nodes = _turned_to_references(network, roles, circuit, nodes)
    near, far = nodes[circuit.links.start], nodes[circuit.links.end]
    yff, yft, ytf, ytt = circuit.links.admittances()
    flows = (
        near * np.conj(yff * near + yft * far),
        far * np.conj(ytf * near + ytt * far),
        (nodes * np.conj(y @ nodes))[None],
    )
    no_load = None
    if network.is_load_bus.any():
        plain = admittance_matrix(without_converters(study, circuit)) if added.any() else y
        no_load = no_load_voltages(plain, nodes[:buses], network.is_load_bus)[None]
    return measure(study, sharing, settings, circuit, nodes[None], flows, no_load)


def run_flow_within_mvar_limits(study: Study, settings: Settings) -> State | None:
    """A PV bus whose units pass their Mvar limits becomes PQ at those. The slack never does."""
    state = run_flow(study, settings)
    while state is not None:
        network, roles, units = study.network, roles_of(study.network), study.network.generators
        held = np.clip(state.qg[0], units.qmin, units.qmax)
        over = network.generator_on & (np.abs(held - state.qg[0]) > 1e-6)
        over &= (roles.holds_voltage & ~roles.slack)[network.generator_index]
        if not over.any():
            break
        switched = network.generator_index[over]
        mvar = np.where(np.isin(network.generator_index, switched), held, settings.generator_mvar)
        network = replace(network, buses=network.buses.changed(switched, type=PQ))
        study, settings = replace(study, network=network), replace(settings, generator_mvar=mvar)
        state = run_flow(study, settings, state.voltage[0])
    return state


def held_voltages(network: Network, roles: Roles, settings: Settings, rest: Complexes) -> Complexes:
    """`rest` with the generators' set-points and the slack buses' angles. The last unit rules."""
    set_points = np.atleast_2d(settings.generator_voltage)
    size = np.tile(np.where(np.abs(rest) > 0, np.abs(rest), 1.0), (len(set_points), 1))
    holding = network.generator_on & roles.holds_voltage[network.generator_index]
    size[:, network.generator_index[holding]] = set_points[:, holding]
    fixed = roles.slack & (network.buses.type == REFERENCE)
    return size * np.exp(1j * np.where(fixed, np.radians(network.buses.va), np.angle(rest)))


def with_added_nodes(circuit: Circuit, voltage: Complexes) -> Complexes:
    """Each device's nodes start at the voltage of its from bus."""
    nodes = np.ones(circuit.load.shape, dtype=complex)
    nodes[:, : voltage.shape[1]] = voltage
    every = np.arange(len(nodes))
    for chain in circuit.chains:
        for added in chain.nodes[1:-1]:
            nodes[every, added] = nodes[every, chain.nodes[0]]
    return nodes


def _starts(
    network: Network,
    roles: Roles,
    settings: Settings,
    circuit: Circuit,
    injection: Complexes,
    guess: Complexes | None,
) -> Iterator[Complexes]:
    def start(rest: Complexes) -> Complexes:
        return with_added_nodes(circuit, held_voltages(network, roles, settings, rest))[0]

    if guess is not None:
        yield start(guess)
    yield start(network.buses.vm * np.exp(1j * np.radians(network.buses.va)))
    flat = start(np.ones(len(network.buses), dtype=complex))
    free = np.ones(len(flat), dtype=bool)
    free[: len(network.buses)] = network.bus_on & ~roles.slack
    for power in (injection.real, np.zeros(len(flat))):
        yield np.abs(flat) * np.exp(1j * dc_angles(circuit, power, np.angle(flat), free))


def _turned_to_references(
    network: Network, roles: Roles, circuit: Circuit, nodes: Complexes
) -> Complexes:
    """A reference bus keeps the file's angle even where another bus has to be the slack."""
    is_reference = network.buses.type == REFERENCE
    turn = np.ones(len(network.buses), dtype=complex)
    for bus in np.flatnonzero(is_reference & ~roles.slack):
        inside = network.island == network.island[bus]
        if not (inside & is_reference & roles.slack).any():
            turn[inside] = np.exp(1j * (np.radians(network.buses.va[bus]) - np.angle(nodes[bus])))
    return nodes * with_added_nodes(circuit, turn[None])[0]
