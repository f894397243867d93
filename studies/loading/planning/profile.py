"""Resolves a study's `[profile]` against its network."""

from pathlib import Path

import numpy as np

from ....data.derived.sites import find_bus, find_generator
from ....data.errors import InputError, located
from ....data.files.profiles.columns import Column
from ....data.files.profiles.reader import ProfileRows, read_profile
from ....data.files.profiles.table import cell_place
from ....data.network import Floats
from ....data.planning import Profile
from ....data.study import Study, Unit
from ..grid.generators import check_mw


def profile_of(study: Study, path: Path, representative: int) -> Profile:
    """Reads a profile, and finds the bus or the unit of each of its columns."""
    rows = read_profile(path)
    network = study.network
    plain: dict[str, Floats] = {}
    loads: dict[int, Floats] = {}
    limits: dict[int, Floats] = {}
    for column, values in rows.values.items():
        with located(f"{path}: column {column.title!r}"):
            if column.kind == "load_mw":
                loads[find_bus(network, column.bus)] = values
            elif column.kind == "max_mw":
                unit = find_generator(network, column.bus, column.unit)
                limits[unit] = values
            else:
                plain[column.kind] = values
        if column.kind == "max_mw":
            with located(str(path)):
                _check_limits(study, unit, rows, column)
    ones = np.ones(len(rows.names))
    return Profile(
        names=tuple(rows.names),
        hours=rows.hours,
        load_scale=plain.get("load_scale", ones),
        buses=np.array(sorted(loads), np.int64),
        load_mw=_side_by_side(loads, len(ones)),
        generators=np.array(sorted(limits), np.int64),
        max_mw=_side_by_side(limits, len(ones)),
        representative=representative,
    )


def _side_by_side(columns: dict[int, Floats], rows: int) -> Floats:
    """Stacks columns in the equipment's order, so that the file's order changes nothing."""
    return np.column_stack([np.empty((rows, 0)), *(columns[k] for k in sorted(columns))])


def _check_limits(study: Study, index: int, rows: ProfileRows, column: Column) -> None:
    values = rows.values[column]
    low = study.network.generators.pmin[index]
    for row in np.flatnonzero(values < low).tolist():
        raise InputError(
            f"{cell_place(rows.lines[row], column)}: {values[row]:.12g} MW is below the Pmin of "
            f"the {study.network.describe_generator(index)}, {low:.12g} MW; "
            "lower that with `mw` under [[generators]]"
        )
    # A higher limit only adds to the allowed range, so the extremes stand for every row.
    above = np.where(values > low, values, np.inf)
    for row in sorted(map(int, {values.argmin(), above.argmin(), values.argmax()})):
        with located(cell_place(rows.lines[row], column)):
            check_mw(study.units.get(index, Unit()), low, values[row])
