"""The power flows of a whole population at once, for the papers' own method."""

from dataclasses import fields
from typing import Any

import numpy as np

from ....data.derived.least_current import mesh_of, resting_angles
from ....data.derived.roles import roles_of
from ....data.network import Complexes, Floats, Ints
from ....data.settings import Settings
from ....data.study import Study
from ..circuit import Circuit, Links, build_circuit, without_converters
from ..factors import elimination_order
from ..newton import TOLERANCE
from ..single import case_flow
from ..solved import Sharing, SolvedFlow, measure
from ..starts import held_voltages, with_added_nodes
from . import kernels as compiled

_SLIGHT = 10.0  # degrees of a device's shift, which Newton's method takes in its stride


class PopulationFlow:
    """Solves the power flow of each member. One that diverges gets NaN throughout.

    With `repair`, a bus whose units pass their Mvar limits holds those instead of its voltage. The
    slack never does.
    """

    def __init__(self, study: Study, repair: bool = False) -> None:
        self._study = study
        self._repair = repair
        network = study.network
        self._roles = roles_of(network)
        self._sharing = Sharing(network, self._roles)
        self._place = elimination_order(len(network.buses), network.from_index, network.to_index)
        self._orders: dict[int, tuple[Floats, Ints]] = {}
        as_given = case_flow(study)
        self._rest = (
            np.exp(1j * resting_angles(network)) if as_given is None else as_given.voltage[0]
        )

    def __call__(self, settings: Settings) -> SolvedFlow:
        study = self._study
        network = study.network
        circuit = build_circuit(study, settings)
        buses = len(network.buses)
        nodes = with_added_nodes(circuit, self._start(settings, circuit))
        wanted = self._sharing.injections(settings, circuit)
        free, place = self._order(nodes.shape[1] - buses)
        # Empty arrays stand for what is absent, so that Numba compiles once.
        current = np.empty((len(nodes), 0)) if circuit.current is None else circuit.current
        no_limits = np.empty((len(nodes), 0, 2))
        limits = self._mvar_limits(settings, wanted) if self._repair else no_limits
        links = _arrays(circuit.links)
        flows = compiled.flows(  # which turns `nodes` from starts into solutions
            links, circuit.shunt, wanted, free, place, nodes, TOLERANCE, current, limits
        )
        no_load = None
        if study.needs_l_index and network.is_load_bus.any():
            plain = without_converters(study, circuit)
            is_load = network.is_load_bus
            shunt = plain.shunt.copy()
            voltage = nodes[:, :buses].copy()
            links = _arrays(plain.links)
            no_load = compiled.no_load_voltages(links, shunt, is_load, self._place, voltage)
            no_load = no_load[:, is_load]
        return measure(study, self._sharing, settings, circuit, nodes, flows, no_load)

    def _order(self, added: int) -> tuple[Floats, Ints]:
        """Which angles and magnitudes are free, and each node's place in the elimination.

        Devices' nodes go first: that only joins the ends of a line, which were joined anyway.
        """
        if added not in self._orders:
            place = np.r_[self._place + added, :added]
            on = self._study.network.bus_on
            free = np.ones((len(place), 2))
            held = np.transpose([self._roles.slack, self._roles.holds_voltage])
            free[place[: len(on)]] = on[:, None] & ~held
            self._orders[added] = free, place
        return self._orders[added]

    def _mvar_limits(self, settings: Settings, wanted: Complexes) -> Floats:
        """The least and the most reactive power into each bus, as [member, bus, 2]."""
        low, high = self._sharing.open_ranges(settings)
        yields = (self._roles.holds_voltage & ~self._roles.slack & (low < high))[..., None]
        limits = wanted.imag[:, : low.shape[1], None] + np.stack([low, high], axis=2)
        return np.where(yields, limits, [-np.inf, np.inf])

    def _start(self, settings: Settings, circuit: Circuit) -> Complexes:
        """The starting voltages, turned to allow for any large shift that a device adds."""
        network = self._study.network
        start = held_voltages(network, self._roles, settings, self._rest)
        if settings.devices:
            added = circuit.links.shift[:, : len(network.branches)] - network.branches.shift
            if np.abs(added).max(initial=0) > _SLIGHT:
                moved = mesh_of(network).moved_by(np.radians(added[:, network.branch_on]))
                start *= np.exp(1j * moved)
        return start


def _arrays(links: Links) -> tuple[Any, ...]:
    """The links' columns, all laid out alike in memory so that Numba compiles once."""
    columns = (getattr(links, field.name) for field in fields(Links))
    return tuple(c if c.flags.c_contiguous and c.flags.writeable else c.copy() for c in columns)
