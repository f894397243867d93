"""Clarabel panics when a factorisation breaks down, in about one solve in a thousand."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..guard import Guard


def solved_safely(build: Callable[[], Any], must_end: Callable[[], bool]) -> Any:
    """The solution of the solver that `build` makes, or its last iterate before a panic.

    None if there is no such iterate. A panic's message goes straight to standard error, where it
    would look like a crash, so that is shut while Clarabel itself is at work.
    """
    reached = -1
    last = -1
    is_over = False
    guard = Guard()  # Clarabel would swallow whatever its callback raises, Ctrl-C too

    def look(info: Any) -> None:
        nonlocal reached, is_over
        reached = info.iterations
        is_over = must_end() or reached == last

    def at_iterate(info: Any) -> bool:
        with _standard_error(shown):
            return not guard.survives(look, info) or is_over

    for _ in range(2):
        solution = None
        with guard, open(os.devnull, "w") as nowhere, _standard_error(nowhere.fileno()) as shown:
            try:
                solver = build()
                solver.set_termination_callback(at_iterate)
                solution = solver.solve()
            except BaseException as error:
                if type(error).__name__ != "PanicException":  # it cannot be imported
                    raise
        if guard.error is not None:
            raise guard.error
        if solution is not None:
            return solution
        last = reached
    return None


@contextmanager
def _standard_error(descriptor: int | None) -> Iterator[int | None]:
    """Sends standard error to `descriptor` for a while.

    It gives a copy of the descriptor that it replaces, if the process has one.
    """
    with ExitStack() as stack:
        try:
            before = os.dup(2)
        except OSError:
            yield None
            return
        stack.callback(os.close, before)
        if descriptor is not None:
            stack.callback(os.dup2, before, 2)
            os.dup2(descriptor, 2)
        yield before
