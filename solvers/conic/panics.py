"""Clarabel panics when a factorisation breaks down, in about one solve in a thousand."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


def solved_safely(build: Callable[[], Any], must_end: Callable[[], bool]) -> Any:
    """The solution of the solver that `build` makes, or its last iterate before a panic.

    None if there is no such iterate. A panic's message goes straight to standard error, where it
    would look like a crash, so that is shut while Clarabel itself is at work.
    """
    reached, last = -1, -1

    def at_iterate(info: Any) -> bool:
        nonlocal reached
        reached = info.iterations
        with _standard_error(own):
            return must_end() or reached == last

    for _ in range(2):
        with open(os.devnull, "w") as nowhere, _standard_error(nowhere.fileno()) as own:
            try:
                solver = build()
                solver.set_termination_callback(at_iterate)
                return solver.solve()
            except BaseException as error:
                if type(error).__name__ != "PanicException":  # it cannot be imported
                    raise
        last = reached
    return None


@contextmanager
def _standard_error(descriptor: int | None) -> Iterator[int | None]:
    """Gives a copy of the one that it replaces, if the process has one."""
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
