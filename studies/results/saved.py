"""Opens a result folder again."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...data.disk.text import read_text
from ...data.errors import InputError
from ...data.files.printed.control_labels import CORNER
from .files import BROKEN_LIMITS, PLANNING_TABLES, TABLES, table_file
from .records.base import FORMAT
from .records.commands import summary_from
from .result import Result

_TEXT = ("name", "devices", "scenario", "outage", "file", "worst", "kind", "where", "unit", "cause")
# In the tables of `compare`, only the columns of these names are read back as text.
TEXT_OF_COMPARE = (CORNER, "algorithm", "study", "against", "better", "worst_limit")
_TYPES = {"branch": int, "from_bus": int, "to_bus": int, "in_service": bool}


def load_result(folder: str | Path) -> Result:
    """What `save` or `--out` wrote, given the folder or its result.json."""
    return _loaded(folder, with_broken_limits=True)


def load_to_draw(folder: str | Path) -> Result:
    """Like `load_result`, but leaves out violations.csv, which may have millions of rows."""
    return _loaded(folder, with_broken_limits=False)


def _loaded(folder: str | Path, with_broken_limits: bool) -> Result:
    path = Path(folder)
    path = path if path.name == "result.json" else path / "result.json"
    try:
        summary = json.loads(read_text(path))
        version = summary["format"]
        command = summary["command"]
        if version > FORMAT or command not in TABLES:
            raise InputError(f"{path}: a newer factsopf wrote this; upgrade to read it")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not a result that factsopf wrote") from None
    names = TABLES[command]
    patterns = ["settings*.csv", "solved.m", "table.tex"]
    if "planning" in summary:  # or files of these names are someone else's
        several = summary["planning"]["scenarios"] > 1
        names = names + PLANNING_TABLES[: 1 + several]
        patterns = [*patterns, "states/state_*.m"]
    has_work_list = "work_list" in summary.get("security", ())
    if command == "solve" and has_work_list:
        names += (BROKEN_LIMITS,)
    elif command == "outages" and not has_work_list:  # an earlier release wrote no other table
        names = ("states",)
    if not with_broken_limits:
        names = tuple(name for name in names if name != BROKEN_LIMITS)
    if "against" in summary:
        patterns.append("best_settings.tex")
    elif command == "compare":  # likewise
        names = ("runs", "histories")
    patterns += ["checked*.csv"] * ("columns" in summary)
    text = TEXT_OF_COMPARE if command == "compare" else _TEXT
    tables = {
        name: _table(path.with_name(table_file(name)), text)
        for name in names
        if path.with_name(table_file(name)).exists()
    }
    found = (file for pattern in patterns for file in path.parent.glob(pattern))
    files = {file.relative_to(path.parent).as_posix(): read_text(file) for file in found}
    parts = {name: load_result(path.with_name(name)) for name in _folders(summary, path)}
    return Result(summary_from(summary), tables, files.copy, parts=parts)


def _folders(summary: dict[str, Any], path: Path) -> list[str]:
    """Those of the studies of one comparison."""
    try:
        names = [part["folder"] for part in summary.get("studies", ())]
        if all(re.fullmatch(r"\w[\w.=-]*", name) for name in names):
            return names
    except (KeyError, TypeError):
        pass
    raise InputError(f"{path}: this is not a result that factsopf wrote")


def _table(path: Path, text: tuple[str, ...]) -> dict[str, Any]:
    """By hand, because only some releases of pandas read a float back to its last bit."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = filter(None, csv.reader(file))
        columns = zip(*rows, strict=True) if rows else [()] * len(header)
        pairs = zip((name.removeprefix("'") for name in header), columns, strict=True)
        return {name: _column(name, cells, name in text) for name, cells in pairs}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: is not as factsopf wrote it: {error}") from None


def _column(name: str, cells: tuple[str, ...], is_text: bool) -> Any:
    if is_text:  # without the ' that keeps a spreadsheet from running the cell
        return [cell.removeprefix("'") for cell in cells]
    if not cells:  # such as the branches of a single bus, which show no type
        return np.array([], _TYPES.get(name, float))
    if {cell.lower() for cell in cells} <= {"true", "false"}:
        return np.array([cell.lower() == "true" for cell in cells], dtype=bool)
    if all(cell.lstrip("-").isdigit() for cell in cells):
        return np.array([int(cell) for cell in cells])
    return np.array([float(cell or "nan") for cell in cells])
