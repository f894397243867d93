"""Opens a result folder again."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.errors import InputError
from ..data.text import read_text
from ._files import TABLES
from ._result import FORMAT, Result

_TEXT = ("name", "algorithm", "devices")


def load_result(folder: str | Path) -> Result:
    """What `save` or `--out` wrote, given the folder or its result.json."""
    path = Path(folder)
    path = path if path.name == "result.json" else path / "result.json"
    try:
        summary = json.loads(read_text(path))
        version, command = summary["format"], summary["command"]
        if version > FORMAT or command not in TABLES:
            raise InputError(f"{path}: a newer factsopf wrote this; upgrade to read it")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not a result that factsopf wrote") from None
    tables = {
        name: _table(path.with_name(f"{name}.csv"))
        for name in TABLES[command]
        if path.with_name(f"{name}.csv").exists()
    }
    patterns = ("settings*.csv", "solved.m", "table.tex")
    files = {file.name: read_text(file) for name in patterns for file in path.parent.glob(name)}
    return Result(summary, tables, files.copy)


def _table(path: Path) -> dict[str, Any]:
    # Undoes the ' that keeps a spreadsheet from running the cell.
    as_text = dict.fromkeys(_TEXT, lambda cell: cell.removeprefix("'"))
    try:
        frame = pd.read_csv(path, float_precision="round_trip", converters=as_text)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    return {name: frame[name].to_numpy() for name in frame}
