"""Solves one plan by Ipopt. The outcome depends on its job alone, so it can run in any process."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.plan import Plan, Sizes
from ...data.study import Study
from ...models.coupling.joint import one_state_model
from ...models.plan_model import PlanModel
from ...models.state_model import StateModel
from ...models.user.extensions import Extensions, UserParts
from ...solvers.bridge import (
    Bridge,
    Ipopt,
    Point,
    Solution,
    UnsupportedModel,
    first_unsupported,
    is_stationary,
)
from ..running.encoding import ForeignPoint
from .attempts import Attempts, Job
from .concave import CostWeights, OtherOptima, may_be_concave
from .site_values import SiteGains, predicted_gains

# Of the objective. Whole steps that cost no more than this have kept the relaxed plan's optimum.
_NEAR_ITS_FLOOR = 5e-4
_SURPLUS = 0.1  # of the load: more than a grid's losses are likely to take up


@dataclass(frozen=True)
class Outcome:
    """The small record that is kept of every solve."""

    status: str  # "solved", "infeasible" or "failed"
    objective: float
    violation: float  # 0 exactly if solved
    message: str = ""
    controls: tuple[float, ...] = ()  # where the relaxed steps settled
    dispatch: tuple[float, ...] = ()  # MW of the units with pieces
    predicted_gains: SiteGains = ()  # only if some device is absent
    tight: tuple[int, ...] = ()  # the ratings that are nearly reached
    terms: tuple[float, ...] = ()  # on a front, the value of each
    sizes: Sizes = ()  # only with a weight on investment
    shares: tuple[float, ...] = ()  # by which the units of a plan's `running` are on

    @classmethod
    def of_failure(cls, solution: Solution) -> "Outcome":
        """The outcome of a solve that found no optimum. Its violation is a number above 0."""
        violation = np.inf if np.isnan(solution.violation) else max(solution.violation, 1e-9)
        return cls(solution.status, np.inf, violation, solution.message)

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the solved first, by their objective, and then the others by their violation."""
        return self.violation, self.objective


class PlanResult(NamedTuple):
    """A plan with its outcome, and the point at which Ipopt ended."""

    plan: Plan
    outcome: Outcome
    point: Point


