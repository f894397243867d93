"""Finds how long each row of a table lasts, and any hole or repeat in its times."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...network import Bools, Floats, Ints
from .clock_changes import elapsed_times
from .timeline import DAY, HOUR, MINUTE, Timeline, month_starts, usual_step

_OR_HOURS = "or add an `hours` column if the rows are meant to be uneven"
UNEVEN = (
    "and the steps between the times are too uneven to tell how long each row lasts; "
    "add an `hours` column"
)
_MONTH = 30 * DAY  # stands for any month while the steps are compared


class Fault(NamedTuple):
    """A hole or a repeat in the times."""

    row: int
    before: int  # the row that it follows in time
    cause: str


class Lengths(NamedTuple):
    hours: Floats
    faults: list[Fault]  # with any, `hours` mean nothing
    written: Timeline  # the reading that gave them
    elapsed: Floats  # its times, as time that has passed


def row_lengths(readings: Sequence[Timeline]) -> Lengths:
    """The hours of each row, by the best reading of the times.

    That is the one with the fewest faults, and then the shortest span.
    """
    by_span = sorted(readings, key=lambda timeline: np.ptp(timeline.times))
    measured = [_on_best_clock(_rounded(timeline)) for timeline in by_span]
    best = min(measured, key=lambda lengths: len(lengths.faults))
    shares = [hours / hours.sum() for hours, faults, *_ in measured if not faults]
    is_by_days = np.ptp(by_span[0].times % DAY) == 0
    if is_by_days and not all(np.allclose(share, shares[0]) for share in shares):
        cause = (
            "and either the day or the month may come first in these dates; "
            "write them as 2030-01-31, or add an `hours` column"
        )
        return best._replace(faults=[Fault(1, 0, cause)])
    return best


def _on_best_clock(timeline: Timeline) -> Lengths:
    """The lengths with a change of the clocks, but only if it makes the times more regular."""
    measured = []
    for elapsed in elapsed_times(timeline):
        lengths = Lengths(*_measure(elapsed), timeline, elapsed.times)
        if not lengths.faults and np.ptp(lengths.hours) == 0:
            return lengths
        measured.append(lengths)
    return min(measured, key=_irregularity)


def _irregularity(lengths: Lengths) -> tuple[bool, int, int]:
    is_uneven = any(fault.cause == UNEVEN for fault in lengths.faults)
    return is_uneven, len(lengths.faults), len(np.unique(lengths.hours))


def _measure(timeline: Timeline) -> tuple[Floats, list[Fault]]:
    """The hours of the rows, taking their times as time that has passed."""
    if timeline.ends is not None:
        return _of_intervals(timeline.times, timeline.ends)
    times = timeline.times
    if len(times) == 2 and np.ptp(times) > 31 * DAY:  # two moments, and no series
        return np.ones(2), []
    if timeline.has_months and (months := _whole_months(times)) is not None:
        nominal, faults = _of_stamps(_MONTH * months.astype(float), is_ending=False)
        counts = (nominal // _MONTH).astype(int)  # of months in each row
        first = months - (counts - 1) if timeline.is_ending else months
        seconds = month_starts(first + counts) - month_starts(first)
    else:
        seconds, faults = _of_stamps(times, timeline.is_ending)
    return seconds / HOUR, faults


def _rounded(timeline: Timeline) -> Timeline:
    """The times without a logger's or a spreadsheet's odd seconds, and 00:59 as 01:00."""
    shortest = np.diff(np.unique(timeline.times.round())).min(initial=DAY)
    every = timeline.times if timeline.ends is None else np.append(timeline.times, timeline.ends)
    unit = MINUTE if shortest > 4 * MINUTE else 1
    if shortest > 13 * MINUTE and ((every + MINUTE) % (5 * MINUTE)).max() <= 2 * MINUTE:
        unit = 5 * MINUTE
    ends = None if timeline.ends is None else unit * np.round(timeline.ends / unit)
    return replace(timeline, times=unit * np.round(timeline.times / unit), ends=ends)


def _whole_months(times: Floats) -> Ints | None:
    """The month of each time, if all are on the same day of theirs, or all on its last."""
    months = times.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    since = times - month_starts(months)
    until = month_starts(months + 1) - times
    is_same_day = np.ptp(since) == 0 or np.ptp(until) == 0
    return months if np.ptp(months) > 0 and is_same_day else None


def _of_intervals(starts: Floats, ends: Floats) -> tuple[Floats, list[Fault]]:
    """The hours of rows that state their start and their end."""
    order = np.argsort(starts, kind="stable")
    seconds = ends - starts
    cause = "and does not end after it starts; correct it"
    faults = [Fault(row, max(row - 1, 0), cause) for row in np.flatnonzero(seconds <= 0).tolist()]
    gaps = starts[order[1:]] - ends[order[:-1]]
    for k in np.flatnonzero(gaps).tolist():
        before, row = order[k : k + 2].tolist()
        if gaps[k] > 0:
            faults.append(Fault(row, before, _missing(gaps[k], seconds[before])))
        else:
            faults.append(Fault(row, before, f"so a time is repeated; correct it, {_OR_HOURS}"))
    return seconds / HOUR, faults


def _of_stamps(stamps: Floats, is_ending: bool) -> tuple[Floats, list[Fault]]:
    """The seconds of rows that each last until the next, or since the one before."""
    # Backwards in time, a row that ends at its stamp starts there.
    signed = -stamps if is_ending else stamps
    times, rows, place = np.unique(signed, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(rows[place] != np.arange(len(stamps))).tolist()
    cause = f"so a time is repeated; remove one of them, {_OR_HOURS}"
    faults = [Fault(row, int(rows[place[row]]), cause) for row in repeats]
    steps = np.diff(times)
    if not len(steps):
        return np.full(len(stamps), float(HOUR)), faults

    def fault(step: int, cause: str) -> Fault:
        earlier, later = sorted(rows[step : step + 2].tolist(), key=stamps.__getitem__)
        return Fault(later, earlier, cause)

    is_steady = _is_steady(times)
    if not is_steady.any():
        return np.full(len(stamps), float(HOUR)), [*faults, fault(int(steps.argmax()), UNEVEN)]
    paces = _paces(steps, is_steady)
    for k in np.flatnonzero(steps > paces).tolist():
        faults.append(fault(k, _missing(steps[k] - paces[k], paces[k])))
    last = steps[-1]
    if last < HOUR and last < steps[is_steady].max():
        last = min(last, -times[-1] % HOUR)
        if not last:
            cause = "and the row at that end of the table may last an hour or less; "
            faults.append(fault(len(steps) - 1, cause + "add an `hours` column"))
    return np.append(steps, last)[place], sorted(faults)


def _is_steady(times: Floats) -> Bools:
    """Which steps are the table's resolution at their time, and so cannot be holes."""
    steps = np.diff(times)
    run_of_step = np.cumsum(np.append(0, steps[1:] != steps[:-1]))
    run_length = np.bincount(run_of_step)[run_of_step]
    # Two long steps in a row are more likely two holes than another resolution.
    is_steady: Bools = run_length >= np.where(steps <= HOUR, 2, 3)
    is_usual = steps == usual_step(times)
    if 2 * is_usual.sum() > len(steps):
        is_steady |= is_usual
    is_whole_hour = (steps == HOUR) & (times[:-1] % HOUR == 0)
    if is_whole_hour.sum() > 1 and 4 * HOUR * is_whole_hour.sum() >= steps.sum():
        is_steady |= is_whole_hour
    return is_steady


def _paces(steps: Floats, is_steady: Bools) -> Floats:
    """For each step, the shorter of the steady ones nearest before and after it."""
    steady = np.flatnonzero(is_steady)
    every = np.arange(len(steps))
    before = (np.searchsorted(steady, every, "right") - 1).clip(min=0)
    after = np.searchsorted(steady, every, "left").clip(max=len(steady) - 1)
    paces: Floats = np.minimum(steps[steady[before]], steps[steady[after]])
    return paces


def _missing(seconds: float, step: float) -> str:
    """The cause in a message about a hole of that many seconds, among rows of that step."""
    if step <= 0 or seconds % step:
        amount = f"{seconds / HOUR:,.4g} h is" if seconds < 1000 * HOUR else "much time is"
    elif seconds == step:
        amount = "1 row is"
    else:
        amount = f"{seconds // step:,.0f} rows are"
    return f"so {amount} missing; fill the gap, {_OR_HOURS}"
