"""Solves a plan on the states of a scope, and reads what the power flow makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, islice

from ...data.plan import NOTHING_LOST, Plan, Scope
from ...data.study import Study
from ...models.coupling.joint import JointModel, after_name
from ...models.coupling.outage import OutageState
from ...models.grid.loads import shed_shares
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt, Point, Solution
from ..judging.states import StateJudge
from ..judging.storage import with_store
from ..judging.verify import Verdict
from ..results.prices import binding_limits, price_columns
from ..results.tables import cost_parts
from ..search.attempts import Attempts, Job
from ..search.plan_solver import Outcome, PlanResult, PlanSolver, refuse_nonsmooth
from .kinds import Marginals, ScenarioResult, Solved, SolvePlan
from .one_way import one_way
from .problem_size import is_crowded
from .rounding import on_steps
from .row_figures import at_rating, congested_in, row_figures

_BINDS = 1e-6  # of the objective, for each p.u. by which a state is let off its couplings


class ScopeSolver:
    """Solves plans on one model of some scenarios. Call `set_scope` before each task."""

    def __init__(
        self, study: Study, scenarios: Sequence[Study], extensions: Extensions, ipopt: Ipopt
    ) -> None:
        self.model = JointModel(study, scenarios, extensions)
        self.plan_solver = PlanSolver(study, extensions, ipopt, self.model)
        self.bridge = self.plan_solver.bridge
        self._outage_states: list[tuple[OutageState, int]] = []

    def set_scope(self, scope: Scope, scenario: Callable[[int], Study]) -> None:
        """Makes the model hold the scope's states. `scenario` gives each by its number."""
        model = self.model
        model.set_scope(scope, [scenario(number) for number in scope.scenarios])
        weight = dict(scope.weights).get("fuel_cost", 0.0)
        self.plan_solver.cost_weights = lambda _: [weight * share for share in scope.shares]
        outage_states = [(state, state.outage) for state in chain(*model.after)]
        if outage_states != self._outage_states:
            self._outage_states = outage_states
            self.plan_solver.attempts = Attempts(model, self.bridge, is_crowded(model.study, scope))
            for states in filter(None, model.after):
                refuse_nonsmooth(states[0].user)

    def __call__(self, task: SolvePlan) -> Solved:
        self.model.apply(task.job.plan)
        return self.solve_applied(task)

    def solve_applied(self, task: SolvePlan, resume_for: float | None = None) -> Solved:
        """Solves a task whose plan the model has applied. `resume_for` is as in `PlanSolver`."""
        scope, job, is_judged = task
        if job.warm is not None and not _has_every_state(job.warm, scope):
            job = job._replace(warm=None)  # a start that lacks a state is worse than none
        outcome, point = self.plan_solver.solve_applied(job, not is_judged, resume_for)
        if outcome.status == "solved" and point is not None and not job.plan.is_relaxed:
            outcome, point = self._on_steps(job, outcome, point)
        if outcome.status == "solved" and point is not None and is_judged:
            outcome, point = self._one_way(job, outcome, point)
        is_sized = bool(job.plan.sites) and self.model.study.weighs("investment")
        if outcome.status != "solved" or point is None or not (is_sized or is_judged):
            return Solved(outcome, point)
        with self.bridge.holding(point, just_solved=True):
            if is_sized:
                outcome = replace(outcome, sizes=self.model.sizes.values(job.plan))
            results = self._results(scope, job.plan, outcome, point) if is_judged else ()
        return Solved(outcome, point, results)

    def judge(self, scope: Scope, solved: PlanResult) -> Solved:
        """Holds an earlier solution of the scope to the power flow, with no new solve."""
        plan, outcome, point = self.plan_solver.checked_if_foreign(solved)
        if outcome.status != "solved":
            return Solved(outcome, point)
        self.model.apply(plan)
        with self.bridge.holding(point):
            return Solved(outcome, point, self._results(scope, plan, outcome, point))

    def _on_steps(self, job: Job, outcome: Outcome, point: Point) -> tuple[Outcome, Point]:
        """Puts the taps and capacitors that move after an outage on their steps."""
        controls = [control for state in chain(*self.model.after) for control in state.free_steps]
        if not controls:
            return outcome, point
        solution = on_steps(self.plan_solver.attempts, job, point, controls)
        return _after(solution, outcome, point)

    def _one_way(self, job: Job, outcome: Outcome, point: Point) -> tuple[Outcome, Point]:
        """Leaves no store charging and discharging at once."""
        solution = one_way(self.model, self.plan_solver.attempts, job, point, outcome.objective)
        return _after(solution, outcome, point) if solution else (outcome, point)

    def _results(
        self, scope: Scope, plan: Plan, outcome: Outcome, point: Point
    ) -> tuple[ScenarioResult, ...]:
        """What the power flow makes of each scenario. The model must hold the solution."""
        model = self.model
        has_several = len(model.study.planning.scenarios) > 1
        is_priced = has_several or scope.outages or scope.priced in scope.scenarios
        multipliers = self.bridge.multipliers(point, just_solved=True) if is_priced else {}
        noise = _BINDS * max(abs(outcome.objective), 1e-3)
        pieces = iter(plan.pieces)
        steps = iter(plan.steps)
        running = iter(plan.running)
        results = []
        scenarios = zip(scope.scenarios, scope.shares, model.before, model.after, strict=True)
        for number, share, state, after in scenarios:
            judge = StateJudge(model.study, number, plan)
            whole, intact = judge.of_model(state, None)
            before = intact.operating_point or state.operating_point(plan)
            judged = [judge.of_model(other, before) for other in after]
            verdicts = [summary for _, summary in judged]
            binding = tuple(
                other.outage
                for other, verdict in zip(after, verdicts, strict=True)
                if verdict.shed_mw > 0
                or sum(abs(multipliers[id(row)]) for row in other.couplings()) > noise * share
            )
            its_pieces = tuple(islice(pieces, len(state.pieces)))
            its_steps = tuple(islice(steps, len(state.stepped)))
            its_running = tuple(islice(running, state.switches.count))
            its_plan = Plan(plan.sites, its_pieces, its_steps, its_running)
            result = ScenarioResult(number, its_plan, whole.terms, (intact, *verdicts), binding)
            as_run = judge.state(NOTHING_LOST, before)
            if whole.flow:
                result = result._replace(costs=cost_parts(as_run, whole.flow))
            if whole.flow and has_several:
                congested = congested_in(state, at_rating(as_run, whole.flow), multipliers, share)
                for other, (verdict, _) in zip(after, judged, strict=True):
                    full = at_rating(judge.emergency, verdict.flow) if verdict.flow else []
                    congested += congested_in(other, full, multipliers, share)
                result = result._replace(figures=row_figures(as_run, whole.flow, congested))
            if number == scope.priced and intact.feasible and not plan.is_relaxed:
                hourly = {key: value / share for key, value in multipliers.items()}
                result = result._replace(marginals=self._marginals(scope, as_run, whole, hourly))
            results.append(result)
        return self._with_stores(scope, plan, results)

    def _with_stores(
        self, scope: Scope, plan: Plan, results: list[ScenarioResult]
    ) -> tuple[ScenarioResult, ...]:
        """Adds the stores' energy, day by day, to the verdicts with nothing lost."""
        study = self.model.study
        intact = [result.states[0] for result in results]
        if not all(verdict.operating_point for verdict in intact):
            return tuple(results)
        for store in self.model.stores.placed:
            claimed = [study.network.base_mva * one.value for one in store.energy.level.values()]
            for day in store.days:
                intact[day] = with_store(
                    study,
                    store.slot,
                    plan.sites[store.slot],
                    store.hours[day],
                    intact[day],
                    claimed[day],
                )
        pairs = zip(results, intact, strict=True)
        return tuple(one._replace(states=(verdict, *one.states[1:])) for one, verdict in pairs)

    def _marginals(
        self, scope: Scope, as_run: Study, verdict: Verdict, hourly: dict[int, float]
    ) -> Marginals:
        """Prices the scope's `priced` scenario, from the multipliers for an hour of it.

        A load must be served, or shed, after outages too.
        """
        assert verdict.flow is not None
        study = self.model.study
        position = scope.scenarios.index(scope.priced)
        state = self.model.before[position]
        prices = price_columns(state, hourly)
        for other in self.model.after[position]:
            shed = shed_shares(other.m, other.study.network)
            after_outage = price_columns(other, hourly)["buses"]
            for name in ("price_mw", "price_mvar"):
                prices["buses"][name] += (1 - shed) * after_outage[name]
            likelihood = study.security.likelihoods[other.outage]
            lost_load = dict(scope.weights).get("shedding", 0.0) * likelihood
            prices["buses"]["price_mw"] += shed * lost_load
        is_planning = bool(study.planning_parts)
        binding = binding_limits(state, as_run, verdict.flow, hourly, prices, is_planning)
        return Marginals(prices, tuple(binding), verdict.voltage_gap)


def _after(solution: Solution, outcome: Outcome, point: Point) -> tuple[Outcome, Point]:
    """An outcome and its point, once they have been solved again under narrower bounds."""
    if solution.status != "solved":
        return Outcome.of_failure(solution), point
    return replace(outcome, objective=solution.objective), solution.point


def _has_every_state(point: Point, scope: Scope) -> bool:
    names = (after_name(scope.scenarios.index(at), outage) for at, outage in scope.outages)
    return all(f"{name}.state" in point.variables for name in names)
