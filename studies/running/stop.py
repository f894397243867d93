"""Ends a long command early but in good order: at a time limit, or at the first Ctrl-C."""

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import Any, Self


class Stopped(Exception):
    """Leaves the work in hand. The `Stop` that was entered swallows it."""


class Stop:
    """Tells a command when to stop.

    While it is entered, the first Ctrl-C only asks for a stop. The second is an interrupt.
    """

    def __init__(self, started: float, time_limit: float | None) -> None:
        self._deadline = started + (time_limit or math.inf)
        self._interrupted = self._listening = False
        self._depth = 0
        self._first_stage: Stop | None = None
        self.reason: str | None = None  # set once the command has been cut short
        self.was_hurried = False  # whether a stage ran out of its share of the time

    def __enter__(self) -> Self:
        self._depth += 1
        if self._depth > 1:
            return self
        in_main = threading.current_thread() is threading.main_thread()
        self._listening = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._listening:
            signal.signal(signal.SIGINT, self._on_interrupt)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        """Swallows the stop, so that the command goes on to report what it has."""
        self._depth -= 1
        if self._listening and not self._depth:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if isinstance(error, KeyboardInterrupt) and not self._interrupted:
            self.reason = "interrupted"  # by way of someone else's handler
            return True
        return isinstance(error, Stopped)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Listens for Ctrl-C between the times that it is entered, and swallows nothing."""
        self.__enter__()
        try:
            yield
        finally:
            self.__exit__(None, None, None)

    def _on_interrupt(self, *_: Any) -> None:
        self._interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if os.isatty(2):  # unbuffered, since the signal may have come in the middle of a print
            os.write(2, b"\nFinishing what a result needs. Press Ctrl-C again to quit now.\n")

    def halfway(self) -> "Stop":
        """A stop for a first stage, at half of the time left. A Ctrl-C there ends this one too."""
        self._first_stage = Stop(time.monotonic(), max(self.seconds_left / 2, 1e-9))
        return self._first_stage

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def is_due(self) -> bool:
        if first := self._first_stage:
            self._interrupted |= first._interrupted or first.reason == "interrupted"
        return self._interrupted or self.seconds_left < 0

    @property
    def is_interrupted(self) -> bool:
        return self._interrupted or self.reason == "interrupted"

    def lacks(self, seconds: float) -> bool:
        """Whether work that takes so long must be left undone, which cuts the command short."""
        if self.reason is None and (self.is_due() or self.seconds_left < seconds):
            self.reason = "interrupted" if self._interrupted else "time limit"
        return self.reason is not None

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Limits a stage to that share of the time left. The next stages then go on."""
        deadline = self._deadline
        reason = self.reason
        if deadline < math.inf:
            self._deadline -= (1 - share) * max(self.seconds_left, 0)
        try:
            yield
        finally:
            self._deadline = deadline
            if self.reason == "time limit" and reason is None:
                self.reason = None
                self.was_hurried = True

    def check(self) -> None:
        """Raises `Stopped` if a stop is due, but only once, so that the command can tidy up."""
        if self.reason is None and self.lacks(0.0):
            raise Stopped
