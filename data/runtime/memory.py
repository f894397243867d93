"""Python's cycle collector, which doubles the time that a large Pyomo model takes to build."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 20_000  # objects
_FIRST_SWEEP = 300_000  # objects: some 80 MB
_until_sweep = _FIRST_SWEEP


@contextmanager
def collector_paused() -> Iterator[None]:
    """Switches the collector off while it lasts."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def building_to_last() -> Iterator[None]:
    """Pauses the collector, and then counts what was built among the oldest objects.

    The collector would otherwise go through it three times to learn that. It does not notice the
    oldest objects grow in this way, so here is also where earlier models are swept away.
    """
    global _until_sweep
    if _until_sweep < 0:
        gc.collect()
        _until_sweep = max(_FIRST_SWEEP, len(gc.get_objects()) // 2)
    with collector_paused():
        yield
        if (built := gc.get_count()[0]) > _MANY:
            _until_sweep -= built
            gc.freeze()
            gc.unfreeze()  # which puts them among the oldest
