"""Writes result folders: each file whole or not at all, and other people's files never."""

import json
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..errors import InputError

# Lists the files that factsopf wrote in a folder. Only these are ever replaced or removed.
_MANIFEST = ".factsopf.json"
_USUAL = (
    "result.json buses.csv generators.csv branches.csv runs.csv histories.csv front.csv table.tex "
    "settings.csv solved.m report.html figure-*.svg figure-*.pdf"
)
_OF_PLANNING = "states.csv scenarios.csv violations.csv states/state_*.m"
_OF_COMPARE = "statistics.csv pairs.csv ranks.csv best_settings.csv best_settings.tex"
_OF_CHECK = "checked.csv checked-*.csv checked_table.csv"
_SUBFOLDER = "states"


def prepare_folder(folder: str | Path, names: Collection[str]) -> Path:
    """Makes the folder, and finds out now whether these files could be written there."""
    if folder == "":  # an unset shell variable, more likely than a wish for this folder
        raise InputError("the name of the folder for the results is empty")
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path):
            pass
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: cannot write results there: it is a file or in one") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write results there: {error.strerror}") from None
    ours = _written_before(path)
    for name in names:
        if (path / name).is_dir() or (os.path.lexists(path / name) and name not in ours):
            raise InputError(
                f"{path / name}: factsopf did not write this and will not replace it; "
                "move it, or choose another folder"
            )
    return path


def write_files(
    folder: str | Path, files: Mapping[str, str | bytes], *, replace_all: bool = False
) -> None:
    """With `replace_all`, what is left of an earlier result goes, so that two never mix."""
    path = prepare_folder(folder, files)
    before, staged = _written_before(path), {}
    try:
        for name, content in files.items():
            (path / name).parent.mkdir(exist_ok=True)
            staged[name] = _staged(path / name, content)
        _list(path, before | set(files))
        for name, temporary in staged.items():
            temporary.replace(path / name)
        if replace_all:
            for name in before - set(files):
                (path / name).unlink(missing_ok=True)
            _list(path, set(files))
            if any("/" in name for name in before):
                with suppress(OSError):  # it stays unless it is empty
                    (path / _SUBFOLDER).rmdir()
    except OSError as error:
        raise InputError(f"{path}: cannot write results there: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def write_new(target: Path, text: str) -> None:
    """A file for the user to edit, which must not replace one."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        cause = "it exists, and is left as it is" if os.path.exists(target) else error.strerror
        raise InputError(f"{target}: cannot be written: {cause}") from None


def file_names(titles: Iterable[str]) -> list[str]:
    """Safe in any folder, and different even where case does not count."""
    taken: dict[str, str] = {}
    for title in titles:
        stem = re.sub(r"[^A-Za-z0-9_.=-]+", "_", title)[:150].rstrip(".")
        stem = re.sub(r"^[.=-]|^$", "_", stem)
        names = chain([stem], (f"{stem}-{k}" for k in count(2)))
        name = next(name for name in names if name.lower() not in taken)
        taken[name.lower()] = name
    return list(taken.values())


def _staged(target: Path, content: str | bytes) -> Path:
    temporary = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with temporary.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    return temporary


def _list(folder: Path, names: set[str]) -> None:
    content = json.dumps({"format": 1, "files": sorted(names)})
    _staged(folder / _MANIFEST, content).replace(folder / _MANIFEST)


def saved_command(folder: str | Path) -> str | None:
    """The command whose result the folder holds, if any."""
    return _saved_summary(folder).get("command")


def _saved_summary(folder: str | Path) -> dict[str, Any]:
    try:
        summary = json.loads(Path(folder, "result.json").read_bytes())
        return summary if "factsopf" in summary["versions"] else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _written_before(folder: Path) -> set[str]:
    try:
        names = json.loads((folder / _MANIFEST).read_bytes())["files"]
        return {name for name in names if Path(name).name == name.removeprefix(f"{_SUBFOLDER}/")}
    except (OSError, ValueError, KeyError, TypeError):
        # Copying a folder often loses its hidden manifest, but its result shows whose it is.
        summary = _saved_summary(folder)
        shown_by = {
            "command": _USUAL,
            "security": _OF_PLANNING,
            "against": _OF_COMPARE,
            "columns": _OF_CHECK,
        }
        patterns = " ".join(names for key, names in shown_by.items() if key in summary).split()
        found = (path for pattern in patterns for path in folder.glob(pattern))
        return {path.relative_to(folder).as_posix() for path in found}
