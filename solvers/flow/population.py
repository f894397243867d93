"""The power flows of a whole population at once, for the papers' own method."""

from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.network import Ints, Network
from ...data.settings import Settings
from ...data.study import Study
from . import _compiled
from .circuit import Links, build_circuit, without_converters
from .newton import TOLERANCE
from .roles import roles_of
from .single import case_settings, held_voltages, run_flow, with_added_nodes
from .state import Sharing, State, measure


class PopulationFlow:
    """A member whose flow diverges gets NaN throughout."""

    def __init__(self, study: Study) -> None:
        self._study, network = study, study.network
        self._roles = roles_of(network)
        self._sharing = Sharing(network, self._roles)
        self._place = _elimination_order(network)
        own = run_flow(study, case_settings(study))
        self._rest = np.ones(len(network.buses), complex) if own is None else own.voltage[0]
        self._orders: dict[int, tuple[Any, Any]] = {}

    def __call__(self, settings: Settings) -> State:
        study, network = self._study, self._study.network
        circuit, buses = build_circuit(study, settings), len(network.buses)
        nodes = with_added_nodes(circuit, held_voltages(network, self._roles, settings, self._rest))
        wanted = self._sharing.injections(settings, circuit)
        free, place = self._order(nodes.shape[1] - buses)
        links = _arrays(circuit.links)
        flows = _compiled.flows(links, circuit.shunt, wanted, free, place, nodes, TOLERANCE)
        no_load = None
        if study.needs_l_index and network.is_load_bus.any():
            plain, is_load = without_converters(study, circuit), network.is_load_bus
            shunt, voltage = plain.shunt.copy(), nodes[:, :buses].copy()
            found = _compiled.no_load_voltages(
                _arrays(plain.links), shunt, is_load, self._place, voltage
            )
            no_load = found[:, is_load]
        return measure(study, self._sharing, settings, circuit, nodes, flows, no_load)

    def _order(self, added: int) -> tuple[Any, Any]:
        """Devices' nodes go first: that only joins the ends of a line, which were joined anyway."""
        if added not in self._orders:
            place, on = np.r_[self._place + added, :added], self._study.network.bus_on
            free = np.ones((len(place), 2))
            held = np.transpose([self._roles.slack, self._roles.holds_voltage])
            free[place[: len(on)]] = on[:, None] & ~held
            self._orders[added] = free, place
        return self._orders[added]


def _arrays(links: Links) -> tuple[Any, ...]:
    """Of one layout, so that Numba compiles once."""
    columns = (getattr(links, field.name) for field in fields(Links))
    return tuple(c if c.flags.c_contiguous and c.flags.writeable else c.copy() for c in columns)


def _elimination_order(network: Network) -> Ints:
    """Minimum degree, from SuperLU."""
    n, ends = len(network.buses), (network.from_index, network.to_index)
    graph = sparse.csc_array((np.ones(len(ends[0])), ends), shape=(n, n))
    dominant = graph + graph.T + 4 * len(ends[0]) * sparse.eye_array(n) + sparse.eye_array(n)
    factor = splu(dominant.tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return factor.perm_c.astype(np.int64)
