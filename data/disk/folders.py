"""Writes result folders: all of the files or none, and other people's files never."""

import json
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import TypedDict

from ..errors import InputError
from .drafts import draft_in, swap, write_whole
from .failures import WriteError, writing_to

# Lists the files that factsopf wrote in a folder. Only these are ever replaced or removed.
_MANIFEST = ".factsopf.json"
# The files of a result whose manifest is lost, by the key of its result.json that tells of them.
_FILES_BY_KEY = {
    "command": "result.json buses.csv generators.csv branches.csv runs.csv histories.csv front.csv "
    "table.tex settings.csv solved.m report.html figure-*.svg figure-*.pdf",
    "security": "states.csv scenarios.csv violations.csv states/state_*.m",
    "against": "statistics.csv pairs.csv ranks.csv best_settings.csv best_settings.tex",
    "columns": "checked.csv checked-*.csv checked_table.csv",
}
_SUBFOLDER = "states"


class _Summary(TypedDict, total=False):
    """The part of a result.json whose value is read here."""

    command: str


def prepare_folder(folder: str | Path, names: Collection[str]) -> Path:
    """Makes the folder, and finds out now whether these files could be written there."""
    if folder == "":  # an unset shell variable, more likely than a wish for this folder
        raise InputError("the name of the folder for the results is empty")
    path = Path(folder)
    with writing_to(path):
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise WriteError(path, "it is a file or in one") from None
        with tempfile.TemporaryFile(dir=path):
            pass
    ours = _written_before(path)
    for name in names:
        if (path / name).is_dir() or (os.path.lexists(path / name) and name not in ours):
            raise InputError(
                f"{path / name}: factsopf did not write this and will not replace it; "
                "move it, or choose another folder"
            )
    return path


def write_files(folder: str | Path, files: Mapping[str, str | bytes]) -> None:
    """Adds these files to the folder, in place of any that factsopf wrote under their names."""
    path = prepare_folder(folder, files)
    with draft_in(path) as draft:
        write_draft(draft, files, also_listed=_written_before(path))
        names = [_MANIFEST, *files]
        old = [path / name for name in reversed(names) if os.path.lexists(path / name)]
        swap(path, old, [(draft / name, path / name) for name in names])


def write_draft(
    draft: Path, files: Mapping[str, str | bytes], also_listed: Iterable[str] = ()
) -> None:
    """Writes the files, and the manifest that lists them."""
    manifest = json.dumps({"format": 1, "files": sorted({*files, *also_listed})})
    for name, content in {**files, _MANIFEST: manifest}.items():
        write_whole(draft / name, content)


def publish(draft: Path, folder: Path, parts: Sequence[str]) -> None:
    """Puts a drafted result in the place of all of an earlier one, so that two never mix.

    `parts` names the folders inside it that hold results too.
    """
    old: list[Path] = []
    new: list[tuple[Path, Path]] = []
    for part in (*parts, "."):
        names = _in_writing_order(_written_before(draft / part))
        place = prepare_folder(folder / part, names[1:])
        earlier = (place / name for name in _in_writing_order(_written_before(place)))
        old += filter(os.path.lexists, earlier)
        new += [(draft / part / name, place / name) for name in names]
    swap(folder, old[::-1], new)
    for emptied in {path.parent for path in old if path.parent.name == _SUBFOLDER}:
        with suppress(OSError):  # it stays unless it is empty
            emptied.rmdir()


def _in_writing_order(names: set[str]) -> list[str]:
    """The manifest, then the names, with result.json last.

    So even if the run is killed, every file is listed, and no half result has a result.json.
    """
    return [_MANIFEST, *sorted(names, key=lambda name: (name == "result.json", name))]


def write_new(target: Path, text: str) -> None:
    """Writes a file for the user to edit, and refuses to replace one."""
    is_ours = False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8", errors="replace") as file:
            is_ours = True
            file.write(text)
    except OSError as error:
        if is_ours:  # half a file could pass for a whole one
            target.unlink()
        cause = "it exists, and is left as it is" if os.path.exists(target) else error.strerror
        raise InputError(f"{target}: cannot be written: {cause}") from None


def file_names(titles: Iterable[str]) -> list[str]:
    """A file name for each title: safe on any system, and distinct even where case is ignored."""
    taken: dict[str, str] = {}
    for title in titles:
        stem = re.sub(r"[^A-Za-z0-9_.=-]+", "_", title)[:150].rstrip(".")
        stem = re.sub(r"^[.=-]|^$", "_", stem)
        names = chain([stem], (f"{stem}-{k}" for k in count(2)))
        name = next(name for name in names if name.lower() not in taken)
        taken[name.lower()] = name
    return list(taken.values())


def saved_command(folder: str | Path) -> str | None:
    """The command whose result the folder holds, if any."""
    return saved_summary(folder).get("command")


def saved_summary(folder: str | Path) -> _Summary:
    """The JSON of the folder's result, or nothing if factsopf saved none there."""
    try:
        summary = json.loads(Path(folder, "result.json").read_bytes())
        return summary if "factsopf" in summary["versions"] else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _written_before(folder: Path) -> set[str]:
    """The names of the files that factsopf wrote in the folder."""
    try:
        names = json.loads((folder / _MANIFEST).read_bytes())["files"]
        return {name for name in names if Path(name).name == name.removeprefix(f"{_SUBFOLDER}/")}
    except (OSError, ValueError, KeyError, TypeError):
        # Copying a folder often loses its hidden manifest, but its result shows whose it is.
        summary = saved_summary(folder)
        patterns = " ".join(names for key, names in _FILES_BY_KEY.items() if key in summary).split()
        paths = (path for pattern in patterns for path in folder.glob(pattern))
        return {path.relative_to(folder).as_posix() for path in paths}
