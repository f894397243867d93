"""Solves and re-solves one Pyomo model."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from ...data.network import Floats
from ...data.runtime.memory import collector_paused
from .backends.interface import Ending, Options
from .backends.ipopt import SILENT, Ipopt, choose_ipopt
from .expressions.nodes import UnsupportedModel
from .layout import Numbering
from .linear.systems import Analyses
from .nearby.steps import solved_nearby
from .optimality import left_to_gain, objective_scale
from .problem import Iterate, Point, Problem
from .segment import Segment, components_of
from .settling import settled
from .slots import set_values, values_of

_OPTIONS: Options = {
    **SILENT,
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,  # the default lets "acceptable" break a limit by 0.01
    "acceptable_iter": 5,  # on a large network, rounding keeps `tol` out of reach
    "bound_relax_factor": 1e-10,
    "max_iter": 500,
    "check_derivatives_for_naninf": "yes",  # MUMPS can crash on them
}
_WARM: Options = {
    "warm_start_init_point": "yes",
    "mu_strategy": "adaptive",  # half the iterations of any fixed first μ, after a device moves
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-5,
}
_STRICT: Options = {"tol": 1e-12, "acceptable_tol": 1e-9, "max_iter": 50}
_ACCURACY = 1e-5  # of the objective
_DAMPING = 1e-2  # beside a scaled gradient of 100
_LOOSENESS = 1e-8


@dataclass(frozen=True)
class Solution:
    """How a solve ended, and its last point."""

    status: Literal["solved", "infeasible", "failed"]
    message: str  # Ipopt's name for how it ended
    objective: float
    violation: float
    iterations: int
    point: Point


class Bridge:
    """Solves a Pyomo model. It reads each block once, and again only if its expressions change.

    Between solves, change bounds, fixed variables and mutable parameters, switch constraints on
    and off, and attach or detach blocks. Solving leaves the model's values as they are.
    """

    def __init__(self, model: Any, ipopt: Ipopt | None = None) -> None:
        self.model = model
        self.ipopt = ipopt or choose_ipopt()
        self._analyses = Analyses()
        self._numbering: Numbering | None = None
        self._segments = WeakKeyDictionary[Any, Segment]()  # by block, whatever it is called now
        self._latest: dict[str, Segment] = {}  # those that were active when it last looked

    def problem(self) -> Problem:
        """The model as it stands, with its derivatives."""
        return Problem(self._numbered())

    def solve(
        self,
        warm: Point | None = None,
        *,
        is_near: bool = False,
        is_patient: bool = False,
        values: Iterable[tuple[Any, float]] = (),
        options: Options | None = None,
        ignored: Iterable[Any] = (),
        damped: Iterable[Any] = (),
        redundant: Iterable[Any] = (),
    ) -> Solution:
        """Solves the model, from `warm` and its multipliers or else from the model's values.

        `values` pairs variables with other starting values; `options` go to Ipopt. The
        constraints in `ignored` are left out of this solve. Name as `damped` any variables that
        the optimum leaves undetermined, or Newton steps along them are huge, and as `redundant`
        any constraints that may repeat others. If `warm` is thought to be near, with `is_near`,
        Ipopt runs only if a few Newton steps do not solve it, or twice as many if it `is_patient`.
        """
        problem = Problem(self._numbered(), ignored)
        problem.damp(damped, _DAMPING)
        problem.loosen(redundant, _LOOSENESS)
        start = problem.start(warm, values)
        is_crossed = any(np.any(low > high) for low, high in (problem.bounds, problem.row_bounds))
        if problem.n == 0 or is_crossed:
            return _without_a_solve(problem, start)
        if warm is not None:
            start = settled(problem, start, warm)
        with np.errstate(all="ignore"):  # Ipopt steps back from points where a function is NaN
            ending = None
            if warm and is_near and self.ipopt.has_qdldl:
                ending = solved_nearby(problem, start, self._analyses, is_patient)
            if ending is None or not _is_accurate(problem, ending.iterate):
                settings = {**(_WARM if warm else {}), **(options or {})}
                ending = self._by_ipopt(problem, start, settings)
            x = ending.iterate.x
            objective = problem.sense * problem.objective(x)
            violation = problem.violation(x)
        status: Literal["solved", "infeasible", "failed"] = "failed"
        if ending.is_solved:
            status = "solved"
        elif ending.status == "Infeasible_Problem_Detected":
            status = "infeasible"
        point = problem.point(ending.iterate)
        return Solution(status, ending.status, objective, violation, ending.iterations, point)

    def _by_ipopt(self, problem: Problem, start: Iterate, options: Options) -> Ending:
        """Runs Ipopt, and again more strictly if the first run has left much to gain."""
        steepest = float(np.abs(problem.gradient(np.clip(start.x, *problem.bounds))).max())
        settings = {**_OPTIONS, "obj_scaling_factor": objective_scale(steepest), **options}
        first = self.ipopt.run(problem, start, settings, self._analyses)
        if not first.is_solved or _is_accurate(problem, first.iterate):
            return first
        objective = problem.objective(first.iterate.x)
        strict = {**settings, **_WARM, **_STRICT}
        second = self.ipopt.run(problem, first.iterate, strict, self._analyses)
        better = second.is_solved and problem.objective(second.iterate.x) < objective
        return second if better else first

    @contextmanager
    def holding(self, point: Point, just_solved: bool = False) -> Iterator[None]:
        """Puts a solution of the model as it stands into its variables, for a while."""
        segments = self._latest if just_solved else self._active_segments()
        before = [values_of(segment.variables) for segment in segments.values()]
        try:
            for name, segment in segments.items():
                if not point.covers(name, segment.variables):
                    raise ValueError(f"the point is no solution of this model's {name}")
                set_values(segment.variables, point.variables[name][0].tolist())
            yield
        finally:
            for segment, values in zip(segments.values(), before, strict=True):
                set_values(segment.variables, values)

    def values(self, point: Point, rows: Iterable[Any]) -> Floats:
        """The bodies of some constraints of one block, at a solution of the model as it stands."""
        rows = list(rows)
        if not rows:
            return np.zeros(0)
        block = rows[0].parent_block()
        return self._segments[block].values(rows, point.variables[block.name][0])

    def has_values(self, point: Point, rows: Sequence[Any]) -> bool:
        """Whether `values` can be asked of a point that came from another plan or model."""
        if not rows:
            return True
        block = rows[0].parent_block()
        if block not in self._segments:  # so that the answer does not depend on earlier solves
            self._active_segments()
        return point.covers(block.name, self._segments[block].variables)

    def multipliers(self, point: Point, just_solved: bool = False) -> dict[int, float]:
        """How fast a minimised objective falls as each constraint's or variable's bounds rise.

        They go by the `id` of the constraint or the variable.
        """
        by_id: dict[int, float] = {}
        for name, segment in (self._latest if just_solved else self._active_segments()).items():
            _, lower, upper = point.variables[name]
            by_id.update(zip(map(id, segment.rows), point.duals[name].tolist(), strict=True))
            by_id.update(zip(map(id, segment.variables), (upper - lower).tolist(), strict=True))
        return by_id

    def _numbered(self) -> Numbering:
        segments = self._active_segments()
        in_order = list(segments.items())
        if self._numbering is None or list(self._numbering.segments.items()) != in_order:
            self._numbering = Numbering(segments)
        return self._numbering

    def _active_segments(self) -> dict[str, Segment]:
        active = {}
        for block in self.model.block_data_objects(active=True):
            if not (components := components_of(block)):
                continue
            segment = self._segments.get(block)
            if segment is None or not segment.is_current(components):
                with collector_paused():
                    segment = Segment(components)
            active[block.name] = self._segments[block] = segment
        if not active:
            raise UnsupportedModel("the model has no objective")
        self._latest = active
        return active


def _is_accurate(problem: Problem, solution: Iterate) -> bool:
    """Whether a solution leaves little to gain.

    Tolerances hold for the scaled problem, in which one dear unit makes the rest look small.
    """
    objective = problem.objective(solution.x)
    return left_to_gain(problem, solution) <= _ACCURACY * max(abs(objective), 1e-3)


def _without_a_solve(problem: Problem, start: Iterate) -> Solution:
    """The answer where bounds cross or nothing is left to choose. Ipopt takes neither."""
    crossed = float(np.maximum(problem.bounds[0] - problem.bounds[1], 0).sum())
    violation = problem.violation(start.x) + crossed
    objective = problem.sense * problem.objective(start.x)
    point = problem.point(start)
    if violation <= 1e-8:
        return Solution("solved", "Nothing_To_Choose", objective, violation, 0, point)
    return Solution("infeasible", "Inconsistent_Bounds", objective, violation, 0, point)
