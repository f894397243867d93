"""Reads the files of a study's `[profile]`. That needs no network, and may add units to it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....data.errors import InputError, located
from ....data.files.planning_tables import PublishedTable
from ....data.files.profiles.columns import Column
from ....data.files.profiles.load_changes import LoadChanges, parse_load_changes
from ....data.files.profiles.published import read_published
from ....data.files.profiles.reader import ProfileRows, read_profile
from ....data.files.profiles.table import cell_place
from ....data.files.times.periods import Periods, in_turn
from ....data.formats.text_records import read_with_names
from ....data.network import Floats, Ints
from ..request import Request


class GivenSeries(NamedTuple):
    """One column of a file, before its equipment has been found."""

    holds: str  # as in `[profile] tables`, or "load_scale"
    name: str  # of the equipment
    title: str
    values: Floats  # by the file's rows
    cell: Callable[[int], str]  # what messages call one of those

    def at(self, rows: Ints) -> "GivenSeries":
        """The series at those rows of its file."""
        return self._replace(values=self.values[rows], cell=lambda row: self.cell(int(rows[row])))


class ProfileFile(NamedTuple):
    """One file of a profile."""

    key: str  # where the study names it
    path: Path
    names: list[str]  # of its rows
    periods: Periods
    series: list[GivenSeries]
    is_published: bool = False  # whether it is one of the `tables`
    changes: LoadChanges | None = None  # of a change table, in place of `series`

    @property
    def place(self) -> str:
        return f"{self.key}: {self.path}"


def read_profile_files(request: Request) -> list[ProfileFile]:
    """The profile's `file` and then its `tables`. There are none without a profile."""
    if not (profile := request.file.profile):
        return []
    if request.file.scenarios:
        raise InputError("[[scenarios]] and [profile] both give the scenarios; keep one of them")
    files = []
    if profile.file:
        with located("profile.file"):
            files.append(_own_file(request.path("profile", profile.file)))
    for number, table in enumerate(profile.tables, 1):
        with located(key := f"profile.tables[{number}]"):
            files.append(_published(key, request.path("profile", table.file), table))
    return files


def _own_file(path: Path) -> ProfileFile:
    if path.suffix.lower() == ".m":
        text = read_with_names(path)
        with located(str(path)):
            changes = parse_load_changes(text)
        names = [f"hour {label:.15g}" for label in changes.labels]
        periods = in_turn(np.ones(len(names)))
        return ProfileFile("profile.file", path, names, periods, [], changes=changes)
    rows = read_profile(path)
    series = [
        _series(rows, column, column.kind, f"{column.bus}" + f"#{column.unit}" * (column.unit != 1))
        for column in rows.values
    ]
    return ProfileFile("profile.file", path, rows.names, rows.periods, series)


def _published(key: str, path: Path, table: PublishedTable) -> ProfileFile:
    rows = read_published(path, table.sheet, table.columns, table.holds == "load_shape")
    series = [
        _series(rows, column, table.holds, table.columns.get(column.title, column.title))
        for column in rows.values
    ]
    return ProfileFile(key, path, rows.names, rows.periods, series, is_published=True)


def _series(rows: ProfileRows, column: Column, holds: str, name: str) -> GivenSeries:
    return GivenSeries(holds, name, column.title, rows.values[column], partial(_cell, rows, column))


def _cell(rows: ProfileRows, column: Column, row: int) -> str:
    return cell_place(rows.lines[row], column)
