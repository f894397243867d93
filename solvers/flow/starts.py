"""Where Newton's method starts. Every start allows for the phase shifts."""

import numpy as np

from ...data.derived.least_current import Mesh, shift_of
from ...data.derived.roles import Roles
from ...data.network import REFERENCE, Complexes, Network
from ...data.settings import Settings
from .circuit import Circuit

_HOLDING = 1e9  # the pull of a generator on its bus's voltage


def held_voltages(network: Network, roles: Roles, settings: Settings, rest: Complexes) -> Complexes:
    """The voltages `rest`, with the units' set points and the slack buses' angles in place.

    Where the units of a bus disagree, the last one rules.
    """
    set_points = np.atleast_2d(settings.generator_voltage)
    size = np.tile(np.where(np.abs(rest) > 0, np.abs(rest), 1.0), (len(set_points), 1))
    holding = network.generator_on & roles.holds_voltage[network.generator_index]
    size[:, network.generator_index[holding]] = set_points[:, holding]
    fixed = roles.slack & (network.buses.type == REFERENCE)
    return size * np.exp(1j * np.where(fixed, np.radians(network.buses.va), np.angle(rest)))


def with_added_nodes(circuit: Circuit, voltage: Complexes) -> Complexes:
    """The buses' voltages, followed by starts for the devices' nodes.

    Each such node starts at the voltage before it, behind the shift between them.
    """
    nodes = np.ones(circuit.load.shape, dtype=complex)
    nodes[:, : voltage.shape[1]] = voltage
    every = np.arange(len(nodes))
    for chain in circuit.chains:
        first = chain.last - (len(chain.nodes) - 2)
        for k, added in enumerate(chain.nodes[1:-1]):
            delay = np.exp(-1j * np.radians(circuit.links.shift[every, first + k]))
            nodes[every, added] = nodes[every, chain.nodes[k]] * delay
    return nodes


def circuit_mesh(network: Network, roles: Roles, circuit: Circuit) -> Mesh:
    """The mesh of the first member's links, held at the slack buses."""
    links = circuit.links
    on = links.on[0]
    held = np.zeros(circuit.load.shape[1], dtype=bool)
    held[: len(network.buses)] = roles.slack | ~network.bus_on
    return Mesh(
        links.start[0, on], links.end[0, on], np.hypot(links.r[0, on], links.x[0, on]), held
    )


def fresh_starts(
    network: Network, roles: Roles, settings: Settings, circuit: Circuit, injection: Complexes
) -> list[Complexes]:
    """Node voltages that owe nothing to the file's: with no load, and by the linear power flow."""
    links = circuit.links
    on = links.on[0]
    mesh = circuit_mesh(network, roles, circuit)
    at_buses = held_voltages(network, roles, settings, np.ones(len(network.buses), dtype=complex))
    flat = with_added_nodes(circuit, at_buses)[0]
    holding = np.zeros(len(flat), dtype=bool)
    holding[: len(network.buses)] = roles.holds_voltage | ~network.bus_on
    sizes = mesh.sizes(np.abs(links.tap[0, on]), np.abs(flat), _HOLDING * holding)
    shift = shift_of(links.tap[0, on], links.shift[0, on])
    idle, loaded = (np.exp(1j * mesh.angles(shift, np.angle(flat), p)) for p in (0, injection.real))
    sizes = np.where(holding, np.abs(flat), sizes)
    return [sizes * idle, sizes * loaded, np.abs(flat) * idle, np.abs(flat) * loaded]
