"""Finds the holes in a profile's time stamps, if they are a regular series."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate, pairwise

from ..errors import InputError, Warn

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_STAMP = re.compile(
    r"(?:(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[T_, ]++|$))?"
    r"(?:(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?([AP]M)?)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_COMPACT = re.compile(
    r"^((?:19|20)\d\d)(\d\d)(\d\d)[T ]?(?:(\d\d):?(\d\d)?:?(?:\d\d)?)?$", re.ASCII
)
_COUNT = re.compile(r"(\d{1,11})(?:[.,]0+)?", re.ASCII)
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))  # where the year, the month and the day stand
_NO_DATE = datetime(1, 1, 1)


def check_series(stamps: Sequence[str], places: Sequence[str], counts: bool, warn: Warn) -> None:
    """`counts` says that whole numbers are times too, rather than names."""
    times = _dates(stamps) or (_counted(stamps) if counts else None)
    if not times or len(times) < 3:
        return
    rows = list(range(len(times)))
    if len(set(times)) == len(times):  # then their order does not matter
        rows.sort(key=times.__getitem__)
    steps = {(a, b): times[b] - times[a] for a, b in pairwise(rows)}
    step, count = Counter(steps.values()).most_common(1)[0]
    if step <= timedelta(0) or 2 * count <= len(steps):
        return
    notes: dict[str, list[str]] = {}
    for (a, b), gone in steps.items():
        if gone == step:
            continue
        jump = f"{places[b]}: {stamps[b]!r} follows {stamps[a]!r}"
        if excuse := _excuse(times[a], gone, step):
            notes.setdefault(excuse, []).append(jump)
        elif gone > step and not gone % step:
            missing = gone // step - 1
            raise InputError(
                f"{jump}, so {missing:,} row{'s are' if missing > 1 else ' is'} missing; fill the "
                "gap, or add an `hours` column if the rows are meant to be uneven"
            )
    for excuse, (first, *more) in notes.items():
        warn(
            f"{first}, {excuse}{f' (and {len(more):,} more)' if more else ''}; each row counts once"
        )


def _over_midnight(clock: Sequence[datetime]) -> list[datetime]:
    """Where times of day go far back, a new day has begun."""
    days = accumulate((earlier - later > _DAY / 2 for earlier, later in pairwise(clock)), initial=0)
    return [time + day * _DAY for time, day in zip(clock, days, strict=True)]


def _excuse(before: datetime, gone: timedelta, step: timedelta) -> str:
    due = before + min(step, _DAY)
    if step <= _DAY and gone == step + _DAY and (due.month, due.day) == (2, 29):
        return "so 29 February is left out"
    if step <= _HOUR and before.tzinfo is None and before.year > _NO_DATE.year:
        # Clocks go forward in the small hours of a weekend, in either hemisphere's spring.
        spring = due.month in (3, 4, 9, 10) and due.weekday() >= 4 and due.hour <= 4
        if (spring and gone == step + _HOUR) or gone == step - _HOUR:
            return "as when clocks change for daylight saving"
    return "" if gone else "so a time is repeated"


def _counted(stamps: Sequence[str]) -> list[datetime] | None:
    """As seconds, since only their spacing matters."""
    found = [_COUNT.fullmatch(stamp) for stamp in stamps]
    if not all(found):
        return None
    start = _NO_DATE.replace(tzinfo=UTC)  # no clock changes in a count
    return [start + timedelta(seconds=int(count[1])) for count in found if count]


def _dates(stamps: Sequence[str]) -> list[datetime] | None:
    """Of the readings of dates such as 01/02/2024, the one that keeps them closest together."""
    fields = []
    for stamp in stamps:
        if compact := _COMPACT.match(stamp):
            stamp = "{}-{}-{} {}:{}".format(*compact.groups("00"))
        found = _STAMP.fullmatch(stamp.upper())
        if not found or not (found[1] or found[5]):
            return None
        fields.append(found.groups(""))
    readings: list[tuple[timedelta, int, list[datetime]]] = []
    for order in _ORDERS:
        try:
            times = [_time(one, order) for one in fields]
            readings.append((max(times) - min(times), len(readings), times))
        except (ValueError, TypeError, OverflowError):  # no such day, or only some have a zone
            continue
    if not readings:
        return None
    return min(readings)[2] if any(one[0] for one in fields) else _over_midnight(readings[0][2])


def _time(fields: Sequence[str], order: tuple[int, int, int]) -> datetime:
    day = _NO_DATE
    if fields[0]:
        year, month, date = (int(fields[k]) for k in order)
        day = datetime(year + 2000 * (year < 100), month, date)
    hour, minute, second = (int(field or 0) for field in fields[3:6])
    half, zone = fields[6:]
    if half:
        hour = hour % 12 + 12 * (half == "PM")
    if hour > 24:  # 24 ends a day
        raise ValueError(hour)
    return day.replace(tzinfo=_zone(zone)) + timedelta(seconds=3600 * hour + 60 * minute + second)


def _zone(text: str) -> timezone | None:
    if text[:1] not in ("+", "-"):
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(offset if text[0] == "+" else -offset)
