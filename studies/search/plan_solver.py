"""The inner solve. Its outcome depends on its job alone, so it can run in any process."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.plan import Plan, Sizes
from ...data.study import Study
from ...models.plan_model import PlanModel, one_state_model
from ...models.state_model import StateModel
from ...models.user.extensions import Extensions
from ...solvers.bridge import (
    Bridge,
    Ipopt,
    Point,
    Solution,
    UnsupportedModel,
    check_smooth,
    is_stationary,
)
from ..running.encoding import ForeignPoint
from .attempts import Attempts, Job
from .concave import CostWeights, OtherOptima, may_be_concave
from .site_values import predicted_gains

# Of the objective. Whole steps that cost no more than this have kept the relaxed plan's optimum.
_NEAR_ITS_FLOOR = 5e-4


@dataclass(frozen=True)
class Outcome:
    """The small record that is kept of every solve."""

    status: str  # "solved", "infeasible" or "failed"
    objective: float
    violation: float  # 0 exactly if solved
    message: str = ""
    controls: tuple[float, ...] = ()  # where the relaxed steps settled
    dispatch: tuple[float, ...] = ()  # MW of the units with pieces
    predicted_gains: tuple[
        tuple[float, ...], ...
    ] = ()  # by group and site, if any device is absent
    tight: tuple[int, ...] = ()  # the ratings that are nearly reached
    terms: tuple[float, ...] = ()  # on a front, the value of each
    sizes: Sizes = ()  # only with a weight on investment

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.objective


class PlanResult(NamedTuple):
    plan: Plan
    outcome: Outcome
    point: Point


class PlanSolver:
    def __init__(
        self,
        study: Study,
        extensions: Extensions,
        ipopt: Ipopt | None,
        model: PlanModel | None = None,
    ) -> None:
        """By default the model is that of the study as one state."""
        self.study = study
        self.model = model or one_state_model(study, extensions)
        self.bridge = Bridge(self.model.pyomo, ipopt)
        self.attempts = Attempts(self.model, self.bridge)
        # Whoever gives the model another objective sets this too.
        self.cost_weights: CostWeights = lambda _: [study.weights["fuel_cost"]]
        self._may_be_concave = may_be_concave(study)
        for state in self.model.states:
            refuse_nonsmooth(state)

    def __call__(self, job: Job, ranking: bool = True) -> tuple[Outcome, Point | None]:
        """With `ranking`, a plan that lacks a device also says what each site promises."""
        self.model.apply(job.plan)
        return self.as_it_stands(job, ranking)

    def as_it_stands(
        self, job: Job, ranking: bool, goes_on_for: float | None = None
    ) -> tuple[Outcome, Point | None]:
        """Likewise, on a model that has the job's plan applied.

        With `goes_on_for`, in seconds, the job's start is the same plan's under other cuts.
        """
        if missing := sum(map(_missing_power, self.model.scenarios)):
            return Outcome("infeasible", np.inf, missing, "the pieces cannot meet the load"), None
        try:
            solution = self._best_optimum(job, goes_on_for)
        except UnsupportedModel as error:
            raise InputError(f"Ipopt cannot take {str(error).removeprefix('state.')}") from None
        if solution.status != "solved":
            violation = solution.violation if solution.violation < np.inf else np.inf
            outcome = Outcome(solution.status, np.inf, max(violation, 1e-9), solution.message)
            return outcome, solution.point
        controls, dispatch, worth = self._observed(job, solution.point, ranking)
        tight = self.attempts.tight_ratings(solution.point)
        outcome = Outcome("solved", solution.objective, 0.0, "", controls, dispatch, worth, tight)
        return outcome, solution.point

    def _best_optimum(self, job: Job, goes_on_for: float | None) -> Solution:
        if goes_on_for is None:
            first = self.attempts.first_success(job)
        else:
            first = self.attempts.going_on(job, goes_on_for)
        if first.status != "solved" or not self._may_be_concave:
            return first
        if abs(first.objective - job.floor) <= _NEAR_ITS_FLOOR * abs(first.objective):
            return first
        watched = frozenset(self.attempts.tight_ratings(first.point)).union(job.watched or ())
        others = OtherOptima(self.model, self.bridge, job.plan, self.cost_weights)
        return others.best(first, lambda at: self.attempts.narrowed(Job(job.plan, 0, at, watched)))

    def still_holds(self, plan: Plan, outcome: Outcome, point: Point | None) -> bool:
        """Whether a stored point is an optimum of the plan on this model. A failure is none."""
        if outcome.status != "solved" or point is None:
            return False
        self.model.apply(plan)
        problem = self.bridge.problem()
        return is_stationary(problem, problem.start(point), outcome.objective)

    def checked_if_foreign(self, solved: PlanResult) -> PlanResult:
        """Solves a plan again, if another version stored a point that does not fit this model."""
        if not isinstance(solved.point, ForeignPoint) or self.still_holds(*solved):
            return solved
        outcome, point = self(Job(solved.plan), ranking=False)
        return PlanResult(solved.plan, outcome, point or solved.point)

    def _observed(self, job: Job, point: Point, ranking: bool) -> tuple[Any, Any, Any]:
        screen = ranking and bool(self.study.devices) and not job.plan.has_all_devices
        if not (screen or job.plan.is_relaxed):
            return (), (), ()
        with self.bridge.holding(point, just_solved=True):
            multipliers = self.bridge.multipliers(point, just_solved=True) if screen else {}
            worth = predicted_gains(self.model, multipliers) if screen else ()
            return self.model.stepped_values(), self.model.piece_dispatch(), worth


def refuse_nonsmooth(state: StateModel) -> None:
    own = {f"constraint {name}": row.body for name, row in state.user.constraints.items()}
    own |= {f"term {k}": term for k, term in state.user.terms.items() if k in state.study.weights}
    for name, expression in own.items():
        try:
            check_smooth(expression)
        except UnsupportedModel as error:
            raise InputError(f"{name}: Ipopt cannot take it: {error}") from None


def _missing_power(state: StateModel) -> float:
    """Many choices of pieces fall short of the load, and Ipopt is slow to find that out."""
    network = state.study.network
    passive = (network.branches.r >= 0).all() and (network.buses.gs >= 0).all()
    may_supply = any(group.device.may_supply_mw for group in state.study.devices)
    if not state.pieces or not passive or may_supply or state.study.weighs("loadability"):
        return 0.0
    most = sum(np.inf if power.ub is None else power.ub for power in state.m.pg.values())
    return max(float(network.buses.pd[network.bus_on].sum() / network.base_mva - most), 0.0)
