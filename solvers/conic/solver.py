"""Solves a conic program with Clarabel. Neither its status nor its objective is believed."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...data.conic import ConicProgram
from ...data.network import Floats
from .certificate import certified_bound

_SETTINGS: dict[str, Any] = {
    "verbose": False,
    "max_iter": 100,
    "max_threads": 1,  # so that a result does not depend on the machine's cores
    "chordal_decomposition_enable": False,  # the blocks are cliques already
    "presolve_enable": False,
    "direct_solve_method": "qdldl",
    "iterative_refinement_enable": False,
}
# The optimum has rank one, where Clarabel's own 1e-8 loses the last three digits or more.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"static_regularization_constant": 3e-6},
    {"static_regularization_constant": 1e-7, "iterative_refinement_enable": True},
    {"static_regularization_constant": 5e-5, "iterative_refinement_enable": True},
)


class ConicSolution(NamedTuple):
    bound: float  # certified: +inf if the program is infeasible, -inf if nothing is proven
    estimate: float  # the objective at `x`
    x: Floats
    multipliers: Floats
    work: float  # roughly in seconds, but counted, so that every run agrees on it


def best_solution(
    program: ConicProgram, size: float, enough: float, close: float, must_end: Callable[[], bool]
) -> ConicSolution:
    """Tries other settings while the bound is below `enough`, and not `close` to the estimate."""
    tried = []
    for settings in _ATTEMPTS:
        tried.append(solve_conic(program, size, settings, must_end))
        best = max(tried, key=lambda solution: solution.bound)
        is_settled = best.bound >= enough or abs(best.estimate - best.bound) <= close
        if is_settled or must_end():
            break
    return best._replace(work=sum(solution.work for solution in tried))


def solve_conic(
    program: ConicProgram,
    size: float,
    settings: Mapping[str, Any],
    must_end: Callable[[], bool] = bool,
) -> ConicSolution:
    """`size` is roughly that of the objective, which is solved for in those units."""
    import clarabel

    options = clarabel.DefaultSettings()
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
    hessian = sparse.csc_matrix(sparse.diags(2 * program.quadratic / size))
    hessian.eliminate_zeros()
    solver = clarabel.DefaultSolver(hessian, program.linear / size, -matrix, offset, cones, options)
    solver.set_termination_callback(lambda _: must_end())
    found = solver.solve()
    x, multipliers = np.array(found.x), size * np.array(found.z)[fixed + limited :]
    estimate = float(program.constant + (program.linear + program.quadratic * x) @ x)
    bound = certified_bound(program, multipliers)
    return ConicSolution(bound, estimate, x, multipliers, work_of(program, found.iterations))


def work_of(program: ConicProgram, iterations: int = 25) -> float:
    """Writing the program counts too. Each block makes a dense one in the linear system."""
    dense = sum((order * (order + 1) / 2) ** 2 for order in program.semidefinite)
    return (4 + iterations) * (8e-7 * len(program.offset) + 6e-8 * dense + 2e-4)


def _with_limits(program: ConicProgram) -> tuple[Any, Floats, int, int]:
    """Clarabel has no bounds on variables, so they are rows, before the others."""
    low, high, stated = program.low, program.high, ~program.implied
    fixed, free = (np.flatnonzero(stated & mask) for mask in (low == high, low != high))
    columns = np.r_[fixed, free, free]
    signs = np.r_[np.ones(len(fixed) + len(free)), -np.ones(len(free))]
    limits = sparse.csr_array((signs, (np.arange(len(signs)), columns)), (len(signs), len(low)))
    offset = np.r_[-low[fixed], -low[free], high[free], program.offset]
    matrix = sparse.csc_matrix(sparse.vstack([limits, program.matrix]))
    return matrix, offset, len(fixed), 2 * len(free)
