"""The attempts at one plan, quickest first."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Bools
from ...data.plan import Plan
from ...models.plan_model import PlanModel
from ...solvers.bridge import Bridge, Options, Point, Solution
from .lazy_limits import NEAR, TIGHT, LazyLimits
from .starts import QUICK, Values, cold_starts, random_start

_ROUGH: Options = {**QUICK, "fast_step_computation": "yes"}  # linear solves go unchecked
_WARM: Options = {**_ROUGH, "max_iter": 60}  # one that takes longer is lost: cold is quicker
# Many plans are infeasible, and how far need not be known to eight digits.
_HASTY: Options = {**_ROUGH, "max_iter": 100, "expect_infeasible_problem": "yes", "resto.tol": 1e-4}
_PATIENT: Options = {**_HASTY, "max_iter": 200}
_SCOUT: Options = {**_ROUGH, "max_iter": 12}
_UNHURRIED: Options = {**QUICK, "max_iter": 150}
# Mehrotra's predictor and corrector save a third of the iterations, but are less sure to arrive.
_BOLD: Options = {
    **_ROUGH,
    "max_iter": 80,
    "mu_strategy": "adaptive",
    "mu_oracle": "probing",
    "corrector_type": "affine",
}
_STAY_NEAR: Options = {**_PATIENT, "mu_init": 1e-4, "bound_push": 1e-4, "slack_bound_push": 1e-4}
# New cuts or bounds move the optimum far, and a start that hugs its old bounds then jams.
_PUSHED: Options = {
    "warm_start_bound_push": 1e-2,
    "warm_start_bound_frac": 1e-2,
    "warm_start_slack_bound_push": 1e-2,
    "warm_start_slack_bound_frac": 1e-2,
    "warm_start_mult_bound_push": 0.3,
}
_OFF_BOUNDS: Options = {**_ROUGH, **_PUSHED, "max_iter": 200}
# Narrower bounds are often infeasible, of which large multipliers are the first sign.
_NARROWED: Options = {**_HASTY, **_PUSHED, "expect_infeasible_problem_ytol": 1e3}
_MONOTONE: Options = {**_OFF_BOUNDS, "mu_strategy": "monotone", "mu_init": 0.1, "max_iter": 300}
_NO_TIME_LIMIT = 1e20  # Ipopt's
_MANY_LIMITS = 3000  # from which a first solve looks for the few that may bind
_CONGESTED = 0.1  # the share of limits that are near
_SLIGHT = 1.15  # a solution that passes no limit by more is the best start for the next round
_ROUNDS = 3  # of adding limits, after which all are added


class Job(NamedTuple):
    """One plan to solve, with all that its solve starts from."""

    plan: Plan
    start_seed: int = 0  # above 0, seeds a random start
    warm: Point | None = None
    watched: frozenset[int] | None = None  # the ratings to start with, by number; None for all
    floor: float = -math.inf  # the objective of the same plan with its steps relaxed, if known


class Attempts:
    """The ways to call Ipopt on one plan: from which start, with which limits and options.

    The model must have the job's plan applied, and the states that it had at first.
    """

    def __init__(self, model: PlanModel, bridge: Bridge, once: bool = False) -> None:
        """With `once` there is just one, long cold start: for a model on which it takes minutes."""
        self._model = model
        self.bridge = bridge
        self._once = once
        self.limits = LazyLimits(model, bridge)

    def first_success(self, job: Job) -> Solution:
        """Tries the job's starts, quickest first, until one solves it or more are not worth it.

        Until some plan is solved, none is called infeasible but from two cold starts.
        """
        if job.start_seed:
            return self._solve(_HASTY, values=random_start(self._model, job.start_seed))
        if job.warm is not None:
            watched = self.limits.to_start_with(job.watched, job.warm)
            solution = self._adding_limits(watched, job.warm, _WARM)
            if solution.status == "solved":
                return solution
        if job.watched is not None:  # some plan is solved, so this one is not worth every retry
            solution = self.hasty(job)
            if solution.status != "failed" or self._once:  # more ratings cannot help
                return solution
            return self._solve(_UNHURRIED)
        watched = self._scouted()
        for options in (_BOLD,) if watched.all() else (_BOLD, _UNHURRIED):
            solution = self._adding_limits(watched, None, options)
            if solution.status == "solved":
                return solution
        return self.from_every_start()

    def resumed(self, job: Job, seconds: float) -> Solution:
        """Solves from the same plan's solution under other cuts, within about that time."""
        deadline = time.monotonic() + seconds
        watched = self.limits.to_start_with(job.watched, job.warm)
        if self._model.study.planning.profile and len(self.limits.rows) < _MANY_LIMITS:
            # A small grid's steps are too quick to need a clock, and its many rows add up.
            solution = self._adding_limits(watched, job.warm, _OFF_BOUNDS, _OFF_BOUNDS)
            if solution.status == "solved":
                return solution
        for options in (_OFF_BOUNDS, _MONOTONE):
            left = min(max(deadline - time.monotonic(), 1e-3), _NO_TIME_LIMIT)
            timed: Options = {**options, "max_wall_time": left}
            solution = self._adding_limits(watched, job.warm, timed, timed)
            if solution.status == "solved":
                break
        return solution

    def hasty(self, job: Job) -> Solution:
        """Makes one short attempt from cold, where a failure decides nothing."""
        watched = self.limits.to_start_with(job.watched, None)
        return self._adding_limits(watched, None, _PATIENT if self._once else _HASTY)

    def narrowed(self, job: Job) -> Solution:
        """Solves from the same plan's solution under wider bounds. Only a failure is retried."""
        watched = self.limits.to_start_with(job.watched, job.warm)
        solution = self._adding_limits(watched, job.warm, _NARROWED)
        return self.hasty(job) if solution.status == "failed" else solution

    def from_near(self, values: Values) -> Solution:
        """Solves from values that are thought to be near an optimum, which Ipopt must not leave."""
        return self._solve(_STAY_NEAR, values=values)

    def from_every_start(self, overrides: Options | None = None) -> Solution:
        """Tries the cold starts in turn. It takes two of them to call a plan infeasible."""
        infeasible = []
        for values, options in cold_starts(self._model):
            solution = self._solve({**options, **(overrides or {})}, values=values)
            if solution.status == "solved":
                return solution
            if solution.status == "infeasible":
                infeasible.append(solution)
            if len(infeasible) == 2:
                return min(infeasible, key=lambda attempt: attempt.violation)
        return replace(infeasible[0], status="failed") if infeasible else solution

    def _scouted(self) -> Bools:
        """Flags the limits that are near after a few iterations with none.

        It flags all if the grid has few limits, or is congested.
        """
        limits = self.limits
        every = np.ones(len(limits.rows), bool)
        if len(limits.rows) < _MANY_LIMITS or not all(row.active for row in limits.rows):
            return every
        near = limits.usage(self._solve(_SCOUT, ignored=limits.rows).point) > NEAR
        return near if near.mean() < _CONGESTED else every

    def _adding_limits(
        self, watched: Bools, warm: Point | None, options: Options, nearby: Options = _WARM
    ) -> Solution:
        """Solves with the watched limits, and again with more until no other is broken.

        `nearby` has the options for a solve that starts from the one before.
        """
        limits = self.limits
        solution = self._solve(options, warm, ignored=limits.left_out(watched))
        for rounds in count(1):
            if solution.status != "solved":
                break
            usage = limits.usage(solution.point)
            worst = usage[~watched].max(initial=0)
            if worst <= 1:
                break
            watched = watched | (usage > TIGHT) | (rounds >= _ROUNDS)
            ignored = limits.left_out(watched)
            if worst < _SLIGHT:
                solution = self._solve(nearby, solution.point, ignored=ignored)
            if worst >= _SLIGHT or solution.status != "solved":
                solution = self._solve(options, warm, ignored=ignored)
        return solution

    def _solve(
        self,
        options: Options,
        warm: Point | None = None,
        values: Sequence[tuple[Any, float]] = (),
        ignored: Sequence[Any] = (),
    ) -> Solution:
        states = self._model.states
        if warm is None:
            values = [*chain(*(state.start_behind_devices() for state in states)), *values]
        inner = [variable for state in states for variable in state.inner_variables()]
        users = self._model.user_constraints
        return self.bridge.solve(
            warm,
            is_near=options in (_WARM, _NARROWED, _OFF_BOUNDS),
            is_patient=len(self._model.scenarios) > 1,  # the hardest of them shortens every step
            values=values,
            options=options,
            ignored=ignored,
            damped=inner,
            redundant=users,
        )
