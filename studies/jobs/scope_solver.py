"""Solves a plan on the states of a scope, and reads what the power flow makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.plan import Plan, Scope
from ...data.settings import OperatingPoint
from ...data.study import Study
from ...models.coupling.joint import JointModel, after_name
from ...models.coupling.outage import OutageState
from ...models.coupling.state import PlanningState
from ...models.grid.loads import shed_shares
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt, Point
from ..judging.states import StateJudge
from ..judging.verify import Verdict, with_user_parts
from ..results.prices import binding_limits, price_columns
from ..results.tables import cost_parts
from ..search.attempts import Attempts, Job
from ..search.plan_solver import Outcome, PlanResult, PlanSolver, refuse_nonsmooth
from .kinds import Marginals, ScenarioResult, Solved, SolvePlan
from .problem_size import is_crowded
from .rounding import on_steps

_BINDS = 1e-6  # of the objective, for each p.u. by which a state is let off its couplings


class ScopeSolver:
    def __init__(
        self, study: Study, scenarios: Sequence[Study], extensions: Extensions, ipopt: Ipopt
    ) -> None:
        self.model = JointModel(study, scenarios, extensions)
        self.plan_solver = PlanSolver(study, extensions, ipopt, self.model)
        self._focused: Any = None

    def set_scope(self, scope: Scope, scenario: Callable[[int], Study]) -> None:
        self.model.set_scope(scope, [scenario(number) for number in scope.scenarios])
        weight = dict(scope.weights).get("fuel_cost", 0.0)
        self.plan_solver.cost_weights = lambda _: [weight * share for share in scope.shares]
        states = [(state, state.outage) for own in self.model.after for state in own]
        if states != self._focused:
            self._focused = states
            self.plan_solver.attempts = Attempts(
                self.model, self.plan_solver.bridge, is_crowded(self.model.study, scope)
            )
            for state in (own[0] for own in self.model.after if own):
                refuse_nonsmooth(state)

    def __call__(self, task: SolvePlan) -> Solved:
        """The model must have the task's focus."""
        self.model.apply(task.job.plan)
        return self.as_it_stands(task)

    def as_it_stands(self, task: SolvePlan, goes_on_for: float | None = None) -> Solved:
        """Likewise, with the task's plan applied too. `goes_on_for` is as in `PlanSolver`."""
        scope = task.scope
        job = task.job
        bridge = self.plan_solver.bridge
        if job.warm is not None and not _covers(job.warm, scope):
            job = job._replace(warm=None)
        outcome, point = self.plan_solver.as_it_stands(job, not task.judged, goes_on_for)
        if outcome.status == "solved" and point is not None and not job.plan.is_relaxed:
            outcome, point = self._on_steps(job, outcome, point)
        is_sized = bool(job.plan.sites) and self.model.study.weighs("investment")
        if outcome.status != "solved" or point is None or not (is_sized or task.judged):
            return Solved(outcome, point)
        with bridge.holding(point, just_solved=True):
            if is_sized:
                outcome = replace(outcome, sizes=self.model.sizes.values(job.plan))
            results = self._read(scope, job.plan, outcome, point) if task.judged else ()
        return Solved(outcome, point, results)

    def judge(self, scope: Scope, solved: PlanResult) -> Solved:
        """Holds an earlier solution of the scope to the power flow, with no new solve."""
        plan, outcome, point = solved
        if outcome.status == "solved":
            plan, outcome, point = self.plan_solver.checked_if_foreign(solved)
        if outcome.status != "solved":
            return Solved(outcome, point)
        self.model.apply(plan)
        with self.plan_solver.bridge.holding(point):
            return Solved(outcome, point, self._read(scope, plan, outcome, point))

    def _on_steps(self, job: Job, outcome: Outcome, point: Point) -> tuple[Outcome, Point]:
        """Corrective taps and capacitors have steps too."""
        controls = [c for own in self.model.after for state in own for c in state.free_steps]
        if not controls:
            return outcome, point
        solution = on_steps(
            self.plan_solver.bridge, self.plan_solver.attempts, job, point, controls
        )
        if solution.status == "solved":
            return replace(outcome, objective=solution.objective), solution.point
        violation = max(solution.violation, 1e-9)
        return Outcome(solution.status, np.inf, violation, solution.message), point

    def _read(
        self, scope: Scope, plan: Plan, outcome: Outcome, point: Point
    ) -> tuple[ScenarioResult, ...]:
        is_priced = scope.outages or 0 in scope.scenarios
        multipliers = self.plan_solver.bridge.multipliers(point) if is_priced else {}
        found = []
        noise = _BINDS * max(abs(outcome.objective), 1e-3)
        pieces = list(plan.pieces)
        steps = list(plan.steps)
        for number, share, state, after in zip(
            scope.scenarios, scope.shares, self.model.before, self.model.after, strict=True
        ):
            own = Plan(plan.sites, _taken(pieces, state.pieces), _taken(steps, state.stepped))
            judge = StateJudge(self.model.study, number, plan, plan.is_relaxed)
            verdict, first = judged(judge, state, plan, None)
            before = first.operating_point or state.operating_point(plan)
            others = [judged(judge, other, plan, before)[1] for other in after]
            binding = tuple(
                other.outage
                for other, checked in zip(after, others, strict=True)
                if checked.shed_mw > 0
                or sum(abs(multipliers[id(row)]) for row in other.couplings()) > noise * share
            )
            marginals = None
            if number == 0 and first.feasible and not plan.is_relaxed:
                marginals = self._marginals(state, after, verdict, multipliers, scope, share)
            costs = cost_parts(judge.study, verdict.flow) if verdict.flow else {}
            states = (first, *others)
            found.append(
                ScenarioResult(
                    number, own, verdict.terms, states, binding, marginals=marginals, costs=costs
                )
            )
        return tuple(found)

    def _marginals(
        self,
        state: PlanningState,
        after: Sequence[OutageState],
        verdict: Verdict,
        multipliers: dict[int, float],
        scope: Scope,
        share: float,
    ) -> Marginals:
        """Prices an hour of the scenario. A load must be served, or shed, after outages too."""
        assert verdict.flow is not None
        study = self.model.study
        hourly = {key: value / share for key, value in multipliers.items()}
        prices = price_columns(state, hourly)
        for other in after:
            shed = shed_shares(other.m, other.study.network)
            after_outage = price_columns(other, hourly)["buses"]
            for name in ("price_mw", "price_mvar"):
                prices["buses"][name] += (1 - shed) * after_outage[name]
            likelihood = study.security.likelihoods[other.outage]
            lost_load = dict(scope.weights).get("shedding", 0.0) * likelihood
            prices["buses"]["price_mw"] += shed * lost_load
        is_planning = bool(study.planning_parts)
        binding = binding_limits(state, verdict.flow, hourly, prices, is_planning)
        return Marginals(prices, tuple(binding), verdict.voltage_gap)


def judged(
    judge: StateJudge, state: PlanningState, plan: Plan, before: OperatingPoint | None
) -> tuple[Verdict, Verdict]:
    """The verdict on the solution that the model holds, and its summary.

    Users' own constraints are held to the flow too.
    """
    operating_point = state.operating_point(plan)
    verdict = with_user_parts(state, judge.verdict(state.outage, operating_point))
    return verdict, judge.summary(verdict, operating_point, before)


def _covers(point: Point, scope: Scope) -> bool:
    """A start that lacks a state is worse than none."""
    names = (after_name(scope.scenarios.index(at), outage) for at, outage in scope.outages)
    return all(f"{name}.state" in point.variables for name in names)


def _taken(choices: list[int], wanted: Any) -> tuple[int, ...]:
    return tuple(choices.pop(0) for _ in wanted)
