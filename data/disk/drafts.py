"""Changes a folder all at once or not at all: files are written aside, then only renamed."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .failures import writing_to
from .lock import locked

_DRAFT = ".factsopf.draft"


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """Locks the folder, and yields an empty hidden one inside it to write a draft in."""
    draft = folder / _DRAFT
    with locked(folder), writing_to(folder):
        shutil.rmtree(draft, ignore_errors=True)  # left by a run that was killed
        try:
            draft.mkdir()
            yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_whole(path: Path, content: str | bytes) -> None:
    """Writes a file and waits for the disk, since some report only then that they are full."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def swap(folder: Path, old: Sequence[Path], new: Sequence[tuple[Path, Path]]) -> None:
    """Removes the `old` files, then moves each `new` one to its place. A failure undoes it all."""
    aside = Path(tempfile.mkdtemp(prefix=".factsopf.old-", dir=folder))
    moves = [(path, aside / str(k)) for k, path in enumerate(old)]
    begun = []
    try:
        for source, target in [*moves, *new]:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
