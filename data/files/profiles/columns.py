"""Finds the header of a profile, and tells what its columns hold."""

import re
from collections.abc import Callable
from itertools import starmap
from typing import NamedTuple

from ...errors import InputError, located, suggestion
from ...tabular.cells import key, tidy
from ...tabular.records import Split, best_split
from ..times.titles import TimeTitle, time_title

# The kinds of column that go by a plain title, as `key` spells it.
_TITLES = {
    "hours": "hours|hoursh|hrs",
    "weight": "weights?",
    "name": "(name|label|scenario|season|case|id|index|row|no)s?",
    "remarks": "(remark|note|comment|description)s?",
    "?": "minutes|days|weeks|months|years",  # like `hours`, these may as well be lengths as times
}
SERIES = "series"  # a column of one of `[profile] tables`, whose title names some equipment
DATA = ("load_scale", "load_mw", "max_mw", SERIES)

_AT_BUS = re.compile(
    r"(load|max)[\s_-]*mw[\s_-]*(\d{1,18})(?:\s*#\s*(\d{1,9}))?(?:\s*[(\[]mw[)\]])?"
)
_TABBED = re.compile(r"\S\t++\S")
_SEARCHED = 200  # lines, for the header
CHOICES = "load_scale, load_mw_7 for the load at bus 7, or max_mw_5 for the unit at bus 5"


class Column(NamedTuple):
    """A column of a profile, and what its title says that it holds."""

    title: str  # as it is written
    kind: str  # of DATA, or hours, weight, name, time or remarks; "" if untitled, "?" if unknown
    bus: int = 0
    unit: int = 1
    time: TimeTitle | None = None

    @property
    def time_part(self) -> str:
        return self.time.part if self.time else ""


class Header(NamedTuple):
    """A line of the file, read as a header."""

    line: int
    delimiter: str
    columns: list[Column]
    column_of: Callable[[str], Column]  # what made those of its cells

    @property
    def has_data(self) -> bool:
        return any(column.kind in DATA for column in self.columns)


def column_of(cell: str) -> Column:
    """Tells from its title what a column holds."""
    title = tidy(cell).strip("'")
    word = key(title)
    if (at_bus := _AT_BUS.fullmatch(title.lower())) and not (at_bus[1] == "load" and at_bus[3]):
        return Column(title, f"{at_bus[1]}_mw", int(at_bus[2]), int(at_bus[3] or 1))
    if word == "loadscale" and "%" not in title:
        return Column(title, "load_scale")
    if not title or word == "unnamed0":
        return Column(title, "")
    for kind, pattern in _TITLES.items():
        if re.fullmatch(pattern, word):
            return Column(title, kind)
    time = time_title(title)
    return Column(title, "time" if time else "?", time=time)


def find_header(lines: list[str]) -> Header:
    """The first line that names a column of data. It also tells the delimiter."""
    top = [(k, line) for k, line in enumerate(lines[:_SEARCHED], 1) if tidy(line).strip(",;")]
    plain = [(k, line) for k, line in top if not line.lstrip().startswith("#")]
    # NumPy's savetxt writes the header as a comment.
    commented = [(k, line.lstrip("# ")) for k, line in top if line.lstrip().startswith("#")]
    if not plain:
        raise InputError("the file is empty")
    header = next((one for one in starmap(_as_header, plain + commented) if one.has_data), None)
    if header is None:  # the likeliest line then gives the message
        header = max(starmap(_as_header, plain), key=lambda one: _count_known(one.columns))
    with located(f"line {header.line}"):
        _check_columns(header.columns)
    return header


def names_data(lines: list[str]) -> bool:
    """Whether any of the lines could be a profile's header."""
    return any(_as_header(0, line).has_data for line in lines[:_SEARCHED])


def _as_header(number: int, line: str) -> Header:
    """Reads a line as a header, by the delimiter that shows the most known columns."""

    def score(split: Split) -> tuple[int, int]:
        """The known columns, and then all of them."""
        columns = list(map(column_of, split.cells))
        # Blanks also stand between the words of a title, and within one such as `Hour Ending`.
        may_be_words = _count_known(columns) < len(columns) or _TABBED.search(line)
        if split.delimiter == " " and may_be_words:
            return 0, 0
        return _count_known(columns), len(columns)

    split = best_split(line, score)
    return Header(number, split.delimiter, list(map(column_of, split.cells)), column_of)


def _count_known(columns: list[Column]) -> int:
    return sum(column.kind not in ("", "?") for column in columns)


def _check_columns(columns: list[Column]) -> None:
    """Refuses a header with an unknown or a repeated column, or with none of data."""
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
    """The end of a message about an unknown title: the nearest known one, or all of them."""
    bus = (re.findall(r"\d+", title) or ["7"])[0]
    nearest = suggestion(
        title, ("load_scale", f"load_mw_{bus}", f"max_mw_{bus}", "hours", "name", "time")
    )
    every = f"the columns are {CHOICES}; hours; and a name or a time"
    return nearest if nearest.startswith("did") else every
