"""Turns the system's refusal to write into one message."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


class WriteError(InputError):
    """A folder cannot take its files, as on a full disk."""

    def __init__(self, folder: str | Path, cause: str) -> None:
        super().__init__(folder, cause)
        self.folder = folder
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.folder}: cannot write results there: {self.cause}"


@contextmanager
def writing_to(folder: str | Path) -> Iterator[None]:
    """Turns any failure to write into a WriteError about this folder, which the user knows."""
    try:
        yield
    except WriteError as error:
        raise WriteError(folder, error.cause) from None
    except OSError as error:
        raise WriteError(folder, error.strerror or str(error)) from None
