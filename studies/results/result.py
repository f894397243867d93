"""What every command returns: a JSON summary, tables, and the files that go with them."""

import copy
import hashlib
import json
import math
import platform
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import is_dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from ...data.disk.drafts import draft_in
from ...data.disk.failures import WriteError
from ...data.disk.folders import publish, saved_command, write_draft
from ...data.errors import located
from ...data.files.settings_reader import HEADER, rows_in
from ...data.study import Study
from .files import CHECKPOINT, checked_names, files_of, reserved, table_file
from .hashed import hashed_values, without_unused

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1
Columns = Mapping[str, Any]


class Result:
    """Each key of the JSON summary is an attribute, and so is each table, as a DataFrame."""

    def __init__(
        self,
        summary: dict[str, Any],
        tables: Mapping[str, Columns] | None = None,
        files: Callable[[], dict[str, str]] = dict,
        finished_in: str | Path | None = None,
        parts: Mapping[str, "Result"] | None = None,
    ) -> None:
        self._parts = dict(parts or {})  # the results of several studies, by their folders
        # `finished_in` is the folder of a checkpoint that has served its purpose.
        self._checkpoint = None if finished_in is None else _checkpoint_in(Path(finished_in))
        self._summary = summary
        self._tables = dict(tables or {})
        self._files = files
        self._frames: dict[str, pd.DataFrame] = {}

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self._tables:
                return self._frame(name)
            if name in self._summary:
                return copy.deepcopy(self._summary[name])
            if name == "by_study" and self._parts:
                return dict(self._parts)
            if name == "settings" and (settings := self._settings) is not None:
                return settings.copy()
        raise AttributeError(f"this result has no {name!r}")

    def __dir__(self) -> list[str]:
        extras = ["by_study"] * bool(self._parts) + ["settings"] * bool(self._settings_file)
        return sorted({*self._summary, *self._tables, *extras, "plot", "save", "to_dict"})

    def __repr__(self) -> str:
        shown = ("status", "objective", "bound", "optimum", "loss_mw")
        facts = [f"{key}={_brief(self._summary[key])}" for key in shown if key in self._summary]
        if devices := self._summary.get("devices"):
            sites = ", ".join(f"{device['kind']} {device['at']}" for device in devices[:3])
            facts.append(f"devices=[{sites}{', …' * (len(devices) > 3)}]")
        facts += [
            f"{k}={len(self._summary[k])}" for k in ("points", "algorithms") if k in self._summary
        ]
        return f"<{self.command} of {self.study['name']}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return str(_notebook().html(self))

    def plot(self, name: str | None = None) -> "Figure":
        """The figure that `--out` writes as `figure-NAME.svg`; by default, the main one."""
        return _notebook().plot(self, name)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._summary)

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Writes what `--out` writes. The report takes a second or two to draw.

        An earlier result and the checkpoint stay until all of this one is on the disk.
        """
        path = Path(folder)
        parts = list(self._parts)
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
        files = {"result.json": json.dumps(self._summary, indent=2, allow_nan=False) + "\n"}
        files |= {table_file(name): _csv(self._frame(name)) for name in self._tables}
        write_draft(draft, files | self._files())
        for name, part in self._parts.items():
            part._write(draft / name)

    def _remove_checkpoints(self, folder: Path) -> None:
        """Only those that led to this result, and not one that a later run has left there."""
        if self._checkpoint and self._checkpoint == _checkpoint_in(folder):
            (folder / CHECKPOINT).unlink()
        for name, part in self._parts.items():
            part._remove_checkpoints(folder / name)

    @property
    def _settings_file(self) -> str | None:
        """Of the answer, the compromise, or the column that a check's top level shows."""
        if not (self._summary.get("dispatch") or self._summary.get("points")):
            return None
        if self.command != "check":
            return "settings.csv"
        names = [column["name"] for column in self._summary.get("columns", ())]
        return f"{checked_names(names)[names.index(self.column)]}.csv" if names else None

    @cached_property
    def _settings(self) -> "pd.DataFrame | None":
        import pandas as pd

        if not (name := self._settings_file):
            return None
        with located(name):
            rows = rows_in(self._files().get(name, ""))
        table = [(row.control, row.at, row.value) for row in rows or ()]
        return pd.DataFrame(table, columns=list(HEADER)) if table else None

    def _frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        if name not in self._frames:
            table = pd.DataFrame(self._tables[name])
            self._frames[name] = table.set_index(table.columns[0])
        return self._frames[name]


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


def texts_of(result: Result) -> dict[str, str]:
    """The files that are neither its summary nor its tables, such as settings."""
    return result._files()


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


def described(command: str, status: str, subject: Study, **content: Any) -> dict[str, Any]:
    """A summary, with what it takes to tell where it came from."""
    head = {"format": FORMAT, "command": command, "status": status}
    about: dict[str, Any] = {
        "name": subject.name,
        "title": subject.title,
        "source": subject.source or subject.name,
    }
    about["loaded_with"] = subject.loaded_with
    tail = {"study": about, "input_hash": input_hash(subject), "versions": _versions()}
    return plain(head | content | tail)


def plain(value: Any) -> Any:
    """As JSON holds it: Python's own types, and None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def input_hash(study: Study) -> str:
    """Of what the study says, however its files are named, laid out or encoded."""
    digest = hashlib.sha256()

    def feed(item: Any) -> None:
        if isinstance(item, np.ndarray):
            digest.update(item.astype("<f8").tobytes())
        elif isinstance(item, BaseModel):
            digest.update(f"{getattr(item, 'kind', '')}{item.model_dump_json()}".encode())
        elif is_dataclass(item):
            for value in hashed_values(item):
                feed(value)
        elif isinstance(item, Mapping):
            feed(tuple(sorted(item.items())))
        elif isinstance(item, tuple) and not all(isinstance(part, int | float) for part in item):
            for part in (len(item), *item):
                feed(part)
        else:
            digest.update(f"{plain(item)!r};".encode())

    feed(without_unused(study))
    return digest.hexdigest()


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    solvers = ("casadi", "cyipopt", "cyipopt-wheels", "qdldl", "clarabel")
    for name in ("factsopf", "pyomo", *solvers, "deap", "numpy", "scipy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found
