"""The inner solve. Its outcome depends on its job alone, so it can run in any process."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.network import Floats
from ...data.plan import Plan
from ...data.study import Study
from ...models.extensions import Extensions
from ...models.planned import PlannedModel
from ...solvers.bridge import Bridge, Point, Solution, UnsupportedModel, check_smooth
from .screening import promises
from .starts import QUICK, cold_starts, scattered_start

_WARM = QUICK | {"max_iter": 60}  # one that takes longer is lost, and a cold start is quicker
_TIGHT = 0.85**2  # of a squared rating
_ROUNDS = 3
_HASTY = QUICK | {"max_iter": 100}


class Job(NamedTuple):
    plan: Plan
    scatter: int = 0  # above 0, seeds a random start
    warm: Point | None = None
    watched: frozenset[int] | None = None  # the ratings to start with, by number; None for all


@dataclass(frozen=True)
class Trial:
    """The small record that is kept of every solve."""

    status: str  # "solved", "infeasible" or "failed"
    objective: float
    violation: float  # 0 exactly if solved
    message: str = ""
    controls: tuple[float, ...] = ()  # where the relaxed steps settled
    dispatch: tuple[float, ...] = ()  # MW of the units with pieces
    promises: tuple[tuple[float, ...], ...] = ()  # by group and site, if any device is absent
    tight: tuple[int, ...] = ()  # the ratings that are nearly reached
    terms: tuple[float, ...] = ()  # on a front, the value of each

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.objective


class InnerSolver:
    def __init__(self, study: Study, extensions: Extensions, backend: str | None) -> None:
        self.study, self.extensions = study, extensions
        self.model = PlannedModel(study, extensions)
        self.bridge = Bridge(self.model.model, backend)
        self._ratings = [
            *self.model.state.rating_from.values(),
            *self.model.state.rating_to.values(),
        ]
        self._squared_limits = np.array([rating.ub for rating in self._ratings])
        own = {f"constraint {k}": row.body for k, row in self.model.own_constraints.items()}
        own |= {
            f"term {k}": self.model.state.term[k] for k in extensions.terms if k in study.weights
        }
        for name, expression in own.items():
            try:
                check_smooth(expression)
            except UnsupportedModel as error:
                raise InputError(f"{name}: Ipopt cannot take it: {error}") from None

    def __call__(self, job: Job) -> tuple[Trial, Point | None]:
        self.model.apply(job.plan)
        if missing := self._missing_power():
            return Trial("infeasible", np.inf, missing, "the pieces cannot meet the load"), None
        try:
            solution = self._with_few_ratings(job) or self.first_success(job)
        except UnsupportedModel as error:
            raise InputError(f"Ipopt cannot take {str(error).removeprefix('state.')}") from None
        if solution.status != "solved":
            violation = solution.violation if solution.violation < np.inf else np.inf
            trial = Trial(solution.status, np.inf, max(violation, 1e-9), solution.message)
            return trial, solution.point
        controls, dispatch, worth = self._observed(job, solution.point)
        tight = tuple(np.flatnonzero(self._loading(solution.point) > _TIGHT).tolist())
        trial = Trial("solved", solution.objective, 0.0, "", controls, dispatch, worth, tight)
        return trial, solution.point

    def _solve(self, warm: Point | None = None, **options: Any) -> Solution:
        # The network cannot see a converter's inner voltages, so many values of them are optimal.
        inner = [variable for variable in self.model.device_variables() if not variable.has_ub()]
        return self.bridge.solve(warm, damped=inner, **options)

    def _loading(self, point: Point) -> Floats:
        return self.bridge.values(point, self._ratings) / self._squared_limits

    def _with_few_ratings(self, job: Job) -> Solution | None:
        """Most ratings never bind, yet make half of Ipopt's work: add them as they are broken."""
        if job.watched is None or job.scatter or len(job.watched) == len(self._ratings):
            return None
        watched, warm = set(job.watched), job.warm
        for _ in range(_ROUNDS):
            ignored = [rating for k, rating in enumerate(self._ratings) if k not in watched]
            solution = self._solve(warm, options=_WARM if warm else _HASTY, ignored=ignored)
            if solution.status != "solved":  # more ratings cannot make it feasible
                return solution if solution.status == "infeasible" and warm is None else None
            loading = self._loading(solution.point)
            if watched.issuperset(np.flatnonzero(loading > 1).tolist()):
                return solution
            watched.update(np.flatnonzero(loading > _TIGHT).tolist())
        return None

    def first_success(self, job: Job) -> Solution:
        """A plan is called infeasible only from a cold start."""
        if job.scatter:
            return self._solve(values=scattered_start(self.model, job.scatter), options=_HASTY)
        if job.warm is not None:
            solution = self._solve(job.warm, options=_WARM)
            if solution.status == "solved":
                return solution
        for solution in self._cold_attempts(hurried=job.watched is not None):
            if solution.status != "failed":
                break
        return solution

    def _cold_attempts(self, hurried: bool) -> Iterator[Solution]:
        """Once some plan is solved, one that Ipopt labours over is not worth every retry."""
        for values, options in cold_starts(self.model):
            yield self._solve(
                values=values, options=options | ({"max_iter": 150} if hurried else {})
            )
            if hurried:
                return

    def _missing_power(self) -> float:
        """Many choices of pieces fall short of the load, and Ipopt is slow to find that out."""
        network, m = self.study.network, self.model.state
        passive = (network.branches.r >= 0).all() and (network.buses.gs >= 0).all()
        may_supply = any(group.device.may_supply_mw for group in self.study.devices)
        if not self.model.pieces or not passive or may_supply:
            return 0.0
        most = sum(np.inf if power.ub is None else power.ub for power in m.pg.values())
        return max(float(network.buses.pd[network.bus_on].sum() / network.base_mva - most), 0.0)

    def _observed(self, job: Job, point: Point) -> tuple[Any, Any, Any]:
        screen = bool(self.study.devices) and not job.plan.has_all_devices
        if not (screen or job.plan.is_relaxed):
            return (), (), ()
        with self.bridge.holding(point):
            worth = promises(self.model, self.bridge.multipliers(point)) if screen else ()
            return self.model.stepped_values(), self.model.piece_dispatch(), worth
