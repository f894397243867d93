"""The inner solve of a front: a plan, and the end or the ray that it aims at."""

from dataclasses import replace

from pyomo.core.expr.calculus.derivatives import differentiate

from ...data.study import Study
from ...models.front import Front
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt, Point
from ..operation.codec import JOBS
from ..search.attempts import Job
from ..search.codec import SOLVES
from ..search.plan_solver import Outcome, PlanSolver
from .gaps import Ray

Aim = int | Ray  # the number of the term to minimise, or a ray

# Its key covers the job's start, since the token search after a stop has other starts.
AIMED_SOLVES = SOLVES._replace(key=JOBS.key)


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

    def __call__(self, task: tuple[Aim, Job]) -> tuple[Outcome, Point | None]:
        aim, job = task
        if isinstance(aim, Ray):
            self._front.along(*aim)
        else:
            self._front.lead(aim)
        outcome, point = self.inner(job)
        if point is None or outcome.status != "solved":
            return outcome, point
        with self.inner.bridge.holding(point):
            return replace(outcome, terms=self._front.ceilings()), point
