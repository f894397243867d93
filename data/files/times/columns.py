"""Puts a row's time together from its columns, such as `Year,Month,Day,Period` or `Start,End`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...network import Floats
from .numbers import NumberColumn, as_clock_times, numbered, read_numbers, seconds_per_unit
from .stamps import read_stamps, with_ends, zone_offsets
from .timeline import DAY, HOUR, MINUTE, Timeline
from .titles import TimeTitle

TimeColumns = Mapping[TimeTitle, Sequence[str]]

_WITHIN_A_DAY = ("time", "hour", "minute", "period")
_CALENDAR = ("year", "month", "week", "day")
_ORDER = (*_CALENDAR, "date", *_WITHIN_A_DAY, "mark")
_MOST_IN_A_DAY = 25 * HOUR  # no number within a day is larger, even in seconds
_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)
_PERIODS_AN_HOUR = (2, 4, 6, 12, 60)
_DATE_AND_CLOCK = re.compile(r"(?:\d[-/.]\d\d?[-/.]\d|\d{4}).*?(\d\d?:\d\d)")
_MIDNIGHT = re.compile(r"(?<=\d)[T ]00:00(?::00)?$")
_VALID_SETS = (
    "use one column of times; or a date, or year, month and day, with a time, an hour or a period"
)


def needed_columns(columns: TimeColumns) -> TimeColumns:
    """The columns from the largest part to the smallest, less those that say the same again."""
    in_utc = {(title.part, title.is_end) for title in columns if title.is_utc}
    kept = {
        title: columns[title]
        for title in sorted(columns, key=lambda title: (_ORDER.index(title.part), title.is_end))
        if title.is_utc or (title.part, title.is_end) not in in_utc
    }
    whole = [title for title, texts in kept.items() if _holds_whole_stamps(texts)]
    if whole:
        first = min(whole, key=lambda title: (title.is_end, not title.is_utc))
        ends = [title for title in kept if title.is_end and title.part == first.part]
        marks = [title for title in kept if title.part == "mark" and not first.is_utc]
        return {title: kept[title] for title in (first, *ends[:1], *marks)}
    return _with_one_date(kept)


def read_times(columns: TimeColumns) -> list[Timeline]:
    """Each way to read the `needed_columns`. There is none if they hold names."""
    parts = {title: texts for title, texts in columns.items() if title.part != "mark"}
    if not parts:
        return []
    starts = {title.part: title for title in parts if not title.is_end}
    ends = {title.part: title for title in parts if title.is_end}
    if len(starts) + len(ends) < len(parts):
        raise InputError(f"two of them hold the same part of a time; {_VALID_SETS}")
    if starts.keys() & ends.keys():
        # An end shares with its start the parts that it lacks, such as the date.
        from_times = _joined({title: parts[title] for title in starts.values()})
        to_times = _joined({title: parts[title] for title in (starts | ends).values()})
        timelines = list(map(with_ends, from_times, to_times))
    else:
        timelines = _joined(parts)
        if ends:
            timelines = [replace(timeline, is_ending=True) for timeline in timelines]
    for title, texts in columns.items():
        if title.part == "mark":
            marks = tuple(text.upper() for text in texts)
            timelines = [_marked(timeline, marks) for timeline in timelines]
        elif title.is_utc:
            timelines = [_marked(timeline, ("UTC",) * len(texts)) for timeline in timelines]
    return timelines


def _holds_whole_stamps(texts: Sequence[str]) -> bool:
    """Whether they have dates and times of day. A workbook's dates are all at midnight."""
    if not _DATE_AND_CLOCK.search(texts[0][:80]) or texts[0].startswith(("1899-", "1900-")):
        return False
    clocks = (_DATE_AND_CLOCK.search(text[:80]) for text in texts)
    return any(clock and clock[1] not in ("00:00", "0:00") for clock in clocks)


def _with_one_date(columns: TimeColumns) -> TimeColumns:
    """Joins a year, a month and a day into a date. Beside a date, they are left out."""
    by_part = {title.part: texts for title, texts in columns.items()}
    rest = {title: texts for title, texts in columns.items() if title.part not in _CALENDAR}
    if "date" in by_part:
        return {
            title: [_MIDNIGHT.sub("", text) for text in texts] if title.part == "date" else texts
            for title, texts in rest.items()
        }
    fields = [by_part[part] for part in ("year", "month", "day") if part in by_part]
    if "month" not in by_part or len(fields) == 1 or (rest and "day" not in by_part):
        return columns
    dates = [
        "-".join(field.removesuffix(".0").zfill(2) for field in row)
        for row in zip(*fields, strict=True)
    ]
    return {TimeTitle("date", is_iso=True): dates, **rest}


def _marked(timeline: Timeline, marks: tuple[str, ...]) -> Timeline:
    """The timeline with marks such as DST, and with the offsets that they name."""
    if timeline.offsets is not None:
        return timeline
    # The mark of an interval's start says nothing of its end.
    is_plain = timeline.ends is None or len(set(marks)) == 1
    return replace(timeline, marks=marks, offsets=zone_offsets(marks) if is_plain else None)


