"""The `factsopf` command."""

import os
import sys
from collections.abc import Sequence

from .parser import parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 success, 1 no feasible point or broken limits, 2 bad input."""
    options = parse(argv)
    # Ipopt's matrices are too sparse for threads to pay. This must come before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from .dispatch import run

        return run(options)
    except KeyboardInterrupt:
        print("factsopf: interrupted", file=sys.stderr)
        return 130
