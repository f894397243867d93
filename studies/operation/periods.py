"""The rows that are solved as one: a whole day where a store ties them, and else a single row."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...data.network import Ints
from ...data.plan import Scope, stores_in
from ...data.study import Study
from ..security.secure import alone


def first_rows(study: Study) -> Ints:
    """For each scenario, the first one of its period."""
    profile = study.planning.profile
    if profile and profile.days:
        return np.searchsorted(profile.days.of_row, profile.days.of_row)
    return np.arange(len(study.planning.scenarios))


def whole_periods(study: Study, rows: Sequence[int] | Ints) -> Ints:
    """Those rows and all the others of their periods, in order."""
    first = first_rows(study)
    return np.flatnonzero(np.isin(first, first[list(rows)]))


def periods_of(study: Study, rows: Sequence[int] | Ints) -> list[list[int]]:
    """Those rows period by period, in the order that they have."""
    by_first_row: dict[int, list[int]] = {}
    for row, first in zip(map(int, rows), first_rows(study)[list(rows)].tolist(), strict=True):
        by_first_row.setdefault(first, []).append(row)
    return list(by_first_row.values())


def periods_with(study: Study, sites: Sequence[int], rows: Sequence[int] | Ints) -> list[list[int]]:
    """The same with devices at those sites. If none is a store, each row stands alone."""
    return periods_of(study, rows) if stores_in(study, sites) else [[int(row)] for row in rows]


def scope_of_period(
    study: Study, scope: Scope, rows: Sequence[int], outages: Iterable[int] = ()
) -> Scope:
    """One period as a problem of its own. Only a single row takes states for `outages`."""
    if len(rows) == 1:
        return alone(scope, rows[0], outages)
    assert study.planning.profile is not None
    hours = study.planning.profile.hours[list(rows)]
    shares = tuple((hours / hours.sum()).tolist())
    return scope._replace(scenarios=tuple(rows), shares=shares, outages=())
