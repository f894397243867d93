"""Tells from a column's title which part of a time it holds."""

import re
from typing import NamedTuple

from ...tabular.cells import key

_STARTS = ("beginning", "begin", "starting", "start", "from", "von", "hb")
_ENDS = ("ending", "ended", "end", "to", "until", "bis", "he")
_UNIVERSAL = ("utc", "gmt")
# The words that say what a column holds. Of several in one title, the earliest here decides.
_PARTS = (
    ("mark", "dst dstflag isdst repeatedhour repeatedhourflag timezone tz"),
    ("time", "time datetime timestamp stamp snapshot mtu zeit uhrzeit zeitstempel"),
    ("minute", "minute"),
    ("period", "halfhour quarterhour"),
    ("hour", "hour hr he hb stunde"),
    ("date", "date dt datum"),
    ("period", "period step interval slot"),
    ("day", "day weekday"),
    ("week", "week"),
    ("month", "month"),
    ("year", "year"),
    ("time", " ".join((*_STARTS, *_ENDS, *_UNIVERSAL))),  # `Start` or `UTC` is a whole title too
)
_OTHERS = (
    "local prevailing standard settlement delivery trading trade market operating oper opr "
    "number no index id of the and "
    "cet cest eet eest wet west bst ist aest aedt "
    "ept est edt cpt cst cdt mpt mst mdt ppt pst pdt eastern central mountain pacific"
)
_WORDS = [word for _, words in _PARTS for word in words.split()] + _OTHERS.split()
_WORD = re.compile("|".join(sorted(_WORDS, key=len, reverse=True)))
_TITLE = re.compile(rf"({_WORD.pattern})(?=s?$|{_WORD.pattern})(?:s$)?")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LONGEST = 80
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}


class TimeTitle(NamedTuple):
    """What a column's title says about the times in it."""

    part: str  # time, date, year, month, week, day, hour, minute, period, or a zone's mark
    is_end: bool = False  # whether the row ends at that time, where others start
    is_utc: bool = False
    seconds: int = 0  # the unit of plain numbers, if the title gives one
    is_iso: bool = False  # whether its dates are known to run from the year to the day


def time_title(title: str) -> TimeTitle | None:
    """Reads a title such as `Hour Ending` or `MTU (CET/CEST)`. None if it names no time."""
    if len(title) > _LONGEST:
        return None
    letters = key(_BRACKETS.sub("", title))
    if _TITLE.sub("", letters):
        return None
    words = _TITLE.findall(letters)
    part = next((part for part, names in _PARTS if set(names.split()) & set(words)), "")
    if not part:
        return None
    aside = key("".join(_BRACKETS.findall(title)))
    return TimeTitle(
        part,
        is_end=any(word in _ENDS for word in (*words, aside)),
        is_utc=any(word in _UNIVERSAL for word in (*words, aside)),
        seconds=_SECONDS.get(aside, 0),
    )
