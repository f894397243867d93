"""Messages and progress, on standard error."""

import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def complain(level: str, message: str) -> None:
    print(f"{level}: {printable(message)}", file=sys.stderr)


class _Latest(logging.Handler):
    """A proof logs its gap, which says more than a count."""

    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self.text, self._show = "", show

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()
        self._show(self.text)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None] | None]:
    """Only on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = BarColumn(24), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("working", total=None)

        proof = _Latest(lambda text: bar.update(task, description=text))

        def show(done: int, most: int) -> None:
            count = proof.text or f"{done} of at most {most} {what}"
            # Never quite full: that would stop the clock, and verification is still to come.
            bar.update(task, completed=done, total=most + 0.01, description=count)

        log = logging.getLogger("factsopf.proof")
        level = log.level
        log.addHandler(proof)
        log.setLevel(logging.INFO)
        try:
            yield show
        finally:
            log.removeHandler(proof)
            log.setLevel(level)
