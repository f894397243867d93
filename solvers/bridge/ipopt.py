"""Which Ipopt runs, and on which linear solver. MUMPS steps in wherever QDLDL cannot be trusted."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from .backends import BACKENDS, Ending, Options, choose_backend, library_of
from .layout import Numbering
from .linear.ma27 import Ma27
from .linear.systems import Analyses, Systems
from .problem import Iterate, Problem
from .segment import Segment, rows_of

LINEAR_SOLVERS = ("qdldl", "mumps")
SILENT: Options = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or Ipopt reads any ipopt.opt in the working folder
}
_AS_MA27: Options = {
    "linear_solver": "ma27",
    "linear_system_scaling": "none",
    "fast_step_computation": "yes",  # each solution has been refined and checked already
}
# Ipopt would end so on any exact solver.
_NOT_THE_SOLVER = (
    "Maximum_Iterations_Exceeded",
    "Invalid_Number_Detected",
    "Not_Enough_Degrees_Of_Freedom",
    "Infeasible_Problem_Detected",
)


class Ipopt(NamedTuple):
    backend: str
    linear_solver: str

    def run(self, problem: Problem, start: Iterate, options: Options, kept: Analyses) -> Ending:
        # A worker may be on another platform than the process that chose.
        if self.linear_solver == "qdldl" and takes_qdldl(self.backend):
            ending = _on_qdldl(self.backend, problem, start, options, kept)
            if ending is not None and (ending.is_solved or ending.status in _NOT_THE_SOLVER):
                return ending
        return BACKENDS[self.backend](problem, start, {**options, "linear_solver": "mumps"})


def choose_ipopt(backend: str | None = None, linear_solver: str | None = None) -> Ipopt:
    """What will really run: MUMPS takes the place of a QDLDL that this build cannot use."""
    if linear_solver not in (None, *LINEAR_SOLVERS):
        choices = ", ".join(LINEAR_SOLVERS)
        raise ValueError(f"unknown linear solver {linear_solver!r}: choose from {choices}")
    backend = choose_backend(backend)
    return Ipopt(backend, "qdldl" if linear_solver != "mumps" and takes_qdldl(backend) else "mumps")


def _on_qdldl(
    backend: str, problem: Problem, start: Iterate, options: Options, kept: Analyses
) -> Ending | None:
    """None if the linear algebra failed. An interrupt is raised once Ipopt has returned."""
    equalities = int(np.count_nonzero(problem.row_bounds[0] == problem.row_bounds[1]))
    hasty = options.get("fast_step_computation") == "yes"
    ma27 = Ma27(equalities, problem.m, partial(Systems, analyses=kept, accuracy=ACC[hasty]))
    with ma27.serving(library_of(backend)):
        ending = BACKENDS[backend](problem, start, {**options, **_AS_MA27})
    if ma27.interrupt is not None:
        raise ma27.interrupt
    LOG.append((ending.status, ending.iterations, ma27.error))
    return None if ma27.error else replace(ending, linear_solver="qdldl" if ma27.solves else "")


LOG: list = []
ACC=[1e-10,1e-7]


@cache
def takes_qdldl(backend: str) -> bool:
    """Whether this build reaches the known optimum of a small nonconvex problem through it."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3), initialize=2.5), pyo.Var(initialize=0.0)
    m.objective = pyo.Objective(expr=-m.x * m.y)
    m.line, m.cap = pyo.Constraint(expr=m.x + 2 * m.y == 4), pyo.Constraint(expr=m.y**2 <= 4)
    problem = Problem(Numbering({"check": Segment(rows_of(m))}))
    try:
        ending = _on_qdldl(backend, problem, problem.start(None), SILENT, Analyses())
    except Exception:  # no such symbol, no such option, or anything else that a build may lack
        return False
    if ending is None or not ending.is_solved or ending.linear_solver != "qdldl":
        return False
    return bool(np.allclose(ending.iterate.x, [2, 1], rtol=0, atol=1e-6))
