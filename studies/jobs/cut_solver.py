"""Solves a plan under the cuts that stand for its outages."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...data.memory import collector_paused
from ...data.plan import Plan
from ...data.security.cuts import CutSet
from ...data.security.quantities import Quantities, part
from ...models.coupling.cuts import CutModel
from ...models.coupling.held_devices import settings_in
from ...models.coupling.numbering import numbered_parts
from ...models.coupling.state import PlanningState
from ...solvers.bridge import Point
from ..cuts.flow_worker import FlowWorker
from ..cuts.jobs import Optimise, Proposal, ScenarioSolution
from ..cuts.outages.records import BaseCase
from ..search.site_values import predicted_gains
from .kinds import ScenarioResult, Solved, SolvePlan
from .scope_solver import ScopeSolver


def optimised(
    joint: ScopeSolver, flow_worker: FlowWorker, task: Optimise, seconds: float
) -> Proposal:
    """The model must have the task's focus. `seconds` are left until the time limit."""
    started = time.monotonic()
    seconds = seconds if task.optional else math.inf
    model = joint.model
    plan = task.job.plan
    scope = task.scope
    model.apply(plan)
    numbers = [
        _numbers(state, flow_worker, k)
        for state, k in zip(model.before, scope.scenarios, strict=True)
    ]
    with _guided(joint, task, numbers) as cut_models:
        solved = joint.as_it_stands(
            SolvePlan(scope, task.job, judged=True),
            seconds if task.cut_sets and task.job.warm else None,
        )
        outcome, point, results = solved
        if point is None or not (results and all(own.states[0].feasible for own in results)):
            return Proposal(
                solved._replace(point=None), is_cut_short=time.monotonic() - started > seconds
            )
        bridge = joint.plan_solver.bridge
        with bridge.holding(point, just_solved=True):
            multipliers = bridge.multipliers(point, just_solved=True)
            pulled = [own.corrective_values() for own in cut_models]
            prices = [own.prices(multipliers) for own in cut_models]
            paid = sum(
                share * pyo.value(own.cost)
                for share, own in zip(scope.shares, cut_models, strict=False)
            )
            if task.ranking and model.study.devices and not plan.has_all_devices:
                on_flows = list(map(_on_flows, task.cut_sets, prices, numbers))
                outcome = replace(
                    outcome, predicted_gains=predicted_gains(model, multipliers, on_flows)
                )
    solutions = []
    for k, (own, share) in enumerate(zip(results, scope.shares, strict=True)):
        found = (pulled[k], prices[k] / share) if cut_models else (np.zeros(0), np.zeros(0))
        solutions.append(_dispatch(flow_worker, own, outcome.sizes, *found))
    solved = Solved(outcome, _without_cuts(point), results)
    return Proposal(solved, tuple(solutions), outcome.objective - paid, outcome.objective)


def _numbers(state: PlanningState, flow_worker: FlowWorker, scenario: int) -> Quantities:
    rules = flow_worker.rules(scenario)
    devices = [attached.device for attached in state.attached]
    return Quantities(state.study, devices, len(rules.variables) if rules else 0)


@contextmanager
def _guided(
    joint: ScopeSolver, task: Optimise, numbers: Sequence[Quantities]
) -> Iterator[list[CutModel]]:
    """Puts the guides into the model, for a while."""
    model = joint.model
    cut_models = []
    with ExitStack() as undo:
        for k, cut_set in enumerate(task.cut_sets):
            with collector_paused():
                parts = _parts(joint, model.before[k], task.job.plan, numbers[k])
                cut_models.append(cut_model := CutModel(cut_set, parts, task.unit))
            model.pyomo.add_component(f"cuts_{k + 1}", cut_model.block)
            undo.callback(model.pyomo.del_component, cut_model.block)
            undo.enter_context(cut_model.trusted())
        if cut_models:
            objective = model.pyomo.objective
            plain = model.pyomo.objective.expr
            costs = zip(task.scope.shares, cut_models, strict=True)
            objective.set_value(plain + 1.0 * sum(share * own.cost for share, own in costs))
            undo.callback(objective.set_value, plain)
        yield cut_models


def _parts(
    joint: ScopeSolver, state: PlanningState, plan: Plan, numbers: Quantities
) -> dict[int, Any]:
    parts = numbered_parts(state.m, state.study, numbers)
    parts[numbers.load_factor.start] = state.m.load_factor
    for number, (device, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        top, bottom = settings_in(state, state.attached[device])[name]
        parts[number] = (1 / scale) * top / bottom
    for device, slot in enumerate(state.by_slot(plan)):
        for converter, size in enumerate(joint.model.sizes.of_slot(slot)):
            parts[numbers.size_of(device, converter)] = size
    return parts


def _on_flows(cut_set: CutSet, prices: np.ndarray, numbers: Quantities) -> np.ndarray:
    """[end, branch]: what the cuts add to the price of drawing power into each branch."""
    total = np.zeros(numbers.count)
    for cut, price in zip(cut_set.cuts, prices.tolist(), strict=True):
        total[cut.excess.numbers] += price * cut.excess.weights
    ends = (numbers.p_from, numbers.q_from), (numbers.p_to, numbers.q_to)
    return np.array([total[part(p)] + 1j * total[part(q)] for p, q in ends])


def _dispatch(
    flow_worker: FlowWorker,
    own: ScenarioResult,
    sizes: Any,
    corrective: np.ndarray,
    prices: np.ndarray,
) -> ScenarioSolution:
    operating_point = own.states[0].operating_point
    assert operating_point is not None
    point = BaseCase(own.scenario, own.plan.sites, operating_point, sizes, own.plan.is_relaxed)
    analysis = flow_worker.analysis(point)
    return ScenarioSolution(
        point,
        analysis.values,
        analysis.corrective.span,
        analysis.corrective.is_control,
        corrective,
        prices,
    )


def _without_cuts(point: Point) -> Point:
    """The next solve has other cuts, which these values would only mislead."""
    kept = [name for name in point.variables if not name.startswith("cuts_")]
    return Point({k: point.variables[k] for k in kept}, {k: point.duals[k] for k in kept})
