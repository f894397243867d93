"""Runs jobs here, in local processes or on a Dask cluster, behind one call.

A *builder* makes the function that does the jobs, such as a model with its solver. Each worker
calls it once. Results come back in the jobs' order, so where they ran cannot matter.
"""

import hashlib
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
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
    """`here` is what `builder` makes, already made in this process."""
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
    pool = _cluster(scheduler) if scheduler is not None else Processes(workers or 1)
    try:
        yield partial(_in_order, pool, hashlib.sha256(payload).hexdigest(), payload)
    finally:
        pool.close()


def _cluster(address: str) -> Pool:
    try:
        import_module("distributed")
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
    from .cluster import Cluster

    return Cluster(address)


def _in_order(pool: Pool, key: str, payload: bytes, jobs: Iterable[Any]) -> Iterator[Any]:
    waiting = iter(jobs)
    running = deque[_Pending]()
    while True:
        # Nothing starts beside a job's last try, so that no other job can spoil it.
        wary = any(pending.deaths == _MOST_DEATHS - 1 for pending in running)
        if not wary:
            running.extend(map(_Pending, islice(waiting, max(pool.window() - len(running), 0))))
        if not running:
            return
        for pending in islice(running, 1 if wary else None):
            if pending.future is None:
                pending.future = pool.submit(key, payload, pending.job)
        try:
            result = pool.result(running[0].future)
        except Lost as lost:
            _count_deaths(pool, running, lost)
        else:
            running.popleft()
            yield result


def _count_deaths(pool: Pool, running: deque[_Pending], lost: Lost) -> None:
    first, *others = running
    for pending in (first, *(a for a in others if a.future and pool.went_too(a.future))):
        pending.future = None
        pending.deaths += lost.begun
    if first.deaths == _MOST_DEATHS:
        raise WorkerError(f"{first.deaths} workers died at one job; is memory short?") from None
