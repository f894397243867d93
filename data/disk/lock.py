"""Keeps two runs out of one folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .failures import writing_to

# The system holds the lock on this empty file, and frees it however its process ends.
_LOCK = ".factsopf.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Locks the folder, or refuses at once if another process or thread has it.

    The thread that holds the lock may take it again.
    """
    from filelock import FileLock, Timeout  # a run that writes nothing need not wait for it

    lock = FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
    with ExitStack() as held:
        with writing_to(folder):
            try:
                held.enter_context(lock)
            except Timeout:
                raise InputError(
                    f"{folder}: another run of factsopf is writing there; wait for it to end, or "
                    "choose another folder"
                ) from None
        try:
            yield
        finally:
            if lock.lock_counter == 1:
                with suppress(OSError):  # Windows removes it itself, once it is closed
                    Path(lock.lock_file).unlink()
