"""The power flow of one operating point: the judge of every answer that factsopf gives."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...data.derived.roles import Roles, roles_of
from ...data.derived.terminals import links
from ...data.network import REFERENCE, Complexes, Network
from ...data.settings import Settings
from ...data.study import Study
from .circuit import Circuit, build_circuit, without_converters
from .collapse import collapse
from .newton import Equations, admittance_matrix, no_load_voltages
from .solved import Sharing, SolvedFlow, measure
from .starts import fresh_starts, held_voltages, with_added_nodes


class NoFlow(Exception):
    """No operating point was found, for the reason given."""


def case_settings(study: Study) -> Settings:
    """The controls as the case has them: no device, and no capacitor but its own."""
    network = study.network
    units = network.generators
    taps = network.tap[[tap.index for tap in study.taps]]
    open_mvar = np.full(len(units), np.nan)
    capacitors = np.array([capacitor.initial for capacitor in study.capacitors], float)
    return Settings(units.pg, units.vg, open_mvar, taps, capacitors)


def run_flow(study: Study, settings: Settings, guess: Complexes | None = None) -> SolvedFlow:
    """Solves the power flow, or raises NoFlow if no start leads to an operating point.

    `guess` holds voltages by bus, and is the first start.
    """
    roles = roles_of(study.network)
    if study.network.units_off and not _has_every_slack(study.network, roles):
        raise NoFlow("every unit of an island is off")
    flow = _flow(study, roles, settings, guess)
    feeding = roles.slack_units[study.network.is_terminal[roles.slack_units]]
    if not len(feeding):
        return flow
    # These ends balance islands with no unit, so their lines carry what those islands need.
    mw = flow.pg[0].copy()
    for first, line in links(study.network).items():
        if first + 1 in feeding:
            mw[first] = -line.sent_for(mw[first + 1])
    return _flow(study, roles, replace(settings, generator_mw=mw), flow.voltage[0])


def _has_every_slack(network: Network, roles: Roles) -> bool:
    return set(network.island[network.bus_on].tolist()) <= set(network.island[roles.slack].tolist())


def _flow(study: Study, roles: Roles, settings: Settings, guess: Complexes | None) -> SolvedFlow:
    network = study.network
    circuit = build_circuit(study, settings)
    sharing = Sharing(network, roles)
    y = admittance_matrix(circuit)
    buses = len(network.buses)
    injection = sharing.injections(settings, circuit)[0]
    added = np.ones(len(injection) - buses, dtype=bool)
    free_angle = np.concatenate([network.bus_on & ~roles.slack, added])
    free_size = np.concatenate([network.bus_on & ~roles.holds_voltage, added])
    current = None if circuit.current is None else circuit.current[0]
    equations = Equations(y, injection, free_angle, free_size, current)

    with np.errstate(all="ignore"):
        nodes = _operating_point(network, roles, settings, circuit, equations, guess)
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
        is_taken = any(chain.takes_line for chain in circuit.chains)
        plain = admittance_matrix(without_converters(study, circuit)) if is_taken else y
        no_load = no_load_voltages(plain, nodes[:buses], network.is_load_bus)[None]
    return measure(study, sharing, settings, circuit, nodes[None], flows, no_load)


def case_flow(study: Study) -> SolvedFlow | None:
    """The power flow at the case's own settings, or None if there is none."""
    with suppress(NoFlow):
        return run_flow(study, case_settings(study))
    return None


def _operating_point(
    network: Network,
    roles: Roles,
    settings: Settings,
    circuit: Circuit,
    equations: Equations,
    guess: Complexes | None,
) -> Complexes:
    """The first solution at which a grid can run. Raises NoFlow if no start leads to one."""

    def start_from(rest: Complexes) -> Complexes:
        return with_added_nodes(circuit, held_voltages(network, roles, settings, rest))[0]

    def starts() -> Iterator[Complexes]:
        """Yields the guess, then the other starts, the nearest to a solution first.

        The file's voltages get no priority, since they may be stale.
        """
        if guess is not None:
            yield start_from(guess)
        stored = start_from(network.buses.vm * np.exp(1j * np.radians(network.buses.va)))
        others = [stored, *fresh_starts(network, roles, settings, circuit, equations.injection)]
        yield from sorted(others, key=lambda nodes: np.abs(equations.mismatch(nodes)).sum())

    first_fault = None
    for start in starts():
        if (nodes := equations.newton(start)) is not None:
            if (fault := collapse(network, roles, circuit, equations, nodes)) is None:
                return nodes
            first_fault = first_fault or fault
    if first_fault:
        raise NoFlow(f"the power flow finds only {first_fault}, at which no grid can run")
    raise NoFlow("the power flow does not converge from any of its starts")


def _turned_to_references(
    network: Network, roles: Roles, circuit: Circuit, nodes: Complexes
) -> Complexes:
    """Turns each island so that its reference bus has the file's angle, whichever is the slack."""
    is_reference = network.buses.type == REFERENCE
    turn = np.ones(len(nodes), dtype=complex)
    for bus in np.flatnonzero(is_reference & ~roles.slack):
        inside = network.island == network.island[bus]
        if not (inside & is_reference & roles.slack).any():
            angle = np.radians(network.buses.va[bus]) - np.angle(nodes[bus])
            turn[np.flatnonzero(inside)] = np.exp(1j * angle)
    for chain in circuit.chains:
        turn[np.ravel(chain.nodes)] = turn[chain.nodes[0]]
    return nodes * turn
