"""Stands in for the linear solver MA27, which Ipopt lets its caller supply."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ...guard import Guard
from ..linear.factors import Pattern
from ..linear.systems import Systems
from ..problem import Problem
from .vector import Vector

# Ipopt::Ma27TSolverInterface::SetFunctions with 32-bit indices, as GCC and Clang name it. Releases
# differ in the type of MA27CD's last argument, which is not used here.
_SET_FUNCTIONS = [
    "_ZN5Ipopt20Ma27TSolverInterface12SetFunctionsEPFvPiS1_PKiS3_S1_S1_S1_S1_S1_S1_S1_PdS1_S4_"
    "EPFvS1_S1_S3_S3_S4_S1_S1_S1_S1_S1_S1_S1_S1_S4_S1_EPFvS1_S4_S1_S1_S1_S4_S1_S4_S1_S1_S1_"
    f"{last}EPFvS1_S4_E"
    for last in ("S4_", "S1_")
]
_ROUTINES = [ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count) for count in (14, 15, 12, 2)]
_INTEGER = ctypes.c_int
_INFO = ctypes.c_int * 20
_SINGULAR = 3
_FATAL = -99
_one_at_a_time = threading.RLock()  # Ipopt has one set of functions for the whole process


class Ma27:
    """Serves one run of Ipopt. Its routines get the addresses that MA27's do, in their order."""

    def __init__(self, problem: Problem, systems: Systems, guard: Guard) -> None:
        self._rows = problem.m
        self._equalities = int(np.count_nonzero(problem.row_bounds[0] == problem.row_bounds[1]))
        self._systems = systems
        self._guard = guard

    @contextmanager
    def serving(self, library: ctypes.CDLL) -> Iterator[None]:
        """Has Ipopt call these routines for a while. Afterwards a real MA27 works again."""
        set_functions = _set_functions(library)
        methods: list[Callable[..., None]] = [
            self._ma27a,
            self._ma27b,
            self._ma27c,
            lambda *_: None,
        ]
        callbacks = [routine(method) for routine, method in zip(_ROUTINES, methods, strict=True)]
        with _one_at_a_time:
            set_functions(*callbacks)
            try:
                yield
            finally:
                set_functions(None, None, None, None)

    def _ma27a(self, *addresses: int) -> None:
        """Takes the matrix's pattern."""
        info = _INFO.from_address(addresses[12])
        survived = self._guard.survives(self._begin, *addresses[:4])
        info[0] = 0 if survived else _FATAL
        info[1] = 0
        info[4] = info[5] = _INTEGER.from_address(addresses[8]).value = 1  # memory to give us

    def _ma27b(self, *addresses: int) -> None:
        """Factorises the matrix."""
        info = _INFO.from_address(addresses[14])
        info[0] = _FATAL  # until `_factorise` says otherwise
        info[1] = info[11] = info[12] = info[14] = 0
        _INTEGER.from_address(addresses[10]).value = 1
        self._guard.survives(self._factorise, addresses[4], info)

    def _ma27c(self, *addresses: int) -> None:
        """Solves for one right-hand side. It has no way to fail, so the next factorisation does."""
        self._guard.survives(self._solve, addresses[7])

    def _begin(self, *addresses: int) -> None:
        size, count = (_INTEGER.from_address(address).value for address in addresses[:2])
        one, other = (Vector(count, np.intc).read(at).astype(np.int64) - 1 for at in addresses[2:])
        row, column = np.maximum(one, other), np.minimum(one, other)
        self._systems.begin(Pattern(size, size - self._rows, self._equalities, row, column))
        self._values = Vector(count)
        self._right = Vector(size)

    def _factorise(self, address: int, info: Any) -> None:
        negative = self._systems.factorise(self._values.read(address))
        info[0], info[14] = (_SINGULAR, 0) if negative is None else (0, negative)

    def _solve(self, address: int) -> None:
        self._right.write(address, self._systems.solve(self._right.read(address)))


@cache
def _set_functions(library: ctypes.CDLL) -> Any:
    names = [name for name in _SET_FUNCTIONS if hasattr(library, name)]
    if not names:
        raise OSError("this Ipopt does not export SetFunctions")
    function = library[names[0]]
    function.restype = None
    function.argtypes = [ctypes.c_void_p] * 4
    return function
