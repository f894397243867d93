"""What each command saves, so that a folder can be checked before the work and read after it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...data.disk.folders import file_names, prepare_folder, saved_command
from ...data.disk.lock import locked
from ...data.errors import InputError

CHECKPOINT = "checkpoint.jsonl"
# The table in violations.csv. A result's `violations` is the list in its JSON.
BROKEN_LIMITS = "broken_limits"
# The table in dispatch.csv. A result's `dispatch` is the list in its JSON, of the first scenario.
DISPATCH = "unit_mw"
# The table in options.csv. A result's `options` is the list in its JSON.
OPTIONS = "option_table"
VOLTAGES = "voltages"  # the limits by bus, and a column for each algorithm, study or option
_OTHER_NAMES = {BROKEN_LIMITS: "violations", DISPATCH: "dispatch", OPTIONS: "options"}

_FLOW_TABLES = ("buses", "generators", "branches")
_SOLUTION_FILES = ("settings.csv", "solved.m", "report.html")

TABLES: dict[str, tuple[str, ...]] = {
    "solve": _FLOW_TABLES,
    "appraise": (OPTIONS, VOLTAGES, *_FLOW_TABLES),
    "flow": _FLOW_TABLES,
    "check": _FLOW_TABLES,
    "compare": ("runs", "histories", "statistics", "pairs", "best_settings", "ranks", VOLTAGES),
    "pareto": ("front",),
    "bound": (),
    "rank": (),
    "outages": ("states", BROKEN_LIMITS, *_FLOW_TABLES),
}
YEAR_TABLES = (DISPATCH, "congestion")
PLANNING_TABLES = ("states", "scenarios", *YEAR_TABLES)  # beside those of `solve`
_OTHER_FILES = {
    "solve": _SOLUTION_FILES,
    "appraise": _SOLUTION_FILES,
    "pareto": _SOLUTION_FILES,
    "check": ("report.html",),
    "outages": ("report.html",),
    "compare": ("table.tex", "best_settings.tex", "report.html"),
}


def table_file(table: str) -> str:
    return f"{_OTHER_NAMES.get(table, table)}.csv"


def files_of(command: str) -> list[str]:
    """The files with fixed names that a command may write."""
    return ["result.json", *map(table_file, TABLES[command]), *_OTHER_FILES.get(command, ())]


def checked_names(columns: Sequence[str]) -> list[str]:
    """The names, without .csv, of the settings files that `check` writes for these columns."""
    return file_names(f"checked-{name}" if len(columns) > 1 else "checked" for name in columns)


def claim_folder(folder: str | Path, command: str) -> None:
    """Makes the folder, and refuses one that holds another command's result.

    A quick `check` must not wipe out a long `solve`.
    """
    prepare_folder(folder, files_of(command))
    if (saved := saved_command(folder)) not in (None, command):
        raise InputError(
            f"{folder}: it holds a result of `{saved}`, which `{command}` will not replace; "
            "choose another folder"
        )


@contextmanager
def reserved(folder: str | Path, command: str) -> Iterator[None]:
    """Claims the folder, and keeps every other run out of it meanwhile."""
    claim_folder(folder, command)  # first, so that a folder that is refused gets no lock file
    with locked(Path(folder)):
        claim_folder(folder, command)  # another run may have ended in between
        yield
