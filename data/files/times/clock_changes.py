"""Turns the times on a clock into time that has passed, across midnight and daylight saving."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...network import Bools, Floats
from .timeline import DAY, HOUR, Timeline, usual_step

# One for each rule by which clocks are changed, or were in this century.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Chisinau", "Atlantic/Azores"),
    *("America/New_York", "America/Havana", "America/Mexico_City", "America/Santiago"),
    *("America/Sao_Paulo", "America/Asuncion", "Australia/Sydney", "Pacific/Auckland"),
    *("Africa/Cairo", "Africa/Casablanca", "Asia/Beirut", "Asia/Jerusalem", "Asia/Tehran"),
)
_EPOCH = datetime(1970, 1, 1)
# In seconds since 1970. The range of `datetime` ends just beyond these.
_YEAR_2 = -6.2e10
_YEAR_9998 = 2.533e11


def elapsed_times(timeline: Timeline) -> Iterator[Timeline]:
    """Yields the times that have passed, for each way that the clock may have run.

    The plainest comes first.
    """
    skipped = _leap_days_left_out(timeline)
    is_hourly_or_finer = timeline.ends is not None or usual_step(timeline.times) <= HOUR
    if timeline.offsets is not None:
        yield _shifted(timeline, skipped + timeline.offsets)
        if timeline.cycle:
            yield _shifted(timeline, skipped + timeline.offsets - _cycles(timeline))
        if not is_hourly_or_finer:  # days and months keep to the clock, whatever it does
            yield _shifted(timeline, skipped)
        return
    yield _shifted(timeline, skipped)
    if timeline.cycle:
        skipped = skipped - _cycles(timeline)
        yield _shifted(timeline, skipped)
    if is_hourly_or_finer and len(set(timeline.marks)) > 1:
        yield _shifted(timeline, skipped - _marked_repeats(timeline))
    is_in_range = _YEAR_2 < timeline.times.min() < timeline.times.max() < _YEAR_9998
    if is_hourly_or_finer and timeline.has_years and is_in_range:
        for zone in map(ZoneInfo, _ZONES):
            yield from (_shifted(local, skipped) for local in _in_zone(timeline, zone))


def _shifted(timeline: Timeline, ahead: Floats) -> Timeline:
    """The timeline less the seconds by which its clock is ahead."""
    ends = None if timeline.ends is None else timeline.ends - ahead
    return replace(timeline, times=timeline.times - ahead, ends=ends)


def _leap_days_left_out(timeline: Timeline) -> Floats:
    """The seconds before each row that a year of 365 days lacks, as models often have it."""
    times = np.unique(timeline.times)
    skipped = np.zeros(len(timeline.times))
    if not timeline.has_years or usual_step(times) > DAY:
        return skipped
    steps = np.diff(times)
    for k in np.flatnonzero((steps > DAY) & (steps <= 2 * DAY)).tolist():
        day = np.datetime64(int(np.ceil(times[k] / DAY)), "D")
        if times[k] % DAY == 0 and steps[k] == 2 * DAY:
            day += 1
        if str(day).endswith("-02-29") and times[k + 1] >= DAY * (day.astype(int) + 1):
            skipped[timeline.times > times[k]] += DAY
    return skipped


def _cycles(timeline: Timeline) -> Floats:
    """The seconds to add to each row for the days, or other cycles, that began before it.

    A new one begins where the times go far back.
    """
    steps = np.diff(timeline.times, prepend=timeline.times[0])
    return timeline.cycle * np.cumsum(steps < -timeline.cycle / 2)


def _marked_repeats(timeline: Timeline) -> Floats:
    """The seconds to add to each row: an hour from each that goes back with a mark like `DST`."""
    marks = np.array(timeline.marks)
    steps = np.diff(timeline.times)
    goes_back = (marks[1:] != marks[:-1]) & (steps > -HOUR) & (steps <= 0)
    return HOUR * np.cumsum(np.append(False, goes_back), dtype=float)


def _in_zone(timeline: Timeline, zone: ZoneInfo) -> Iterator[Timeline]:
    """Yields the times in UTC, if the zone's clocks change within them."""
    days = DAY * np.unique(timeline.times // DAY)
    if np.ptp(_offsets(np.append(days - DAY, days + 2 * DAY), zone)) == 0:
        return
    is_repeat = np.ones(len(timeline.times), bool)
    is_repeat[np.unique(timeline.times, return_index=True)[1]] = False
    # At the change itself, some write the time before it and some the time after.
    for early in (0, 1) if timeline.ends is None else (0,):
        when = timeline.times - early
        if timeline.midnights is not None:
            when = np.where(np.isnan(timeline.midnights), when, timeline.midnights)
        offsets = _offsets(when, zone, is_repeat)
        times = timeline.times - offsets
        if timeline.ends is None:
            yield replace(timeline, times=times)
            continue
        # An end may be on the clock of its start, or on the changed one.
        ends = timeline.ends - np.array([offsets, _offsets(timeline.ends, zone, is_repeat=True)])
        first_end = np.where(ends > times, ends, ends.max(axis=0)).min(axis=0)
        yield replace(timeline, times=times, ends=first_end)


def _offsets(times: Floats, zone: ZoneInfo, is_repeat: Bools | bool = False) -> Floats:
    """By how many seconds the zone's clocks are ahead of UTC when they show those times."""

    def offset(time: float, fold: bool = False) -> float:
        shown = (_EPOCH + timedelta(seconds=time)).replace(fold=int(fold))
        return (zone.utcoffset(shown) or timedelta()).total_seconds()

    # Only the rows near a change need a look of their own.
    days, day_of_row = np.unique(times // DAY, return_inverse=True)
    before = np.array([offset(DAY * day) for day in days - 1])
    after = np.array([offset(DAY * day) for day in days + 2])
    offsets: Floats = before[day_of_row]
    folds = np.broadcast_to(is_repeat, times.shape)
    for row in np.flatnonzero((before != after)[day_of_row]).tolist():
        offsets[row] = offset(times[row], folds[row])
    return offsets
