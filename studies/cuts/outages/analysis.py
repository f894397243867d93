"""One base case, ready for the power flow of any of its outages."""

import numpy as np

from ....data.derived.states import in_emergency
from ....data.network import Complexes, Floats, Ints, Network
from ....data.plan import NOTHING_LOST, Plan, Sizes, converter_sizes, groups_of
from ....data.planning import Security
from ....data.security.quantities import Action, part, within
from ....data.study import Study
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.solved import SolvedFlow
from ...judging.states import StateJudge
from ..limits.device_limits import DeviceRatings, DeviceSizes, LiveDevice
from ..limits.monitor import Monitor
from ..limits.monitored import MonitoredLimits
from ..limits.user_limits import UserConstraintModel, UserConstraints
from ..limits.values import values_before
from .corrective_controls import CorrectiveOptions
from .records import BaseCase

_BALANCED = 1e-6  # p.u., by which the moves of a redispatch may miss a sum of 0
_REBALANCINGS = 5


class OutageAnalysis:
    """The outages of one base case: their power flows, and the limits that are monitored in them.

    `values` are those of the `Quantities` in the base case. `sizes` go by the flow's devices.
    """

    # These are set by `analysis_of`, since a plain screening has no need of them.
    corrective: CorrectiveOptions
    demand: Complexes  # p.u. by bus, before any goes unserved

    def __init__(
        self,
        state: Study,
        security: Security,
        flow: SolvedFlow,
        set_points: Floats | None = None,
        rules: UserConstraintModel | None = None,
        sizes: Sizes = (),
    ) -> None:
        user_variables = len(rules.variables) if rules else 0
        emergency = in_emergency(state, security)
        self.engine = engine = OutageEngine(emergency, security, flow, set_points, user_variables)
        self.devices = [LiveDevice(engine, k) for k in range(len(flow.settings.devices))]
        monitors: list[Monitor] = [UserConstraints(engine, rules)] if rules else []
        monitors += [DeviceRatings(engine, device) for device in self.devices]
        self.values = values_before(engine)
        base = state.network.base_mva
        for device, mva in zip(self.devices, sizes, strict=False):
            if not device.device.is_wire:  # whose size no outage can change
                powers = converter_sizes(device.device, mva)
                monitors.append(DeviceSizes(engine, device, np.array(powers)))
            for converter, size in enumerate(mva):
                self.values[engine.quantities.size_of(device.number, converter)] = size / base
        if rules:
            self.values[part(engine.quantities.user_variables)] = rules.starts
        self.monitored = MonitoredLimits(engine, monitors)

    def run(self, outage: int, action: Action) -> tuple[OutageFlows, Action]:
        """Runs one outage with an action. Returns the flow, and the action as it was really taken.

        A redispatch only moves MW from unit to unit. Where a limit stops one, others move less.
        Under the textbook rule the slack takes whatever it leaves over.
        """
        redispatch = self.engine.quantities.redispatch
        for _ in range(_REBALANCINGS):
            flows = self.engine.alone(outage, action)
            units, moves = within(action, redispatch)
            if not units or not flows.is_solved[0] or self.engine.security.is_textbook:
                return flows, action
            network = self.engine.study.network
            islands = self.engine.assembler.island[network.generator_index[units]]
            made = _moves_made(network, flows, units, islands, np.array(moves))
            balanced = _balanced(made, islands)
            controls = [redispatch[unit] for unit in units]
            action = {**action, **dict(zip(controls, balanced.tolist(), strict=True))}
            if np.abs(balanced - made).sum() < _BALANCED:
                return flows, action
        return self.run(outage, {k: value for k, value in action.items() if k not in redispatch})

    def add_load_slopes(self, by_input: Floats, by_load: Complexes) -> None:
        """Fills in the slopes by the load factor and by the shares that go unserved, in place.

        The first comes as a slope by a share of the present load.
        """
        numbers = self.engine.quantities
        by_input[:, numbers.load_factor.start] /= max(self.values[numbers.load_factor.start], 1e-6)
        if numbers.unserved:
            by_input[:, part(numbers.unserved)] = -(by_load.conj() * self.demand).real


def _moves_made(
    network: Network, flows: OutageFlows, units: list[int], islands: Ints, moves: Floats
) -> Floats:
    """How far those units really moved in a flow, within their limits."""
    state = flows.last
    given = flows.setup.grid.units
    pmin = network.generators.pmin[units] / network.base_mva
    pmax = network.generators.pmax[units] / network.base_mva
    picked_up = np.where(state.picks_up[units], given.share[units] * state.delta[islands], 0.0)
    unmoved = np.clip(given.mw[units] - moves + picked_up, pmin, pmax)
    return np.where(state.unit_on[units], np.clip(unmoved + moves, pmin, pmax) - unmoved, 0.0)


def _balanced(moves: Floats, islands: Ints) -> Floats:
    """Scales down each island's moves up, or its moves down, so that they add up to 0."""
    up = np.bincount(islands, np.maximum(moves, 0))[islands]
    down = np.bincount(islands, np.maximum(-moves, 0))[islands]
    same_way = np.where(moves > 0, up, down)
    return moves * np.minimum(up, down) / np.maximum(same_way, 1e-300)


def analysis_of(study: Study, point: BaseCase, rules: UserConstraintModel | None) -> OutageAnalysis:
    """Prepares a base case that the power flow has confirmed, with its corrective controls."""
    judge = StateJudge(study, point.scenario, Plan(point.sites, (), ()))
    operating_point = point.operating_point
    flow = judge.verdict(NOTHING_LOST, operating_point).flow
    assert flow is not None
    slots = tuple(k for k, settings in enumerate(operating_point.devices) if settings is not None)
    sizes = tuple(point.sizes[k] for k in slots) if point.sizes else ()
    state = judge.state(NOTHING_LOST, operating_point)
    analysis = OutageAnalysis(state, study.security, flow, None, rules, sizes)
    numbers = analysis.engine.quantities
    analysis.values[numbers.load_factor.start] = operating_point.load_factor
    if operating_point.shed is not None:
        analysis.values[part(numbers.unserved)] = operating_point.shed
    network = judge.study.network
    analysis.demand = (network.buses.pd + 1j * network.buses.qd) / network.base_mva
    groups = [groups_of(study)[k] for k in slots]
    analysis.corrective = CorrectiveOptions(
        study, analysis.engine, analysis.values, groups, rules, point.is_relaxed
    )
    return analysis
