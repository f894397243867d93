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
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, Protocol
from uuid import uuid4

from ..data.errors import InputError, WorkerError

Runner = Callable[[Iterable[Any]], Iterator[Any]]
Builder = Callable[[], Callable[[Any], Any]]

_ATTEMPTS = 3
_CONNECT_SECONDS = 4
_NO_WORKER_SECONDS = 120
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_built: dict[str, Callable[[Any], Any]] = {}
_one_at_a_time = threading.Lock()  # neither MUMPS nor a model can serve two threads


class _Lost(Exception):
    """A worker died with the job."""


class _Pool(Protocol):
    def window(self) -> int: ...

    def submit(self, *arguments: Any) -> Any: ...

    def result(self, future: Any) -> Any: ...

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
    pool: _Pool = _Cluster(scheduler) if scheduler is not None else _Processes(workers or 1)
    try:
        yield partial(_in_order, pool, hashlib.sha256(payload).hexdigest(), payload)
    finally:
        pool.close()


def _in_order(pool: _Pool, key: str, payload: bytes, jobs: Iterable[Any]) -> Iterator[Any]:
    waiting, running, losses = iter(jobs), deque[tuple[Any, Any]](), 0
    while True:
        more = islice(waiting, max(pool.window() - len(running), 0))
        running.extend((job, pool.submit(key, payload, job)) for job in more)
        if not running:
            return
        try:
            result = pool.result(running[0][1])
        except _Lost:
            if (losses := losses + 1) == _ATTEMPTS:
                raise WorkerError(f"{losses} workers died at one job; is memory short?") from None
            running = deque((job, pool.submit(key, payload, job)) for job, _ in running)
        else:
            losses = 0
            running.popleft()
            yield result


def _work(key: str, payload: bytes, job: Any) -> Any:
    with _one_at_a_time:
        if key not in _built:
            for stale in list(_built)[:-1]:  # a cluster's workers outlive many studies
                del _built[stale]
            _built[key] = pickle.loads(payload)()
        return _built[key](job)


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
            return self._executor.submit(_work, *arguments)
        except BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(_work, *arguments)

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise _Lost from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
        self._dask, self._address = distributed, address
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._workers, self._counted = 0, -_NO_WORKER_SECONDS - 1.0

    def _count(self) -> int:
        if time.monotonic() > self._counted + 1:
            try:
                self._workers, self._counted = len(self._client.nthreads()), time.monotonic()
            except (OSError, RuntimeError):
                raise self._gone() from None
        return self._workers

    def _gone(self) -> WorkerError:
        return WorkerError(f"the Dask scheduler at {self._address} has gone")

    def window(self) -> int:
        return 4 * max(self._count(), 2)

    def submit(self, *arguments: Any) -> Any:
        if self._client.status != "running":
            raise self._gone()
        # Wrapped, or Dask would search the job's arrays and tuples for tasks.
        return self._client.submit(partial(_work, *arguments), key=f"factsopf-{uuid4().hex}")

    def result(self, future: Any) -> Any:
        staffed = time.monotonic()
        while True:
            try:
                return future.result(timeout=5)
            except self._dask.KilledWorker:
                raise _Lost from None
            except CancelledError:
                raise self._gone() from None
            except ImportError as error:
                raise WorkerError(f"a Dask worker lacks a module: {error}") from None
            except TimeoutError:
                staffed = time.monotonic() if self._count() else staffed
                if time.monotonic() > staffed + _NO_WORKER_SECONDS:
                    raise WorkerError(f"the scheduler at {self._address} has no workers") from None

    def close(self) -> None:
        self._client.close()
