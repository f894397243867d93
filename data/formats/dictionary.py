"""Reads a case held as a dictionary of arrays, as PYPOWER and pandapower give it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import caps
from ..errors import InputError, Warn
from ..network import Floats, Network
from .extensions import Case
from .pandapower import BRANCH_KEYS, devices_in_service, with_pandapower_data
from .tables import network_from_tables

TABLES = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost", *BRANCH_KEYS)
_BUS_COLUMNS = {"bus": slice(1), "gen": slice(1), "branch": slice(2), "dcline": slice(2)}
# What NaN stands for: no limit, or a column that no result depends on.
_BLANKS = {
    "buses": {"area": 1.0, "base_kv": 0.0, "zone": 1.0},
    "generators": {"qmax": np.inf, "qmin": -np.inf, "pmax": np.inf, "pmin": -np.inf},
    "branches": {"rate_a": 0.0, "rate_b": 0.0, "rate_c": 0.0},
}
_LIMITS = ("qmax", "qmin", "pmax", "pmin", "rate_a")


def network_from_dictionary(source: Case, name: str, warn: Warn) -> Network:
    """The unchecked network of a case dictionary, which shares no array with `source`."""
    if isinstance(source.get("mpc"), Mapping):  # as pandapower's to_mpc wraps it
        source = source["mpc"]
    if "ext_grid" in source and "branch" not in source:
        raise InputError("this is a pandapower net; convert it with pandapower's to_ppc first")
    case = {key: part for key, part in source.items() if isinstance(key, str) and part is not None}
    case |= {field: _real_table(case[field], field) for field in TABLES if field in case}
    if isinstance(case.get("bus_name"), np.ndarray):
        case["bus_name"] = case["bus_name"].ravel().tolist()
    _count_buses_from_one(case, warn)
    network = network_from_tables(case | devices_in_service(case), name, warn)
    return with_pandapower_data(_without_blanks(network, warn), case, warn)


def _real_table(values: Any, field: str) -> Floats:
    try:
        table = np.atleast_2d(np.asarray(values))
        if table.dtype.kind == "O":
            table = table.astype(complex)
    except (TypeError, ValueError, OverflowError):
        table = None
    if table is None or table.dtype.kind not in "biufc" or table.ndim != 2:
        raise InputError(f"{field} must be a table of real numbers, in rows of equal length")
    if table.size > caps.MAX_COMPUTED_VALUES:
        raise InputError(f"{field} is past the limit of {caps.MAX_COMPUTED_VALUES:,} values")
    with np.errstate(all="ignore"):
        if table.dtype.kind == "c" and (np.abs(table.imag) > 0).any():
            row, column = np.argwhere(np.abs(table.imag) > 0)[0] + 1
            raise InputError(f"row {row}, column {column} of {field} has an imaginary part")
        real = table.real.astype(float)
    real[np.isnan(real)] = np.nan  # a signalling NaN would make later arithmetic warn
    return real


def _count_buses_from_one(case: Case, warn: Warn) -> None:
    """Raises every bus number by 1 if one is 0, which the MATPOWER case of a result cannot hold."""
    if "bus" not in case or not (case["bus"][:, :1] == 0).any():
        return
    for field, columns in _BUS_COLUMNS.items():
        if field in case:
            case[field][:, columns] += 1
    warn("bus numbers start at 0, so each is raised by 1")


def _without_blanks(network: Network, warn: Warn) -> Network:
    """The network with a default in place of each NaN that has one."""
    blanks = _BLANKS | {"generators": _BLANKS["generators"] | {"mbase": network.base_mva}}
    for name, defaults in blanks.items():
        table = getattr(network, name)
        for column, default in defaults.items():
            blank = np.isnan(getattr(table, column))
            table = table.changed(blank, **{column: default})
            if column in _LIMITS and blank.any():
                warn(f"{column} is NaN for {blank.sum()} of the {name}, and taken as no limit")
        network = replace(network, **{name: table})
    return network
