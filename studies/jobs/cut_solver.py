"""Solves a plan under the cuts that stand for its outages."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from ...data.network import Complexes, Floats
from ...data.plan import Plan
from ...data.runtime.memory import collector_paused
from ...data.security.cuts import CutSet
from ...data.security.quantities import Quantities, part
from ...models.coupling.cuts import CutModel, Parts
from ...models.coupling.held_devices import settings_in
from ...models.coupling.joint import JointModel
from ...models.coupling.numbering import numbered_parts
from ...models.state_model import StateModel
from ...solvers.bridge import Point
from ..cuts.flow_worker import FlowWorker
from ..cuts.jobs import Optimise, Proposal, ScenarioSolution
from ..cuts.outages.records import BaseCase
from ..search.site_values import predicted_gains
from .kinds import Solved, SolvePlan
from .scope_solver import ScopeSolver


def optimised(
    solver: ScopeSolver, flow_worker: FlowWorker, task: Optimise, seconds: float
) -> Proposal:
    """Solves a task whose scope the solver has. `seconds` are left until the time limit."""
    started = time.monotonic()
    seconds = seconds if task.may_give_up else math.inf
    model = solver.model
    plan = task.job.plan
    scope = task.scope
    model.apply(plan)
    states = zip(model.before, scope.scenarios, strict=True)
    numbers = [_quantities(state, flow_worker, scenario) for state, scenario in states]
    with _with_cuts(model, task, numbers) as cut_models:
        resume_for = seconds if task.cut_sets and task.job.warm else None
        solved = solver.solve_applied(SolvePlan(scope, task.job, judged=True), resume_for)
        outcome, point, results = solved
        if point is None or not solved.is_feasible:
            is_cut_short = time.monotonic() - started > seconds
            return Proposal(solved._replace(point=None), is_cut_short=is_cut_short)
        with solver.bridge.holding(point, just_solved=True):
            multipliers = solver.bridge.multipliers(point, just_solved=True)
            actions = [cuts.corrective_values() for cuts in cut_models]
            prices = [cuts.prices(multipliers) for cuts in cut_models]
            shared = zip(scope.shares, cut_models, strict=False)
            cost_of_outages = sum(share * pyo.value(cuts.cost) for share, cuts in shared)
            if task.ranks_sites and model.study.devices and not plan.has_all_devices:
                on_flows = list(map(_prices_on_flows, task.cut_sets, prices, numbers))
                gains = predicted_gains(model, multipliers, on_flows)
                outcome = replace(outcome, predicted_gains=gains)
    solutions = []
    for k, (result, share) in enumerate(zip(results, scope.shares, strict=True)):
        before = result.pre_outage().before
        base = BaseCase(result.scenario, plan.sites, before, outcome.sizes, result.plan.is_relaxed)
        analysis = flow_worker.analysis(base)
        controls = analysis.corrective.span, analysis.corrective.is_control
        of_cuts = (actions[k], prices[k] / share) if cut_models else (np.zeros(0), np.zeros(0))
        solutions.append(ScenarioSolution(base, analysis.values, *controls, *of_cuts))
    solved = Solved(outcome, _without_cuts(point), results)
    base_objective = outcome.objective - cost_of_outages
    return Proposal(solved, tuple(solutions), base_objective, outcome.objective)


def _quantities(state: StateModel, flow_worker: FlowWorker, scenario: int) -> Quantities:
    rules = flow_worker.rules(scenario)
    devices = [attached.device for attached in state.attached]
    return Quantities(state.study, devices, len(rules.variables) if rules else 0)


@contextmanager
def _with_cuts(
    model: JointModel, task: Optimise, numbers: Sequence[Quantities]
) -> Iterator[list[CutModel]]:
    """Puts the task's cuts, their cost and their trust regions into the model, for a while."""
    cut_models = []
    with ExitStack() as undo:
        for k, cut_set in enumerate(task.cut_sets):
            with collector_paused():
                parts = _parts(model, model.before[k], task.job.plan, numbers[k])
                cut_model = CutModel(cut_set, parts, task.unit)
            cut_models.append(cut_model)
            model.pyomo.add_component(f"cuts_{k + 1}", cut_model.block)
            undo.callback(model.pyomo.del_component, cut_model.block)
            undo.enter_context(cut_model.trusted())
        if cut_models:
            objective = model.pyomo.objective
            base = objective.expr
            shared = zip(task.scope.shares, cut_models, strict=True)
            objective.set_value(base + 1.0 * sum(share * cuts.cost for share, cuts in shared))
            undo.callback(objective.set_value, base)
        yield cut_models


def _parts(model: JointModel, state: StateModel, plan: Plan, numbers: Quantities) -> Parts:
    """The variables and expressions of a state that cuts may name."""
    parts = numbered_parts(state.m, state.study, numbers)
    parts[numbers.load_factor.start] = state.m.load_factor
    parts |= {numbers.on[k]: state.m.on[k + 1] for k in state.study.commitment.units}
    buses = state.study.network.index_of(np.array(list(state.m.shed), int)).tolist()
    parts |= {
        numbers.unserved[k]: share for k, share in zip(buses, state.m.shed.values(), strict=True)
    }
    for number, (device, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        numerator, denominator = settings_in(state, state.attached[device])[name]
        parts[number] = (1 / scale) * numerator / denominator
    for device, slot in enumerate(state.by_slot(plan)):
        for converter, size in enumerate(model.sizes.by_slot[slot]):
            parts[numbers.size_of(device, converter)] = size
    return parts


def _prices_on_flows(cut_set: CutSet, prices: Floats, numbers: Quantities) -> Complexes:
    """What the cuts add to the price of drawing power into each branch, as [end, branch]."""
    total = np.zeros(numbers.count)
    for cut, price in zip(cut_set.cuts, prices.tolist(), strict=True):
        total[cut.excess.numbers] += price * cut.excess.weights
    ends = (numbers.p_from, numbers.q_from), (numbers.p_to, numbers.q_to)
    return np.array([total[part(p)] + 1j * total[part(q)] for p, q in ends])


def _without_cuts(point: Point) -> Point:
    """Drops the values of the cuts' blocks, which would mislead a solve under other cuts."""
    kept = [name for name in point.variables if not name.startswith("cuts_")]
    return Point({k: point.variables[k] for k in kept}, {k: point.duals[k] for k in kept})
