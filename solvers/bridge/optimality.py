"""What a point and its multipliers show of a problem, whatever Ipopt said of them."""

import numpy as np

from ...data.network import Floats
from .problem import Iterate, Problem

TYPICAL_GRADIENT = 100.0  # Ipopt scales steeper functions down to this, but none up


def objective_scale(steepest: float) -> float:
    """The factor that scales a flat objective up, so that Ipopt's tolerances suit it."""
    return min(TYPICAL_GRADIENT / steepest, 1e4) if 0 < steepest < TYPICAL_GRADIENT else 1.0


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
    """How far each variable and row is beyond its limits, and what each could still gain.

    That gain is its price times the gap to the limit which that price pushes it against.
    """
    values = np.concatenate([iterate.x, problem.constraints(iterate.x)])
    prices = np.concatenate([bound_prices, iterate.dual])
    low, high = np.hstack([problem.bounds, problem.row_bounds])
    gap = np.where(prices > 0, high - values, values - low).clip(0.0, 1.0)
    return np.maximum(low - values, values - high), np.abs(prices) * gap


def slope_of(problem: Problem, x: Floats, dual: Floats) -> Floats:
    """The gradient of the Lagrangian, without the multipliers of the variables' bounds."""
    rows, columns = problem.jacobianstructure()
    return problem.gradient(x) + np.bincount(columns, problem.jacobian(x) * dual[rows], problem.n)
