"""The times of a table's rows, as numbers."""

from dataclasses import dataclass

import numpy as np

from ...network import Floats, Ints

MINUTE = 60  # seconds
HOUR = 3600
DAY = 86400


@dataclass(frozen=True, eq=False)
class Timeline:
    """One way to read a table's times, in seconds since 1970 on the clock as it is written."""

    times: Floats
    ends: Floats | None = None  # where each row states its own
    is_ending: bool = False  # whether each row ends at its time
    has_months: bool = False  # whether the times fall in the calendar's months
    has_years: bool = False  # whether they say in which year, too
    offsets: Floats | None = None  # by which the clock is ahead, where the rows say so
    marks: tuple[str, ...] = ()  # such as DST, which may tell a repeated hour from the first
    cycle: float = 0.0  # after which the times start again: a day, for times without a date
    midnights: Floats | None = None  # of rows on a day of 23 or 25 numbered hours, else NaN


class UnreadTime(Exception):
    """A cell that holds no time, among cells that do. The one argument is the index of its row."""


def usual_step(times: Floats) -> float:
    """The commonest step between different times, or an hour if there is none."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return float(steps[counts.argmax()]) if len(steps) else HOUR


def month_starts(months: Ints) -> Floats:
    """The first second of each month. Both count from the start of 1970."""
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(float)
