"""Saves a comparison without leaving the study folders of the one that it replaces."""

from contextlib import suppress
from pathlib import Path

from ...data.disk.drafts import draft_in
from ...data.disk.folders import publish, saved_summary, write_draft
from ...data.errors import InputError
from ..results.files import reserved
from ..results.result import Result


class ComparisonResult(Result):
    """A result of `compare`, which may replace one that had other studies."""

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Writes what `--out` writes. The report takes a second or two to draw."""
        with reserved(folder, self.command):
            before = _study_folders(Path(folder))
            try:
                super().save(folder, report=report)
            finally:  # the summary may have been replaced even if its report then failed
                for stale in sorted(before - _study_folders(Path(folder))):
                    with suppress(InputError, OSError):  # another run has it, or it is read-only
                        _remove_result(stale)


def _study_folders(folder: Path) -> set[Path]:
    """The subfolders that hold a study of the folder's comparison, and no result saved since."""
    listed = saved_summary(folder).get("studies")
    if not isinstance(listed, list):
        return set()
    inner = (path for path in folder.iterdir() if path.is_dir() and not path.is_symlink())
    return {path for path in inner if {"folder": path.name, **saved_summary(path)} in listed}


def _remove_result(folder: Path) -> None:
    """Removes a result, and its folder unless that holds a user's file or a checkpoint."""
    with draft_in(folder) as draft:
        write_draft(draft, {})
        publish(draft, folder, [])
    if all(path.name.startswith(".factsopf.") for path in folder.iterdir()):
        for path in list(folder.iterdir()):
            path.unlink()
        folder.rmdir()
