"""Stands in for MA27, which Ipopt lets its caller supply through `SetFunctions`.

An exception cannot pass through Ipopt. A callback keeps it, and tells Ipopt of a fatal error.
"""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ..kinds import Floats
from .factors import Pattern
from .systems import Systems

# Ipopt::Ma27TSolverInterface::SetFunctions with 32-bit indices, as GCC and Clang name it. Releases
# differ in the type of MA27CD's last argument, which is not used here.
_SET_FUNCTIONS = [
    "_ZN5Ipopt20Ma27TSolverInterface12SetFunctionsEPFvPiS1_PKiS3_S1_S1_S1_S1_S1_S1_S1_PdS1_S4_"
    "EPFvS1_S1_S3_S3_S4_S1_S1_S1_S1_S1_S1_S1_S1_S4_S1_EPFvS1_S4_S1_S1_S1_S4_S1_S4_S1_S1_S1_"
    f"{last}EPFvS1_S4_E"
    for last in ("S4_", "S1_")
]
_SINGULAR, _FATAL = 3, -99
_INTEGER, _INFO = ctypes.c_int, ctypes.c_int * 20
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, n)]
_one_at_a_time = threading.RLock()  # Ipopt has one set of functions for the whole process


class Ma27:
    """Serves one run. Its methods take the addresses that MA27's routines do, in their order."""

    def __init__(self, equalities: int, rows: int, systems: Callable[[Pattern], Systems]) -> None:
        self._equalities, self._rows, self._new_systems = equalities, rows, systems
        self._systems: Systems | None = None
        self.error: BaseException | None = None
        self.interrupt: BaseException | None = None  # an error that MUMPS must not hide
        self.solves = 0
        self._signals: list[Callable[[], Any]] = []

    @contextmanager
    def serving(self, library: str) -> Iterator[None]:
        """For the Ipopt that the file `library` links to. Afterwards a real MA27 works again."""
        set_functions = _set_functions(library)
        routines = ((self._analyse, 14), (self._factorise, 15), (self._solve, 12), (_defaults, 2))
        callbacks = [_signature(count)(routine) for routine, count in routines]
        with _one_at_a_time, self._signals_held():
            set_functions(*callbacks)
            try:
                yield
            finally:
                set_functions(None, None, None, None)

    def _analyse(self, *addresses: int) -> None:
        """MA27AD. The pairs need values, so the analysis waits for the first of them."""
        info = _INFO.from_address(addresses[12])
        info[0], info[1], info[4], info[5] = _FATAL, 0, 1, 1  # we need none of Ipopt's memory
        _INTEGER.from_address(addresses[8]).value = 1
        if self._survives(self._begin, *addresses[:4]):
            info[0] = 0

    def _factorise(self, *addresses: int) -> None:
        """MA27BD."""
        info = _INFO.from_address(addresses[14])
        info[0], info[1], info[11], info[12], info[14] = _FATAL, 0, 0, 0, 0
        _INTEGER.from_address(addresses[10]).value = 1
        self._survives(self._factorise_into, addresses[4], info)

    def _solve(self, *addresses: int) -> None:
        """MA27CD has no way to fail, so the next factorisation does."""
        self._survives(self._solve_at, addresses[7])

    def _begin(self, *addresses: int) -> None:
        size, count = (_INTEGER.from_address(address).value for address in addresses[:2])
        one, other = (np.array((_INTEGER * count).from_address(a), np.int64) for a in addresses[2:])
        row, column = np.maximum(one, other) - 1, np.minimum(one, other) - 1
        pattern = Pattern(size, size - self._rows, self._equalities, row, column)
        self._systems = self._new_systems(pattern)
        self._values, self._right = _Copy(count), _Copy(size)

    def _factorise_into(self, address: int, info: Any) -> None:
        negative = self._systems.factorise(self._values.read(address))
        info[0], info[14] = (_SINGULAR, 0) if negative is None else (0, negative)

    def _solve_at(self, address: int) -> None:
        self._right.write(address, self._systems.solve(self._right.read(address)))
        self.solves += 1

    def _survives(self, step: Callable[..., None], *arguments: Any) -> bool:
        """After one error no step runs."""
        try:
            self._handle_signals()
        except BaseException as error:
            self.error = self.interrupt = error
        try:
            if self.error is None:
                step(*arguments)
        except Exception as error:
            self.error = error
        except BaseException as error:
            self.error = self.interrupt = error
        return self.error is None

    @contextmanager
    def _signals_held(self) -> Iterator[None]:
        """Python would raise a Ctrl-C as the next callback starts, ahead of any `try`."""
        in_main = threading.current_thread() is threading.main_thread()
        found = {number: signal.getsignal(number) for number in _SIGNALS if in_main}
        handlers = {number: handler for number, handler in found.items() if callable(handler)}

        def keep(number: int, frame: Any) -> None:
            self._signals.append(lambda: handlers[number](number, frame))

        for number in handlers:
            signal.signal(number, keep)
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            self._handle_signals()

    def _handle_signals(self) -> None:
        while self._signals:
            self._signals.pop(0)()


def _defaults(*_: int) -> None:
    """MA27ID. There is nothing to set."""


class _Copy:
    """Of one of Ipopt's vectors. Copying is quicker than having NumPy wrap a pointer."""

    def __init__(self, size: int) -> None:
        self._array = np.zeros(size)
        self._address = self._array.ctypes.data

    def read(self, address: int) -> Floats:
        ctypes.memmove(self._address, address, self._array.nbytes)
        return self._array

    def write(self, address: int, values: Floats) -> None:
        self._array[:] = values
        ctypes.memmove(address, self._address, self._array.nbytes)


@cache
def _signature(arguments: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)


@cache
def _set_functions(library: str) -> Any:
    loaded = ctypes.CDLL(library)
    names = [name for name in _SET_FUNCTIONS if hasattr(loaded, name)]
    if not names:
        raise OSError(f"{library}: its Ipopt does not export SetFunctions")
    function = loaded[names[0]]
    function.restype, function.argtypes = None, [ctypes.c_void_p] * 4
    return function
