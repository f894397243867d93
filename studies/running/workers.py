"""Runs jobs here, in local processes or on a Dask cluster, behind one call.

A *builder* makes the function that does the jobs, such as a model with its solver. Each worker
calls it once. Results come back in the jobs' order, so where they ran cannot matter.
"""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from ...data.errors import InputError, WorkerError
from .pool import Lost, Pool
from .processes import Processes

Runner = Callable[[Iterable[Any]], Iterator[Any]]
Builder = Callable[[], Callable[[Any], Any]]

_MOST_DEATHS = 3


@dataclass
class _Pending:
    job: Any
    future: Any = None
    deaths: int = 0


@contextmanager
def runner(
    builder: Builder, here: Callable[[Any], Any], workers: int | None, scheduler: str | None
) -> Iterator[Runner]:
    """Yields a function that runs jobs. `here` is what `builder` makes, made in this process."""
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    if scheduler is None and (workers or 1) == 1:
        yield partial(map, here)
        return
    import cloudpickle

    try:
        payload = cloudpickle.dumps(builder)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"your functions cannot be sent to workers: {error}") from None
    pool = _cluster(scheduler) if scheduler is not None else Processes(workers or 1, payload)
    try:
        yield partial(_in_order, pool, payload)
    finally:
        pool.close()


def _cluster(address: str) -> Pool:
    try:
        from .cluster import Cluster
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
    return Cluster(address)


def _in_order(pool: Pool, payload: bytes, jobs: Iterable[Any]) -> Iterator[Any]:
    """Yields the results in the jobs' order, and runs a job again if its worker dies."""
    waiting = iter(jobs)
    running = deque[_Pending]()
    while True:
        # Nothing starts beside a job's last try, so that no other job can spoil it.
        is_last_try = any(pending.deaths == _MOST_DEATHS - 1 for pending in running)
        if not is_last_try:
            running.extend(map(_Pending, islice(waiting, max(pool.window() - len(running), 0))))
        if not running:
            return
        for pending in islice(running, 1 if is_last_try else None):
            if pending.future is None:
                pending.future = pool.submit(payload, pending.job)
        try:
            result = pool.result(running[0].future)
        except Lost as lost:
            _count_deaths(pool, running, lost)
        else:
            running.popleft()
            yield result


def _count_deaths(pool: Pool, running: deque[_Pending], lost: Lost) -> None:
    first, *others = running
    lost_too = [other for other in others if other.future and pool.is_lost_too(other.future)]
    for pending in (first, *lost_too):
        pending.future = None
        if lost.begun:
            pending.deaths += 1
    if first.deaths == _MOST_DEATHS:
        raise WorkerError(f"{first.deaths} workers died at one job; is memory short?") from None