class PlanSolver:
    """Solves any plan of a study on one model, which by default has the study's one state."""

    def __init__(
        self,
        study: Study,
        extensions: Extensions,
        ipopt: Ipopt | None,
        model: PlanModel | None = None,
    ) -> None:
        self.study = study
        self.model = model or one_state_model(study, extensions)
        self.bridge = Bridge(self.model.pyomo, ipopt)
        self.attempts = Attempts(self.model, self.bridge)
        # Whoever gives the model another objective sets this too.
        self.cost_weights: CostWeights = lambda _: [study.weights["fuel_cost"]]
        self._may_be_concave = may_be_concave(study)
        for state in self.model.states:
            refuse_nonsmooth(state.user, state.study.weights)

    def __call__(self, job: Job, ranks_sites: bool = True) -> tuple[Outcome, Point | None]:
        """Solves a job. With `ranks_sites`, a plan that lacks a device predicts sites' gains."""
        self.model.apply(job.plan)
        return self.solve_applied(job, ranks_sites)

    def solve_applied(
        self, job: Job, ranks_sites: bool, resume_for: float | None = None
    ) -> tuple[Outcome, Point | None]:
        """Solves a job whose plan the model has applied, and may since have added cuts to.

        With `resume_for`, in seconds, the job's start is the same plan's under other cuts.
        """
        if missing := sum(map(_missing_power, self.model.scenarios)):
            return Outcome("infeasible", np.inf, missing, "the pieces cannot meet the load"), None
        try:
            solution = self._best_optimum(job, resume_for)
        except UnsupportedModel as error:
            raise InputError(f"Ipopt cannot take {str(error).removeprefix('state.')}") from None
        point = solution.point
        if solution.status != "solved":
            return Outcome.of_failure(solution), point
        outcome = Outcome("solved", solution.objective, 0.0)
        ranks_sites = ranks_sites and bool(self.study.devices) and not job.plan.has_all_devices
        ranks_sites &= not job.plan.is_partly_committed
        if ranks_sites or job.plan.is_relaxed:
            outcome = self._with_hints(outcome, point, ranks_sites)
        return replace(outcome, tight=self.attempts.limits.tight_ratings(point)), point

    def _with_hints(self, outcome: Outcome, point: Point, ranks_sites: bool) -> Outcome:
        """Adds what a solution says of the choices that its plan left open."""
        model = self.model
        with self.bridge.holding(point, just_solved=True):
            if ranks_sites:
                multipliers = self.bridge.multipliers(point, just_solved=True)
                outcome = replace(outcome, predicted_gains=predicted_gains(model, multipliers))
            controls = model.stepped_values()
            dispatch = model.piece_dispatch()
            return replace(
                outcome, controls=controls, dispatch=dispatch, shares=model.committed_shares()
            )

    def _best_optimum(self, job: Job, resume_for: float | None) -> Solution:
        """Finds an optimum, and looks for better ones if a cost may be concave."""
        if self.study.planning.profile and any(map(_has_surplus, self.model.scenarios)):
            first = self.attempts.hasty(job)  # a year may have thousands of such rows
        elif resume_for is None:
            first = self.attempts.first_success(job)
        else:
            first = self.attempts.resumed(job, resume_for)
        if first.status != "solved" or not self._may_be_concave:
            return first
        if abs(first.objective - job.floor) <= _NEAR_ITS_FLOOR * abs(first.objective):
            return first
        tight = self.attempts.limits.tight_ratings(first.point)
        watched = frozenset(tight).union(job.watched or ())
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
        is_foreign = isinstance(solved.point, ForeignPoint) and solved.outcome.status == "solved"
        if not is_foreign or self.still_holds(*solved):
            return solved
        outcome, point = self(Job(solved.plan), ranks_sites=False)
        return PlanResult(solved.plan, outcome, point or solved.point)


def refuse_nonsmooth(user: UserParts, weighed: Collection[str] = ()) -> None:
    """Raises an `InputError` for a user's constraint or `weighed` term that Ipopt cannot take."""
    parts = {f"constraint {name}": row.body for name, row in user.constraints.items()}
    parts |= {f"term {name}": term for name, term in user.terms.items() if name in weighed}
    if found := first_unsupported(list(parts.values())):
        position, reason = found
        raise InputError(f"{list(parts)[position]}: Ipopt cannot take it: {reason}")


def _missing_power(state: StateModel) -> float:
    """By how many p.u. the chosen pieces surely fall short of the load.

    Many choices do, and Ipopt is slow to find that out.
    """
    network = state.study.network
    passive = (network.branches.r >= 0).all() and (network.buses.gs >= 0).all()
    may_supply = any(group.device.may_supply_mw for group in state.study.devices)
    is_load_open = state.study.weighs("loadability") or state.study.weighs("unserved")
    if not (state.pieces or state.switches.count) or not passive or may_supply or is_load_open:
        return 0.0
    most = sum(np.inf if power.ub is None else power.ub for power in state.m.pg.values())
    return max(float(network.buses.pd[network.bus_on].sum() / network.base_mva - most), 0.0)


def _has_surplus(state: StateModel) -> bool:
    """Whether the units' least output is far above the load, so that a solve will likely fail."""
    network = state.study.network
    least = network.generators.pmin[network.unit_on].sum()
    load = network.buses.pd[network.bus_on].sum()
    if least <= (1 + _SURPLUS) * load or state.study.weighs("loadability"):
        return False
    bounds = (power.lb for row, power in state.m.pg.items() if network.unit_on[row - 1])
    return bool(network.base_mva * sum(bounds) > (1 + _SURPLUS) * load)
