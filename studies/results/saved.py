"""Opens a result folder again, and refuses one that is damaged."""

import csv
import json
import re
import sys
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from itertools import islice
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ...data.disk.text import read_text
from ...data.errors import InputError
from ...data.files.printed.control_labels import CORNER
from ...data.schema import Json
from ..migrations.results import files_not_written, migrate
from .files import (
    BROKEN_LIMITS,
    DISPATCH,
    PLANNING_TABLES,
    TABLES,
    VOLTAGES,
    YEAR_TABLES,
    table_file,
)
from .records.appraise import AppraiseSummary
from .records.base import FORMAT, Summary
from .records.check import CheckSummary
from .records.commands import summary_from
from .records.compare import CompareAcrossSummary, Ranking
from .records.flow import FlowSummary
from .records.outages import OutagesSummary
from .records.pareto import ParetoSummary
from .records.solve import SolveSummary
from .result import Result
from .tables import Table, stacked

_TEXT = ("name", "devices", "scenario", "outage", "file", "worst", "kind", "where", "unit", "cause")
# In the tables of `compare`, only the columns of these names are read back as text.
TEXT_OF_COMPARE = (CORNER, "algorithm", "study", "against", "better", "worst_limit")
_ROWS_AT_ONCE = 20_000  # as text, a year of states under outages would take gigabytes
_TYPES = {"branch": int, "from_bus": int, "to_bus": int, "in_service": bool, "feasible": bool}
# The columns that a table must have, because the figures are drawn from them.
_COLUMNS = {
    "buses": "bus in_service vm vmin vmax",
    "generators": "generator bus in_service mw min_mw max_mw",
    "branches": "branch from_bus to_bus in_service from_mw from_mvar rating_mva loading_percent",
    "states": "scenario outage max_loading_percent min_voltage",
    "scenarios": "scenario hours objective",
    DISPATCH: "scenario",
    "runs": "algorithm feasible objective",
    "histories": "algorithm evaluations best_feasible",
    VOLTAGES: "bus vmin vmax",
    "congestion": "branch hours",
}


def load_result(folder: str | Path) -> Result:
    """Opens what `save` or `--out` wrote, given the folder or its result.json.

    A result.json with no table beside it, such as `--json` prints, opens too.
    """
    return _load(Path(folder), is_to_draw=False)


def load_to_draw(folder: str | Path) -> Result:
    """Opens a whole result, apart from violations.csv, which may have millions of rows."""
    return _load(Path(folder), is_to_draw=True)


def _load(folder: Path, is_to_draw: bool) -> Result:
    folder = folder.parent if folder.name == "result.json" else folder
    stored = _read_json(folder / "result.json")
    foreign = files_not_written(stored)
    migrate(stored)
    summary = _validated(stored, folder / "result.json")

    def ours(pattern: str) -> list[Path]:
        paths = folder.glob(pattern)
        return [path for path in paths if not any(fnmatch(path.name, name) for name in foreign)]

    names, patterns = _contents(summary)
    if is_to_draw:
        names = [name for name in names if name != BROKEN_LIMITS]
    text = TEXT_OF_COMPARE if isinstance(summary, Ranking) else _TEXT
    tables = {name: _table(path, name, text) for name in names for path in ours(table_file(name))}
    if (tables or is_to_draw) and (absent := [n for n in _needed(summary) if n not in tables]):
        raise InputError(f"{folder / table_file(absent[0])}: this table of the result is missing")
    paths = (path for pattern in patterns for path in ours(pattern))
    files = {path.relative_to(folder).as_posix(): read_text(path) for path in paths}
    studies = summary.studies if isinstance(summary, CompareAcrossSummary) else []
    parts = {study.folder: load_result(folder / study.folder) for study in studies}
    return Result(summary, tables, files.copy, parts=parts)


def _read_json(path: Path) -> Json:
    text = read_text(path)
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
    match stored:
        case {"format": int(version), "command": str(command)}:
            if version > FORMAT or command not in TABLES:
                raise InputError(f"{path}: a newer factsopf wrote this; upgrade to read it")
            return stored
    raise InputError(f"{path}: this is not a result that factsopf wrote")


def _validated(stored: Json, path: Path) -> Summary:
    damaged = f"{path}: is not as factsopf wrote it"
    try:
        summary = summary_from(stored)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        cause = "is missing" if first["type"] == "missing" else f"is wrong: {first['msg'].lower()}"
        raise InputError(f"{damaged}: the key `{key}` {cause}") from None
    except RecursionError:
        raise InputError(f"{damaged}: it is nested too deeply") from None
    for key, is_sound in _agreements(summary):
        if not is_sound:
            raise InputError(f"{damaged}: the key `{key}` is missing, or does not fit the others")
    return summary


