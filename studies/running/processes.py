"""Runs jobs in processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from typing import Any

from ...data.runtime.libraries import load_pyomo
from .pool import Lost, prepare, work

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

# loky takes 300 MB of growth for a leak and restarts the worker, but the models of a day are that.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


def _set_up_worker(parent: int, payload: bytes) -> None:
    """Makes a worker leave Ctrl-C to the main process, and end when that does.

    It loads the study at once. A search starts with one job, so workers that waited for their
    first would load it one after another.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what a user's function prints must not end up in the JSON
    if os.name == "posix":  # or a lock that a library makes on import is reported leaked at our end
        multiprocessing.set_start_method("fork", force=True)

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    load_pyomo()  # while there is only one thread
    threading.Thread(target=exit_with_parent, daemon=True).start()
    prepare(payload)


class Processes:
    """A pool on loky, whose workers never import the user's script, so it needs no main guard."""

    def __init__(self, count: int, payload: bytes) -> None:
        self._count = count
        self._payload = payload
        self._executor = self._start()

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        arguments = os.getpid(), self._payload
        setup = {"initializer": _set_up_worker, "initargs": arguments}
        return ProcessPoolExecutor(self._count, **setup, env=_ONE_THREAD | _NO_RESTARTS)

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

    def is_lost_too(self, future: Any) -> bool:
        return isinstance(future.exception(), BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
