"""Finds the header of a profile, and tells what its columns hold."""

import re
from typing import NamedTuple

from ...errors import InputError, suggestion
from ...tabular.cells import key, tidy
from ...tabular.records import Split, best_split
from ..times.titles import TimeTitle, time_title

_NAMES = ("name", "label", "scenario", "season", "case", "id", "index", "row", "no")
_REMARKS = ("remark", "note", "comment", "description")
DATA = ("load_scale", "load_mw", "max_mw")

_AT_BUS = re.compile(
    r"(load|max)[\s_-]*mw[\s_-]*(\d{1,18})(?:\s*#\s*(\d{1,9}))?(?:\s*[(\[]mw[)\]])?"
)
_TABBED = re.compile(r"\S\t++\S")
_SEARCHED = 200  # lines, for the header
CHOICES = "load_scale, load_mw_7 for the load at bus 7, or max_mw_5 for the unit at bus 5"


class Column(NamedTuple):
    title: str  # as it is written
    kind: str  # of DATA, or hours, weight, name, time or remarks; "" if untitled, "?" if unknown
    bus: int = 0
    unit: int = 1
    time: TimeTitle | None = None


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[Column]


def column_of(cell: str) -> Column:
    title = tidy(cell).strip("'")
    word = key(title)
    if (found := _AT_BUS.fullmatch(title.lower())) and not (found[1] == "load" and found[3]):
        return Column(title, f"{found[1]}_mw", int(found[2]), int(found[3] or 1))
    if word == "loadscale" and "%" not in title:
        return Column(title, "load_scale")
    if not title or word == "unnamed0":
        return Column(title, "")
    if word in ("hours", "hoursh", "hrs"):
        return Column(title, "hours")
    singular = word.removesuffix("s")
    if singular == "weight":
        return Column(title, "weight")
    if singular in _NAMES:
        return Column(title, "name")
    if singular in _REMARKS:
        return Column(title, "remarks")
    # Like `hours`, these may as well be lengths.
    time = None if word in ("minutes", "days", "weeks", "months", "years") else time_title(title)
    return Column(title, "time" if time else "?", time=time)


def find_header(lines: list[str]) -> Header:
    """The first line that names a column of data. It also tells the delimiter."""
    top = [(k, line) for k, line in enumerate(lines[:_SEARCHED], 1) if tidy(line).strip(",;")]
    plain = [_as_header(k, line) for k, line in top if not line.lstrip().startswith("#")]
    # NumPy's savetxt writes the header as a comment.
    marked = [_as_header(k, line.lstrip("# ")) for k, line in top if line.lstrip().startswith("#")]
    if not plain:
        raise InputError("the file is empty")
    with_data = (h for h in (*plain, *marked) if any(c.kind in DATA for c in h.columns))
    header = next(with_data, None) or max(plain, key=lambda header: _known(header.columns))
    try:
        _check(header.columns)
    except InputError as error:
        raise InputError(f"line {header.line}: {error}") from None
    return header


def names_data(lines: list[str]) -> bool:
    """Whether any of the lines could be a profile's header."""
    headers = (_as_header(0, line) for line in lines[:_SEARCHED])
    return any(column.kind in DATA for header in headers for column in header.columns)


def _as_header(number: int, line: str) -> Header:
    """Reads a line as a header, by the delimiter that shows the most known columns."""

    def score(split: Split) -> tuple[int, int]:
        columns = list(map(column_of, split.cells))
        # Blanks also stand between the words of a title, and within one such as `Hour Ending`.
        if split.delimiter == " " and (_known(columns) < len(columns) or _TABBED.search(line)):
            return 0, 0
        return _known(columns), len(columns)

    split = best_split(line, score)
    return Header(number, split.delimiter, list(map(column_of, split.cells)))


def _known(columns: list[Column]) -> int:
    return sum(column.kind not in ("", "?") for column in columns)


def _check(columns: list[Column]) -> None:
    if all(re.fullmatch(r"[^a-z]*", column.title.lower()) for column in columns):
        raise InputError(f"expected a header, with a column such as {CHOICES}")
    seen: dict[object, str] = {}
    for title, kind, bus, unit, time in columns:
        if kind == "?":
            raise InputError(f"unknown column {title[:60]!r}; {_hint(title)}")
        meaning = key(title) if kind in ("name", "remarks") else (kind, bus, unit, time)
        if kind and meaning in seen:
            raise InputError(f"the columns {seen[meaning]!r} and {title!r} are the same")
        seen[meaning] = title
    if not any(column.kind in DATA for column in columns):
        raise InputError(f"there is no column of data; add {CHOICES}")


def _hint(title: str) -> str:
    bus = (re.findall(r"\d+", title) or ["7"])[0]
    nearest = suggestion(
        title, ("load_scale", f"load_mw_{bus}", f"max_mw_{bus}", "hours", "name", "time")
    )
    every = f"the columns are {CHOICES}; hours; and a name or a time"
    return nearest if nearest.startswith("did") else every
