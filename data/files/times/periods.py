"""When each row of a table starts, on a clock that daylight saving does not move."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...network import Floats
from .row_lengths import Lengths
from .timeline import DAY, HOUR

_LOCAL_ZONE = re.compile(r"(?<![a-z])(?:[ce]es?t|[ecmp][psd]t|bst|ae[sd]t)(?![a-z])", re.IGNORECASE)


class Periods(NamedTuple):
    """The rows of a table, in the order of its lines."""

    hours: Floats
    starts: Floats  # seconds in standard time: since 1970 if it `is_dated`, and else from 0
    summer: Floats  # the seconds by which the clock is then ahead
    is_dated: bool = False
    utc_offset: float | None = None  # of its standard time, if it says
    is_local: bool = False  # whether its clock is known not to be UTC

    @property
    def ends(self) -> Floats:
        return self.starts + np.round(HOUR * self.hours)

    @property
    def changes_clock(self) -> bool:
        return bool(self.summer.any())

    def time_at(self, seconds: float) -> str:
        """What its clock shows at a standard time, or "" if it has no dates."""
        summer = self.summer[np.abs(self.starts - seconds).argmin()]
        return as_text(np.array([seconds + summer]))[0] if self.is_dated else ""


def in_turn(hours: Floats) -> Periods:
    """Rows without times, which follow each other."""
    seconds = np.round(HOUR * hours)
    return Periods(hours, np.cumsum(seconds) - seconds, np.zeros(len(hours)))


def periods_of(lengths: Lengths, titles: Iterable[str]) -> Periods:
    """The periods of rows whose times have no fault. `titles` are those of the columns of times."""
    hours, _, written, elapsed = lengths
    before = np.round(HOUR * hours) if written.is_ending else 0.0
    if not written.has_years:
        starts = elapsed - before
        return Periods(hours, starts - starts.min(), np.zeros(len(hours)))
    # Whole days are a 29 February that is left out, which stays a hole in the calendar.
    ahead = written.times - elapsed
    ahead = (ahead - ahead[0] + DAY / 2) % DAY - DAY / 2
    summer = ahead - ahead.min()
    offset = None
    if written.offsets is not None and set(written.marks) <= {"", "UTC", "GMT"}:
        offset = float(written.offsets.min())
    is_local = bool(summer.any()) or any(map(_LOCAL_ZONE.search, titles))
    return Periods(hours, written.times - summer - before, summer, True, offset, is_local)


def as_text(seconds: Floats) -> list[str]:
    """Times since 1970, as in 2030-01-31 18:00."""
    unit = "s" if (seconds % 60).any() else "m"
    stamps = seconds.astype(np.int64).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    return [str(stamp).replace("T", " ") for stamp in stamps]
