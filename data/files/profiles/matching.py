"""Matches the rows of several tables by their times, over the days that a study asks for."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formats.text_records import distinct
from ...network import Floats, Ints
from ..times.periods import Periods, as_text
from ..times.timeline import DAY, HOUR

_EPOCH = date(1970, 1, 1)


class Matched(NamedTuple):
    """The rows of a profile, in time order. Where tables differ, it has the finer rows."""

    hours: Floats
    starts: Floats
    names: list[str] | None  # the times on the clock, if any table has dates
    first_time: str  # on the clock, or ""
    rows: dict[str, Ints]  # by table: its row that holds in each
    on_clock: Floats  # the `starts` with any daylight saving


def matched(tables: Mapping[str, Periods], start: date | None, days: int | None) -> Matched:
    """Matches tables, which go by what messages call them. Each must cover the days."""
    tables = _on_one_clock(tables)
    clock = _leading(tables)[1]
    first, last = _window(tables, clock, start, days)
    edges = np.concatenate([edge for one in tables.values() for edge in (one.starts, one.ends)])
    edges = np.unique(np.clip(np.r_[edges, first, last], first, last))
    rows = {name: _rows_at(table, edges[:-1]) for name, table in tables.items()}
    # Inside the tables, a time that all lack is a 29 February which they leave out.
    is_lacking = np.all([found < 0 for found in rows.values()], axis=0)
    is_kept = ~(is_lacking & (edges[:-1] > clock.starts.min()) & (edges[1:] < clock.ends.max()))
    starts = edges[:-1][is_kept]
    for name, found in rows.items():
        if len(missing := starts[found[is_kept] < 0]):
            raise InputError(_lacking(name, tables, missing[0], bool(start or days)))
    if not len(starts):
        raise InputError("start: the tables leave out that day")
    names = None
    on_clock = starts + clock.summer[_rows_at(clock, starts)]
    if clock.is_dated:
        names = distinct(
            as_text(on_clock), [f"row {number}" for number in range(1, len(starts) + 1)]
        )
    hours = np.diff(edges)[is_kept] / HOUR
    return Matched(
        hours,
        starts,
        names,
        clock.time_at(starts[0]),
        {name: found[is_kept] for name, found in rows.items()},
        on_clock,
    )


def _leading(tables: Mapping[str, Periods]) -> tuple[str, Periods]:
    """The table whose clock the profile keeps: one that has daylight saving, or else dates."""
    return max(tables.items(), key=lambda pair: (pair[1].changes_clock, pair[1].is_dated))


def _on_one_clock(tables: Mapping[str, Periods]) -> dict[str, Periods]:
    """The tables in the standard time of the leading one."""
    leader_name, leader = _leading(tables)
    moved = {}
    for name, table in tables.items():
        if table.is_dated:
            _check_zones((leader_name, leader), (name, table))
            moved[name] = table._replace(starts=table.starts + _shift(table, leader))
            continue
        if not np.isclose(table.hours.sum(), leader.hours.sum()):
            raise InputError(
                f"{name} has no dates, so it must last as long as {leader_name}, but it has "
                f"{table.hours.sum():,.6g} hours against {leader.hours.sum():,.6g}"
            )
        moved[name] = table._replace(starts=_beside(table, leader))
    return moved


def _check_zones(*pair: tuple[str, Periods]) -> None:
    for (name, table), (other_name, other) in (pair, pair[::-1]):
        is_in_utc = table.utc_offset == 0 and not table.is_local
        if is_in_utc and other.is_local and other.utc_offset is None:
            raise InputError(
                f"{name} is in UTC, and {other_name} in a local time whose offset it does not "
                "state; export both in one of the two, or write the offsets, as in 18:00+01:00"
            )


def _shift(table: Periods, leader: Periods) -> float:
    """The seconds to add to a dated table's times."""
    if table.utc_offset is not None and leader.utc_offset is not None:
        return leader.utc_offset - table.utc_offset
    if table.changes_clock:
        return 0.0
    # One that lies within a summer is on the summer's clock. One that spans a change ignores it.
    is_inside = (leader.starts >= table.starts.min()) & (leader.ends < table.ends.max())
    return -float(leader.summer[is_inside].min()) if is_inside.any() else 0.0


def _beside(table: Periods, leader: Periods) -> Floats:
    """The starts of an undated table that runs beside the leader, past any day which that lacks."""
    order = np.argsort(leader.starts)
    seconds = (leader.ends - leader.starts)[order]
    passed = np.cumsum(seconds) - seconds
    row = np.searchsorted(passed, table.starts, "right") - 1
    return leader.starts[order][row] + table.starts - passed[row]


def _window(
    tables: Mapping[str, Periods], clock: Periods, start: date | None, days: int | None
) -> tuple[float, float]:
    """The first and the last second of the study, in standard time."""

    def summer_at(time: float) -> float:
        return float(clock.summer[np.abs(clock.starts + clock.summer - time).argmin()])

    first = min(table.starts.min() for table in tables.values())
    on_clock = first + clock.summer[clock.starts.argmin()]
    if start is not None:
        if not clock.is_dated:
            raise InputError(
                "start: no table has dates; give one a column of them, or remove `start`"
            )
        on_clock = float(DAY * (start - _EPOCH).days)
        first = on_clock - summer_at(on_clock)
    if days is None:
        last = max(table.ends.max() for table in tables.values())
        # A `start` past every table still asks for an hour, which they are then said to lack.
        return first, last if last > first else first + HOUR
    last_on_clock = on_clock + DAY * days
    return first, last_on_clock - summer_at(last_on_clock)


def _rows_at(table: Periods, times: Floats) -> Ints:
    """The row that holds at each time, or −1 where none does."""
    order = np.argsort(table.starts, kind="stable")
    rows = order[np.searchsorted(table.starts[order], times, "right") - 1]
    return np.where((table.starts[rows] <= times) & (times < table.ends[rows]), rows, -1)


def _lacking(name: str, tables: Mapping[str, Periods], time: float, is_asked: bool) -> str:
    """Says that a table has no row at a time which the study needs."""
    table = tables[name]
    if not _leading(tables)[1].is_dated:
        return f"{name} has {table.hours.sum() / 24:,.6g} days, fewer than `days` asks for"
    message = f"{name} runs {_span(table)}, and has no row for {table.time_at(time)}"
    if is_asked:
        return f"{message}; change `start` and `days`, or add the rows"
    others = (other for other in tables if other != name)
    other = min(others, key=lambda other: np.abs(tables[other].starts - time).min())
    return (
        f"{message}, while {other} runs {_span(tables[other])}; "
        "use tables of the same days, or choose days that all cover with `start` and `days`"
    )


def _span(table: Periods) -> str:
    return f"from {table.time_at(table.starts.min())} to {table.time_at(table.ends.max())}"
