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
_YEAR_2, _YEAR_9998 = -6.2e10, 2.533e11  # in seconds since 1970; `datetime` ends just beyond


def elapsed_times(line: Timeline) -> Iterator[Timeline]:
    """Each way in which its clock may have run, the plainest first."""
    skipped = _leap_days_left_out(line)
    is_fine = line.ends is not None or usual_step(line.times) <= HOUR
    if line.offsets is not None:
        yield _shifted(line, skipped + line.offsets)
        if line.cycle:
            yield _shifted(line, skipped + line.offsets - _cycles(line))
        if not is_fine:  # days and months keep to the clock, whatever it does
            yield _shifted(line, skipped)
        return
    yield _shifted(line, skipped)
    if line.cycle:
        skipped = skipped - _cycles(line)
        yield _shifted(line, skipped)
    if is_fine and len(set(line.marks)) > 1:
        yield _shifted(line, skipped - _marked_repeats(line))
    if is_fine and line.has_years and _YEAR_2 < line.times.min() < line.times.max() < _YEAR_9998:
        for zone in map(ZoneInfo, _ZONES):
            yield from (_shifted(local, skipped) for local in _in_zone(line, zone))


def _shifted(line: Timeline, ahead: Floats) -> Timeline:
    ends = None if line.ends is None else line.ends - ahead
    return replace(line, times=line.times - ahead, ends=ends)


def _leap_days_left_out(line: Timeline) -> Floats:
    """The seconds before each row that a year of 365 days lacks, as models often have it."""
    times = np.unique(line.times)
    skipped = np.zeros(len(line.times))
    if not line.has_years or usual_step(times) > DAY:
        return skipped
    steps = np.diff(times)
    for k in np.flatnonzero((steps > DAY) & (steps <= 2 * DAY)).tolist():
        day = np.datetime64(int(np.ceil(times[k] / DAY)), "D")
        if times[k] % DAY == 0 and steps[k] == 2 * DAY:
            day += 1
        if str(day).endswith("-02-29") and times[k + 1] >= DAY * (day.astype(int) + 1):
            skipped[line.times > times[k]] += DAY
    return skipped


def _cycles(line: Timeline) -> Floats:
    """Where times go far back, a new day has begun, or whatever else they count within."""
    return line.cycle * np.cumsum(np.diff(line.times, prepend=line.times[0]) < -line.cycle / 2)


def _marked_repeats(line: Timeline) -> Floats:
    """An hour more from each row that goes back in time and has a new mark, such as `DST`."""
    marks = np.array(line.marks)
    steps = np.diff(line.times)
    goes_back = (marks[1:] != marks[:-1]) & (steps > -HOUR) & (steps <= 0)
    return HOUR * np.cumsum(np.append(False, goes_back), dtype=float)


def _in_zone(line: Timeline, zone: ZoneInfo) -> Iterator[Timeline]:
    """In UTC, if the zone's clocks change within those times."""
    days = DAY * np.unique(line.times // DAY)
    if np.ptp(_offsets(np.append(days - DAY, days + 2 * DAY), zone)) == 0:
        return
    is_repeat = np.ones(len(line.times), bool)
    is_repeat[np.unique(line.times, return_index=True)[1]] = False
    # At the change itself, some write the time before it and some the time after.
    for early in (0, 1) if line.ends is None else (0,):
        when = line.times - early
        if line.midnights is not None:
            when = np.where(np.isnan(line.midnights), when, line.midnights)
        offsets = _offsets(when, zone, is_repeat)
        times = line.times - offsets
        if line.ends is None:
            yield replace(line, times=times)
            continue
        ends = np.array([line.ends - offsets, line.ends - _offsets(line.ends, zone, True)])
        first_end = np.where(ends > times, ends, ends.max(axis=0)).min(axis=0)
        yield replace(line, times=times, ends=first_end)


def _offsets(times: Floats, zone: ZoneInfo, is_repeat: Bools | bool = False) -> Floats:
    """By how many seconds the zone's clocks are ahead of UTC when they show those times."""

    def offset(time: float, fold: bool = False) -> float:
        shown = (_EPOCH + timedelta(seconds=time)).replace(fold=int(fold))
        return (zone.utcoffset(shown) or timedelta()).total_seconds()

    # Only the rows near a change need a look of their own.
    days, day_of_row = np.unique(times // DAY, return_inverse=True)
    before, after = (np.array([offset(DAY * day) for day in days + k]) for k in (-1, 2))
    offsets: Floats = before[day_of_row]
    folds = np.broadcast_to(is_repeat, times.shape)
    for row in np.flatnonzero((before != after)[day_of_row]).tolist():
        offsets[row] = offset(times[row], folds[row])
    return offsets
