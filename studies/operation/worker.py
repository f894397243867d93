"""Does any job of a study. Each worker has one, and keeps its latest models."""

import time
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

from ...data.derived.states import in_emergency, in_scenario
from ...data.network import Complexes
from ...data.plan import NOTHING_LOST, Scope, stores_in
from ...data.scenarios import Scenario
from ...data.study import Study
from ...metaheur import Algorithm
from ...models.plan_model import PlanModel
from ...models.state_model import StateModel
from ...models.user.extensions import Extensions
from ...solvers.bridge import Bridge, Ipopt, Point, in_series
from ..cuts.jobs import Linearise, Optimise, PriceLoads, Proposal, ScreenOutages
from ..cuts.outages.records import CutRows, Screening
from ..jobs.coordinator import Coordinator
from ..jobs.feasibility import unmet_limits
from ..jobs.kinds import (
    CheckFeasibility,
    EstimatePlan,
    FindResponse,
    RunScenarios,
    Solved,
    SolvePlan,
    TryResponses,
    Unmet,
    WithGroups,
)
from ..jobs.responses import Responder, try_responses
from ..jobs.scope_solver import ScopeSolver
from ..judging.verify import Verdict
from ..loading.devices import with_groups
from ..running.stop import Stop
from ..running.workers import Runner
from ..search.attempts import Job
from .periods import scope_of_period, whole_periods
from .plans import relaxed_plan, scenario_study
from .representative import mw_from_median
from .run_scenarios import run_in_turn
from .scenario_table import ScenarioTable

if TYPE_CHECKING:
    from ..cuts.flow_worker import FlowWorker

_MODELS_KEPT = 4  # of each kind
_STARTS_KEPT = 8

# What each kind of job gives.
RESULT_TYPES = {
    SolvePlan: Solved,
    EstimatePlan: Solved,
    TryResponses: list[Verdict],
    FindResponse: Verdict,
    CheckFeasibility: Unmet,
    RunScenarios: ScenarioTable,
    Optimise: Proposal[Solved],
    ScreenOutages: Screening,
    Linearise: CutRows,
    PriceLoads: Complexes,
}


