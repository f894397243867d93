"""Loads Pyomo without the parts of SciPy that it would load unasked."""

import sys
import threading


def load_pyomo() -> None:
    """Call it before Pyomo's first import.

    Pyomo imports `scipy.stats` as soon as it sees SciPy, which takes a third of a small command's
    time. If SciPy is there but hidden at that moment, Pyomo waits until it needs it.
    """
    if "pyomo" in sys.modules or threading.active_count() > 1:  # another thread would miss SciPy
        return
    import scipy

    del sys.modules["scipy"]
    try:
        import pyomo.common.dependencies  # noqa: F401
    finally:
        sys.modules["scipy"] = scipy
