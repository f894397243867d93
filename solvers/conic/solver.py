"""Solves a conic program with Clarabel. Neither its status nor its objective is believed."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...data.conic import ConicProgram
from ...data.network import Floats
from .certificate import certified_bound
from .panics import solved_safely

_Settings = Mapping[str, bool | int | float]  # Clarabel's, by its names

_SETTINGS: _Settings = {
    "verbose": False,
    "max_iter": 100,
    "max_threads": 1,  # so that a result does not depend on the machine's cores
    "chordal_decomposition_enable": False,  # the blocks are cliques already
    "presolve_enable": False,
    "iterative_refinement_enable": False,
    # The optimum has rank one. There, Clarabel's own 1e-8 loses three digits or more.
    "static_regularization_constant": 3e-6,
    # With more, one dear unit sets the scale of the whole objective.
    "equilibrate_min_scaling": 0.1,
    "equilibrate_max_scaling": 10.0,
}
_REFINED = {"iterative_refinement_enable": True, "static_regularization_constant": 3e-5}
_ATTEMPTS: tuple[tuple[float, _Settings], ...] = (
    (1, {}),
    (1 / 20, _REFINED),
    (1, {"equilibrate_enable": False}),
)
# A radial network has no blocks, and often tiny impedances, which need the opposite of both.
_SCALED = {"equilibrate_min_scaling": 1e-4, "equilibrate_max_scaling": 1e4}
_RADIAL = (1 / 100, _REFINED | _SCALED | {"static_regularization_constant": 1e-9})
_SUPERNODAL = 16  # the order of a block from which faer factorises more quickly than QDLDL


class ConicSolution(NamedTuple):
    """Clarabel's last point, and what its multipliers prove."""

    bound: float  # certified: +inf if the program is infeasible, -inf if nothing is proven
    estimate: float  # the objective at `x`
    x: Floats
    multipliers: Floats
    work: float  # roughly in seconds, but counted, so that every run agrees on it


def best_solution(
    program: ConicProgram, unit: float, enough: float, close: float, must_end: Callable[[], bool]
) -> ConicSolution:
    """The solution with the highest bound.

    It tries other settings while that bound is below `enough`, and not `close` to the estimate.
    """
    tried = []
    for factor, settings in _ATTEMPTS if program.semidefinite else (_RADIAL, *_ATTEMPTS):
        tried.append(solve_conic(program, factor * unit, settings, must_end))
        best = max(tried, key=lambda solution: solution.bound)
        short = enough - best.bound if enough < math.inf else 0.0
        if short < 0 or abs(best.estimate - best.bound) <= max(close, short / 10) or must_end():
            break
    return best._replace(work=sum(solution.work for solution in tried))


def solve_conic(
    program: ConicProgram,
    unit: float,
    settings: _Settings,
    must_end: Callable[[], bool] = bool,
) -> ConicSolution:
    """Runs Clarabel once, with the objective in a `unit` that puts the multipliers near 1."""
    import clarabel

    options = clarabel.DefaultSettings()
    is_dense = max(program.semidefinite, default=0) >= _SUPERNODAL
    options.direct_solve_method = "faer" if is_dense else "qdldl"
    for name, value in {**_SETTINGS, **settings}.items():
        setattr(options, name, value)
    matrix, offset, fixed, limited = _with_limits(program)
    cones = [
        clarabel.ZeroConeT(fixed),
        clarabel.NonnegativeConeT(limited),
        clarabel.ZeroConeT(program.zeros),
        clarabel.NonnegativeConeT(program.nonnegative),
        *map(clarabel.SecondOrderConeT, program.second_order),
        *map(clarabel.PSDTriangleConeT, program.semidefinite),
    ]
    hessian = sparse.csc_matrix(sparse.diags(2 * program.quadratic / unit))
    hessian.eliminate_zeros()
    data = hessian, program.linear / unit, -matrix, offset, cones, options
    if (solution := solved_safely(lambda: clarabel.DefaultSolver(*data), must_end)) is None:
        x = np.full(len(program.linear), np.nan)
        multipliers = np.zeros(len(program.offset))
        return ConicSolution(-math.inf, math.nan, x, multipliers, work_of(program))
    x = np.array(solution.x)
    multipliers = unit * np.array(solution.z)[fixed + limited :]
    with np.errstate(all="ignore"):
        estimate = float(program.constant + (program.linear + program.quadratic * x) @ x)
    bound = certified_bound(program, multipliers)
    return ConicSolution(bound, estimate, x, multipliers, work_of(program, solution.iterations))


def work_of(program: ConicProgram, iterations: int = 30) -> float:
    """Roughly the seconds that writing a program and solving it take.

    Each semidefinite block makes a dense one in the linear system.
    """
    dense = sum((order * (order + 1) / 2) ** 2 for order in program.semidefinite)
    return (6 + iterations) * (7e-8 * dense + 4e-7 * len(program.offset) + 3e-4)


def _with_limits(program: ConicProgram) -> tuple[Any, Floats, int, int]:
    """The program's rows, after rows for its variables' limits, which Clarabel lacks.

    Also returns how many of those fix a variable, and how many only limit one.
    """
    low = program.low
    high = program.high
    stated = ~program.implied
    fixed, free = (np.flatnonzero(stated & mask) for mask in (low == high, low != high))
    columns = np.r_[fixed, free, free]
    signs = np.r_[np.ones(len(fixed) + len(free)), -np.ones(len(free))]
    limits = sparse.csr_array((signs, (np.arange(len(signs)), columns)), (len(signs), len(low)))
    offset = np.r_[-low[fixed], -low[free], high[free], program.offset]
    matrix = sparse.csc_matrix(sparse.vstack([limits, program.matrix]))
    return matrix, offset, len(fixed), 2 * len(free)
