"""Names the rows of a profile, and finds their hours from their times."""

import re
from collections.abc import Sequence
from statistics import median_high

import numpy as np

from ...errors import InputError, located, some_of
from ...formats.text_records import distinct, printable
from ...tabular.numbers import is_number
from ..times.columns import TimeColumns, needed_columns, read_times
from ..times.periods import Periods, in_turn, periods_of
from ..times.row_lengths import UNEVEN, row_lengths
from ..times.stamps import read_stamps
from ..times.timeline import DAY, Timeline, UnreadTime
from ..times.titles import TimeTitle
from .columns import Column
from .table import Table, check_present

_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d{4}\D{1,5}\d|\d\D{1,12}\d{4}")
_SURE_COUNT = 6  # rows; fewer may rise by 1 by chance
_YEAR_HOURS = (8760, 8784)


def with_clear_labels(table: Table) -> Table:
    """Gives each column that could be several things its one meaning, by what it holds."""
    columns = dict(_with_index_titled(table))
    for column, texts in list(columns.items()):
        if column.kind == "hours" and _holds_times(column, Table(table.lines, columns)):
            del columns[column]
            if not any(other.time_part in ("hour", "time") for other in columns):
                columns[column._replace(kind="time", time=TimeTitle("hour"))] = texts
    labels = [column for column in columns if column.kind in ("name", "time")]
    for column in [column for column in labels if column.kind == "name"]:
        if len(labels) > 1 and _numbers_the_rows(columns[column]):
            del columns[column]
            labels.remove(column)
    if len(labels) > 1 and any(column.kind == "name" for column in labels):
        first, second = sorted(labels, key=lambda column: column.kind)[:2]
        has_hour = any(column.time_part == "hour" for column in labels)
        raise InputError(
            f"both {first.title!r} and {second.title!r} name the rows; keep the name or the time"
            + ("; a weight is `hours`" if has_hour else "")
        )
    return Table(table.lines, columns)


def row_names(table: Table) -> list[str]:
    """A different name for each row: its label, or else its number."""
    rows = [f"row {number}" for number in range(1, len(table.lines) + 1)]
    pairs = zip(_labels(table), rows, strict=True)
    return distinct([label or row for label, row in pairs], rows)


def periods_by_times(table: Table) -> Periods:
    """When each row starts and how long it lasts. Rows without times count as an hour each."""
    ones = in_turn(np.ones(len(table.lines)))
    labels = _labels(table)
    columns = list(table.of_kind("name", "time"))
    readings = _readings(table, labels) if columns else []
    if not readings:
        return ones
    lengths = row_lengths(readings)
    if not lengths.faults:
        return periods_of(lengths, (column.title for column in columns))
    row, before, cause = lengths.faults[0]
    if cause == UNEVEN and (columns[0].kind == "name" or _are_picked_hours(columns, readings[0])):
        return ones
    place = table.place(row, columns[-1])
    raise InputError(f"{place}: {labels[row]!r} follows {labels[before]!r}, {cause}")


def _with_index_titled(table: Table) -> dict[Column, Sequence[str]]:
    """The titled columns. An untitled first one is pandas' index, and may name the rows.

    Any other column without a title must be empty.
    """
    columns: dict[Column, Sequence[str]] = {}
    has_labels = bool(table.of_kind("name", "time"))
    for column, texts in table.columns.items():
        if column.kind:
            columns[column] = texts
            continue
        is_first = not columns
        if any(texts) and not (is_first and _numbers_the_rows(texts)):
            if not is_first or has_labels or all(map(is_number, texts)):
                line = next(line for line, text in zip(table.lines, texts, strict=True) if text)
                raise InputError(f"line {line}: {column.title} holds a value, but has no title")
            columns[column._replace(kind="name")] = texts
    return columns


def _numbers_the_rows(texts: Sequence[str]) -> bool:
    return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)


