"""What any multipliers prove about a convex problem, whatever Ipopt said of them.

By weak duality no feasible point goes below the Lagrangian, which being convex is nowhere below its
tangent plane. The least of that plane within the variables' limits has a closed form. It is finite
only if the plane falls towards no side on which a variable has no limit. Ipopt's multipliers leave
a slight slope there, so they are corrected first.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.network import Bools, Floats
from .problem import Iterate, Problem

_LEEWAY = 1e-9  # on each limit, since a verified point may pass it by rounding
_ROUNDING = 1e-14  # of the sum of the terms' sizes
_FAR = 1e3  # times the largest variable: a slope towards a limit beyond that is worth correcting
_STEPS = 20
_CANCELLED = 1e-6  # the share of a value that a step may leave, and still count as all of it
# Of a multiplier. Even a slight share of a large one would tilt the plane between near limits.
_LARGEST_SCALE = 1e-2
_DAMPING = 1e-15  # lets a step exist where several variables have the same slope


class _Plane(NamedTuple):
    """The tangent plane of the Lagrangian at `x`."""

    x: Floats
    dual: Floats
    slope: Floats
    size: Floats  # of the terms that make up each slope
    by_dual: Any  # the slopes' derivatives, as sparse matrices
    by_x: Any

    @property
    def is_level(self) -> Bools:
        """Where the slope is 0, but for rounding."""
        return np.abs(self.slope) <= _ROUNDING * self.size


def proven_minimum(problem: Problem, iterate: Iterate) -> float:
    """A value that no feasible point goes below, or -inf if these multipliers prove none."""
    x = np.clip(iterate.x, *problem.bounds)
    best = -np.inf
    with np.errstate(all="ignore"):
        first = _plane_at(problem, x, iterate.dual)
        # If the optimum does lie at a far limit, only the sides with no limit can be levelled.
        for reach in (_FAR * np.abs(x).max(initial=1.0), np.inf):
            if best == -np.inf:
                best = max(_least(problem, plane) for plane in _corrected(problem, first, reach))
    return best


def _corrected(problem: Problem, plane: _Plane, reach: float) -> Iterator[_Plane]:
    """That plane and its corrections, until one falls towards no limit beyond `reach`."""
    low, high = problem.bounds
    is_far_below = plane.x - low >= reach
    is_far_above = high - plane.x >= reach
    for _ in range(_STEPS):
        yield plane
        falls_far = np.where(plane.slope > 0, is_far_below, is_far_above)
        if plane.is_level[falls_far].all() or not np.isfinite(plane.size).all():
            return
        try:
            plane = _levelled(problem, plane, is_far_below, is_far_above)
        except RuntimeError:  # SciPy's, for a singular matrix
            return


def _plane_at(problem: Problem, x: Floats, dual: Floats) -> _Plane:
    limit = np.where(dual > 0, problem.row_bounds[1], problem.row_bounds[0])
    dual = np.where(np.isfinite(limit), dual, 0.0)  # the wrong sign would bend it down
    rows, columns = problem.jacobianstructure()
    by_dual = sparse.csr_array((problem.jacobian(x), (columns, rows)), (problem.n, problem.m))
    second = problem.hessian(x, dual, 1.0), problem.hessianstructure()
    triangle = sparse.csr_array(second, (problem.n, problem.n))
    by_x = triangle + triangle.T - sparse.diags_array(triangle.diagonal())
    gradient = problem.gradient(x)
    size = np.abs(gradient) + abs(by_dual) @ np.abs(dual) + abs(by_x) @ np.abs(x)
    return _Plane(x, dual, gradient + by_dual @ dual, size, by_dual, by_x)


def _least(problem: Problem, plane: _Plane) -> float:
    """The lowest value of the plane within the variables' limits."""
    low, high = problem.bounds
    row_low, row_high = problem.row_bounds
    x = plane.x
    dual = plane.dual
    slope = plane.slope
    limit = np.where(dual > 0, row_high, row_low)
    downhill = np.where(slope > 0, low, high) - x
    parts = np.r_[
        problem.objective(x),
        np.where(dual != 0, dual * (problem.constraints(x) - limit), 0.0),
        np.where(plane.is_level & np.isinf(downhill), 0.0, slope * downhill),
        -_LEEWAY * np.abs(np.r_[dual, slope * np.maximum(np.abs(x), 1)]),
    ]
    value = parts.sum() - _ROUNDING * np.abs(parts).sum()
    return float(value) if np.isfinite(value) else -np.inf


def _levelled(problem: Problem, plane: _Plane, is_far_below: Bools, is_far_above: Bools) -> _Plane:
    """One Newton step towards a plane that falls towards no far limit.

    It changes the multipliers, and the variables with no near limit, each by the least share of at
    most itself. So multipliers keep their signs, as do the slopes that fall towards a near limit.
    """
    falls_far = np.where(plane.slope > 0, is_far_below, is_far_above)
    unwanted = np.where(falls_far, plane.slope, 0.0)
    x_scale = np.where(is_far_below & is_far_above, np.maximum(np.abs(plane.x), 1e-3), 0.0)
    dual_scale = np.clip(plane.dual, -_LARGEST_SCALE, _LARGEST_SCALE)
    effects = [
        plane.by_dual @ sparse.diags_array(dual_scale),
        plane.by_x @ sparse.diags_array(x_scale),
        sparse.diags_array(plane.slope - unwanted),
    ]
    matrix = sparse.hstack(effects, format="csr")
    norm = abs(matrix).sum(axis=1)
    watched = np.flatnonzero((is_far_below | is_far_above) & (norm > 0))
    scaled = sparse.diags_array(1 / norm[watched]) @ matrix[watched]
    shares = _shortest_solution(scaled, -unwanted[watched] / norm[watched])
    dual = _moved(plane.dual, dual_scale * shares[: problem.m])
    x = _moved(plane.x, x_scale * shares[problem.m : problem.m + problem.n])
    return _plane_at(problem, np.clip(x, *problem.bounds), dual)


def _moved(values: Floats, step: Floats) -> Floats:
    """The values after a step. One that it all but cancels becomes 0, not just nearly 0."""
    moved = values + step
    return np.where(np.abs(moved) < _CANCELLED * np.abs(values), 0.0, moved)


def _shortest_solution(matrix: Any, wanted: Floats) -> Floats:
    """The least-norm solution of a sparse linear system with more unknowns than equations."""
    rows, columns = matrix.shape
    blocks = [
        [_DAMPING * sparse.eye_array(columns), matrix.T],
        [matrix, -_DAMPING * sparse.eye_array(rows)],
    ]
    factors = splu(sparse.block_array(blocks, format="csc"))
    solution: Floats = factors.solve(np.r_[np.zeros(columns), wanted])
    return solution[:columns]
