"""Runs jobs here, in local processes or on a Dask cluster, behind one call.

A *builder* makes the function that does the jobs, such as a model with its solver. Each worker
calls it once. Results come back in the jobs' order, so where they ran cannot matter.
"""

import hashlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any, Protocol

from ..data.errors import InputError, WorkerError
from .fingerprint import source_fingerprint

Runner = Callable[[Iterable[Any]], Iterator[Any]]
Builder = Callable[[], Callable[[Any], Any]]

# Taken as the code is loaded, since the files can change under a process that lives long.
LOADED_SOURCE = source_fingerprint()
_MOST_DEATHS = 3
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_built: dict[str, Callable[[Any], Any]] = {}
one_at_a_time = threading.RLock()  # neither MUMPS nor a model can serve two threads


class Lost(Exception):
    """A worker died with the job. One that was only queued there, or done, is not to blame."""

    def __init__(self, begun: bool) -> None:
        self.begun = begun


@dataclass
class _Pending:
    job: Any
    future: Any = None
    deaths: int = 0


class _Pool(Protocol):
    def window(self) -> int: ...

    def submit(self, *arguments: Any) -> Any: ...

    def result(self, future: Any) -> Any: ...

    def went_too(self, future: Any) -> bool:
        """Whether the death that `result` has just reported ended this job as well."""

    def close(self) -> None: ...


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
    pool = _cluster(scheduler) if scheduler is not None else _Processes(workers or 1)
    try:
        yield partial(_in_order, pool, hashlib.sha256(payload).hexdigest(), payload)
    finally:
        pool.close()


def _cluster(address: str) -> _Pool:
    try:
        import_module("distributed")
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
    from .cluster import Cluster

    return Cluster(address)


def _in_order(pool: _Pool, key: str, payload: bytes, jobs: Iterable[Any]) -> Iterator[Any]:
    waiting, running = iter(jobs), deque[_Pending]()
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


def _count_deaths(pool: _Pool, running: deque[_Pending], lost: Lost) -> None:
    first, *others = running
    for pending in (first, *(a for a in others if a.future and pool.went_too(a.future))):
        pending.future = None
        pending.deaths += lost.begun
    if first.deaths == _MOST_DEATHS:
        raise WorkerError(f"{first.deaths} workers died at one job; is memory short?") from None


def work(key: str, payload: bytes, job: Any) -> Any:
    with one_at_a_time:
        if key not in _built:
            for stale in list(_built)[:-1]:  # a cluster's workers outlive many studies
                del _built[stale]
            _built[key] = pickle.loads(payload)()
        return _built[key](job)


def _work(*_: Any) -> None:
    """What a run of factsopf 0.1.0, which checks no worker, asks a cluster to call."""
    raise WorkerError("a Dask worker has another version of factsopf; install the same everywhere")


def _serve(parent: int) -> None:
    """Leaves Ctrl-C to the main process, and goes when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what a user's function prints must not end up in the JSON
    if os.name == "posix":  # or a lock that a library makes on import is reported leaked at our end
        multiprocessing.set_start_method("fork", force=True)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Processes:
    """On loky, whose workers never import the user's script, so that it needs no main guard."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor = self._start()

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        setup = {"initializer": _serve, "initargs": (os.getpid(),), "env": _ONE_THREAD}
        return ProcessPoolExecutor(self._count, **setup)

    def window(self) -> int:
        return 4 * self._count

    def submit(self, *arguments: Any) -> Any:
        try:
            return self._executor.submit(work, *arguments)
        except BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(work, *arguments)

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise Lost(begun=True) from None  # perhaps: loky does not tell

    def went_too(self, future: Any) -> bool:
        return isinstance(future.exception(), BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
