"""Runs jobs in processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from typing import Any

from .pool import Lost, work

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def _set_up_worker(parent: int) -> None:
    """Makes a worker leave Ctrl-C to the main process, and end when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what a user's function prints must not end up in the JSON
    if os.name == "posix":  # or a lock that a library makes on import is reported leaked at our end
        multiprocessing.set_start_method("fork", force=True)

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


class Processes:
    """A pool on loky, whose workers never import the user's script, so it needs no main guard."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor = self._start()

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        setup = {"initializer": _set_up_worker, "initargs": (os.getpid(),), "env": _ONE_THREAD}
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

    def is_lost_too(self, future: Any) -> bool:
        return isinstance(future.exception(), BrokenExecutor)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
