"""The inner solve of a front: a plan, and which term to minimise under which caps."""

from dataclasses import replace
from typing import NamedTuple

from ...data.study import Study
from ...models.extensions import Extensions
from ...models.front import Front
from ...solvers.bridge import Ipopt, Point
from ..inner.attempts import Job
from ..inner.solver import InnerSolver, Outcome


class Aim(NamedTuple):
    lead: int
    caps: tuple[float | None, ...]


class FrontSolver:
    """The terms are those of the study's weights, in their order."""

    def __init__(self, study: Study, extensions: Extensions, ipopt: Ipopt) -> None:
        self.inner = InnerSolver(study, extensions, ipopt)
        self._front = Front(self.inner.model, list(study.weights))

    def __call__(self, task: tuple[Aim, Job]) -> tuple[Outcome, Point | None]:
        self._front.aim(*task[0])
        outcome, point = self.inner(task[1])
        if point is None or outcome.status != "solved":
            return outcome, point
        with self.inner.bridge.holding(point):
            return replace(outcome, terms=self._front.ceilings()), point