def _holds_times(column: Column, table: Table) -> bool:
    """Whether a column titled `hours` says when each row is, and not how long it lasts."""
    texts = table.columns[column]
    if all(re.match(r"\d\d?(?::\d\d| ?[-–] ?\d| ?[ap]m)", text, re.I) for text in texts):
        return not any(other.time_part == "time" for other in table.columns)
    if len(texts) < 2 or not all(re.fullmatch(r"\d+(?:[.,]\d+)?", text) for text in texts):
        return False
    numbers = np.array([text.replace(",", ".") for text in texts], float)
    is_long = len(texts) >= _SURE_COUNT
    # A count may have been sorted by the load.
    is_shuffled_count = is_long and (np.diff(np.sort(numbers)) == 1).all()
    steps = np.diff(np.sort(numbers) if is_shuffled_count else numbers).round(3)
    step = median_high(steps)
    is_even = step != 0 and (steps == step).mean() >= 0.75
    is_named = bool(table.of_kind("name"))
    if not is_named and is_even and (numbers[0] == 0 or (is_long and abs(step) == 1)):
        return True
    is_labelled = bool(table.of_kind("name", "time"))
    starts_a_count = len(texts) > 2 or numbers.tolist() == [1, 2]
    may_count = is_even and abs(step) <= 12 and (is_long or (starts_a_count and not is_labelled))
    is_rising = len(texts) > 2 and (steps > 0).all()
    ends_year_or_day = numbers[-1] in _YEAR_HOURS or (is_long and numbers[-1] <= 24)
    if may_count or (is_rising and ends_year_or_day):
        raise InputError(
            f"column {column.title!r}: {some_of(texts)} may be the rows' times or their weights; "
            "title it `hour` for times, or `weight` for the hours that each row lasts"
        )
    return False


def _time_columns(table: Table) -> TimeColumns:
    columns = table.of_kind("time").items()
    return needed_columns({column.time: texts for column, texts in columns if column.time})


def _labels(table: Table) -> list[str]:
    """What each row is called in the file, if anything."""
    parts = list(table.of_kind("name").values())
    times = {title: texts for title, texts in _time_columns(table).items() if title.part != "mark"}
    starts = {title.part: texts for title, texts in times.items() if not title.is_end}
    ends = {title.part: texts for title, texts in times.items() if title.is_end}
    if starts.keys() & ends.keys():
        parts += [*starts.values(), ["-"] * len(table.lines), *ends.values()]
    else:
        parts += times.values()
    if not parts:
        return [""] * len(table.lines)
    return [printable(" ".join(row)) for row in zip(*parts, strict=True)]


def check_times_are_filled(table: Table) -> None:
    """Refuses an empty cell in a column of times. Only a mark such as DST may be absent."""
    for column, texts in table.of_kind("time").items():
        if column.time_part == "mark":
            continue
        for row, text in enumerate(texts):
            if not text[:1].isdigit():
                with located(table.place(row, column)):
                    check_present(text)


def _readings(table: Table, labels: list[str]) -> list[Timeline]:
    """The ways to read the rows' times. There is none if they have only names."""
    if table.of_kind("name"):
        try:
            return read_stamps(labels)
        except UnreadTime:
            return []
    columns = list(table.of_kind("time"))
    try:
        with located(f"columns {some_of([repr(column.title) for column in columns])}"):
            readings = read_times(_time_columns(table))
        if not readings and _CLOCK_OR_DATE.search(labels[0][:80]):
            raise UnreadTime(0)
    except UnreadTime as error:
        (row,) = error.args
        raise InputError(
            f"{table.place(row, columns[-1])}: {labels[row][:60]!r} is not read as a "
            "time; write each like 2030-01-31 18:00, remove a row that is no period, "
            "or add an `hours` column"
        ) from None
    return readings


def _are_picked_hours(columns: list[Column], timeline: Timeline) -> bool:
    """Whether the rows are hours from here and there in a year, by their numbers."""
    is_hour = [column.time_part for column in columns] == ["hour"]
    return is_hour and not timeline.has_months and np.diff(np.sort(timeline.times)).mean() > DAY
