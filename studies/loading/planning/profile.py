"""Resolves a study's `[profile]` against its network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from ....data import caps
from ....data.derived.sites import find_branch
from ....data.errors import InputError, located
from ....data.files.planning_tables import ProfileTable
from ....data.files.profiles.matching import Matched, matched
from ....data.network import Floats, Ints, Network
from ....data.scenarios import Profile, Series
from ....data.study import Study
from .days import days_of
from .profile_files import GivenSeries, ProfileFile
from .profile_loads import HOLDS_LOADS, Loads
from .profile_units import bare, check_fixed_mw, too_low_to_run, unit_of

Columns = dict[int, Floats]  # by the index of some equipment


def profile_of(
    study: Study,
    table: ProfileTable,
    files: Sequence[ProfileFile],
    load_scale: float,
    by_days: bool,
) -> Profile:
    """Matches the rows of the files, and finds the equipment of each of their columns.

    If it is to go `by_days`, its rows must make whole ones.
    """
    times = _rows(table, files)
    count = len(times.hours)
    loads = Loads(study.network, load_scale, {}, {}, {}, {})
    found: dict[str, Columns] = {"max_mw": {}, "mw": {}, "status": {}, "rating_mva": {}}
    off: Columns = {}
    # Statuses come first, since they may excuse a unit's `max_mw`.
    for file in sorted(files, key=lambda file: not any(s.holds == "status" for s in file.series)):
        rows = times.rows[_label(file)]
        with located(file.place):
            loads.add(file, rows)
            for index, series in _of_equipment(study.network, file, rows):
                _check_is_new(study.network, found, index, series)
                found[series.holds][index] = series.values
                is_off = _checked(study, index, series, file, off.get(index, np.zeros(count, bool)))
                if is_off.any():
                    off[index] = is_off
    groups = sorted(loads.by_group)
    group_scales = [loads.by_group[group] for group in groups]
    load_mw = _stacked(loads.by_bus, count)
    max_mw = _stacked(found["max_mw"], count)
    names = tuple(times.names or _names(files, times))
    return Profile(
        names=names,
        hours=times.hours,
        load_scale=prod(loads.scale.values(), start=np.ones(count)),
        buses=load_mw.items,
        load_mw=load_mw.values,
        generators=max_mw.items,
        max_mw=max_mw.values,
        representative=table.representative,
        groups=tuple(groups),
        group_scale=np.column_stack(group_scales) if groups else None,
        mw=_stacked(found["mw"], count) if found["mw"] else None,
        status=_stacked({k: 1.0 - is_off for k, is_off in off.items()}, count) if off else None,
        rating_mva=_stacked(found["rating_mva"], count) if found["rating_mva"] else None,
        starts=times.starts,
        first_time=times.first_time,
        days=days_of(study.network, table, times, names) if by_days else None,
    )


def with_ratings(network: Network, profile: Profile) -> Network:
    """The network with a rating on each branch that has one only in the profile."""
    if not profile.rating_mva:
        return network
    indices, mva = profile.rating_mva
    rate_a = np.where(
        np.isinf(network.rating[indices]), mva.max(axis=0), network.branches.rate_a[indices]
    )
    return replace(network, branches=network.branches.changed(indices, rate_a=rate_a))


def _label(file: ProfileFile) -> str:
    """What a message about several files calls one of them."""
    return f"{file.path.name} ({file.key.removeprefix('profile.')})"


def _rows(table: ProfileTable, files: Sequence[ProfileFile]) -> Matched:
    if not (table.tables or table.start or table.days):  # one file keeps its order and its names
        (file,) = files
        hours, starts, summer, *_ = file.periods
        first_time = file.periods.time_at(starts.min())
        rows = {_label(file): np.arange(len(hours))}
        return Matched(hours, starts, None, first_time, rows, starts + summer)
    with located("profile"):
        times = matched({_label(file): file.periods for file in files}, table.start, table.days)
        if len(times.hours) > caps.MAX_PROFILE_ROWS:
            raise InputError(
                f"together, the tables pass the limit of {caps.MAX_PROFILE_ROWS:,} rows"
            )
    return times


def _names(files: Sequence[ProfileFile], times: Matched) -> list[str]:
    """The names of undated rows: those of the first file whose rows they are, or else numbers."""
    for file in files:
        if len(np.unique(rows := times.rows[_label(file)])) == len(rows):
            return [file.names[row] for row in rows.tolist()]
    return [f"row {number}" for number in range(1, len(times.hours) + 1)]


def _of_equipment(
    network: Network, file: ProfileFile, rows: Ints
) -> Iterator[tuple[int, GivenSeries]]:
    """Each series of a unit or a branch with its index, at those rows of its file."""
    for series in file.series:
        if series.holds in HOLDS_LOADS:
            continue
        with located(f"column {series.title!r}"):
            is_branch = series.holds == "rating_mva"
            if is_branch:
                index = find_branch(network, bare(series.name))
            else:
                index = unit_of(network, series, file)
        if is_branch or network.unit_on[index]:
            yield index, series.at(rows)


def _check_is_new(
    network: Network, found: dict[str, Columns], index: int, series: GivenSeries
) -> None:
    alike = ("max_mw", "mw") if series.holds in ("max_mw", "mw") else (series.holds,)
    describe = (
        network.describe_branch if series.holds == "rating_mva" else network.describe_generator
    )
    for holds in (holds for holds in alike if index in found[holds]):
        raise InputError(
            f"column {series.title!r}: an earlier column gives the {holds} of the "
            f"{describe(index)}; keep one"
        )


def _checked(
    study: Study, index: int, series: GivenSeries, file: ProfileFile, is_off: Floats
) -> Floats:
    """Checks a series, and marks the rows in which its unit is off, by it or by `is_off`."""
    values = series.values
    network = study.network
    if series.holds == "rating_mva":
        _refuse_values(series, values <= 0, "above 0")
        return np.zeros(len(values), bool)
    if file.is_published and network.is_dispatchable_load[index]:
        raise InputError(
            f"column {series.title!r}: the {network.describe_generator(index)} is a dispatchable "
            "load, which no table can change"
        )
    if series.holds == "status":
        _refuse_values(series, ~np.isin(values, (0, 1)), "0 or 1")
        return values == 0
    if series.holds == "mw":
        check_fixed_mw(study, index, series)
        return is_off | ((values == 0) & (network.generators.pmin[index] > 0))
    return is_off | too_low_to_run(study, index, series, is_off if file.is_published else None)


def _refuse_values(series: GivenSeries, is_wrong: Floats, need: str) -> None:
    for row in np.flatnonzero(is_wrong).tolist():
        raise InputError(f"{series.cell(row)}: it is {series.values[row]:.12g}, and must be {need}")


def _stacked(columns: Columns, rows: int) -> Series:
    """Stacks columns in the equipment's order, so that the files' order changes nothing."""
    items = sorted(columns)
    values = np.column_stack([np.empty((rows, 0)), *(columns[k] for k in items)])
    return Series(np.array(items, np.int64), values)
