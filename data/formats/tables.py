"""Turns the fields of a MATPOWER case (`baseMVA`, `bus`, `gen`, ...) into a Network."""

from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from ..derived.checks import whole_numbers
from ..errors import InputError, Warn, warn_input
from ..network import (
    Branches,
    Buses,
    Cost,
    Floats,
    Generators,
    Network,
    PiecewiseLinear,
    Polynomial,
    Table,
)
from .columns import check_width
from .dcline import with_dc_lines
from .extensions import Case, omitted_fields
from .text_records import printable

AnyTable = TypeVar("AnyTable", bound=Table)

PIECEWISE_LINEAR = 1
POLYNOMIAL = 2
# Version 1 has just these columns; any that follow them there are results.
_REQUIRED_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_DEFAULTS = {"angmin": -360.0, "angmax": 360.0}
_WHOLE = {
    "number": "bus number",
    "type": "bus type",
    "bus": "bus number",
    "from_bus": "from bus",
    "to_bus": "to bus",
}


def network_from_tables(case: Case, name: str, warn: Warn = warn_input) -> Network:
    """The unchecked network of a case. Fields of nested structs may have dotted names."""
    missing = [field for field in ("baseMVA", *_REQUIRED_COLUMNS) if field not in case]
    if missing:
        raise InputError(f"not a complete MATPOWER case: it lacks {', '.join(missing)}")
    base_mva = _numbers(case, "baseMVA")
    if base_mva.size != 1:
        raise InputError("baseMVA must be one number")
    version = _version(case, warn)
    buses = _table(Buses, case, "bus", version)
    generators = _table(Generators, case, "gen", version)
    branches = _table(Branches, case, "branch", version)
    count = len(generators)
    costs = _costs(case, "gencost", count)
    names = _bus_names(case, len(buses), warn)
    network = Network(
        name, base_mva.item(), buses, generators, branches, costs[:count], costs[count:], names
    )
    network = _with_unit_labels(network, case, warn)
    joined = with_dc_lines(network, _optional(case, "dcline"), _costs(case, "dclinecost"))
    held = tuple(np.flatnonzero(joined.buses.type != buses.type).tolist())
    return replace(joined, held_load_buses=held, omissions=tuple(omitted_fields(case)))


def _numbers(case: Case, field: str) -> Floats:
    values = case[field]
    if isinstance(values, np.ndarray | np.integer | np.floating | int | float | list):
        try:
            return np.array(values, dtype=float, ndmin=2)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{field} must hold numbers only")


def _optional(case: Case, field: str) -> Floats:
    return _numbers(case, field) if field in case else np.empty((0, 0))


def _version(case: Case, warn: Warn) -> int:
    if "version" not in case:
        # MATPOWER's own rule for a case that does not say.
        if _numbers(case, "gen").shape[1] >= len(fields(Generators)):
            return 2
        if _numbers(case, "branch").shape[1] == len(fields(Branches)):
            warn("read as version 1, which has no angle limits; mpc.version = '2' would keep them")
        return 1
    stated = case["version"]
    if not isinstance(stated, str):
        numbers = _numbers(case, "version")
        stated = f"{numbers.item():g}" if numbers.size == 1 else "?"
    if stated not in ("1", "2"):
        raise InputError(f"the case format has versions '1' and '2', not {stated[:20]!r}")
    return int(stated)


def _table(kind: type[AnyTable], case: Case, field: str, version: int) -> AnyTable:
    values = _numbers(case, field)
    required = _REQUIRED_COLUMNS[field]
    names = [column.name for column in fields(kind)]
    if values.size == 0:
        values = np.empty((0, required))
    check_width(values, field, names[:required])
    given = required if version == 1 else values.shape[1]
    columns: dict[str, Floats] = {}
    for index, name in enumerate(names):
        if index >= given:
            columns[name] = np.full(len(values), _DEFAULTS.get(name, 0.0))
        elif name in _WHOLE:
            columns[name] = whole_numbers(values[:, index], field, _WHOLE[name])
        else:
            columns[name] = values[:, index].copy()
    return kind(**columns)


def _costs(case: Case, field: str, generators: int | None = None) -> tuple[Cost, ...]:
    """The curves in a table of costs, which must fit the count of generators if one is given."""
    rows = _optional(case, field)
    if rows.size == 0:
        return ()
    if generators is not None and len(rows) not in (generators, 2 * generators):
        raise InputError(
            f"the {field} table has {len(rows)} rows for {generators} generators; "
            "it needs one for each, or two for each to price Mvar as well"
        )
    if rows.shape[1] < 4:
        raise InputError(f"the {field} table needs the columns model, startup, shutdown and n")
    numbered = enumerate(rows.tolist(), 1)
    return tuple(_cost(row, f"row {number} of the {field} table") for number, row in numbered)


def _cost(row: list[float], place: str) -> Cost:
    model, startup, shutdown, count, *values = row
    if model not in (PIECEWISE_LINEAR, POLYNOMIAL):
        raise InputError(
            f"{place}: the model is {model:g}; use 1 (piecewise linear) or 2 (polynomial)"
        )
    if count < 0 or not count.is_integer():
        raise InputError(f"{place}: n is {count:g}; it must count the coefficients or points")
    needed = count if model == POLYNOMIAL else 2 * count
    if needed > len(values):
        raise InputError(
            f"{place}: n = {count:g} needs {needed:g} values, but {len(values)} follow"
        )
    values = values[: int(needed)]
    if model == POLYNOMIAL:
        return Polynomial(tuple(values), startup, shutdown)
    return PiecewiseLinear(tuple(zip(values[::2], values[1::2], strict=True)), startup, shutdown)


def _bus_names(case: Case, buses: int, warn: Warn) -> tuple[str, ...]:
    names = case.get("bus_name", ())
    is_list = isinstance(names, tuple | list) and len(names) in (0, buses)
    if is_list and all(isinstance(name, str) for name in names):
        return tuple(names)
    warn(f"bus_name is ignored: it does not hold one name for each of the {buses} buses")
    return ()


def _unit_labels(case: Case, field: str, units: int, warn: Warn) -> list[tuple[str, ...]]:
    """The columns of a cell array of text that has a row for each unit."""
    cells = case.get(field, ())
    cells = np.ravel(cells).tolist() if isinstance(cells, np.ndarray) else cells
    is_table = isinstance(cells, tuple | list) and units > 0 and len(cells) % units == 0
    if is_table and all(isinstance(cell, str) for cell in cells):
        width = len(cells) // units
        return [tuple(map(printable, cells[column::width])) for column in range(width)]
    if units:
        warn(f"{field} is ignored: it does not hold text for each of the {units} generators")
    return []


def _with_unit_labels(network: Network, case: Case, warn: Warn) -> Network:
    """Adds the units' names and fuels. RTS-GMLC has the fuel as the last column of `gen_name`."""
    count = len(network.generators)
    names, *others = _unit_labels(case, "gen_name", count, warn) or [()]
    fuels = _unit_labels(case, "genfuel", count, lambda _: None) or others or [()]
    return replace(network, unit_names=names, unit_fuels=fuels[-1])
