"""Reads a column of dates, clock times or intervals, as people and programs write them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...network import Floats
from .timeline import DAY, HOUR, MINUTE, Timeline, UnreadTime

MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY"),
    *("AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
WEEKDAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")

_MONTH_NUMBERS = {name[:cut]: k for k, name in enumerate(MONTHS, 1) for cut in (3, 4, 9)}
_MONTH = "|".join(sorted(_MONTH_NUMBERS, key=len, reverse=True))
_WEEKDAY = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in WEEKDAYS)
_FIELD = rf"(?:\d{{1,4}}+(?:ST|ND|RD|TH)?(?!:\d\d(?!:\d\d:)| ?[AP]M)|{_MONTH})"
_STAMP = re.compile(
    rf"(?:(?:{_WEEKDAY})[., ]++)?"
    rf"(?P<date>{_FIELD}(?:[-/., ]{{0,2}}{_FIELD}){{1,2}}+\.?|{_MONTH})?[T_,: ]*+"
    r"(?:(?:HE ?)?(?P<hour>\d\d?)(?:[AB](?=:))?"
    r"(?:[:H.](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[AP])\.?M\b\.?)?"
    r" ?(?P<zone>(?:UTC|GMT)?[-+](?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?|Z$)?"
    r"(?P<mark>[ (\[*A-Z]\D{0,40})?)?",
    re.ASCII,
)
_COMPACT = re.compile(
    r"^((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)"
    r"(?:[T_ ]?(\d\d):?(\d\d)?:?(?:\d\d)?)?(?=$|[-+ Z])",
    re.ASCII,
)
# A spreadsheet keeps a time of day as a time on one of its first days, and 24:00 as the next.
_SHEET_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-0(\d)|(\d{1,3}) DAYS?,?) (?=\d\d?:)", re.ASCII)
_WEEK_OR_QUARTER = re.compile(r"((?:19|20)\d\d)[- ]?([WQ])(\d\d?)", re.ASCII)
_BETWEEN = re.compile(r" (?:-|TO|BIS) | ?[–—~] ?|(?<=[\dZ])/(?=\d{4}-)|(?<=[AP]M)-")
_TIGHT = re.compile(r"(.*\d:\d\d)-(\d\d?:\d\d(?::\d\d)?(?: \D+)?)", re.ASCII)
_SUMMER = re.compile(r"[A-Z]{1,3}DT|[CEW]EST|MESZ|BST")
_WINTER = re.compile(r"[A-Z]{1,3}ST|[CEW]ET|MEZ|GMT")
_LONGEST = 120  # characters
_YEARS = (2001, 2000)  # for dates without one: a common year, unless they have a 29 February
_EPOCH = date(1970, 1, 1)

# The day since 1970 of each written date, and whether the dates have years.
_Calendar = tuple[dict[str, int], bool]


class _Stamp(NamedTuple):
    date: str  # as it is written, or empty
    clock: float  # seconds after midnight
    offset: float | None  # from UTC, in seconds
    mark: str


def read_stamps(texts: Sequence[str], is_iso: bool = False) -> list[Timeline]:
    """Each way to read a column of stamps, since 01/02/2030 is two dates.

    There is none if it holds something else.
    """
    if all(map(str.isdecimal, texts)) and not all(map(_COMPACT.match, texts)):
        return []  # some seconds since 1970 look like 2031020406
    halves = _halves([" ".join(text.upper().split()) for text in texts])
    rows = [[_stamp(half) for half in row] for row in halves]
    is_read = [None not in row for row in rows]
    if 2 * sum(is_read) < len(rows):
        return []
    # Every row must be like the first: with a date or without, an interval or not.
    shapes = [[bool(stamp and stamp.date) for stamp in row] for row in rows]
    shape = shapes[is_read.index(True)]
    for row in range(len(rows)):
        if not is_read[row] or shapes[row][0] != shape[0] or len(shapes[row]) != len(shape):
            raise UnreadTime(row)
    starts = [stamp for row in rows if (stamp := row[0])]
    ends = [stamp for row in rows if (stamp := row[-1])]
    if not starts[0].date and any(end.date for end in ends):
        raise UnreadTime(next(row for row, end in enumerate(ends) if end.date))
    orders = ("ymd",) if is_iso else ("dmy", "mdy", "ymd")
    calendars = _calendars([start.date for start in starts], [end.date for end in ends], orders)
    if len(shape) == 1:
        return [_timeline(starts, calendar) for calendar in calendars]
    # An end without a date has that of its start.
    ends = [end._replace(date=end.date or starts[row].date) for row, end in enumerate(ends)]
    return [with_ends(_timeline(starts, each), _timeline(ends, each)) for each in calendars]


def with_ends(starts: Timeline, ends: Timeline) -> Timeline:
    """The timeline of rows that each last from one time to another."""
    times = ends.times
    offsets = None
    if starts.offsets is not None and ends.offsets is not None:
        offsets = starts.offsets
        times = times - ends.offsets + offsets
    # 23:00 - 00:00 ends on the next day. Clocks that go back do so by an hour, and not at midnight.
    back = starts.times - times
    is_next_day = ((back > HOUR) & (back < DAY)) | ((back == 0) & (times % DAY == 0))
    times = times + DAY * is_next_day
    # 1 to 31 January takes in its last day, if 1 February comes next.
    gaps = np.sort(starts.times)[1:] - np.sort(times)[:-1]
    if not (times % DAY).any() and 2 * (gaps == DAY).sum() > len(gaps):
        times = times + DAY
    return replace(starts, ends=times, is_ending=False, offsets=offsets)


def zone_offsets(marks: Sequence[str]) -> Floats | None:
    """How far the clock is ahead of winter time, if the marks are names such as EST and EDT."""
    names = set(marks)
    if names <= {"UTC", "GMT"}:
        return np.zeros(len(marks))
    summer = set(filter(_SUMMER.fullmatch, names))
    if len(names) == 2 and len(summer) == 1 and all(map(_WINTER.fullmatch, names - summer)):
        return np.array([HOUR if mark in summer else 0.0 for mark in marks])
    return None


def _halves(texts: list[str]) -> list[Sequence[str]]:
    """The start and the end of each interval, or the stamp alone."""
    tight = [match for text in texts if (match := _TIGHT.fullmatch(text[:_LONGEST]))]
    # 06:00-07:00 may be a time with its zone, but a zone has two offsets at most.
    if len(tight) == len(texts) and len({match[2] for match in tight}) > min(2, len(texts) - 1):
        return [match.groups() for match in tight]
    return [_BETWEEN.split(text, maxsplit=1) for text in texts]


def _stamp(text: str) -> _Stamp | None:
    """Reads one date, one time of day, or both. None if the text is neither."""
    if len(text) > _LONGEST:
        return None
    days = 0
    if compact := _COMPACT.match(text):
        text = "{}-{}-{} {}:{}".format(*compact.groups("00")) + text[compact.end() :]
    elif sheet := _SHEET_DAY.match(text):
        days = int(sheet[1] or sheet[2] or 0)
        text = text[sheet.end() :]
    elif part := _WEEK_OR_QUARTER.fullmatch(text):
        text = _first_day(int(part[1]), part[2], int(part[3]))
    match = _STAMP.fullmatch(text)
    if not match or not (match["date"] or match["minute"] or match["half"]):
        return None
    if re.fullmatch(r"\d+[.,]?\d*", text):  # a plain number
        return None
    hour = int(match["hour"] or 0)
    minute = int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "P" else 0)
    if minute > 59 or (hour > 25 and match["date"]):  # 24 ends a day, and 25 the longest
        return None
    second = float((match["second"] or "0").replace(",", "."))
    clock = DAY * days + HOUR * hour + MINUTE * minute + second
    mark = (match["mark"] or "").strip(" ()[]")
    return _Stamp(match["date"] or "", clock, _offset(match), mark)


def _first_day(year: int, letter: str, number: int) -> str:
    """The date that starts a quarter, as in 2030Q2, or a week, as in 2030-W05."""
    if letter == "Q":
        return f"{year}-{3 * number - 2}-1"
    return str(date.fromisocalendar(year, 1, 1) + timedelta(weeks=number - 1))


def _offset(stamp: re.Match[str]) -> float | None:
    """The seconds by which a stamp's zone, such as +01:00 or Z, is ahead of UTC."""
    if not stamp["zone"]:
        return None
    seconds = HOUR * int(stamp["zone_hours"] or 0) + MINUTE * int(stamp["zone_minutes"] or 0)
    return -seconds if "-" in stamp["zone"] else seconds