def _joined(columns: TimeColumns) -> list[Timeline]:
    """The times that a column of days and those within a day give together."""
    if len(columns) == 1:
        return _alone(*next(iter(columns.items())))
    days = [title for title in columns if title.part not in _WITHIN_A_DAY]
    if len(days) > 1 or any(title.part not in ("day", "date") for title in days):
        raise InputError(f"they do not make a time; {_VALID_SETS}")
    within = {title: texts for title, texts in columns.items() if title not in days}
    if not days:
        clock = _clock(within)
        return [clock] if clock else []
    dates = _alone(days[0], columns[days[0]])
    if dates and len(within) == 1 and _counts_on(next(iter(within.values())), dates[0].times):
        return _alone(*next(iter(within.items())))
    clock = _clock(within)
    return [_on_days(date, clock) for date in dates if clock]


def _alone(title: TimeTitle, texts: Sequence[str]) -> list[Timeline]:
    """Each way to read one column by itself."""
    if title.part in ("time", "hour") and not title.seconds:
        texts = as_clock_times(texts)
    if timelines := read_stamps(texts, title.is_iso):
        return timelines
    numbers = read_numbers(texts)
    return [numbered(numbers, title)] if numbers else []


def _counts_on(texts: Sequence[str], days: Floats) -> bool:
    """Whether they number the rows of the whole table, and not those of each day."""
    if not all(text.isascii() and text.isdecimal() for text in texts):
        return False
    is_next_row = np.diff(np.array(texts, float)) == 1
    steps = np.diff(days)
    return bool(is_next_row.all() and steps.any() and np.isin(steps, (0, DAY)).all())


def _clock(columns: TimeColumns) -> Timeline | None:
    """The time of day, from a time, an hour or a period, or from an hour and a part of it."""
    (title, texts), *finer = columns.items()
    if len(finer) > 1 or (finer and (title.part != "hour" or finer[0][0].part == "time")):
        raise InputError(f"they do not make a time; {_VALID_SETS}")
    if title.part != "period":
        texts = as_clock_times(texts)
    if timelines := read_stamps(texts):
        if timelines[0].has_months:
            raise InputError(f"two of them hold a date; {_VALID_SETS}")
        clock = timelines[0]
    elif numbers := read_numbers(texts, _MOST_IN_A_DAY):
        clock = _counted_clock(numbers, title)
    else:
        return None
    if not finer:
        return clock
    finer_title, finer_texts = finer[0]
    if not (numbers := read_numbers(finer_texts, _MOST_IN_A_DAY)):
        return None
    starts = clock.times - (HOUR if clock.is_ending or title.is_end else 0)
    if finer_title.part == "minute":
        seconds = MINUTE * numbers.values
    else:
        seconds = _period_starts(numbers.values, _PERIODS_AN_HOUR, HOUR)
    return Timeline(starts + seconds, marks=clock.marks, cycle=DAY)


def _counted_clock(column: NumberColumn, title: TimeTitle) -> Timeline:
    """The times of day that plain numbers stand for: hours, minutes or periods."""
    numbers, marks = column
    unit = seconds_per_unit(numbers, title)
    if not unit:
        return Timeline(_period_starts(numbers, _PERIODS_A_DAY, DAY), marks=marks, cycle=DAY)
    times = unit * numbers
    is_ending = bool(times.min() > 0 and times.max() >= DAY)
    return Timeline(times, is_ending=is_ending, marks=marks, cycle=DAY)


def _period_starts(numbers: Floats, counts: Sequence[int], whole: float) -> Floats:
    """The second at which each numbered period starts within a day or an hour.

    That `whole` has the fewest periods, among `counts`, that fit the highest number.
    """
    before = numbers - min(numbers.min(), 1)
    # The day on which clocks go back has 25 hours.
    count = next((n for n in counts if before.max() < n + n // 24), counts[-1])
    starts: Floats = before * whole / count
    return starts


def _on_days(days: Timeline, clock: Timeline) -> Timeline:
    """Adds each row's time of day to its date."""
    return replace(
        clock,
        times=days.times + clock.times,
        ends=None if clock.ends is None else days.times + clock.ends,
        has_months=days.has_months,
        has_years=days.has_years,
        cycle=days.cycle,
        midnights=_midnights_of_odd_days(days.times, clock.times),
    )


def _midnights_of_odd_days(days: Floats, clocks: Floats) -> Floats:
    """For each row, its midnight if its day is an hour short or long, and else NaN.

    Markets number the hours of a day on which clocks change from 1 to 23, or to 25.
    """
    _, day_of_row = np.unique(days, return_inverse=True)
    last = np.zeros(day_of_row.max() + 1)
    np.maximum.at(last, day_of_row, clocks)
    step = np.diff(np.unique(clocks)).min(initial=HOUR)
    usual = DAY if clocks.min() > 0 else DAY - step
    return np.where(abs(last - usual)[day_of_row] == HOUR, days, np.nan)
