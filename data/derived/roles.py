"""Which buses hold their voltage, and which units take up the slack: MATPOWER's rules."""

from dataclasses import dataclass

import numpy as np

from ..network import PQ, REFERENCE, Bools, Ints, Network
from .terminals import in_service, links


@dataclass(frozen=True, eq=False)
class Roles:
    """What each bus does in a power flow."""

    slack: Bools  # by bus
    holds_voltage: Bools  # the slack buses too
    slack_units: Ints  # the first source at each slack bus


def dispatched(network: Network) -> Bools:
    """The generators whose MW is a control: all but slack units, and free DC lines' from ends."""
    is_control = network.unit_on.copy()
    slack = roles_of(network).slack_units
    for first in links(network):
        is_free = network.generators.pmin[first] < network.generators.pmax[first]
        is_control[first] = is_free and first + 1 not in slack
    is_control[slack] = False
    return is_control


def sources(network: Network) -> Bools:
    """The generators that could balance their island.

    In an island with no running unit, that is the end of a free DC line from an island with one.
    """
    is_source = running_units(network)
    island = network.island[network.generator_index]
    is_supplied = np.isin(island, island[is_source])
    for first, item in links(network).items():
        for end, other in ((first, first + 1), (first + 1, first)):
            is_source[end] = not item.is_scheduled and is_supplied[other] and not is_supplied[end]
    return is_source


def running_units(network: Network) -> Bools:
    """The generators in service that no scenario has switched off."""
    running = network.unit_on.copy()
    running[list(network.units_off)] = False
    return running


def roles_of(network: Network) -> Roles:
    """The slack buses, their units, and the buses that hold their voltage.

    An island whose reference bus has no generator gets its first PV bus as the slack.
    """
    is_source = sources(network)
    has_source = network.buses_of(is_source)
    holds = network.buses_of(voltage_regulators(network)) & (network.buses.type != PQ)
    able = has_source & holds
    slack = able & (network.buses.type == REFERENCE)
    for island in set(network.island[has_source].tolist()) - set(network.island[slack].tolist()):
        inside = network.island == island
        slack[np.argmax(inside & (able if (inside & able).any() else has_source))] = True
    on = np.flatnonzero(is_source)
    buses, first = np.unique(network.generator_index[on], return_index=True)
    return Roles(slack, holds | slack, on[first[slack[buses]]])


def voltage_regulators(network: Network) -> Bools:
    """The generators that can hold a voltage: all but the terminals with a scheduled Mvar."""
    regulates = running_units(network)
    table = network.generators
    for first, item in in_service(network).items():
        for end in range(first, first + item.ends):
            regulates[end] = not item.is_scheduled or table.qmin[end] < table.qmax[end]
    return regulates
