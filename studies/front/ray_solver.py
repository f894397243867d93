"""Solves one plan for a front: for the optimum of one term, or along a ray."""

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
from .ray_gaps import Ray

Aim = int | Ray  # the number of the term to minimise, or a ray


class Aimed(NamedTuple):
    """What the solve of one plan for one aim gives."""

    outcome: Outcome
    point: Point | None


class FrontSolver:
    """Solves a plan for an aim. The terms are those of the study's weights, in their order."""

    def __init__(self, study: Study, extensions: Extensions, ipopt: Ipopt) -> None:
        self.plan_solver = PlanSolver(study, extensions, ipopt)
        self._front = Front(self.plan_solver.model, list(study.weights))
        if study.weighs("fuel_cost"):
            # Here the cost counts through its ceiling, by as much as that binds.
            model = self.plan_solver.model
            ceiling = model.pyomo.component("front").above[list(study.weights).index("fuel_cost")]
            scale = differentiate(ceiling.body, wrt=model.states[0].m.term["fuel_cost"])
            self.plan_solver.cost_weights = lambda multipliers: [scale * multipliers[id(ceiling)]]

    def __call__(self, task: tuple[Aim, Job]) -> Aimed:
        aim, job = task
        self._aim_at(aim)
        outcome, point = self.plan_solver(job)
        if point is None or outcome.status != "solved":
            return Aimed(outcome, point)
        with self.plan_solver.bridge.holding(point):
            return Aimed(replace(outcome, terms=self._front.ceilings()), point)

    def best_verified(self, aim: Aim, candidates: Iterable[PlanResult]) -> Verified | None:
        """The first of the solutions for that aim which the power flow confirms."""
        self._aim_at(aim)
        return best_verified(self.plan_solver, candidates)

    def _aim_at(self, aim: Aim) -> None:
        if isinstance(aim, Ray):
            self._front.along(*aim)
        else:
            self._front.lead(aim)
