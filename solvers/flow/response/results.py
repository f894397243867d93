"""The states after some outages, in the network's own numbers and units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....data.network import Bools, Complexes, Ints
from ....data.settings import Settings
from ....data.study import Study
from ..circuit import Circuit
from .arrays import COLLAPSED, DIVERGED, NO_UNIT, SOLVED, Flows, Grid, State

_CAUSES = {
    SOLVED: "",
    DIVERGED: "the power flow does not converge",
    COLLAPSED: "the power flow finds only a collapsed solution, at which no grid can run",
    NO_UNIT: "no unit is left to serve the load of its island",
}


class Setup(NamedTuple):
    """The grid as some outages find it: with their changes of load, and any action taken."""

    study: Study  # with the loads as they are served
    settings: Settings
    circuit: Circuit
    devices: tuple[int, ...]  # each of the settings' devices, by its place before the outage
    demand: Complexes  # MVA by bus, before any is shed
    place: Ints  # each node's number in `grid`
    grid: Grid
    intact: State


@dataclass(frozen=True, eq=False)
class OutageFlows:
    """The power flows after some outages, in MW, Mvar and p.u. voltages.

    The first axis runs over the outages. What is out has 0.
    """

    outages: Sequence[int]  # places in `Security.outages`
    setup: Setup
    raw: Flows
    last: State  # the kernel's, as the last of the outages left it

    @cached_property
    def is_solved(self) -> Bools:
        return self.raw.status == SOLVED

    def cause(self, member: int) -> str:
        """Why that outage has no flow, or nothing if it has one."""
        status = self.raw.status[member]
        reached = self.raw.reached[member]
        if reached in (0, 1):
            return _CAUSES[status]
        return f"{_CAUSES[status]}; the grid withstands {int(100 * reached)}% of the outage"

    @cached_property
    def nodes(self) -> Complexes:
        """The voltages of the case's buses, then of the devices' nodes."""
        return self.raw.voltage[:, self.setup.place]

    @property
    def voltage(self) -> Complexes:
        return self.nodes[:, : len(self.setup.study.network.buses)]

    @cached_property
    def is_dark(self) -> Bools:
        return (self.voltage == 0) & self.setup.study.network.bus_on

    @cached_property
    def s_from(self) -> Complexes:
        return self._into_branches(0)

    @cached_property
    def s_to(self) -> Complexes:
        return self._into_branches(1)

    @cached_property
    def output(self) -> Complexes:
        return self.raw.output * self.setup.study.network.base_mva

    def _into_branches(self, end: int) -> Complexes:
        links = metered_links(self.setup)[end]
        return self.raw.power[:, links, end] * self.setup.study.network.base_mva


def metered_links(setup: Setup) -> Ints:
    """The link at each end of each branch, as [end, branch]: a device may have split it."""
    links = np.tile(np.arange(len(setup.study.network.branches)), (2, 1))
    for placed, chain in zip(setup.settings.devices, setup.circuit.chains, strict=True):
        if placed.device.on_line:
            links[:, placed.index] = chain.first[0], chain.last[0]
    return links
