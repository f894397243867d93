"""Does any job of a study. Each worker has one, and keeps its latest models."""

import time
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from ...data.derived.states import in_emergency, in_scenario
from ...data.network import Complexes
from ...data.plan import NOTHING_LOST, Scope
from ...data.planning import Scenario
from ...data.study import Study
from ...metaheur import Algorithm
from ...models.coupling.state import PlanningState
from ...models.plan_model import PlanModel
from ...models.user.extensions import Extensions
from ...solvers.bridge import Bridge, Ipopt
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
)
from ..jobs.responses import Responder, try_responses
from ..jobs.scope_solver import ScopeSolver
from ..judging.verify import Verdict
from ..running.stop import Stop
from .scenario_table import ScenarioTable
from .scenarios import operate

if TYPE_CHECKING:
    from ..cuts.flow_worker import FlowWorker

T = TypeVar("T")

_MODELS_KEPT = 4  # of each kind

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


class Worker:
    def __init__(
        self,
        study: Study,
        extensions: Extensions,
        ipopt: Ipopt,
        algorithm: Algorithm,
        seed: int,
        deadline: float,
    ) -> None:
        """`deadline` is by the calendar's clock, which is all that processes share."""
        self._study = study
        self._extensions = extensions
        self._ipopt = ipopt
        self._algorithm = algorithm
        self._seed = seed
        self._deadline = deadline
        self._joints: dict[Hashable, ScopeSolver] = {}
        self._responders: dict[Hashable, Responder] = {}

    def __call__(self, job: Any) -> Any:
        if isinstance(job, SolvePlan):
            return self._joint(job.scope)(job)
        if isinstance(job, TryResponses):
            return try_responses(self._study, job)
        if isinstance(job, FindResponse):
            return self._responder(self._shape(job.pre_outage.scenario))(job)
        if isinstance(job, CheckFeasibility):
            return unmet_limits(self._study, job, partial(self._posed, job))
        if isinstance(job, RunScenarios):
            return operate(self._within_a_job(job.by_cuts), job)
        return self._by_cuts(job)

    def _by_cuts(self, job: Any) -> Any:
        """Does a job that needs the outage engine."""
        # Imported here, since it loads Numba: half a second that other studies need not pay.
        from ..jobs.cut_solver import optimised
        from ..security.by_cuts import estimate_by_cuts

        if isinstance(job, Optimise):
            seconds = self._deadline - time.time()
            return optimised(self._joint(job.scope), self._flow_worker, job, seconds)
        if isinstance(job, EstimatePlan):
            return estimate_by_cuts(self._within_a_job(by_cuts=True), job)
        return self._flow_worker(job)

    @cached_property
    def _flow_worker(self) -> "FlowWorker":
        from ..cuts.flow_worker import FlowWorker

        return FlowWorker(self._study, self._extensions)

    def still_holds(self, job: Any, stored: Any) -> bool:
        """Whether a checkpoint's result can be shown to solve the job on this model."""
        if not isinstance(job, SolvePlan):
            return False
        return self._joint(job.scope).plan_solver.still_holds(
            job.job.plan, stored.outcome, stored.point
        )

    def coordinator(self, runner: Any, stop: Stop, by_cuts: bool) -> Coordinator:
        has_rules = bool(self._extensions.outage_constraints)
        return Coordinator(
            self._study, runner, self._joint, self._algorithm, self._seed, stop, has_rules, by_cuts
        )

    def _within_a_job(self, by_cuts: bool) -> Coordinator:
        """Only rounds of cuts can end early, since each leaves a point that has been judged."""
        seconds = max(self._deadline - time.time(), 1e-9) if by_cuts else None
        return self.coordinator(partial(map, self), Stop(time.monotonic(), seconds), by_cuts)

    def sample(self) -> PlanModel:
        """A state of each kind. Building it runs every one of the users' functions."""
        study = self._study
        plain = Scenario()
        joint = _kept(self._joints, plain, lambda: self._new_joint([plain]))
        after = [self._responder(plain).model.state] if self._extensions.outage_constraints else []
        return PlanModel(study, joint.model.pyomo, [*joint.model.before, *after])

    def _scenario(self, number: int) -> Study:
        return in_scenario(self._study, self._study.planning.scenarios[number])

    def _shape(self, number: int) -> Scenario:
        """What a model must be built for. Loads can be set later, and so can Pmax, unless
        users' functions may have read it."""
        own = self._study.planning.scenarios[number]
        rules = self._extensions
        may_read = rules.constraints or rules.terms or rules.outage_constraints
        max_mw = own.max_mw if may_read or own.min_mw else ()
        return Scenario(min_mw=own.min_mw, max_mw=max_mw, branches_out=own.branches_out)

    def _new_joint(self, shapes: list[Scenario]) -> ScopeSolver:
        scenarios = [in_scenario(self._study, shape) for shape in shapes]
        return ScopeSolver(self._study, scenarios, self._extensions, self._ipopt)

    def _joint(self, scope: Scope, fresh: bool = False) -> ScopeSolver:
        shapes = list(map(self._shape, scope.scenarios))
        key = shapes[0] if len(shapes) == 1 else tuple(shapes)
        joint = _kept({} if fresh else self._joints, key, lambda: self._new_joint(shapes))
        joint.set_scope(scope, self._scenario)
        return joint

    def _responder(self, shape: Scenario, fresh: bool = False) -> Responder:
        def new() -> Responder:
            scenario = in_scenario(self._study, shape)
            return Responder(self._study, scenario, self._extensions, self._ipopt)

        return _kept({} if fresh else self._responders, shape, new)

    def _posed(self, job: CheckFeasibility, fresh: bool) -> tuple[PlanModel, Bridge, PlanningState]:
        (scenario,) = job.scope.scenarios
        if job.alone:
            responder = self._responder(self._shape(scenario), fresh)
            emergency = in_emergency(self._scenario(scenario), self._study.security)
            responder.model.pose(emergency, job.outage, job.plan, None, ())
            return responder.model, responder.bridge, responder.model.state
        joint = self._joint(job.scope, fresh)
        joint.model.apply(job.plan)
        states = joint.model.before if job.outage == NOTHING_LOST else joint.model.after[0]
        return (
            joint.model,
            joint.plan_solver.bridge,
            next(s for s in states if s.outage == job.outage),
        )


def _kept(cache: dict[Hashable, T], key: Hashable, new: Callable[[], T]) -> T:
    cache[key] = found = cache.pop(key) if key in cache else new()
    for stale in list(cache)[:-_MODELS_KEPT]:
        del cache[stale]
    return found
