"""The `factsopf` command."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import studies
from ..data.runtime.memory import collector_paused
from .parser import parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 success, 1 no feasible point or broken limits, 2 bad input."""
    options = parse(argv)
    # Ipopt's matrices are too sparse for threads to pay. This must come before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        if argv is None:  # the process is ours
            _load_for_good(options.command)
        from .dispatch import run

        return run(options)
    except KeyboardInterrupt:
        print("factsopf: interrupted", file=sys.stderr)
        return 130


def _load_for_good(command: str) -> None:
    """Imports a command's code, which the cycle collector then skips, even at the exit."""
    with collector_paused():
        import_module(".dispatch", __name__)
        getattr(studies, command, None)
        gc.freeze()
