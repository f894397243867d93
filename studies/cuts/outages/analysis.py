"""One operating point with nothing lost, ready for any of its outages."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....data.derived.states import in_emergency
from ....data.network import Floats
from ....data.plan import NOTHING_LOST, Plan, Sizes, groups_of
from ....data.planning import Security
from ....data.security.quantities import Action, part, within
from ....data.settings import OperatingPoint
from ....data.study import Study
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.solved import SolvedFlow
from ...judging.states import StateJudge
from ..limits.device_limits import DeviceRatings, DeviceSizes, LiveDevice
from ..limits.monitored import MonitoredLimits
from ..limits.network_limits import Monitor
from ..limits.user_limits import OwnConstraints, OwnRules
from ..limits.values import values_before
from .corrective_controls import CorrectiveOptions

_BALANCED = 1e-6  # p.u., by which the moves of a redispatch may miss a sum of 0
_REBALANCINGS = 5


class BaseCase(NamedTuple):
    """How one scenario is run when an outage comes."""

    scenario: int
    sites: tuple[int, ...]
    operation: OperatingPoint
    sizes: Sizes = ()  # by slot, if they limit the devices
    is_relaxed: bool = False  # whether taps and capacitors may lie between their steps


class OutageAnalysis:
    """`sizes` go by the flow's devices. With no `levers`, nothing is done after an outage."""

    corrective: CorrectiveOptions | None = None

    def __init__(
        self,
        state: Study,
        security: Security,
        flow: SolvedFlow,
        set_points: Floats | None = None,
        rules: OwnRules | None = None,
        sizes: Sizes = (),
    ) -> None:
        own_variables = len(rules.variables) if rules else 0
        emergency = in_emergency(state, security)
        self.engine = engine = OutageEngine(emergency, security, flow, set_points, own_variables)
        self.devices = [LiveDevice(engine, k) for k in range(len(flow.settings.devices))]
        more: list[Monitor] = [OwnConstraints(engine, rules)] if rules else []
        more += [DeviceRatings(engine, device) for device in self.devices]
        self.values = values_before(engine)
        base = state.network.base_mva
        for device, mva in zip(self.devices, sizes, strict=False):
            more.append(DeviceSizes(engine, device, np.array(mva)))
            for converter, size in enumerate(mva):
                self.values[engine.quantities.size_of(device.number, converter)] = size / base
        if rules:
            self.values[part(engine.quantities.own)] = rules.starts
        self.monitored = MonitoredLimits(engine, more)

    def run(self, outage: int, action: Action) -> tuple[OutageFlows, Action]:
        """The flow, and the action as it was really taken.

        A redispatch only moves MW from unit to unit. Where a limit stops one, others move less.
        Under the textbook rule the slack takes whatever it leaves over.
        """
        redispatch = self.engine.quantities.redispatch
        for _ in range(_REBALANCINGS):
            flows = self.engine.alone(outage, action)
            units, moves = within(action, redispatch)
            if not units or not flows.is_solved[0] or self.engine.security.is_textbook:
                return flows, action
            made = self._moves_made(flows, np.array(units), np.array(moves))
            balanced = _balanced(made, self._unit_islands[units])
            action = {
                **action,
                **{redispatch[k]: v for k, v in zip(units, balanced.tolist(), strict=True)},
            }
            if np.abs(balanced - made).sum() < _BALANCED:
                return flows, action
        return self.run(outage, {k: value for k, value in action.items() if k not in redispatch})

    def _moves_made(self, flows: OutageFlows, units: np.ndarray, moves: Floats) -> Floats:
        state = flows.last
        grid = flows.setup.grid
        network = self.engine.study.network
        limits = np.array([network.generators.pmin, network.generators.pmax])[:, units]
        picked_up = grid.units.share[units] * state.delta[self._unit_islands[units]]
        unmoved = grid.units.mw[units] - moves + picked_up * state.picks_up[units]
        unmoved = np.clip(unmoved, *limits / network.base_mva)
        return (np.clip(unmoved + moves, *limits / network.base_mva) - unmoved) * state.unit_on[
            units
        ]

    @cached_property
    def _unit_islands(self) -> np.ndarray:
        return self.engine.assembler.island[self.engine.study.network.generator_index]


def _balanced(moves: Floats, islands: np.ndarray) -> Floats:
    up, down = (np.bincount(islands, np.maximum(sign * moves, 0)) for sign in (1, -1))
    own_side = np.where(moves > 0, up[islands], down[islands])
    return moves * np.minimum(up, down)[islands] / np.maximum(own_side, 1e-300)


def analysis_of(study: Study, point: BaseCase, rules: OwnRules | None) -> OutageAnalysis:
    """Of a point that the power flow has confirmed, with all that the study lets be done."""
    judge = StateJudge(study, point.scenario, Plan(point.sites, (), ()))
    operation = point.operation
    flow = judge.verdict(NOTHING_LOST, operation).flow
    assert flow is not None
    slots = tuple(k for k, settings in enumerate(operation.devices) if settings is not None)
    sizes = tuple(point.sizes[k] for k in slots) if point.sizes else ()
    state = judge.state(NOTHING_LOST, operation)
    analysis = OutageAnalysis(state, study.security, flow, None, rules, sizes)
    analysis.values[analysis.engine.quantities.load_factor.start] = operation.load_factor
    responding = [groups_of(study)[k].responds for k in slots]
    analysis.corrective = CorrectiveOptions(
        study, analysis.engine, analysis.values, responding, rules, point.is_relaxed
    )
    return analysis
