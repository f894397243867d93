"""The units that a profile names: finds them, brings them into service, and checks their MW."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ....data.derived.sites import find_generator
from ....data.errors import InputError, located
from ....data.network import Bools, Cost, Network, PiecewiseLinear, Polynomial
from ....data.study import Study, Unit
from ..grid.generators import check_mw
from .profile_files import GivenSeries, ProfileFile

_AT_BUS = re.compile(r"(\d{1,18})(?:\s*#\s*(\d{1,9}))?")
_EXPORTED_NUMBER = re.compile(r"\d+\.0+|\d(?:\.\d+)?E\+\d\d", re.IGNORECASE)
_UNIT_OF_POWER = re.compile(r"\s*[(\[]\s*(?:MWh?|MVA)\s*[)\]]$", re.IGNORECASE)


def bare(name: str) -> str:
    """A column's title without a closing "(MW)", or the zeros that an export gives it: 5.0 is 5."""
    name = _UNIT_OF_POWER.sub("", name)
    return f"{float(name):.15g}" if _EXPORTED_NUMBER.fullmatch(name) else name


def named_unit(network: Network, name: str) -> int | None:
    """The unit that goes by a name in the case, or by `5` or `5#2`. It may be out of service."""
    for spelling in (str, str.casefold):
        wanted = spelling(name), spelling(bare(name))
        named = [k for k, own in enumerate(network.unit_names) if spelling(own) in wanted]
        if len(named) > 1:
            places = " and ".join(f"`{network.unit_place(k)}`" for k in named[:2])
            raise InputError(
                f"{len(named)} units have that name; call them {places}, by their buses"
            )
        if named:
            return named[0]
    if at_bus := _AT_BUS.fullmatch(bare(name)):
        there = np.flatnonzero(network.generators.bus[: network.unit_count] == int(at_bus[1]))
        if 1 <= (number := int(at_bus[2] or 1)) <= len(there):
            return int(there[number - 1])
    return None


def unit_of(network: Network, series: GivenSeries, file: ProfileFile) -> int:
    """The unit of a series. Only a status may be that of a unit which is out of service."""
    index = named_unit(network, series.name) if file.is_published else None
    if index is not None and (network.unit_on[index] or series.holds == "status"):
        return index
    if index is not None:
        raise InputError(f"the bus of the {network.describe_generator(index)} is isolated")
    if at_bus := _AT_BUS.fullmatch(bare(series.name)):
        return find_generator(network, at_bus[1], int(at_bus[2] or 1))
    by_lower = {name.lower(): name for name in network.unit_names}
    if nearest := get_close_matches(series.name.lower(), by_lower, n=1):
        raise InputError(
            f"the case has no unit {series.name!r}; did you mean {by_lower[nearest[0]]!r}?"
        )
    known = "its name in the case's `gen_name`, or " if network.unit_names else ""
    raise InputError(
        f"the case has no unit {series.name!r}; a unit goes by {known}its bus, as in 5 or 5#2, "
        "and `columns` picks and renames columns"
    )


def units_with_mw(
    network: Network, files: Sequence[ProfileFile]
) -> Iterator[tuple[int, GivenSeries]]:
    """The units whose MW some of the `tables` give, as far as they are found."""
    for file in files:
        for series in file.series:
            if file.is_published and series.holds in ("max_mw", "mw"):
                with located(f"{file.place}: column {series.title!r}"):
                    index = named_unit(network, series.name)
                if index is not None:
                    yield index, series


def with_units_in_service(case: Network, files: Sequence[ProfileFile]) -> Network:
    """The case with every unit in service whose MW some table gives."""
    units = case.generators
    costs = list(case.p_costs)
    for index, series in units_with_mw(case, files):
        pmax = units.pmax[index] or max(series.values.max(), 0.0)
        units = units.changed(index, status=1, pmax=pmax)
        if costs:
            costs[index] = _straightened(costs[index])
    return replace(case, generators=units, p_costs=tuple(costs)) if files else case


def _straightened(cost: Cost) -> Cost:
    """Makes one line of segments that all lie on it, as those of wind and sun often do.

    Each would be a row of the model.
    """
    if isinstance(cost, PiecewiseLinear) and len(lines := set(cost.lines())) == 1:
        return Polynomial(lines.pop(), cost.startup, cost.shutdown)
    return cost


def too_low_to_run(
    study: Study, index: int, series: GivenSeries, is_known_off: Bools | None
) -> Bools:
    """Checks a series of `max_mw`, and marks the rows in which it is below the unit's Pmin.

    The unit is then off. Where its state is not left to the study, only a 0 may say so, unless
    it `is_known_off`. Without that, as in a profile's `file`, nothing may.
    """
    values = series.values
    low = study.network.generators.pmin[index]
    is_short = values < low
    may_be_off = np.zeros(len(values), bool)
    if is_known_off is not None:
        may_be_off = (values == 0) | is_known_off
    if index in study.commitment.units:
        may_be_off = np.ones(len(values), bool)
    for row in np.flatnonzero(is_short & ~(may_be_off & (values >= 0))).tolist():
        raise InputError(
            f"{series.cell(row)}: {values[row]:.12g} MW is below the Pmin of "
            f"the {study.network.describe_generator(index)}, {low:.12g} MW; "
            "lower that with `mw` under [[generators]]"
        )
    # A higher limit only adds to the allowed range, so the extremes stand for every row.
    running = np.where(is_short, np.inf, values)
    above = np.where(values > low, values, np.inf)
    for row in sorted(map(int, {running.argmin(), above.argmin(), values.argmax()})):
        if not is_short[row]:
            with located(series.cell(row)):
                check_mw(study.units.get(index, Unit()), low, values[row])
    return is_short


def check_fixed_mw(study: Study, index: int, series: GivenSeries) -> None:
    """Refuses a series of `mw` that does not suit what the study says of the unit."""
    unit = study.units.get(index, Unit())
    if unit.has_pieces:
        raise InputError(
            f"column {series.title!r}: the {study.network.describe_generator(index)} has valve "
            "points, fuels or prohibited zones, which need a range of MW; use `max_mw`"
        )
    for row in (int(series.values.argmin()), int(series.values.argmax())):
        with located(series.cell(row)):
            check_mw(unit, series.values[row], series.values[row])
