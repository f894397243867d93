"""Two builds of Ipopt behind one call: cyipopt's and the one that CasADi bundles."""

import ctypes
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from ..problem import Iterate, Problem

Options = Mapping[str, float | int | str]

_SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")
_STATUS_NAMES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    6: "Feasible_Point_Found",
    -1: "Maximum_Iterations_Exceeded",
    -2: "Restoration_Failed",
    -3: "Error_In_Step_Computation",
    -5: "Maximum_WallTime_Exceeded",
    -10: "Not_Enough_Degrees_Of_Freedom",
    -11: "Invalid_Problem_Definition",
    -13: "Invalid_Number_Detected",
}


@dataclass(frozen=True)
class Ending:
    """How a run of Ipopt ended, and where."""

    status: str  # Ipopt's own name for it
    iterate: Iterate
    iterations: int

    @property
    def is_solved(self) -> bool:
        return self.status in _SOLVED


def status_name(code: int) -> str:
    return _STATUS_NAMES.get(code, f"Ipopt_Status_{code}")


def _run_cyipopt(problem: Problem, start: Iterate, options: Options) -> Ending:
    try:
        import cyipopt
    except ImportError:  # though its library loads, which is all that `choose_backend` tried
        return _run_casadi(problem, start, options)

    # A cyipopt problem keeps its bounds, and any exception from a callback: it serves once.
    ipopt = cyipopt.Problem(problem.n, problem.m, problem, *problem.bounds, *problem.row_bounds)
    try:
        for name, value in options.items():
            ipopt.add_option(name, value)
        x, info = ipopt.solve(start.x, start.dual, start.z_lower, start.z_upper)
    finally:
        ipopt.close()
    iterate = Iterate(x, info["mult_g"], info["mult_x_L"], info["mult_x_U"])
    return Ending(status_name(info["status"]), iterate, problem.iterations)


class _Function(casadi.Callback):
    """A Python function of dense vectors, as CasADi's Ipopt interface wants it."""

    def __init__(self, inputs: list[int], outputs: list[Any], *functions: Callable[..., Any]):
        super().__init__()
        self._inputs = inputs
        self._outputs = outputs
        self._functions = functions
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, number: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[number])

    def get_sparsity_out(self, number: int) -> Any:
        return self._outputs[number]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        """Fills the results that CasADi asks for. Its second argument, the parameters, is empty."""
        vectors = [
            np.frombuffer(buffer) if buffer else np.zeros(size)
            for buffer, size in zip(arguments, self._inputs, strict=True)
        ]
        for buffer, function in zip(results, self._functions, strict=True):
            if buffer:
                np.frombuffer(buffer)[:] = function(vectors[0], *vectors[2:])
        return 0


def _run_casadi(problem: Problem, start: Iterate, options: Options) -> Ending:
    n = problem.n
    m = problem.m
    dense = casadi.Sparsity.dense
    rows, columns = problem.jacobianstructure()
    jacobian = casadi.Sparsity.triplet(m, n, rows.tolist(), columns.tolist())
    columns, rows = problem.hessianstructure()  # CasADi takes the upper triangle
    hessian = casadi.Sparsity.triplet(n, n, rows.tolist(), columns.tolist())
    values = _Function([n, 0], [dense(1), dense(m)], problem.objective, problem.constraints)
    derivatives = {
        "grad_f": _Function([n, 0], [dense(1), dense(n)], problem.objective, problem.gradient),
        "jac_g": _Function([n, 0], [dense(m), jacobian], problem.constraints, problem.jacobian),
        "hess_lag": _Function(
            [n, 0, 1, m], [hessian], lambda x, factor, dual: problem.hessian(x, dual, factor[0])
        ),
    }
    x = casadi.MX.sym("x", n)
    p = casadi.MX.sym("p", 0)
    f, g = values(x, p)
    quiet = {"print_time": False, "show_eval_warnings": False, "inputs_check": False}
    lean = {"calc_lam_p": False, "no_nlp_grad": True}
    settings = {"ipopt": dict(options), **derivatives, **quiet, **lean}
    ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": x, "p": p, "f": f, "g": g}, settings)
    lbx, ubx = problem.bounds
    lbg, ubg = problem.row_bounds
    limits = {"lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}
    solution = ipopt(x0=start.x, lam_g0=start.dual, lam_x0=start.z_upper - start.z_lower, **limits)
    x, dual, z = (solution[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
    iterate = Iterate(x, dual, np.maximum(-z, 0), np.maximum(z, 0))
    stats = ipopt.stats()
    return Ending(stats["return_status"], iterate, stats.get("iter_count", 0))


BACKENDS = {"cyipopt": _run_cyipopt, "casadi": _run_casadi}


@cache
def library_of(backend: str) -> ctypes.CDLL:
    """The file that links to the back end's Ipopt, through which Ipopt's symbols are found."""
    if backend == "casadi":
        plugin = min(Path(casadi.__file__).parent.glob("libcasadi_nlpsol_ipopt.*"))
        return ctypes.CDLL(str(plugin))
    # Importing cyipopt loads `scipy.optimize`, which takes longer than a small study.
    if (compiled := find_spec("ipopt_wrapper")) and compiled.origin:
        with suppress(OSError):
            return ctypes.CDLL(compiled.origin)
    import cyipopt

    return ctypes.CDLL(inspect.getfile(cyipopt.Problem))


def choose_backend(name: str | None) -> str:
    """The named back end, or by default cyipopt where it loads and else CasADi."""
    if name is not None and name not in BACKENDS:
        raise ValueError(f"unknown back end {name!r}: choose from {', '.join(BACKENDS)}")
    if name == "casadi":
        return name
    try:
        if find_spec("cyipopt") is None:
            raise ImportError("it is not installed")
        library_of("cyipopt")
    except (ImportError, OSError) as error:
        if name is None:
            return "casadi"
        raise ValueError(f"cyipopt does not import ({error}): use the casadi back end") from None
    return "cyipopt"
