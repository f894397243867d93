"""Lets a compiled solver call Python safely. No exception can pass through it, so each is kept."""

import _signal
import signal
import threading
from collections.abc import Callable
from typing import Any, Self

_SIGNALS = sorted(signal.valid_signals())


class Guard:
    """Wraps one run of a solver. It raises an interrupt on leaving, and keeps any other `error`.

    Python would raise a Ctrl-C as the next callback starts, ahead of any `try`. So signals wait
    until a step is about to run.
    """

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._interrupt: BaseException | None = None
        self._handlers: dict[int, Callable[..., Any]] = {}
        self._waiting: list[tuple[int, Any]] = []

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                self._hold(number)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        waiting = self._waiting
        self._waiting = []
        for number, _frame in waiting:
            signal.raise_signal(number)
        if self._interrupt is not None:
            raise self._interrupt

    def survives(self, step: Callable[..., None], *arguments: Any) -> bool:
        """Runs a step, unless one has failed already. Returns whether none has."""
        if self._waiting:
            self._handle_signals()
        if self.error is None:
            try:
                step(*arguments)
            except Exception as error:
                self.error = error
            except BaseException as error:
                self.error = self._interrupt = error
        return self.error is None

    def _hold(self, number: int) -> None:
        """Makes a signal that Python handles wait for the next step."""
        handler = _signal.getsignal(number)  # the public one makes an enum of it: 0.1 ms a run
        if callable(handler) and handler != self._keep:
            self._handlers[number] = handler
            signal.signal(number, self._keep)
        elif not callable(handler):
            self._handlers.pop(number, None)

    def _keep(self, number: int, frame: Any) -> None:
        self._waiting.append((number, frame))

    def _handle_signals(self) -> None:
        number, frame = self._waiting.pop(0)
        try:
            if number in self._handlers:
                self._handlers[number](number, frame)
            self._hold(number)  # a handler may have named its successor
        except BaseException as error:
            self.error = self._interrupt = error
