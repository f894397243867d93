"""Tells what the tables in a folder hold, from their columns and their names. It serves `new`."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....data.derived.sites import find_branch, find_bus
from ....data.errors import InputError, some_of
from ....data.files.profiles.published import read_published
from ....data.files.profiles.reader import ProfileRows
from ....data.network import Network
from .profile_loads import numbers_of
from .profile_units import bare, named_unit

_SUFFIXES = (".csv", ".tsv", ".xlsx")
_MOST_FILES = 100
# Words in a file's name, where its columns fit several kinds of table.
_HINTS = {
    "area_load_mw": "area|region",
    "zone_load_mw": "zon[ae]",
    "load_mw": "load|demand",
    "status": "status|commit",
    "mw": "rtpv|roof|hydro|must|fixed|schedul",
    "max_mw": "wind|pv|solar|avail|max",
    "rating_mva": "rating|dlr",
}
_OF_UNITS = ("status", "mw", "max_mw")


class Guess(NamedTuple):
    """What one table seems to hold, or else why it is left out."""

    path: Path
    holds: str
    doubt: str = ""


def guessed_tables(network: Network, place: Path) -> list[Guess]:
    """A guess for each table in a folder, or for one file."""
    paths = [place]
    if place.is_dir():
        paths = sorted(path for path in place.iterdir() if path.suffix.lower() in _SUFFIXES)
    if len(paths) > _MOST_FILES:
        raise InputError(f"{place}: it holds {len(paths):,} tables, and the limit is {_MOST_FILES}")
    read: dict[Path, ProfileRows] = {}
    guesses = []
    for path in paths:
        try:
            read[path] = read_published(path, None, (), is_one_series=False)
        except InputError as error:
            guesses.append(Guess(path, "", str(error).removeprefix(f"{path}: ")))
    return sorted([*guesses, *_that_fit_together(network, read)])


def change_table_in(place: Path, case: Path) -> Path | None:
    """MATPOWER's table of loads for a case: `scenarios_X.m` goes with `case_X.m`."""
    if not place.is_dir():
        return place if place.suffix.lower() == ".m" else None
    path = place / f"scenarios_{case.stem.removeprefix('case').lstrip('_')}.m"
    return path if path.is_file() else None


def _that_fit_together(network: Network, read: dict[Path, ProfileRows]) -> Iterator[Guess]:
    """Doubts a table whose days are not those of most, or that gives again what another does."""
    spans = {path: _span(rows) for path, rows in read.items()}
    usual = max(Counter(spans.values()).items(), key=lambda pair: pair[::-1], default=(None,))[0]
    given_by: dict[object, Path] = {}
    for path, rows in read.items():
        holds, doubt = _holds(network, path, rows)
        titles = [column.title for column in rows.values]
        gives = [("mw" if holds == "max_mw" else holds, title) for title in titles]
        if "load" in holds:  # areas, zones, buses and a shape would overlap
            gives = [("load", "")]
        earlier = next((given_by[key] for key in gives if key in given_by), None)
        if not doubt and spans[path] != usual:
            doubt = "it has {:,.6g} hours{}, unlike the others".format(*spans[path])
            doubt += "; to use it, set `start` and `days`"
        elif not doubt and earlier:
            doubt = f"it may give again what {earlier.name} does"
        elif not doubt:
            given_by.update(dict.fromkeys(gives, path))
        yield Guess(path, holds, doubt)


def _span(rows: ProfileRows) -> tuple[float, str]:
    start = rows.periods.time_at(rows.periods.starts.min())
    return round(float(rows.periods.hours.sum()), 6), f" from {start}" if start else ""


def _holds(network: Network, path: Path, rows: ProfileRows) -> tuple[str, str]:
    """What a table holds, and a doubt if its columns and its name do not settle that."""
    titles = [bare(column.title) for column in rows.values]
    fitting = _fitting(network, titles)
    if not all(np.isin(values, (0, 1)).all() for values in rows.values.values()):
        fitting = [holds for holds in fitting if holds != "status"]
    hinted = [holds for holds in fitting if re.search(_HINTS[holds], path.stem.lower())]
    if "status" in fitting and not hinted:
        return "status", ""
    if hinted[:1] == ["load_mw"] and set(titles) == set(numbers_of(network, "area")):
        return "area_load_mw", "its columns may be areas or buses"
    if hinted or len(fitting) == 1:
        return (hinted or fitting)[0], ""
    if fitting and set(fitting) <= set(_OF_UNITS):
        return "max_mw", ""
    if fitting:
        return fitting[0], f"its columns fit {some_of(fitting)}"
    if len(titles) == 1 and re.search("load|demand", f"{path.stem} {titles[0]}".lower()):
        return "load_shape", ""
    return "", f"its columns {some_of(titles, 3)} name nothing in the case; map them with `columns`"


def _fitting(network: Network, titles: Sequence[str]) -> list[str]:
    """The kinds of table whose equipment every title names."""

    def are_found(find: Callable[[Network, str], int | None]) -> bool:
        try:
            return all(find(network, title) is not None for title in titles)
        except InputError:
            return False

    are_units = are_found(named_unit)
    fits = {
        "area_load_mw": set(titles) <= set(numbers_of(network, "area")),
        "zone_load_mw": set(titles) <= set(numbers_of(network, "zone")),
        "load_mw": are_found(find_bus),
        **dict.fromkeys(_OF_UNITS, are_units),
        "rating_mva": are_found(find_branch),
    }
    return [holds for holds, does_fit in fits.items() if does_fit]
