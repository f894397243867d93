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

from .backends import Ending, Options, status_name
from .boundary import Guard, Vector
from .kinds import Floats, Ints
from .problem import Iterate, Problem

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
    def __init__(self, problem: Problem, guard: Guard) -> None:
        self._problem, self._survives, self.iterations = problem, guard.survives, 0
        self._guard = guard
        self._jacobian, self._hessian = problem.jacobianstructure(), problem.hessianstructure()
        self.counts = len(self._jacobian[0]), len(self._hessian[0])
        self._x, self._dual = Vector(problem.n), Vector(problem.m)
        self._of_jacobian, self._of_hessian = map(Vector, self.counts)
        self._of_gradient, self._of_rows = Vector(problem.n), Vector(problem.m)

    def objective(self, _n: int, x: int, _new: bool, value: int, _spare: int) -> bool:
        return self._survives(self._put_objective, x, value)

    def constraints(self, _n: int, x: int, _new: bool, _m: int, values: int, _spare: int) -> bool:
        return self._survives(self._put, self._problem.constraints, x, self._of_rows, values)

    def gradient(self, _n: int, x: int, _new: bool, values: int, _spare: int) -> bool:
        return self._survives(self._put, self._problem.gradient, x, self._of_gradient, values)

    def jacobian(self, _n: int, x: int, *others: Any) -> bool:
        rows, columns, values = others[-4:-1]
        if not values:
            return self._survives(_put_pattern, self._jacobian, rows, columns)
        return self._survives(self._put, self._problem.jacobian, x, self._of_jacobian, values)

    def hessian(self, _n: int, x: int, _new: bool, factor: float, _m: int, *others: Any) -> bool:
        dual, (rows, columns, values) = others[0], others[-4:-1]
        if not values:
            return self._survives(_put_pattern, self._hessian, rows, columns)
        return self._survives(self._put_hessian, x, dual, factor, values)

    def progress(self, _mode: int, iteration: int, *_: Any) -> bool:
        self.iterations = iteration
        return self._guard.error is None

    def _put(self, function: Callable[[Floats], Floats], x: int, own: Vector, at: int) -> None:
        own.write(at, function(self._x.read(x)))

    def _put_objective(self, x: int, at: int) -> None:
        c_double.from_address(at).value = self._problem.objective(self._x.read(x))

    def _put_hessian(self, x: int, dual: int, factor: float, at: int) -> None:
        values = self._problem.hessian(self._x.read(x), self._dual.read(dual), factor)
        self._of_hessian.write(at, values)


def _put_pattern(pattern: tuple[Ints, Ints], *addresses: int) -> None:
    for indices, address in zip(pattern, addresses, strict=True):
        Vector(len(indices), np.intc).write(address, indices)


def run(
    library: ctypes.CDLL, guard: Guard, problem: Problem, start: Iterate, options: Options
) -> Ending:
    c, own = _declared(library), _Callbacks(problem, guard)
    functions = (
        _OBJECTIVE(own.objective),
        _CONSTRAINTS(own.constraints),
        _GRADIENT(own.gradient),
        _JACOBIAN(own.jacobian),
        _HESSIAN(own.hessian),
    )
    progress = _PROGRESS(own.progress)
    # Ipopt reads the first four, and overwrites the others.
    iterate = start.x, start.dual, start.z_lower, start.z_upper
    arrays = [np.array(array, float) for array in (*problem.bounds, *problem.row_bounds, *iterate)]
    low, high, row_low, row_high, x, *multipliers = (array.ctypes.data for array in arrays)
    sizes = problem.n, low, high, problem.m, row_low, row_high, *own.counts
    handle = c["CreateIpoptProblem"](*sizes, 0, *functions)
    if not handle:
        raise ValueError("Ipopt does not take the problem")
    try:
        c["SetIntermediateCallback"](handle, progress)
        for name, value in options.items():
            kind = "Str" if isinstance(value, str) else "Int" if isinstance(value, int) else "Num"
            setting = value.encode() if isinstance(value, str) else value
            if not c[f"AddIpopt{kind}Option"](handle, name.encode(), setting):
                raise ValueError(f"Ipopt does not take {name} = {value}")
        status = c["IpoptSolve"](handle, x, None, None, *multipliers, None)
    finally:
        c["FreeIpoptProblem"](handle)
    return Ending(status_name(status), Iterate(*arrays[4:]), own.iterations)


@cache
def _declared(library: ctypes.CDLL) -> dict[str, Any]:
    return {name: CFUNCTYPE(*types)((name, library)) for name, types in _FUNCTIONS.items()}
