"""Shows on standard error that a command is at work: as a bar on a terminal, or else as lines."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from .console import printable, to_standard_error

Progress = Callable[[int, int], None]

# A proof logs its gap, cuts each round, and a profile the time left. All say more than a count.
_LOGGERS = ("factsopf.proof", "factsopf.security", "factsopf.rows")
# Seconds, away from a terminal: before any line, between two, and at most without one.
_QUIET = 10.0
_APART = 5.0
_SILENCE = 30.0


def progress_display(what: str) -> AbstractContextManager[Progress]:
    """Shows progress while it is open. `what` names the things that the command counts."""
    return _bar(what) if sys.stderr.isatty() else _lines(what)


class _Listener(logging.Handler):
    def __init__(self, hear: Callable[[str], None]) -> None:
        super().__init__()
        self._hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        self._hear(printable(record.getMessage()))


@contextmanager
def _listening(hear: Callable[[str], None]) -> Iterator[None]:
    """Passes what the proof, the cuts and a profile's rows log to `hear`."""
    listener = _Listener(hear)
    levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
    for log in levels:
        log.addHandler(listener)
        log.setLevel(logging.INFO)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.removeHandler(listener)
            log.setLevel(level)


@contextmanager
def _bar(what: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar
    from rich.table import Column

    # The words wrap, or a round's line would push the clock off a narrow terminal.
    words = TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold"))
    columns = BarColumn(24), words, TimeElapsedColumn(Column(no_wrap=True))
    with Bar(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("working", total=None)
        logged = ""

        def hear(text: str) -> None:
            nonlocal logged
            logged = text
            bar.update(task, description=text)

        def show(done: int, most: int) -> None:
            text = logged or f"{done} of at most {most} {what}"
            # Never quite full: that would stop the clock, and verification is still to come.
            bar.update(task, completed=done, total=most + 0.01, description=text)

        with _listening(hear):
            yield show


class _Log:
    """Lines for a file or a batch queue. A run of a few seconds gets none."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._count = "working"
        self._started = self._last = time.monotonic()

    def count(self, done: int, most: int) -> None:
        self._count = f"{done} of at most {most} {self._what}"

    def hear(self, text: str) -> None:
        now = time.monotonic()
        if now - self._started >= _QUIET and now - self._last >= _APART:
            self._write(text)

    def keep_alive(self, finished: threading.Event) -> None:
        """Breaks a long silence, as during one solve of a large grid."""
        while not finished.wait(self._last + _SILENCE - time.monotonic()):
            if time.monotonic() - self._last >= _SILENCE:
                self._write(self._count)

    def _write(self, text: str) -> None:
        self._last = time.monotonic()
        minutes, seconds = divmod(int(self._last - self._started), 60)
        to_standard_error(f"[{minutes}:{seconds:02}] {text}")


@contextmanager
def _lines(what: str) -> Iterator[Progress]:
    log = _Log(what)
    finished = threading.Event()
    keeper = threading.Thread(target=log.keep_alive, args=(finished,), daemon=True)
    keeper.start()
    try:
        with _listening(log.hear):
            yield log.count
    finally:
        finished.set()
        keeper.join()
