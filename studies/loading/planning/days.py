"""Splits the rows of a profile into the whole days that a battery needs."""

from collections.abc import Sequence

import numpy as np

from ....data import caps
from ....data.errors import InputError
from ....data.files.planning_tables import ProfileTable
from ....data.files.profiles.matching import Matched
from ....data.files.times.timeline import DAY, HOUR
from ....data.network import Network
from ....data.scenarios import Days

NEEDS_DAYS = "a battery needs a [profile] of whole days in time order"

_REPRESENTATIVE = 4  # days
_BUSES_SEARCHED = 10_000  # in all the rows of those days, unless one day has more


def days_of(network: Network, table: ProfileTable, times: Matched, names: Sequence[str]) -> Days:
    """The days on the profile's clock. Rows without dates start at a midnight."""
    for row in np.flatnonzero(np.diff(times.starts) <= 0)[:1].tolist():
        raise InputError(
            f"{NEEDS_DAYS}, and {names[row + 1]!r} comes after {names[row]!r}; sort the rows"
        )
    starts = times.on_clock
    ends = starts + np.round(HOUR * times.hours)
    day = (starts // DAY).astype(np.int64)
    is_first = np.diff(day, prepend=day[0] - 1) != 0
    is_last = np.roll(is_first, -1)
    # Some clocks change at midnight, so that a day may start at 01:00.
    shifted = np.abs(np.diff(starts - times.starts, prepend=starts[0] - times.starts[0]))
    faults = {
        "starts a day, but not at midnight": is_first & (starts % DAY > shifted),
        "runs past midnight": ends > (day + 1) * DAY,
        "ends a day before midnight": is_last & (ends < (day + 1) * DAY),
    }
    for fault, is_at_fault in faults.items():
        for row in np.flatnonzero(is_at_fault)[:1].tolist():
            way_out = "; `start` and `days` pick whole ones" if times.first_time else ""
            raise InputError(f"{NEEDS_DAYS}, and the row {names[row]!r} {fault}{way_out}")
    of_row = np.cumsum(is_first) - 1
    buses_a_day = int(network.bus_on.sum() * np.bincount(of_row).max())
    if buses_a_day > caps.MAX_BUSES_A_DAY:
        raise InputError(
            f"a battery makes one problem of each day, whose rows hold {buses_a_day:,} buses in "
            f"all, and the limit is {caps.MAX_BUSES_A_DAY:,}; use longer rows"
        )
    if "representative" in table.model_fields_set:
        return Days(of_row, table.representative)
    return Days(of_row, min(max(_BUSES_SEARCHED // buses_a_day, 1), _REPRESENTATIVE))
