"""What every command returns: a summary, tables, and the files that go with them."""

import copy
import json
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ...data.disk.drafts import draft_in
from ...data.disk.failures import WriteError
from ...data.disk.folders import publish, saved_command, write_draft
from ...data.errors import located
from ...data.files.settings_reader import HEADER, rows_in
from .files import CHECKPOINT, checked_names, files_of, reserved, table_file
from .records.base import Summary
from .records.check import CheckSummary
from .records.pareto import ParetoSummary
from .records.solve import SolveSummary
from .tables import Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

S = TypeVar("S", bound=Summary, covariant=True)

_IN_REPR = ("status", "objective", "bound", "optimum", "loss_mw")
_DEVICES_IN_REPR = 3


class TypedResult(Generic[S]):
    """A result as our own code reads it, with no look-up by name that mypy cannot check."""

    def __init__(
        self,
        summary: S,
        tables: Mapping[str, Table] | None = None,
        files: Callable[[], dict[str, str]] = dict,
        finished_in: str | Path | None = None,
        parts: Mapping[str, "Result"] | None = None,
    ) -> None:
        """`files` gives the other files, such as settings, by name. `finished_in` is the folder of
        a checkpoint that has served its purpose. `parts` has the results of a comparison's several
        studies, by their folders."""
        self.summary = summary
        self.files = files
        self.parts = dict(parts or {})
        self._tables = dict(tables or {})
        self._frames: dict[str, pd.DataFrame] = {}
        self._checkpoint = None if finished_in is None else _checkpoint_in(Path(finished_in))
        self._keys: dict[str, Any] = summary.as_json()

    def has_table(self, name: str) -> bool:
        return name in self._tables

    def table(self, name: str) -> "pd.DataFrame":
        """One of its tables, with the first column as the index."""
        import pandas as pd

        if name not in self._frames:
            table = pd.DataFrame(self._tables[name])
            self._frames[name] = table.set_index(table.columns[0])
        return self._frames[name]


class Result(TypedResult[Any]):
    """Each key of the JSON summary is an attribute, and so is each table, as a DataFrame."""

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self._tables:
                return self.table(name)
            if name in self._keys:
                return copy.deepcopy(self._keys[name])
            if name == "by_study" and self.parts:
                return dict(self.parts)
            if name == "settings" and (settings := self._settings) is not None:
                return settings.copy()
        raise AttributeError(f"this result has no {name!r}")

    def __dir__(self) -> list[str]:
        names = {*self._keys, *self._tables, "plot", "save", "to_dict"}
        if self.parts:
            names.add("by_study")
        if self._settings_file:
            names.add("settings")
        return sorted(names)

    def __repr__(self) -> str:
        keys = self._keys
        facts = [f"{name}={_brief(keys[name])}" for name in _IN_REPR if name in keys]
        if devices := keys.get("devices"):
            sites = [f"{device['kind']} {device['at']}" for device in devices[:_DEVICES_IN_REPR]]
            if len(devices) > _DEVICES_IN_REPR:
                sites.append("…")
            facts.append(f"devices=[{', '.join(sites)}]")
        facts += [f"{name}={len(keys[name])}" for name in ("points", "algorithms") if name in keys]
        return f"<{self.command} of {self.study['name']}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return str(_notebook().html(self))

    def plot(self, name: str | None = None) -> "Figure":
        """The figure that `--out` writes as `figure-NAME.svg`; by default, the main one."""
        return _notebook().plot(self, name)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._keys)

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Writes what `--out` writes. The report takes a second or two to draw.

        An earlier result and the checkpoint stay until all of this one is on the disk.
        """
        path = Path(folder)
        parts = list(self.parts)
        with ExitStack() as stack:
            stack.enter_context(reserved(folder, self.command))
            for name in parts:
                stack.enter_context(reserved(path / name, self.command))
            draft = stack.enter_context(draft_in(path))
            self._write(draft)
            try:
                if report and "report.html" in files_of(self.command):
                    for writer in metadata.entry_points(group="factsopf.reports"):
                        writer.load()(draft)
            except BaseException as error:
                # A result without its page is better than none, and `report` can draw that later.
                if isinstance(error, WriteError) and saved_command(path):
                    raise
                publish(draft, path, parts)
                if isinstance(error, WriteError):
                    raise WriteError(path, f"{error.cause}, so they lack their report") from None
                raise
            publish(draft, path, parts)
            self._remove_checkpoints(path)

    def _write(self, draft: Path) -> None:
        files = {"result.json": json.dumps(self._keys, indent=2, allow_nan=False) + "\n"}
        files |= {table_file(name): _csv(self.table(name)) for name in self._tables}
        write_draft(draft, files | self.files())
        for name, part in self.parts.items():
            part._write(draft / name)

    def _remove_checkpoints(self, folder: Path) -> None:
        """Removes those that led to this result, but not one that a later run has left there."""
        if self._checkpoint and self._checkpoint == _checkpoint_in(folder):
            (folder / CHECKPOINT).unlink()
        for name, part in self.parts.items():
            part._remove_checkpoints(folder / name)

    @property
    def _settings_file(self) -> str | None:
        """The file with the answer, the compromise, or the column at a check's top level."""
        summary = self.summary
        if isinstance(summary, CheckSummary) and summary.dispatch and summary.column:
            names = [column.name for column in summary.columns]
            return f"{checked_names(names)[names.index(summary.column)]}.csv"
        has_answer = isinstance(summary, SolveSummary) and summary.dispatch
        has_front = isinstance(summary, ParetoSummary) and summary.points
        return "settings.csv" if has_answer or has_front else None

    @cached_property
    def _settings(self) -> "pd.DataFrame | None":
        import pandas as pd

        if not (name := self._settings_file):
            return None
        with located(name):
            rows = rows_in(self.files().get(name, ""))
        table = [(row.control, row.at, row.value) for row in rows or ()]
        return pd.DataFrame(table, columns=list(HEADER)) if table else None


def _checkpoint_in(folder: Path) -> tuple[Path, int, int] | None:
    """Its path, size and time of change, which tell it from any other. None if there is none."""
    path = folder.resolve() / CHECKPOINT
    if not path.exists():
        return None
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def _brief(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, float) else repr(value)


def _notebook() -> Any:
    """Reports import studies, never the reverse: the package's metadata plugs them in."""
    for entry in metadata.entry_points(group="factsopf.notebook"):
        return entry.load()
    raise ImportError("factsopf's metadata is missing or out of date: install it again with pip")


def _csv(table: "pd.DataFrame") -> str:
    table = table.reset_index()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        # A million rows may hold only a few thousand names.
        cells = {cell: _as_text(cell) for cell in table[name].unique()}
        table[name] = table[name].map(cells)
    return table.to_csv(index=False, header=list(map(_as_text, table)), lineterminator="\n")


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    risky = isinstance(cell, str) and (
        cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("'\t\r")
    )
    return f"'{cell}" if risky else cell
