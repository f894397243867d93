"""Saves a comparison without leaving the study folders of the one that it replaces."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...data.disk.drafts import draft_in
from ...data.disk.folders import publish, write_draft
from ...data.errors import InputError
from ..results.files import reserved
from ..results.result import Result


class Comparison(Result):
    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Writes what `--out` writes. The report takes a second or two to draw."""
        with reserved(folder, self.command), _without_old_studies(Path(folder)):
            super().save(folder, report=report)


@contextmanager
def _without_old_studies(folder: Path) -> Iterator[None]:
    """Afterwards, removes the results of the studies that the folder's summary no longer lists."""
    before = _study_folders(folder)
    try:
        yield
    finally:
        listed = _study_folders(folder)
        for path in sorted(before - listed):
            with suppress(InputError, OSError):  # another run has it, or it cannot be changed
                _remove_result(path)


def _study_folders(folder: Path) -> set[Path]:
    """Those that still hold what the folder's summary lists, and no result saved there since."""
    listed = _summary(folder).get("studies", [])
    inner = (path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    return {path for path in inner if {"folder": path.name, **_summary(path)} in listed}


def _summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "result.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _remove_result(folder: Path) -> None:
    """The folder stays if it holds anything else: a user's file, or a checkpoint to resume."""
    with draft_in(folder) as draft:
        write_draft(draft, {})
        publish(draft, folder, [])
    if all(path.name.startswith(".factsopf.") for path in folder.iterdir()):
        for path in list(folder.iterdir()):
            path.unlink()
        folder.rmdir()
