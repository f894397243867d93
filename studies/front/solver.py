"""The inner solve of a front: a plan, and the end or the ray that it aims at."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from pyomo.core.expr.calculus.derivatives import differentiate

from ...data.study import Study
from ...models.front import Front
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt, Point
from ..judging.verify import Verified, best_verified
from ..search.attempts import Job
from ..search.plan_solver import Outcome, PlanResult, PlanSolver
from .gaps import Ray

Aim = int | Ray  # the number of the term to minimise, or a ray


class Aimed(NamedTuple):
    """What the solve of one plan for one aim gives."""

    outcome: Outcome
    point: Point | None


class FrontSolver:
    """The terms are those of the study's weights, in their order."""

    def __init__(self, study: Study, extensions: Extensions, ipopt: Ipopt) -> None:
        self.inner = PlanSolver(study, extensions, ipopt)
        self._front = Front(self.inner.model, list(study.weights))
        if study.weighs("fuel_cost"):
            # Here the cost counts through its ceiling, by as much as that binds.
            model = self.inner.model
            ceiling = model.pyomo.component("front").above[list(study.weights).index("fuel_cost")]
            scale = differentiate(ceiling.body, wrt=model.states[0].m.term["fuel_cost"])
            self.inner.cost_weights = lambda multipliers: [scale * multipliers[id(ceiling)]]

    def __call__(self, task: tuple[Aim, Job]) -> Aimed:
        aim, job = task
        self._aim_at(aim)
        outcome, point = self.inner(job)
        if point is None or outcome.status != "solved":
            return Aimed(outcome, point)
        with self.inner.bridge.holding(point):
            return Aimed(replace(outcome, terms=self._front.ceilings()), point)

    def best_verified(self, aim: Aim, candidates: Iterable[PlanResult]) -> Verified | None:
        """The first of the solutions for that aim which the power flow confirms."""
        self._aim_at(aim)
        return best_verified(self.inner, candidates)

    def _aim_at(self, aim: Aim) -> None:
        if isinstance(aim, Ray):
            self._front.along(*aim)
        else:
            self._front.lead(aim)
