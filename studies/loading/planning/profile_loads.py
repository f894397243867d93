"""The loads that a profile's files give: of buses, areas and zones, or by one factor on all."""

from typing import NamedTuple

import numpy as np

from ....data.derived.sites import find_bus
from ....data.errors import InputError, located, some_of
from ....data.files.profiles.load_changes import ChangedLoad, LoadChanges
from ....data.formats.outages.change_table import refuse_dispatchable_loads
from ....data.network import Floats, Ints, Network
from ....data.scenarios import LoadGroup
from .profile_files import GivenSeries, ProfileFile
from .profile_units import bare

HOLDS_LOADS = ("load_scale", "load_shape", "load_mw", "area_load_mw", "zone_load_mw")


def numbers_of(network: Network, kind: str) -> list[str]:
    """The numbers of the network's areas or zones, as text."""
    labels = getattr(network.buses, kind)[network.bus_on]
    return [f"{number:.15g}" for number in np.unique(labels)]


class Loads(NamedTuple):
    """Gathers the loads of a profile, each by its rows."""

    network: Network
    study_scale: float  # the study's `load_scale`, which the network's loads have had
    scale: dict[str, Floats]  # by what its column holds
    by_bus: dict[int, Floats]  # MW
    by_group: dict[LoadGroup, Floats]  # factors
    given_by: dict[int, str]  # for each bus, what has set its load

    def add(self, file: ProfileFile, rows: Ints) -> None:
        """Takes a file's loads, at those of its rows. Columns that stand for one load add up."""
        if file.changes:
            self._add_changes(file, file.changes, rows)
        totals: dict[tuple[str, int | LoadGroup | None], Floats] = {}
        for series in file.series:
            if series.holds in HOLDS_LOADS:
                with located(f"column {series.title!r}"):
                    key = series.holds, self._load_named(series)
                _check_sign(series)
                totals[key] = totals.get(key, 0.0) + series.values
        for (holds, load), values in totals.items():
            if load is None:
                self._add_scale(holds, values, rows)
            elif isinstance(load, LoadGroup):
                self._claim(load.buses, file)
                self.by_group[load] = self.study_scale * values[rows] / self._mw_of(load)
            else:
                self._claim((load,), file)
                self.by_bus[load] = values[rows] * (self.study_scale if file.is_published else 1.0)

    def _load_named(self, series: GivenSeries) -> int | LoadGroup | None:
        """A bus, the buses of an area or a zone, or None for every load."""
        name = bare(series.name)
        if series.holds in ("load_scale", "load_shape"):
            return None
        if series.holds == "load_mw":
            return find_bus(self.network, name)
        kind = series.holds.removesuffix("_load_mw")
        number = name.lower().removeprefix(kind).strip(" _")
        if not number.isdecimal() or len(number) > 15:
            known = numbers_of(self.network, kind)
            raise InputError(
                f"{name!r} is not the number of one of the case's {kind}s, {some_of(known)}; "
                f'say which columns are which, as in `columns = {{ "{name}" = {known[0]} }}`'
            )
        return self._group(kind, int(number))

    def _group(self, kind: str, number: float, scales_mvar: bool = True) -> LoadGroup:
        """The buses of an area or a zone."""
        is_inside = self.network.bus_on & (getattr(self.network.buses, kind) == number)
        if not is_inside.any():
            known = some_of(numbers_of(self.network, kind))
            raise InputError(f"the case has no {kind} {number:.15g}, only {known}")
        group = LoadGroup(tuple(np.flatnonzero(is_inside).tolist()), scales_mvar)
        if self._mw_of(group) <= 0:
            raise InputError(f"{kind} {number:.15g} has no load in the case, to spread a total by")
        return group

    def _mw_of(self, group: LoadGroup) -> float:
        return float(self.network.buses.pd[list(group.buses)].sum())

    def _add_scale(self, holds: str, values: Floats, rows: Ints) -> None:
        if holds in self.scale:
            raise InputError("an earlier table holds a load shape too; keep one")
        if not values.any():
            raise InputError("the load shape is 0 throughout")
        # The peak is that of the whole table, so that a day's loads are the same in every study.
        self.scale[holds] = values[rows] / (values.max() if holds == "load_shape" else 1.0)

    def _claim(self, buses: tuple[int, ...], file: ProfileFile) -> None:
        for bus in self.given_by.keys() & buses:
            raise InputError(
                f"the load at bus {self.network.buses.number[bus]} is given twice, here and in "
                f"{self.given_by[bus]}; give each load by its bus, its area or its zone"
            )
        self.given_by.update(dict.fromkeys(buses, file.key))

    def _add_changes(self, file: ProfileFile, table: LoadChanges, rows: Ints) -> None:
        areas = {f"{load.number:.15g}" for load in table.changes if load.is_area}
        # MATPOWER's own table for ACTIVSg200 numbers that case's zones, and says to swap the two.
        fits_zones = areas == set(numbers_of(self.network, "zone"))
        means_zones = fits_zones and areas.isdisjoint(numbers_of(self.network, "area"))
        for load, changes in table.changes.items():
            group = self._changed_group(load, "zone" if means_zones else "area")
            self._claim(group.buses, file)
            factor, amount = changes[rows].T
            if total := self._mw_of(group):
                self.by_group[group] = factor + self.study_scale * amount / total
            else:
                self.by_bus[group.buses[0]] = self.study_scale * amount

    def _changed_group(self, load: ChangedLoad, kind: str) -> LoadGroup:
        network = self.network
        if load.is_area:
            group = self._group(kind, load.number, load.scales_mvar)
        elif load.number == 0:
            group = LoadGroup(tuple(np.flatnonzero(network.bus_on).tolist()), load.scales_mvar)
        elif load.number in range(1, len(network.buses) + 1):
            bus = find_bus(network, int(network.buses.number[int(load.number) - 1]))
            group = LoadGroup((bus,), load.scales_mvar)
        else:
            raise InputError(f"the case has no bus row {load.number:.15g}")
        if len(group.buses) > 1 and not self._mw_of(group):
            raise InputError("the case has no load to spread a total by")
        if load.takes_dispatchable:
            refuse_dispatchable_loads(network, group.buses)
        return group


def _check_sign(series: GivenSeries) -> None:
    """Refuses a total below 0, which would turn every load of its kind into a source."""
    if series.holds != "load_mw":
        for row in np.flatnonzero(series.values < 0).tolist():
            raise InputError(
                f"{series.cell(row)}: it is {series.values[row]:.12g}, and may not be below 0"
            )
