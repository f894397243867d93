"""Which Ipopt runs, and on which linear solver. MUMPS steps in wherever QDLDL cannot be trusted."""

import logging
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from ...guard import Guard
from ..layout import Numbering
from ..linear.systems import Analyses, Systems
from ..problem import Iterate, Problem
from ..segment import Segment, components_of
from . import c_interface
from .interface import BACKENDS, Ending, Options, choose_backend, library_of
from .ma27 import Ma27

LINEAR_SOLVERS = ("qdldl", "mumps")
SILENT: Options = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or Ipopt reads any ipopt.opt in the working folder
}
_AS_MA27: Options = {
    "linear_solver": "ma27",
    "linear_system_scaling": "none",
    "fast_step_computation": "yes",  # `Systems` checks and refines the solutions
}
_ACCURATE = 1e-10  # the residual of a linear system
_FAST = 1e-7  # and that for a caller who asks for fast steps
# Ipopt finds these on the functions themselves, whatever steps led there.
_FINDINGS = (
    "Infeasible_Problem_Detected",
    "Not_Enough_Degrees_Of_Freedom",
    "Maximum_WallTime_Exceeded",  # which leaves MUMPS no time either
)
# With accurate steps, it would end so on MUMPS too.
_SETBACKS = ("Maximum_Iterations_Exceeded", "Invalid_Number_Detected")
_log = logging.getLogger("factsopf.linear_solver")


class Ipopt(NamedTuple):
    """A build of Ipopt, and the linear solver that it is to use."""

    backend: str
    linear_solver: str

    @property
    def has_qdldl(self) -> bool:
        """Whether QDLDL is wanted, and works here: a worker may have another build."""
        return self.linear_solver == "qdldl" and takes_qdldl(self.backend)

    def run(self, problem: Problem, start: Iterate, options: Options, kept: Analyses) -> Ending:
        """Solves a problem, on MUMPS if QDLDL fails.

        MUMPS begins again from `start`, so that it gives what it would have given alone.
        """
        if self.has_qdldl:
            fast = options.get("fast_step_computation") == "yes"
            systems = Systems(kept, _FAST if fast else _ACCURATE)
            ending = _on_qdldl(self.backend, problem, start, options, systems)
            if isinstance(ending, Ending):
                return ending
            _log.info("MUMPS takes over a solve: %s", ending)
        return BACKENDS[self.backend](problem, start, {**options, "linear_solver": "mumps"})


def choose_ipopt(backend: str | None = None, linear_solver: str | None = None) -> Ipopt:
    """What will really run: MUMPS takes the place of a QDLDL that this build cannot use."""
    if linear_solver not in (None, *LINEAR_SOLVERS):
        choices = ", ".join(LINEAR_SOLVERS)
        raise ValueError(f"unknown linear solver {linear_solver!r}: choose from {choices}")
    backend = choose_backend(backend)
    return Ipopt(backend, "qdldl" if linear_solver != "mumps" and takes_qdldl(backend) else "mumps")


def _on_qdldl(
    backend: str, problem: Problem, start: Iterate, options: Options, systems: Systems
) -> Ending | str:
    """Runs Ipopt on QDLDL. Returns an ending that can stand, or why there is none."""
    options = {**options, **_AS_MA27}
    with Guard() as guard:
        try:
            library = library_of(backend)
            with Ma27(problem, systems, guard).serving(library):
                if backend == "cyipopt":
                    ending = c_interface.run(library, guard, problem, start, options)
                else:
                    ending = BACKENDS[backend](problem, start, options)
        except Exception as error:  # no such symbol or option, or whatever else a build may lack
            return repr(error)
    if guard.error is not None:
        return repr(guard.error)
    standing = _FINDINGS if systems.lapses else _FINDINGS + _SETBACKS
    return ending if ending.is_solved or ending.status in standing else ending.status


@cache
def takes_qdldl(backend: str) -> bool:
    """Whether this build reaches the known optimum of a small nonconvex problem through it."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=2.5)
    m.y = pyo.Var(initialize=0.5)
    m.objective = pyo.Objective(expr=m.x**2 - 2 * m.y**2)
    m.line = pyo.Constraint(expr=m.x - 2 * m.y == 3)
    m.cap = pyo.Constraint(expr=m.y**2 <= 16)
    problem = Problem(Numbering({"check": Segment(components_of(m))}))
    systems = Systems(Analyses(), _ACCURATE)
    ending = _on_qdldl(backend, problem, problem.start(None), {**SILENT, "max_iter": 30}, systems)
    if isinstance(ending, str):
        _log.info("%s cannot use QDLDL: %s", backend, ending)
        return False
    is_right = ending.is_solved and np.allclose(ending.iterate.x, [-3, -3], rtol=0, atol=1e-6)
    if is_right and systems.solves:
        return True
    _log.info("%s cannot use QDLDL: it fails a small problem", backend)
    return False
