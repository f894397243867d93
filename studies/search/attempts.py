"""The attempts at one plan, quickest first."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, count
from typing import Any, NamedTuple

from ...data.network import Bools
from ...data.plan import Plan
from ...models.plan_model import PlanModel
from ...solvers.bridge import Bridge, Options, Point, Solution
from .lazy_limits import NEAR, TIGHT, LazyLimits
from .starts import QUICK, cold_starts, scattered_start

_UNCHECKED: dict[str, Any] = QUICK | {"fast_step_computation": "yes"}  # rougher linear solves
_WARM = _UNCHECKED | {"max_iter": 60}  # one that takes longer is lost: a cold start is quicker
# Many plans are infeasible, and how far need not be known to eight digits.
_HASTY: dict[str, Any] = _UNCHECKED | {
    "max_iter": 100,
    "expect_infeasible_problem": "yes",
    "resto.tol": 1e-4,
}
_PATIENT = _HASTY | {"max_iter": 200}
_SCOUT = _UNCHECKED | {"max_iter": 12}
_UNHURRIED = QUICK | {"max_iter": 150}
_NEAR = _PATIENT | {"mu_init": 1e-4, "bound_push": 1e-4, "slack_bound_push": 1e-4}
# New cuts move the optimum far, and a start that hugs its old bounds then jams for 100 iterations.
_ROOMY = _UNCHECKED | {
    "max_iter": 200,
    "warm_start_bound_push": 1e-2,
    "warm_start_bound_frac": 1e-2,
    "warm_start_slack_bound_push": 1e-2,
    "warm_start_slack_bound_frac": 1e-2,
    "warm_start_mult_bound_push": 0.3,
}
_GOING_ON: tuple[dict[str, Any], ...] = (
    _ROOMY,
    _ROOMY | QUICK | {"mu_strategy": "monotone", "mu_init": 0.1, "max_iter": 300},
)
_NO_TIME_LIMIT = 1e20  # Ipopt's
_MANY_LIMITS = 3000
_CONGESTED = 0.1  # the share of limits that are near
_SLIGHT = 1.15  # a solution that passes no limit by more is the best start for the next round
_ROUNDS = 3


class Job(NamedTuple):
    plan: Plan
    start_seed: int = 0  # above 0, seeds a random start
    warm: Point | None = None
    watched: frozenset[int] | None = None  # the ratings to start with, by number; None for all
    floor: float = -math.inf  # the objective of the same plan with its steps relaxed, if known


class Attempts:
    """The model must have the job's plan applied, and the states that it had at first."""

    def __init__(self, model: PlanModel, bridge: Bridge, once: bool = False) -> None:
        """`once` gives one long cold start, to a model on which every retry takes minutes."""
        self._model = model
        self._bridge = bridge
        self._once = once
        self._limits = LazyLimits(model, bridge)

    def first_success(self, job: Job) -> Solution:
        """Until some plan is solved, none is called infeasible but from two cold starts."""
        if job.start_seed:
            return self._solve(values=scattered_start(self._model, job.start_seed), options=_HASTY)
        if job.warm is not None:
            solution = self._with_few_limits(job, job.warm)
            if solution.status == "solved":
                return solution
        if job.watched is not None:  # some plan is solved, so this one is not worth every retry
            solution = self.hasty(job)
            if solution.status != "failed" or self._once:  # more ratings cannot help
                return solution
            return self._solve(options=_UNHURRIED)
        scouted = self._scouted()
        return scouted if scouted and scouted.status == "solved" else self.from_every_start()

    def going_on(self, job: Job, seconds: float) -> Solution:
        """From the solution of the same plan under other cuts, within about that time."""
        deadline = time.monotonic() + seconds
        watched = self._limits.to_start_with(job.watched, job.warm)
        for options in _GOING_ON:
            left = min(max(deadline - time.monotonic(), 1e-3), _NO_TIME_LIMIT)
            timed = options | {"max_wall_time": left}
            solution = self._adding(watched, job.warm, timed, timed)
            if solution.status == "solved":
                break
        return solution

    def hasty(self, job: Job) -> Solution:
        """One short attempt from cold, where a failure decides nothing."""
        return self._with_few_limits(job, None)

    def narrowed(self, job: Job) -> Solution:
        """From the same plan's solution under wider bounds. Only a failure is tried again."""
        watched = self._limits.to_start_with(job.watched, job.warm)
        solution = self._adding(watched, job.warm, _HASTY)  # it is often infeasible
        return self.hasty(job) if solution.status == "failed" else solution

    def from_near(self, values: Iterable[tuple[Any, float]]) -> Solution:
        """From values that are thought to be near an optimum, which Ipopt must not leave."""
        return self._solve(values=values, options=_NEAR)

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
        return self._limits.tight_ratings(point)

    def _scouted(self) -> Solution | None:
        """A few iterations with no limits show which may bind, if the grid is not congested."""
        limits = self._limits
        if len(limits.rows) < _MANY_LIMITS or not all(row.active for row in limits.rows):
            return None
        watched = limits.usage(self._solve(options=_SCOUT, ignored=limits.rows).point) > NEAR
        return self._adding(watched, None, _UNHURRIED) if watched.mean() < _CONGESTED else None

    def _with_few_limits(self, job: Job, warm: Point | None) -> Solution:
        options = _WARM if warm else _PATIENT if self._once else _HASTY
        return self._adding(self._limits.to_start_with(job.watched, warm), warm, options)

    def _adding(
        self, watched: Bools, warm: Point | None, options: Options, nearby: Options = _WARM
    ) -> Solution:
        """Solves with the watched limits, and again with more until no other is broken."""
        limits = self._limits
        solution = self._solve(warm, options=options, ignored=limits.left_out(watched))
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
                solution = self._solve(solution.point, options=nearby, ignored=ignored)
            if worst >= _SLIGHT or solution.status != "solved":
                solution = self._solve(warm, options=options, ignored=ignored)
        return solution

    def _solve(
        self, warm: Point | None = None, values: Iterable[tuple[Any, float]] = (), **options: Any
    ) -> Solution:
        states = self._model.states
        own = self._model.user_constraints
        # The network cannot see a converter's inner voltages, so many values of them are optimal.
        inner = [v for state in states for v in state.device_variables() if not v.has_ub()]
        start = [*chain(*(s.start_behind_devices() for s in states if warm is None)), *values]
        return self._bridge.solve(warm, values=start, damped=inner, redundant=own, **options)