@dataclass(eq=False)
class Worker:
    """Call it with a job. `deadline` is by the calendar's clock, which all processes share."""

    study: Study
    extensions: Extensions
    ipopt: Ipopt
    algorithm: Algorithm
    seed: int
    deadline: float

    def __post_init__(self) -> None:
        self._solver = lru_cache(_MODELS_KEPT)(self._new_solver)
        self._usual_point = lru_cache(_STARTS_KEPT)(self._solve_median_row)
        self._responder = lru_cache(_MODELS_KEPT)(self._new_responder)
        self._with_groups = lru_cache(1)(self._new_worker)

    def __call__(self, job: Any) -> Any:
        if isinstance(job, WithGroups):
            return self._with_groups(job.groups)(job.job)
        if isinstance(job, SolvePlan):
            return self._solver_for(job.scope)(job)
        if isinstance(job, TryResponses):
            return try_responses(self.study, job)
        if isinstance(job, FindResponse):
            return self._responder(self._shape(job.pre_outage.scenario))(job)
        if isinstance(job, CheckFeasibility):
            return unmet_limits(self.study, job, partial(self._posed, job))
        if isinstance(job, RunScenarios):
            return self._run_scenarios(job)
        return self._by_cuts(job)

    def _run_scenarios(self, job: RunScenarios) -> ScenarioTable:
        # A start that lacks the outages' states or cuts would be no help.
        has_start = self.study.planning.profile and not (job.scope.outages or job.by_cuts)
        warm = self._usual_point(job.sites, job.scope.weights) if has_start else None
        with in_series():  # for one job only, or its result would depend on other jobs
            return run_in_turn(self._within_a_job(job.by_cuts), job, warm)

    def _solve_median_row(
        self, sites: tuple[int, ...], weights: tuple[tuple[str, float], ...]
    ) -> Point | None:
        """The solution of the period of the profile's middle row, as a start for any other.

        Each worker finds the same one, so a run of rows need not wait for another's solution.
        """
        profile = self.study.planning.profile
        assert profile is not None
        row = int(mw_from_median(self.study.network, profile).argmin())
        rows = whole_periods(self.study, [row]).tolist() if stores_in(self.study, sites) else [row]
        scope = scope_of_period(self.study, Scope((), (), weights), rows)
        solved = self(SolvePlan(scope, Job(relaxed_plan(self.study, rows, sites))))
        return solved.point if solved.outcome.status == "solved" else None

    def _by_cuts(self, job: Any) -> Any:
        """Does a job that needs the outage engine."""
        # Imported here, since it loads Numba: half a second that other studies need not pay.
        from ..jobs.cut_solver import optimised
        from ..security.by_cuts import estimate_by_cuts

        if isinstance(job, Optimise):
            seconds = self.deadline - time.time()
            return optimised(self._solver_for(job.scope), self._flow_worker, job, seconds)
        if isinstance(job, EstimatePlan):
            return estimate_by_cuts(self._within_a_job(by_cuts=True), job)
        return self._flow_worker(job)

    @cached_property
    def _flow_worker(self) -> "FlowWorker":
        from ..cuts.flow_worker import FlowWorker

        return FlowWorker(self.study, self.extensions)

    def still_holds(self, job: Any, stored: Any) -> bool:
        """Whether a checkpoint's result can be shown to solve the job on this model."""
        if not isinstance(job, SolvePlan):
            return False
        solver = self._solver_for(job.scope).plan_solver
        return solver.still_holds(job.job.plan, stored.outcome, stored.point)

    def coordinator(self, runner: Runner, stop: Stop, by_cuts: bool) -> Coordinator:
        """A coordinator that gives its jobs to the `runner`, and uses this worker's models."""
        has_rules = bool(self.extensions.outage_constraints)
        solver = self._solver_for
        return Coordinator(
            self.study, runner, solver, self.algorithm, self.seed, stop, has_rules, by_cuts
        )

    def _within_a_job(self, by_cuts: bool) -> Coordinator:
        """A coordinator for a job that has jobs of its own, all of which this worker does."""
        # Only rounds of cuts can end early, since each leaves a point that has been judged.
        seconds = max(self.deadline - time.time(), 1e-9) if by_cuts else None
        return self.coordinator(partial(map, self), Stop(time.monotonic(), seconds), by_cuts)

    def sample(self) -> PlanModel:
        """A model with a state of each kind. Building it runs every one of the users' functions."""
        plain = Scenario()
        model = self._solver(plain).model
        after = [self._responder(plain).model.state] if self.extensions.outage_constraints else []
        return PlanModel(self.study, model.pyomo, [*model.before, *after])

    def _shape(self, number: int) -> Scenario:
        """The part of a scenario that a model must be built for.

        Loads can be set later. So can all else in a profile, unless users' functions may read it.
        """
        planning = self.study.planning
        scenario = planning.scenarios[number]
        rules = self.extensions
        if planning.profile and not (rules.constraints or rules.terms or rules.outage_constraints):
            return Scenario()
        return replace(scenario, name="", hours=1.0, load_scale=1.0, load_mw=(), group_scale=())

    def _new_worker(self, groups: tuple[int, ...]) -> "Worker":
        return replace(self, study=with_groups(self.study, groups))

    def _new_solver(self, *shapes: Scenario) -> ScopeSolver:
        scenarios = [in_scenario(self.study, shape) for shape in shapes]
        return ScopeSolver(self.study, scenarios, self.extensions, self.ipopt)

    def _new_responder(self, shape: Scenario) -> Responder:
        scenario = in_scenario(self.study, shape)
        return Responder(self.study, scenario, self.extensions, self.ipopt)

    def _solver_for(self, scope: Scope, fresh: bool = False) -> ScopeSolver:
        """A solver that is set to the scope. A `fresh` one is not kept, so it may be spoilt."""
        shapes = map(self._shape, scope.scenarios)
        solver = self._new_solver(*shapes) if fresh else self._solver(*shapes)
        solver.set_scope(scope, partial(scenario_study, self.study))
        return solver

    def _posed(self, job: CheckFeasibility, fresh: bool) -> tuple[PlanModel, Bridge, StateModel]:
        """A model with the job's plan applied, its bridge to Ipopt, and the state in question."""
        (scenario,) = job.scope.scenarios
        if job.alone:
            shape = self._shape(scenario)
            responder = self._new_responder(shape) if fresh else self._responder(shape)
            emergency = in_emergency(scenario_study(self.study, scenario), self.study.security)
            responder.model.pose(emergency, job.outage, job.plan, None, ())
            return responder.model, responder.bridge, responder.model.state
        solver = self._solver_for(job.scope, fresh)
        solver.model.apply(job.plan)
        states = solver.model.before if job.outage == NOTHING_LOST else solver.model.after[0]
        state = next(one for one in states if one.outage == job.outage)
        return solver.model, solver.bridge, state
