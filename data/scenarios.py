"""How the periods of a study differ from it: as scenarios, or as the rows of a profile.

Equipment goes by its index.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .network import Floats, Ints

Pairs = tuple[tuple[int, float], ...]  # some equipment, each with its value


class LoadGroup(NamedTuple):
    """Buses whose loads move by one factor, as those of an area do."""

    buses: tuple[int, ...]
    scales_mvar: bool = True


@dataclass(frozen=True)
class Scenario:
    """How one period differs from the study."""

    name: str = ""
    hours: float = 1.0
    load_scale: float = 1.0
    load_mw: Pairs = ()  # by bus, in place of its scaled load
    min_mw: Pairs = ()  # by generator
    max_mw: Pairs = ()
    branches_out: tuple[int, ...] = ()
    group_scale: tuple[tuple[LoadGroup, float], ...] = ()  # in place of `load_scale`
    units_off: tuple[int, ...] = ()
    rating_mva: Pairs = ()  # by branch


class Series(NamedTuple):
    """One quantity of some units or branches, in each row of a profile."""

    items: Ints
    values: Floats  # [row, item]

    def in_row(self, row: int) -> Pairs:
        return tuple(zip(self.items.tolist(), self.values[row].tolist(), strict=True))

    def only(self, rows: Ints) -> "Series":
        return Series(self.items, self.values[rows])


class Days(NamedTuple):
    """The whole days that the rows of a profile make."""

    of_row: Ints  # counted from 0, and never falling
    representative: int  # how many of them to search on


@dataclass(frozen=True, eq=False)
class Profile:
    """Scenarios as a table, a row each."""

    names: tuple[str, ...]  # all different
    hours: Floats
    load_scale: Floats
    buses: Ints  # of the columns of `load_mw`
    load_mw: Floats  # [row, column]
    generators: Ints  # of the columns of `max_mw`
    max_mw: Floats
    representative: int = 12
    groups: tuple[LoadGroup, ...] = ()  # of the columns of `group_scale`
    group_scale: Floats | None = None
    mw: Series | None = None  # what some units must make
    status: Series | None = None  # 0 or 1, of the units that are ever off
    rating_mva: Series | None = None
    starts: Floats | None = None  # seconds that order the rows in time, if they have times
    first_time: str = ""  # of the earliest row, as in 2030-01-31 18:00, if the rows have dates
    days: Days | None = None  # only if the study has a device that ties a day's rows together

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, row: int) -> Scenario:
        fixed = self.mw.in_row(row) if self.mw else ()
        factors = () if self.group_scale is None else self.group_scale[row].tolist()
        statuses = self.status.in_row(row) if self.status else ()
        return Scenario(
            self.names[row],
            float(self.hours[row]),
            float(self.load_scale[row]),
            load_mw=Series(self.buses, self.load_mw).in_row(row),
            min_mw=fixed,
            max_mw=Series(self.generators, self.max_mw).in_row(row) + fixed,
            group_scale=tuple(zip(self.groups, factors, strict=True)),
            units_off=tuple(unit for unit, is_on in statuses if not is_on),
            rating_mva=self.rating_mva.in_row(row) if self.rating_mva else (),
        )

    def only(self, rows: Ints) -> "Profile":
        """The profile of just those rows."""
        return replace(
            self,
            names=tuple(self.names[row] for row in rows.tolist()),
            hours=self.hours[rows],
            load_scale=self.load_scale[rows],
            load_mw=self.load_mw[rows],
            max_mw=self.max_mw[rows],
            group_scale=None if self.group_scale is None else self.group_scale[rows],
            mw=self.mw and self.mw.only(rows),
            status=self.status and self.status.only(rows),
            rating_mva=self.rating_mva and self.rating_mva.only(rows),
            starts=None if self.starts is None else self.starts[rows],
            days=self.days and self.days._replace(of_row=self.days.of_row[rows]),
        )

    def whole_days(self, rows: Sequence[int]) -> list[slice]:
        """Where each day lies among those rows. There is none unless they make whole days."""
        if self.days is None:
            return []
        of_row = self.days.of_row
        days = of_row[list(rows)]
        if not np.array_equal(rows, np.flatnonzero(np.isin(of_row, days))):
            return []
        edges = np.flatnonzero(np.diff(days, prepend=-1, append=-1)).tolist()
        return [slice(*pair) for pair in pairwise(edges)]

    @property
    def given_mw(self) -> Floats:
        """What the units with a series of MW could make or must, as [row, unit]."""
        return np.c_[self.max_mw, self.mw.values] if self.mw else self.max_mw
