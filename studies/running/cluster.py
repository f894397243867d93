"""Runs jobs on a Dask cluster whose workers have this very factsopf.

Dask reruns a task whose worker died, as often as its scheduler allows, and blames every task that
was queued there. So a job leaves a mark on the scheduler while it runs. A rerun that finds the
mark does nothing, which leaves the counting of deaths to `workers`.
"""

import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib import metadata
from typing import Any
from uuid import uuid4

import cloudpickle
import distributed
from distributed.utils import sync

from ...data.errors import InputError, WorkerError
from .fingerprint import LOADED_SOURCE
from .pool import Lost, one_at_a_time, work

_CONNECT_SECONDS = 4
_NO_WORKER_SECONDS = 120
_POLL_SECONDS = 1
_UNREACHABLE = (OSError, RuntimeError)


class _NotRun(Exception):
    """A worker has died at this job, or this one cannot tell whether it has."""


class _OtherCopy(Exception):
    """The worker has another factsopf."""


def _copy() -> str:
    """Names this copy of factsopf. A worker that lacks this function has another version."""
    try:
        version = metadata.version("factsopf")
    except metadata.PackageNotFoundError:
        version = "of no version"
    return f"factsopf {version} (source {LOADED_SOURCE})"


def _marked_work(copy: str, task: str, arguments: bytes) -> Any:
    if copy != _copy():
        raise _OtherCopy
    with one_at_a_time, _marked(task):
        return work(*pickle.loads(arguments))


@contextmanager
def _marked(task: str) -> Iterator[None]:
    """Marks the task on the scheduler while it runs. Raises `_NotRun` if it is marked already."""
    worker: Any = distributed.get_worker()
    ask = partial(sync, worker.loop, keys=[task])
    scheduler = worker.scheduler
    try:
        if ask(scheduler.get_metadata, default=None):
            raise _NotRun
        ask(scheduler.set_metadata, value=worker.address)  # it is forgotten with the task
    except _UNREACHABLE:
        raise _NotRun from None
    try:
        yield
    finally:
        with suppress(*_UNREACHABLE):
            ask(scheduler.set_metadata, value=None)


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _sealed(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Wraps a call so that it is only bytes to Dask.

    The scheduler then needs no factsopf, and a worker that lacks the function fails in the task and
    not in its own machinery.
    """
    return partial(pickle.loads, pickle.dumps(_Call(function, *arguments)))


def _described(answer: str | ImportError | AttributeError) -> str:
    """Says which factsopf a worker has, from its answer to `_copy`."""
    if isinstance(answer, str):
        return answer
    missing = answer.name if isinstance(answer, ModuleNotFoundError) else None
    if not missing or missing.startswith("factsopf."):
        return "another version of factsopf"
    return "no factsopf" if missing == "factsopf" else f"a factsopf that lacks {missing}"


class Cluster:
    """A pool of the workers of one Dask scheduler."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._copy = _copy()
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._workers: dict[str, int] = {}
        self._listed = -float("inf")
        self._false_starts = 0
        self._given_up: list[Any] = []  # held, so that their marks outlast Dask's reruns
        try:
            self._refuse_other_copies()
        except BaseException:
            self.close()
            raise

    def _ask(self, question: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if self._client.status != "running":
            raise self._gone()
        try:
            return question(*arguments, **options)
        except _UNREACHABLE:
            raise self._gone() from None

    def _gone(self) -> WorkerError:
        return WorkerError(f"the Dask scheduler at {self._address} has gone")

    def _refuse_other_copies(self) -> None:
        """Refuses workers that have another factsopf. Each job checks its worker again.

        Any other failure is that of a worker on its way out.
        """
        answers = self._ask(self._client.run, _sealed(_copy), on_error="return")
        others = sorted(
            (worker, _described(answer))
            for worker, answer in answers.items()
            if isinstance(answer, str | ImportError | AttributeError) and answer != self._copy
        )
        if others:
            address, theirs = others[0]
            more = f" (and {len(others) - 1} more)" if others[1:] else ""
            raise self._other_copy(f"the Dask worker at {address}{more}", theirs)

    def _other_copy(self, worker: str, theirs: str) -> WorkerError:
        return WorkerError(
            f"{worker} has {theirs}, but this is {self._copy}; "
            "install the same version on every machine, and start the workers again"
        )

    def _list_workers(self) -> dict[str, int]:
        self._workers = self._ask(self._client.nthreads)
        self._listed = time.monotonic()
        return self._workers

    def window(self) -> int:
        if time.monotonic() > self._listed + _POLL_SECONDS:
            self._list_workers()
        return 4 * max(len(self._workers), 2)

    def submit(self, *arguments: Any) -> Any:
        task = f"factsopf-{uuid4().hex}"
        call = _sealed(_marked_work, self._copy, task, cloudpickle.dumps(arguments))
        return self._ask(self._client.submit, call, key=task)

    def result(self, future: Any) -> Any:
        """Waits for a job, and turns Dask's failures into ours."""
        try:
            result = self._awaited(future)
        except (_NotRun, distributed.KilledWorker):
            raise self._lost(future) from None
        except CancelledError:
            raise self._gone() from None
        except (_OtherCopy, ImportError, AttributeError) as error:
            self._refuse_other_copies()  # one has joined since the start
            if isinstance(error, _OtherCopy):
                raise self._other_copy("a Dask worker", "another version of factsopf") from None
            if isinstance(error, ImportError):
                raise WorkerError(f"a Dask worker lacks a module: {error}") from None
            raise
        self._false_starts = 0
        return result

    def _awaited(self, future: Any) -> Any:
        last_had_workers = time.monotonic()
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error" and isinstance(future.exception(), TimeoutError):
                    raise  # the job's own
            # No worker may be left to find the mark.
            if self._begun_at(future) not in (None, *self._list_workers()):
                self._given_up.append(future)
                raise Lost(begun=True)
            if self._workers:
                last_had_workers = time.monotonic()
            elif time.monotonic() > last_had_workers + _NO_WORKER_SECONDS:
                raise WorkerError(f"the scheduler at {self._address} has no workers")

    def _begun_at(self, future: Any) -> str | None:
        """The address of the worker whose mark is on the job, if any."""
        return self._ask(self._client.get_metadata, [future.key], None)

    def _lost(self, future: Any) -> Exception:
        begun = self._begun_at(future) is not None
        if not begun:
            self._false_starts += 1
        # Each other job in hand can cost this one a start, but no more than that.
        if self._false_starts > self.window():
            return WorkerError("the Dask workers keep dying before they begin a job")
        return Lost(begun)

    def is_lost_too(self, future: Any) -> bool:
        return False  # each task tells of its own worker

    def close(self) -> None:
        self._client.close()
