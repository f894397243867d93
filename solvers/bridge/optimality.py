"""What a point and its multipliers show of a problem, whatever Ipopt said of them."""

import numpy as np

from .kinds import Floats
from .problem import Iterate, Problem

_REACH = 1e3  # times the largest variable: stands in for a bound that is further off, or absent
_LEEWAY = 1e-9  # on each limit, since a verified point may pass it by rounding


def proven_minimum(problem: Problem, iterate: Iterate) -> float:
    """For a convex problem: a value that no feasible point goes below, from any multipliers.

    By weak duality none goes below the Lagrangian, which being convex is nowhere below its tangent
    plane at the iterate. The least of that plane within the variables' bounds has a closed form.
    """
    (low, high), (row_low, row_high) = problem.bounds, problem.row_bounds
    x = np.clip(iterate.x, low, high)
    limit = np.where(iterate.dual > 0, row_high, row_low)
    dual = np.where(np.isfinite(limit), iterate.dual, 0.0)  # the wrong sign would bend it down
    slope, reach = slope_of(problem, x, dual), _REACH * np.abs(x).max(initial=1.0)
    with np.errstate(all="ignore"):
        parts = np.r_[
            problem.objective(x),
            np.where(dual != 0, dual * (problem.constraints(x) - limit), 0.0),
            slope * np.clip(np.where(slope > 0, low, high) - x, -reach, reach),
            -_LEEWAY * np.abs(np.r_[dual, slope * np.maximum(np.abs(x), 1)]),
        ]
        value = parts.sum() - 1e-14 * np.abs(parts).sum()
    return float(value) if np.isfinite(value) else -np.inf


def is_stationary(problem: Problem, iterate: Iterate, objective: float) -> bool:
    """Whether this is a solution with that objective, by the Karush-Kuhn-Tucker conditions."""
    beyond, gains = _limits(problem, iterate, -slope_of(problem, iterate.x, iterate.dual))
    size = max(abs(objective), 1e-3)
    return bool(
        np.all(beyond <= 1e-7)
        and abs(problem.sense * problem.objective(iterate.x) - objective) <= 1e-9 * size
        and gains.max(initial=0) <= 1e-7 * size
    )


def left_to_gain(problem: Problem, iterate: Iterate) -> float:
    """About how far above the optimum an interior point has stopped, in the objective's unit."""
    return float(_limits(problem, iterate, iterate.z_upper - iterate.z_lower)[1].sum())


def _limits(problem: Problem, iterate: Iterate, bound_prices: Floats) -> tuple[Floats, Floats]:
    """For each variable and row: how far it is beyond its limits, and its price times the room
    that is left before the limit which that pushes it against."""
    values = np.concatenate([iterate.x, problem.constraints(iterate.x)])
    prices = np.concatenate([bound_prices, iterate.dual])
    low, high = np.hstack([problem.bounds, problem.row_bounds])
    room = np.clip(np.where(prices > 0, high - values, values - low), 0.0, 1.0)
    return np.maximum(low - values, values - high), np.abs(prices) * room


def slope_of(problem: Problem, x: Floats, dual: Floats) -> Floats:
    """The gradient of the Lagrangian, without the multipliers of the variables' bounds."""
    rows, columns = problem.jacobianstructure()
    return problem.gradient(x) + np.bincount(columns, problem.jacobian(x) * dual[rows], problem.n)