def _agreements(summary: Summary) -> Iterator[tuple[str, bool]]:
    """The keys that depend on others, which a record's types cannot say, and whether each fits."""
    if isinstance(summary, SolveSummary | CheckSummary) and summary.dispatch:
        yield "device_effects", len(summary.device_effects) == len(summary.devices)
        for k, effect in enumerate(summary.device_effects):
            is_placed = effect.voltage is not None or effect.line_mw is not None
            yield f"device_effects.{k}.buses", bool(effect.buses) or not is_placed
        yield "terms", bool(summary.terms) and summary.weights.keys() <= summary.terms.keys()
    if isinstance(summary, SolveSummary) and summary.status == "feasible":
        yield "objective", summary.objective is not None
        yield "dispatch", bool(summary.dispatch)
        yield "verification", summary.verification is not None
        if summary.baseline:
            terms = {*summary.baseline.terms, "investment"}
            yield "baseline.terms", summary.weights.keys() <= terms
        elif summary.devices and summary.economics:
            yield "baseline", summary.economics.yearly_saving is None
    if isinstance(summary, CheckSummary) and summary.column:
        yield "column", summary.column in [column.name for column in summary.columns]
    if isinstance(summary, ParetoSummary):
        yield "compromise", summary.compromise in (range(len(summary.points)) or [None])
        shown = {*summary.objectives, *summary.also_weighed}
        for k, point in enumerate(summary.points):
            yield f"points.{k}.terms", shown <= point.terms.keys()
    if isinstance(summary, AppraiseSummary):
        for k, option in enumerate([*summary.options, summary.best, summary.without_devices]):
            key = f"options.{k}" if k < len(summary.options) else "best"
            is_whole = option.economics and len(option.device_effects) == len(option.devices)
            is_whole = is_whole and summary.weights.keys() <= option.terms.keys()
            yield key, bool(is_whole) or option.status != "feasible"
    if isinstance(summary, Ranking):
        yield "algorithms", bool(summary.algorithms)
    if isinstance(summary, CompareAcrossSummary):
        for k, study in enumerate(summary.studies):
            yield f"studies.{k}.algorithms", bool(study.algorithms)
            # No name may lead out of the result's folder.
            yield f"studies.{k}.folder", bool(re.fullmatch(r"\w[\w.=-]*", study.folder))


def _contents(summary: Summary) -> tuple[list[str], list[str]]:
    """The tables that a result may have, and the patterns of its other files.

    Any other file in its folder is someone else's.
    """
    tables = list(TABLES[summary.command])
    patterns = ["settings*.csv", "solved.m", "table.tex"]
    if isinstance(summary, SolveSummary) and summary.planning:
        tables += ["states", "scenarios"] if summary.planning.scenarios > 1 else ["states"]
        tables += YEAR_TABLES if summary.planning.has_dispatch else []
        patterns.append("states/state_*.m")
        if summary.security and summary.security.work_list is not None:
            tables.append(BROKEN_LIMITS)
    elif isinstance(summary, AppraiseSummary):
        known = [*tables, *PLANNING_TABLES, BROKEN_LIMITS]
        tables = [name for name in known if name in summary.tables]
        patterns.append("states/state_*.m")
    elif isinstance(summary, Ranking):
        patterns.append("best_settings.tex")
    elif isinstance(summary, CheckSummary) and summary.columns:
        patterns.append("checked*.csv")
    return tables, patterns


def _needed(summary: Summary) -> list[str]:
    """The tables that a result must have."""
    of_flow = list(TABLES["flow"])
    match summary:
        case SolveSummary(dispatch=[_, *_]) | AppraiseSummary():
            return [name for name in _contents(summary)[0] if name != BROKEN_LIMITS]
        case CheckSummary() if summary.dispatch:
            return of_flow
        case FlowSummary(status="converged"):
            return of_flow
        case OutagesSummary():
            return ["states"] if summary.first is None else ["states", *of_flow]
        case Ranking():
            return ["runs", "histories"]
    return []


def _table(path: Path, name: str, text: Sequence[str]) -> Table:
    """Reads a table without pandas, only some of whose releases read a float to its last bit."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = filter(None, csv.reader(file))
            header = [heading.removeprefix("'") for heading in next(rows, ())]
            # The other columns of the dispatch have the units' names, which may be any.
            text = header[:1] if name == DISPATCH else text
            text = () if name == VOLTAGES else text  # a study may be called "study"
            parts = [_part(header, list(islice(rows, _ROWS_AT_ONCE)), text)]
            while more := list(islice(rows, _ROWS_AT_ONCE)):
                parts.append(_part(header, more, text))
        table = stacked(parts)
        for needed in _COLUMNS.get(name, "").split():
            if needed not in table:
                raise ValueError(f"the column `{needed}` is missing")
            if _TYPES.get(needed) is bool and table[needed].dtype != bool:
                raise ValueError(f"the column `{needed}` must hold only True and False")
        return table
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: is not as factsopf wrote it: {error}") from None


def _part(header: list[str], rows: list[list[str]], text: Sequence[str]) -> Table:
    if not header:
        raise ValueError("it is empty")
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    pairs = zip(header, columns, strict=True)
    return {heading: _column(heading, cells, heading in text) for heading, cells in pairs}


def _column(name: str, cells: tuple[str, ...], is_text: bool) -> np.ndarray:
    if is_text:  # without the ' that keeps a spreadsheet from running the cell
        return np.array([sys.intern(cell.removeprefix("'")) for cell in cells], object)
    if not cells:  # such as the branches of a single bus, which show no type
        return np.array([], _TYPES.get(name, float))
    if {cell.lower() for cell in cells} <= {"true", "false"}:
        return np.array([cell.lower() == "true" for cell in cells], dtype=bool)
    if all(cell.lstrip("-").isdigit() for cell in cells):
        return np.array([int(cell) for cell in cells])
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        raise ValueError(f"the column `{name}` holds text that does not belong there") from None