def _timeline(stamps: list[_Stamp], calendar: _Calendar) -> Timeline:
    """The stamps as numbers."""
    days, has_years = calendar
    clocks = np.array([stamp.clock for stamp in stamps])
    marks = tuple(stamp.mark for stamp in stamps)
    offsets = zone_offsets(marks)
    if all(stamp.offset is not None for stamp in stamps):
        offsets = np.array([stamp.offset for stamp in stamps], float)
    has_dates = bool(stamps[0].date)
    cycle = 365 * DAY if has_dates else DAY
    return Timeline(
        times=DAY * np.array([days[stamp.date] for stamp in stamps]) + clocks,
        is_ending=bool(clocks.max() >= DAY and clocks.min() > 0),  # a day from 01:00 to 24:00
        has_months=has_dates,
        has_years=has_years,
        offsets=offsets,
        marks=marks,
        cycle=0 if has_years else cycle,
    )


def _calendars(starts: list[str], ends: list[str], orders: Sequence[str]) -> list[_Calendar]:
    """A calendar for each order of the fields that fits the dates."""
    written = [text for text in dict.fromkeys((*starts, *ends)) if text]
    if not written:
        return [({"": 0}, False)]
    calendars = []
    most_read = 0
    for order in orders:
        for year in _YEARS:
            days: dict[str, int] = {}
            try:
                for text in written:
                    fields = _fields(text, order)
                    day = date(fields.get("y", year), fields["m"], fields.get("d", 1))
                    days[text] = (day - _EPOCH).days
            except (ValueError, KeyError, OverflowError):  # no such day, or a run of digits
                most_read = max(most_read, len(days))
                continue
            if (calendar := (days, "y" in fields)) not in calendars:
                calendars.append(calendar)
            break
    if not calendars:
        text = written[most_read]
        raise UnreadTime(starts.index(text) if text in starts else ends.index(text))
    return calendars


def _fields(text: str, order: str) -> dict[str, int]:
    """The year, month and day of a date, by initial. `order` settles what the text leaves open."""
    words = re.findall(rf"\d+|{_MONTH}", text)
    fields: dict[str, int] = {}
    unplaced = []
    for word in words:
        if word in _MONTH_NUMBERS and "m" not in fields:
            fields["m"] = _MONTH_NUMBERS[word]
        elif len(word) == 4 and "y" not in fields:
            fields["y"] = int(word)
        else:
            unplaced.append(int(word))
    if len(words[0]) == 4 and words[0].isdecimal():
        order = "ymd"
    elif "." in text and "m" not in fields:
        order = "dmy"
    elif order == "ymd" and len(words) == 3 and (fields or "-" not in text):
        raise ValueError(text)  # nobody puts the year first in those
    open_fields = [field for field in order if field not in fields]
    if len(words) < 3 and "y" in fields:
        open_fields = ["m"]
    elif len(words) < 3 and not (order == "ymd" and fields):  # Jan-30 is a day or a month
        open_fields.remove("y")
    for field, number in zip(open_fields, unplaced, strict=False):
        fields[field] = number + 2000 if field == "y" else number
    return fields
