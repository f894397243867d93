"""What any multipliers prove about a conic program, however they were found.

No feasible point lies below the Lagrangian, if the multipliers are in the dual cones. So the least
of the Lagrangian within the variables' limits is a bound, and that has a closed form. The idea is
that of Oustry and others (2022).
"""

import math
from functools import cache

import numpy as np

from ...data.conic import ConicProgram
from ...data.network import Floats, Ints

_ROUNDING = 2e-14  # of the sum of the terms' sizes: a hundred times a float's own
_WIDENING = 1e-9  # of every limit, since a verified point can pass one by rounding


def certified_bound(program: ConicProgram, multipliers: Floats) -> float:
    """A value that no feasible point is below: +inf if there is none, -inf if nothing is proven."""
    if not np.isfinite(multipliers).all():
        return -math.inf
    with np.errstate(over="ignore", invalid="ignore"):
        z, charge = _in_dual_cones(program, multipliers)
        slope = -(program.matrix.T @ z)
        nothing = np.zeros(len(program.linear))
        fixed = -program.offset @ z - charge - _allowance(program, z)
        if fixed + _least(program, slope, nothing) > 0:  # so even 0 is out of reach
            return math.inf
        least = _least(program, program.linear + slope, program.quadratic)
        value = program.constant - _ROUNDING * abs(program.constant) + fixed + least
    return value if math.isfinite(value) else -math.inf


def _least(program: ConicProgram, slope: Floats, curvature: Floats) -> float:
    """The least of Σ slope·x + curvature·x² within the variables' limits."""
    low = program.low - _WIDENING
    high = program.high + _WIDENING
    curved = curvature > 0
    lowest = -slope / np.where(curved, 2 * curvature, 1.0)
    x = np.where(curved, np.clip(lowest, low, high), np.where(slope > 0, low, high))
    sizes = np.abs(slope * x) + curvature * x**2
    return float((slope * x + curvature * x**2 - _ROUNDING * sizes).sum())


def _allowance(program: ConicProgram, z: Floats) -> float:
    """What to take off for rounding, here and in the coefficients, and for the widened limits."""
    sizes = abs(program.matrix) @ _largest(program) + np.abs(program.offset)
    # A cone's row is a limit, such as a rating, only if it is a constant.
    is_limit = (np.diff(program.matrix.indptr) == 0) & (program.offset != 0)
    is_limit[: program.zeros + program.nonnegative] = True
    return float(np.abs(z) @ (_ROUNDING * sizes + _WIDENING * is_limit))


def _largest(program: ConicProgram) -> Floats:
    return np.maximum(np.abs(program.low), np.abs(program.high))


def _in_dual_cones(program: ConicProgram, multipliers: Floats) -> tuple[Floats, float]:
    """The nearest multipliers that lie in the dual cones, and a charge on the bound.

    A semidefinite block stays as it is, and is charged instead: its most negative eigenvalue, times
    the most that the trace of the primal block can be.
    """
    z = multipliers.copy()
    start = program.zeros + program.nonnegative
    z[program.zeros : start] = np.maximum(z[program.zeros : start], 0.0)
    sizes = np.array(program.second_order, int)
    heads = np.cumsum(sizes) - sizes
    squares = z[start : start + sizes.sum()] ** 2
    squares[heads] = 0.0
    norms = np.sqrt(np.add.reduceat(squares, heads))
    z[start + heads] = np.maximum(z[start + heads], norms)
    orders = np.array(program.semidefinite, int)
    charge = 0.0
    start += sizes.sum()
    sizes = orders * (orders + 1) // 2
    heads = start + np.cumsum(sizes) - sizes
    most = abs(program.matrix) @ _largest(program) + program.offset
    for order in np.unique(orders).tolist():
        places, scale = _triangle(order)
        rows = heads[orders == order, None, None] + places
        lowest = np.linalg.eigvalsh(z[rows] * scale)[:, 0]
        charge += np.maximum(-lowest, 0.0) @ np.trace(most[rows], axis1=1, axis2=2)
    return z, float(charge)


@cache
def _triangle(order: int) -> tuple[Ints, Floats]:
    """For each entry of a block: its place among the rows, and the factor on that row."""
    row, column = np.indices((order, order))
    upper, lower = np.maximum(row, column), np.minimum(row, column)
    return upper * (upper + 1) // 2 + lower, np.where(row == column, 1.0, math.sqrt(0.5))
