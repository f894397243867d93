"""The attempts at one plan, quickest first."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Floats
from ...data.plan import Plan
from ...models.plan_model import PlanModel
from ...solvers.bridge import Bridge, Point, Solution
from .starts import QUICK, cold_starts, scattered_start

_UNCHECKED = QUICK | {"fast_step_computation": "yes"}  # takes each linear solve as it comes
_WARM = _UNCHECKED | {"max_iter": 60}  # one that takes longer is lost: a cold start is quicker
_HASTY = _UNCHECKED | {"max_iter": 100, "expect_infeasible_problem": "yes"}  # many plans are
_PATIENT = _HASTY | {"max_iter": 200}
_TIGHT = 0.85**2  # of a squared rating
_ROUNDS = 3


class Job(NamedTuple):
    plan: Plan
    scatter: int = 0  # above 0, seeds a random start
    warm: Point | None = None
    watched: frozenset[int] | None = None  # the ratings to start with, by number; None for all


class Attempts:
    """The model must have the job's plan applied, and the states that it had at first."""

    def __init__(self, model: PlanModel, bridge: Bridge, once: bool = False) -> None:
        """`once` gives one long cold start, to a model on which every retry takes minutes."""
        self._model, self._bridge, self._once = model, bridge, once
        by_state = [state.numbered_ratings() for state in model.states]
        self._by_state = [list(ratings.values()) for ratings in by_state]
        self._ratings = [rating for ratings in self._by_state for rating in ratings]
        self._numbers = np.array([number for ratings in by_state for number in ratings], int)
        self._squared_limits = np.array([rating.ub for rating in self._ratings])

    def first_success(self, job: Job) -> Solution:
        """Until some plan is solved, none is called infeasible but from two cold starts."""
        if job.scatter:
            return self._solve(values=scattered_start(self._model, job.scatter), options=_HASTY)
        if job.warm is not None:
            solution = self._with_few_ratings(job.watched, job.warm)
            if solution.status == "solved":
                return solution
        if job.watched is not None:  # some plan is solved, so this one is not worth every retry
            solution = self.hasty(job)
            if solution.status != "failed" or self._once:  # more ratings cannot help
                return solution
            return self._solve(options=QUICK | {"max_iter": 150})
        return self.from_every_start()

    def hasty(self, job: Job) -> Solution:
        """One short attempt from cold, where a failure decides nothing."""
        return self._with_few_ratings(job.watched, None)

    def from_every_start(self, **own: Any) -> Solution:
        """With these options for Ipopt, whatever the start."""
        infeasible: list[Solution] = []
        for values, options in cold_starts(self._model):
            solution = self._solve(values=values, options=options | own)
            infeasible += [solution] * (solution.status == "infeasible")
            if solution.status == "solved" or len(infeasible) == 2:
                break
        if solution.status == "solved" or not infeasible:
            return solution
        least = min(infeasible, key=lambda found: found.violation)
        return least if len(infeasible) == 2 else replace(least, status="failed")

    def tight_ratings(self, point: Point) -> tuple[int, ...]:
        return tuple(np.unique(self._numbers[self._loading(point) > _TIGHT]).tolist())

    def _with_few_ratings(self, first: frozenset[int] | None, warm: Point | None) -> Solution:
        """Most ratings never bind, yet make half of Ipopt's work: add them as they are broken."""
        cold = _PATIENT if self._once else _HASTY
        options = _WARM if warm else cold
        watched = set(self._numbers.tolist() if first is None else first)
        for _ in range(_ROUNDS):
            ignored = list(compress(self._ratings, ~np.isin(self._numbers, list(watched))))
            solution = self._solve(warm, options=options, ignored=ignored)
            if solution.status != "solved":
                return solution
            loading = self._loading(solution.point)
            if watched.issuperset(self._numbers[loading > 1].tolist()):
                return solution
            watched.update(self._numbers[loading > _TIGHT].tolist())
        return self._solve(warm, options=options)

    def _loading(self, point: Point) -> Floats:
        squared = [self._bridge.values(point, ratings) for ratings in self._by_state]
        return np.concatenate(squared) / self._squared_limits

    def _solve(
        self, warm: Point | None = None, values: Iterable[tuple[Any, float]] = (), **options: Any
    ) -> Solution:
        states, own = self._model.states, self._model.own_constraints
        # The network cannot see a converter's inner voltages, so many values of them are optimal.
        inner = [v for state in states for v in state.device_variables() if not v.has_ub()]
        start = [*chain(*(s.start_behind_devices() for s in states if warm is None)), *values]
        return self._bridge.solve(warm, values=start, damped=inner, redundant=own, **options)
