"""Starts the blocks that a warm start lacks so that they fit the rest of it.

A device that has just been placed then passes on its line's flow, at the prices of its buses. From
its own starting values, with no multipliers, Ipopt needs twice the iterations or more.
"""

from dataclasses import replace

import numpy as np

from ...data.network import Bools, Floats
from .optimality import slope_of
from .problem import Iterate, Point, Problem

_MOST = 200  # equalities, since the algebra is dense
_STEPS = 5
_CLOSE = 1e-3
_RANK = 1e-8  # many values of a converter's inner voltages are equally good


def settled(problem: Problem, start: Iterate, warm: Point) -> Iterate:
    """The start with the values and multipliers that `warm` lacked made to fit the rest."""
    is_new, is_new_row = problem.lacking(warm)
    is_new_row &= problem.row_bounds[0] == problem.row_bounds[1]
    if not 0 < is_new_row.sum() <= _MOST:
        return start
    rows, columns = problem.jacobianstructure()
    is_touched = np.zeros(problem.n, bool)
    is_touched[columns[is_new_row[rows]]] = True
    with np.errstate(all="ignore"):
        x = _meeting(problem, start.x, is_new_row, is_new & is_touched)
        left = slope_of(problem, x, start.dual) - start.z_lower + start.z_upper
        dual = start.dual.copy()
        dual[is_new_row] = _fit(_part(problem, x, is_new_row, is_touched).T, -left[is_touched])
    return replace(start, x=x, dual=dual)


def _meeting(problem: Problem, x: Floats, rows: Bools, columns: Bools) -> Floats:
    """The best point of a few Gauss-Newton steps on those equalities, in those variables."""
    wanted = problem.row_bounds[0, rows]
    bounds = problem.bounds[:, columns]
    best = x
    least = np.inf
    for _ in range(_STEPS):
        missing = wanted - problem.constraints(x)[rows]
        if (error := np.abs(missing).max()) < least:
            best = x
            least = error
        if least < _CLOSE:
            break
        step = _fit(_part(problem, x, rows, columns), missing)
        x = x.copy()
        x[columns] = np.clip(x[columns] + step, *bounds)
    return best


def _part(problem: Problem, x: Floats, rows: Bools, columns: Bools) -> Floats:
    """Those rows and columns of the Jacobian, as a dense matrix."""
    row, column = problem.jacobianstructure()
    kept = np.flatnonzero(rows[row] & columns[column])
    matrix = np.zeros((rows.sum(), columns.sum()))
    places = (np.cumsum(rows) - 1)[row[kept]], (np.cumsum(columns) - 1)[column[kept]]
    matrix[places] = problem.jacobian(x)[kept]
    return matrix


def _fit(matrix: Floats, wanted: Floats) -> Floats:
    """The least-squares solution, or zeros where a function is undefined."""
    if not (matrix.size and np.isfinite(matrix).all() and np.isfinite(wanted).all()):
        return np.zeros(matrix.shape[1])
    return np.linalg.lstsq(matrix, wanted, _RANK)[0]
