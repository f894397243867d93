"""What a pool of workers must offer, and the call that each worker makes for a job."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol

one_at_a_time = threading.RLock()  # neither MUMPS nor a model can serve two threads


class Lost(Exception):
    """A worker died with the job. One that was only queued there, or done, is not to blame."""

    def __init__(self, begun: bool) -> None:
        self.begun = begun


class Pool(Protocol):
    """Workers that take the arguments of `work`."""

    def window(self) -> int:
        """How many jobs to keep in hand, so that no worker waits."""

    def submit(self, *arguments: Any) -> Any:
        """Starts a job, and returns its future."""

    def result(self, future: Any) -> Any:
        """Waits for a job. Raises `Lost` if its worker died."""

    def is_lost_too(self, future: Any) -> bool:
        """Whether the death that `result` has just reported ended this job as well."""

    def close(self) -> None: ...


def work(payload: bytes, job: Any) -> Any:
    """Does one job. `payload` is the pickled builder, which runs once for all its jobs."""
    with one_at_a_time:
        return _built(payload)(job)


def prepare(payload: bytes) -> None:
    """Runs the builder ahead of the first job. If that fails, the job will say why."""
    with one_at_a_time, suppress(Exception):
        _built(payload)


@lru_cache(maxsize=2)  # a cluster's workers outlive many studies
def _built(payload: bytes) -> Callable[[Any], Any]:
    return pickle.loads(payload)()
