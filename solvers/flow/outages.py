"""The power flows after outages, with no corrective action. Many are solved at once."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.derived.roles import roles_of
from ...data.derived.states import after_outage, in_emergency, slack_units_after
from ...data.network import Ints
from ...data.planning import Outage, Security
from ...data.settings import Settings
from ...data.study import Study
from .circuit import Circuit, build_circuit
from .collapse import is_plainly_sound
from .single import NoFlow, run_flow
from .solved import Sharing, SolvedFlow, measure, with_slack_on
from .starts import with_added_nodes

_CHUNK = 2**16  # members times branches, so that memory stays flat
_OVERHEAD = 250  # a single flow takes as long as this many more buses would
_WORTH_COMPILING = 100_000  # flows times buses: about two seconds of single flows


class Batch(NamedTuple):
    """Some outages' flows, a member each; or one outage that has none, and why."""

    outages: Sequence[int]  # places in `Security.outages`
    study: Study  # with the limits that hold. A member's lost branches may be in service here
    flow: SolvedFlow | None
    cause: str = ""


@dataclass(frozen=True, eq=False)
class _Group:
    """Outages that take the same units and devices, and so differ only in their branches."""

    study: Study
    settings: Settings
    slack_units: Ints


def is_worth_compiling(study: Study, flows: int) -> bool:
    """Numba takes a second to start, and several the first time."""
    return flows * (len(study.network.buses) + _OVERHEAD) > _WORTH_COMPILING


def without_devices_on(settings: Settings, branches: Collection[int]) -> Settings:
    kept = (p for p in settings.devices if not (p.device.on_line and p.index in branches))
    return replace(settings, devices=tuple(kept))


class OutageFlows:
    """`before` is the study's flow with nothing lost. Each bus with a unit holds the voltage that
    it had there, and each unit but the slack its MW."""

    def __init__(self, study: Study, security: Security, before: SolvedFlow) -> None:
        self._emergency, self._outages = in_emergency(study, security), security.outages
        self._voltage = before.voltage[0]
        self._held = replace(
            before.settings,
            generator_mw=before.pg[0],
            generator_voltage=np.abs(self._voltage[study.network.generator_index]),
            generator_mvar=np.full(len(study.network.generators), np.nan),
        )

    def __call__(self, outages: Sequence[int], compiled: bool) -> Iterator[Batch]:
        """Each of these outages comes once, in no set order."""
        for group, members in self._groups(outages):
            if compiled:
                yield from self._together(group, members)
            else:
                yield from (self._alone(group, k) for k in members)

    def _groups(self, outages: Sequence[int]) -> Iterator[tuple[_Group, list[int]]]:
        lines = {placed.index for placed in self._held.devices if placed.device.on_line}
        alike = defaultdict(list)
        for k in outages:
            outage = self._outages[k]
            alike[outage.generators, frozenset(lines.intersection(outage.branches))].append(k)
        degrees = np.angle(self._voltage, deg=True)
        for (generators, with_devices), members in alike.items():
            units = Outage("", generators=generators)
            study = after_outage(self._emergency, units, degrees)
            slack = slack_units_after(self._emergency.network, units)
            yield _Group(study, without_devices_on(self._held, with_devices), slack), members

    def _alone(self, group: _Group, outage: int) -> Batch:
        network = group.study.network
        branches = network.branches.changed(list(self._outages[outage].branches), status=0)
        study = replace(group.study, network=replace(network, branches=branches))
        try:
            flow = run_flow(study, group.settings, self._voltage)
        except NoFlow as reason:
            return Batch([outage], study, None, str(reason))
        return Batch([outage], study, with_slack_on(study.network, group.slack_units, flow))

    def _together(self, group: _Group, members: list[int]) -> Iterator[Batch]:
        """The kernel has one start and no test for collapse, so what is in doubt goes alone."""
        from .population import CompiledFlow

        study, network = group.study, group.study.network
        roles = roles_of(network)
        solve, sharing = CompiledFlow(network, roles, self._order), Sharing(network, roles)
        size = max(_CHUNK // max(len(network.branches), 1), 1)
        for first in range(0, len(members), size):
            chunk = np.array(members[first : first + size])
            settings, circuit = self._population(group, chunk)
            nodes = with_added_nodes(circuit, self._voltage[None])
            flows = solve(circuit, sharing.injections(settings, circuit), nodes)
            sound = is_plainly_sound(network, roles, circuit, nodes)
            yield from (self._alone(group, k) for k in chunk[~sound].tolist())
            if not sound.any():
                continue
            if not sound.all():
                settings, circuit = self._population(group, chunk[sound])
                nodes, flows = nodes[sound], (flows[0][sound], flows[1][sound], flows[2][sound])
            flow = measure(study, sharing, settings, circuit, nodes, flows, None)
            yield Batch(
                chunk[sound].tolist(), study, with_slack_on(study.network, group.slack_units, flow)
            )

    def _population(self, group: _Group, members: Ints) -> tuple[Settings, Circuit]:
        mw = np.tile(group.settings.generator_mw, (len(members), 1))
        settings = replace(group.settings, generator_mw=mw)
        circuit = build_circuit(group.study, settings)
        for member, k in enumerate(members.tolist()):
            circuit.links.on[member, list(self._outages[k].branches)] = False
        return settings, circuit

    @cached_property
    def _order(self) -> Ints:
        from .population import elimination_order

        return elimination_order(
            len(self._voltage), self._emergency.network.from_index, self._emergency.network.to_index
        )
