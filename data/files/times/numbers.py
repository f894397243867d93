"""Reads a column of times that are plain numbers, such as hours 1 to 24."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...network import Floats
from .stamps import WEEKDAYS
from .timeline import DAY, HOUR, MINUTE, Timeline, UnreadTime, month_starts, usual_step
from .titles import TimeTitle

# Words may stand around the number, as in `HE 01`, `t0001` and `02X`.
_NUMBER = re.compile(r"([^\d]{0,20}?)(\d{1,19}(?:[.,]\d+)?(?:E[-+]?\d\d?)?)(\D{0,20})", re.ASCII)
_WEEKDAY_NUMBERS = {name[:cut]: k for k, name in enumerate(WEEKDAYS, 1) for cut in (3, 9)}
_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)(?: ?h)?", re.ASCII)
_UNITS = {"minute": MINUTE, "hour": HOUR, "day": DAY, "date": DAY, "week": 7 * DAY}
_CYCLES = {"minute": HOUR, "hour": DAY, "week": 52 * 7 * DAY}
_SHEET_1970 = 25569  # a spreadsheet's number for 1 January 1970
_SHEET_DAYS = (30_000, 80_000)  # 1982 to 2119
_LAST_YEAR = 9999


class NumberColumn(NamedTuple):
    values: Floats
    marks: tuple[str, ...]  # what follows each, such as the X of 02X


def read_numbers(texts: Sequence[str], most: float = 1e19) -> NumberColumn | None:
    """The numbers in a column, which may be `most` at most. None if it holds names instead."""
    texts = [text.upper() for text in texts]
    if all(text in _WEEKDAY_NUMBERS for text in texts):
        return NumberColumn(np.array([_WEEKDAY_NUMBERS[text] for text in texts], float), ())
    matches = [_NUMBER.fullmatch(text) for text in texts]
    prefixes = Counter(match[1] if match else None for match in matches)
    prefix, count = prefixes.most_common(1)[0]
    if prefix is None or 2 * count <= len(texts):
        return None
    numbers = []
    marks = []
    for row, match in enumerate(matches):
        if not match or match[1] != prefix:
            raise UnreadTime(row)
        numbers.append(float(match[2].replace(",", ".")))
        if numbers[-1] > most:
            raise UnreadTime(row)
        marks.append(match[3].strip())
    return NumberColumn(np.array(numbers), tuple(marks))


def as_clock_times(texts: Sequence[str]) -> Sequence[str]:
    """Rewrites 0615, 6.15 and 6-7 with colons, if the whole column is written that way."""
    ranges = [match for text in texts if (match := _RANGE.fullmatch(text))]
    if len(ranges) == len(texts):
        return [f"{match[1]}:00 - {match[2]}:00" for match in ranges]
    is_dotted = all(re.fullmatch(r"\d\d?\.(?:00|15|30|45)", text) for text in texts)
    digits = [text.replace(".", "") for text in texts] if is_dotted else texts
    is_military = all(re.fullmatch(r"(?:[01]?\d|2[0-4])?[0-5][05]|[05]", text) for text in digits)
    if is_military and max(map(len, digits)) > 2:
        return [f"{text[:-2] or 0}:{text[-2:]:0>2}" for text in digits]
    return texts


def numbered(column: NumberColumn, title: TimeTitle) -> Timeline:
    """The times of a column that stands alone."""
    numbers, marks = column
    least = numbers.min()
    most = numbers.max()
    if title.part in ("year", "month"):
        return _months(numbers, title.part)
    if title.part in ("time", "date") and not title.seconds:
        if _SHEET_DAYS[0] < least and most < _SHEET_DAYS[1]:
            return Timeline(DAY * (numbers - _SHEET_1970), has_months=True, has_years=True)
        if least > 1e8:  # seconds since 1970, or their thousandths or less
            seconds = numbers / 1000 ** np.ceil(max(np.log10(most / 1e10), 0) / 3)
            return Timeline(
                seconds, has_months=True, has_years=True, offsets=np.zeros_like(seconds)
            )
    unit = seconds_per_unit(numbers, title)
    if unit == HOUR and most <= 25:
        return Timeline(
            HOUR * numbers, is_ending=bool(least > 0 and most >= 24), marks=marks, cycle=DAY
        )
    if unit == DAY and most <= 1:
        return Timeline(DAY * numbers, cycle=DAY)
    step = usual_step(numbers) if least < most else 1.0
    unit = unit or HOUR / step  # a period of unknown length counts as an hour
    cycle = _CYCLES.get(title.part, unit * (most - least + step))
    return Timeline(unit * numbers, marks=marks, cycle=cycle)


def seconds_per_unit(numbers: Floats, title: TimeTitle) -> float:
    """The seconds in one unit of a column's numbers, or 0 if that is not clear.

    Those titled as a time may be hours, or shares of a day as a spreadsheet has them.
    """
    if title.seconds or title.part != "time":
        return title.seconds or _UNITS.get(title.part, 0)
    if numbers.max() <= 1 and usual_step(numbers) < 0.25:
        return DAY
    return HOUR if numbers.max() <= 25 or (numbers % 1).any() else 0.0


def _months(numbers: Floats, part: str) -> Timeline:
    """The times of a column of years or of months."""
    for row in np.flatnonzero((numbers % 1 != 0) | (numbers > 100 * _LAST_YEAR)).tolist():
        raise UnreadTime(row)
    if part == "year":
        months = 12 * (numbers - 1970)
    elif numbers.min() > 100 * 1900:  # 203001
        months = 12 * (numbers // 100 - 1970) + numbers % 100 - 1
    else:
        months = numbers - 1
    times = month_starts(months.astype(np.int64))
    is_cyclic = part == "month" and numbers.max() <= 12
    return Timeline(times, has_months=True, cycle=365 * DAY if is_cyclic else 0)
