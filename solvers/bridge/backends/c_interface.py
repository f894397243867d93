"""Runs cyipopt's Ipopt through Ipopt's own C interface.

cyipopt's wrapper copies each derivative by way of a Python float, which is a quarter of the time
of a run on QDLDL. Here whole arrays are copied.
"""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_bool, c_char_p, c_double, c_int, c_void_p
from functools import cache
from typing import Any

import numpy as np

from ....data.network import Floats, Ints
from ...guard import Guard
from ..problem import Iterate, Problem
from .interface import Ending, Options, status_name
from .vector import Vector

# From IpStdCInterface.h. A callback is given n, x and whether x is new, and last a spare pointer.
_AT_X = c_bool, c_int, c_void_p, c_bool
_ENTRIES = c_int, c_void_p, c_void_p, c_void_p  # how many; their rows, columns and values
_OBJECTIVE = _GRADIENT = CFUNCTYPE(*_AT_X, c_void_p, c_void_p)
_CONSTRAINTS = CFUNCTYPE(*_AT_X, c_int, c_void_p, c_void_p)
_JACOBIAN = CFUNCTYPE(*_AT_X, c_int, *_ENTRIES, c_void_p)
_HESSIAN = CFUNCTYPE(*_AT_X, c_double, c_int, c_void_p, c_bool, *_ENTRIES, c_void_p)
_PROGRESS = CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
_BOUNDS = c_int, c_void_p, c_void_p
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "CreateIpoptProblem": (c_void_p, *_BOUNDS, *_BOUNDS, *[c_int] * 3, *[c_void_p] * 5),
    "SetIntermediateCallback": (c_bool, c_void_p, c_void_p),
    "AddIpoptStrOption": (c_bool, c_void_p, c_char_p, c_char_p),
    "AddIpoptIntOption": (c_bool, c_void_p, c_char_p, c_int),
    "AddIpoptNumOption": (c_bool, c_void_p, c_char_p, c_double),
    "IpoptSolve": (c_int, *[c_void_p] * 8),
    "FreeIpoptProblem": (None, c_void_p),
}


class _Callbacks:
    """The functions that Ipopt calls.

    Each evaluation claims success, with zeros after an error, and `progress` ends the run. Told
    that its constraints failed, Ipopt 3.14 reads a vector that it never filled, and crashes.
    """

    def __init__(self, problem: Problem, guard: Guard) -> None:
        self._problem = problem
        self._guard = guard
        self.iterations = 0
        self._jacobian = problem.jacobianstructure()
        self._hessian = problem.hessianstructure()
        self.counts = len(self._jacobian[0]), len(self._hessian[0])
        self._x = Vector(problem.n)
        self._dual = Vector(problem.m)
        self._of_jacobian, self._of_hessian = map(Vector, self.counts)
        self._of_objective = Vector(1)
        self._of_gradient = Vector(problem.n)
        self._of_rows = Vector(problem.m)

    def objective(self, _n: int, x: int, _new: bool, value: int, _spare: int) -> bool:
        return self._give(self._of_objective, value, self._problem.objective, x)

    def constraints(self, _n: int, x: int, _new: bool, _m: int, values: int, _spare: int) -> bool:
        return self._give(self._of_rows, values, self._problem.constraints, x)

    def gradient(self, _n: int, x: int, _new: bool, values: int, _spare: int) -> bool:
        return self._give(self._of_gradient, values, self._problem.gradient, x)

    def jacobian(self, _n: int, x: int, *others: Any) -> bool:
        rows, columns, values = others[-4:-1]
        if not values:
            return self._give_pattern(self._jacobian, rows, columns)
        return self._give(self._of_jacobian, values, self._problem.jacobian, x)

    def hessian(self, _n: int, x: int, _new: bool, factor: float, _m: int, *others: Any) -> bool:
        dual = others[0]
        rows, columns, values = others[-4:-1]
        if not values:
            return self._give_pattern(self._hessian, rows, columns)

        def at(x: Floats) -> Floats:
            return self._problem.hessian(x, self._dual.read(dual), factor)

        return self._give(self._of_hessian, values, at, x)

    def progress(self, _mode: int, iteration: int, *_: Any) -> bool:
        self.iterations = iteration
        return self._guard.error is None

    def _give(
        self, buffer: Vector, address: int, function: Callable[[Floats], Any], x: int
    ) -> bool:
        """Writes a function's values at Ipopt's `x` to `address`, or zeros after an error."""
        if not self._guard.survives(lambda: buffer.write(address, function(self._x.read(x)))):
            buffer.write(address, 0)
        return True

    def _give_pattern(self, pattern: tuple[Ints, Ints], *addresses: int) -> bool:
        """Writes a matrix's rows and columns. Ipopt does take a failure here."""

        def write() -> None:
            for indices, address in zip(pattern, addresses, strict=True):
                Vector(len(indices), np.intc).write(address, indices)

        return self._guard.survives(write)


def run(
    library: ctypes.CDLL, guard: Guard, problem: Problem, start: Iterate, options: Options
) -> Ending:
    """Solves a problem with the Ipopt in that library."""
    c = _declared(library)
    callbacks = _Callbacks(problem, guard)
    functions = (
        _OBJECTIVE(callbacks.objective),
        _CONSTRAINTS(callbacks.constraints),
        _GRADIENT(callbacks.gradient),
        _JACOBIAN(callbacks.jacobian),
        _HESSIAN(callbacks.hessian),
    )
    progress = _PROGRESS(callbacks.progress)
    # Ipopt reads the first four, and overwrites the others.
    iterate = start.x, start.dual, start.z_lower, start.z_upper
    arrays = [np.array(array, float) for array in (*problem.bounds, *problem.row_bounds, *iterate)]
    low, high, row_low, row_high, x, *multipliers = (array.ctypes.data for array in arrays)
    sizes = problem.n, low, high, problem.m, row_low, row_high, *callbacks.counts
    handle = c["CreateIpoptProblem"](*sizes, 0, *functions)
    if not handle:
        raise ValueError("Ipopt does not take the problem")
    try:
        c["SetIntermediateCallback"](handle, progress)
        for name, value in options.items():
            if isinstance(value, str):
                is_taken = c["AddIpoptStrOption"](handle, name.encode(), value.encode())
            else:
                add = c["AddIpoptIntOption" if isinstance(value, int) else "AddIpoptNumOption"]
                is_taken = add(handle, name.encode(), value)
            if not is_taken:
                raise ValueError(f"Ipopt does not take {name} = {value}")
        status = c["IpoptSolve"](handle, x, None, None, *multipliers, None)
    finally:
        c["FreeIpoptProblem"](handle)
    return Ending(status_name(status), Iterate(*arrays[4:]), callbacks.iterations)


@cache
def _declared(library: ctypes.CDLL) -> dict[str, Any]:
    """The library's C functions by name, each with its signature."""
    return {name: CFUNCTYPE(*types)((name, library)) for name, types in _FUNCTIONS.items()}
