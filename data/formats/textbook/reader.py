"""Reads the `busdata` and `linedata` tables of Saadat's Power System Analysis.

The network is the one that the book's lfybus and lfnewton would solve.
"""

import re
from collections.abc import Mapping

import numpy as np

from ...derived.checks import whole_numbers
from ...errors import InputError, Warn, some_of
from ...network import PQ, PV, REFERENCE, Floats, Network
from ..extensions import Case
from ..matlab.values import Value
from ..matpower.m_reader import network_from_script
from ..tables import POLYNOMIAL, network_from_tables
from ..text_records import DEFAULT_VMAX, DEFAULT_VMIN
from .script import TextbookStatements

_ASSIGNMENT = re.compile(r"(?<![\w.])(?:bus|line)data[ \t]*+=")
_COLUMNS = {
    "busdata": "bus, code, voltage, angle, load MW, load Mvar, generator MW, generator Mvar, "
    "Qmin, Qmax, injected Mvar",
    "linedata": "from bus, to bus, R, X, B/2, tap",
    "cost": "constant, linear, quadratic",
    "mwlimits": "minimum, maximum",
}
_LOAD = 0
_SLACK = 1
_REGULATED = 2
# The solvers' settings, and the machine impedances of fault and stability studies.
_OF_NO_EFFECT = ("accuracy", "accel", "maxiter", "lambda", "dpslack", "gendata")


def is_textbook(text: str) -> bool:
    has_name = "busdata" in text or "linedata" in text  # far quicker to tell than the pattern
    return has_name and _ASSIGNMENT.search(text) is not None


def parse_textbook(text: str, name: str, warn: Warn) -> Network:
    """The unchecked network of a script that sets `busdata` or `linedata`."""
    statements = TextbookStatements(text)
    try:
        script = statements.read()
    except InputError:
        if statements.taken_by:
            warn("statements that only work on the programs' results can be deleted")
        raise
    variables = script.variables
    has_tables = "busdata" in variables or "linedata" in variables
    fields = {variable.rpartition(".")[2] for variable in variables}
    if not has_tables or {"bus", "gen", "branch"} <= fields:  # MATPOWER cases may use the names too
        return network_from_script(script, name, warn)
    for table in {"busdata", "linedata"} - variables.keys():
        raise InputError(f"the script sets no {table}; put busdata and linedata in one file")
    tables = {
        table: _table(variables[table], table, table in statements.taken_by, warn)
        for table in _COLUMNS
        if table in variables
    }
    spellings = [variable for variable in variables if variable.lower() == "basemva"]
    base_name = "basemva" if "basemva" in spellings or not spellings else spellings[0]
    used = {*tables, base_name, *statements.expressions.used, *_OF_NO_EFFECT}
    if unused := [variable[:60] for variable in variables if variable not in used]:
        warn(f"variables outside the case are ignored: {some_of(unused, most=8)}")
    with np.errstate(all="ignore"):  # the checks name what is not finite
        case = _case(tables, _base(variables.get(base_name), warn), warn)
    return network_from_tables(case, script.function or name, warn)


def _table(value: Value, name: str, taken: bool, warn: Warn) -> Floats:
    """One of the book's tables. `taken` says whether the script gives it to a program of the book.

    Other programs give these names to other layouts, so the width must be the book's.
    """
    width = _COLUMNS[name].count(",") + 1
    if not isinstance(value, np.ndarray) or not value.size:
        raise InputError(f"{name} must be a table of numbers")
    if value.shape[1] > width and taken:
        warn(f"columns of {name} after the first {width} are ignored, as by the book's programs")
    elif value.shape[1] != width:
        raise InputError(
            f"{name} has {value.shape[1]} columns, but Saadat's layout has {width}: "
            f"{_COLUMNS[name]}"
        )
    return value[:, :width].astype(float)


def _base(value: Value | None, warn: Warn) -> float:
    if value is None:
        warn("the script sets no basemva, so 100 MVA is assumed")
        return 100.0
    if not isinstance(value, np.ndarray) or value.size != 1:
        raise InputError("basemva must be one number")
    return float(value.item())


def _case(tables: Mapping[str, Floats], base: float, warn: Warn) -> Case:
    """The fields of the MATPOWER case that the book's tables describe."""
    busdata = tables["busdata"]
    _check_codes(busdata)
    busdata[busdata[:, 2] <= 0, 2] = 1.0
    # The programs take generators in the order of their bus numbers, whatever that of the rows.
    sources = busdata[busdata[:, 1] != _LOAD]
    sources = sources[np.argsort(sources[:, 0], kind="stable")]
    for name in "cost", "mwlimits":
        if name in tables and len(tables[name]) != len(sources):
            raise InputError(
                f"{name} has {len(tables[name])} rows, but needs one for each of the "
                f"{len(sources)} buses of code 1 or 2, in the order of their numbers"
            )
    bus = _buses(busdata, warn)
    case = {"version": "2", "baseMVA": base, "bus": bus}
    case["gen"] = _generators(sources, _mw_limits(tables, sources, warn), base, warn)
    case["branch"] = _branches(tables["linedata"], bus, base)
    if "cost" in tables:
        case["gencost"] = _columns(POLYNOMIAL, 0, 0, 3, *tables["cost"].T[::-1])
    return case


def _columns(*columns: Floats | float) -> Floats:
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def _check_codes(busdata: Floats) -> None:
    whole_numbers(busdata[:, 0], "busdata", "bus number")
    meanings = "Saadat's codes are 0 (load), 1 (slack) and 2 (voltage-controlled)"
    for row in np.flatnonzero(~np.isin(busdata[:, 1], (_LOAD, _SLACK, _REGULATED))):
        raise InputError(f"row {row + 1} of busdata has the code {busdata[row, 1]:g}; {meanings}")
    if _SLACK not in busdata[:, 1]:
        raise InputError(f"busdata has no slack bus; {meanings}")


def _buses(busdata: Floats, warn: Warn) -> Floats:
    number, code, vm, va, pd, qd, pg, qg, _, _, injected = busdata.T
    is_load = code == _LOAD
    pg, qg = np.where(is_load, [pg, qg], 0)
    if pg.any() or qg.any():
        warn("generation at buses of code 0 is subtracted from their load")
    if injected.any():
        warn("injected Mvar is subtracted from the load: the book holds it constant at any voltage")
    held = np.where(is_load, 1.0, vm)
    vmax = np.fmax(held, DEFAULT_VMAX)
    vmin = np.fmin(held, DEFAULT_VMIN)
    note = f"voltage limits of {DEFAULT_VMIN} to {DEFAULT_VMAX} p.u. are assumed"
    if (vmax > DEFAULT_VMAX).any() or (vmin < DEFAULT_VMIN).any():
        note += ", widened to hold each set point"
    warn(f"{note}, and no line has a rating")
    kind = np.select([is_load, code == _SLACK], [PQ, REFERENCE], PV)
    return _columns(number, kind, pd - pg, qd - qg - injected, 0, 0, 1, vm, va, 0, 1, vmax, vmin)


def _mw_limits(tables: Mapping[str, Floats], sources: Floats, warn: Warn) -> Floats:
    if "mwlimits" in tables:
        return tables["mwlimits"]
    # Finite, since a search draws outputs from between the limits.
    mw = sources[:, 6]
    twice_load = 2 * np.abs(tables["busdata"][:, 4]).sum()
    if "cost" in tables:
        warn("there is no mwlimits, so generators run from 0 to their MW plus twice the load")
        return _columns(0, np.maximum(mw, 0) + twice_load)
    warn(
        "there is no mwlimits, so generators keep their MW "
        "and the slack bus takes up the balance; a study can set mw"
    )
    is_slack = sources[:, 1] == _SLACK
    lowest = np.where(mw < 0, mw - twice_load, 0)
    return _columns(np.where(is_slack, lowest, mw), np.where(is_slack, mw + twice_load, mw))


def _generators(sources: Floats, mw_limits: Floats, base: float, warn: Warn) -> Floats:
    number, _, vm, _, _, _, pg, qg, qmin, qmax, _ = sources.T
    free = (qmin == 0) & (qmax == 0)
    if free.any():
        warn("Mvar limits of 0 and 0 are taken as no limits")
    if ((qmax == 0) & ~free).any():
        warn("a Qmax of 0 is kept as a limit where Qmin is not 0, though the book would ignore it")
    qmin = np.where(free, -np.inf, qmin)
    qmax = np.where(free, np.inf, qmax)
    return _columns(number, pg, qg, qmax, qmin, vm, base, 1, *mw_limits.T[::-1])


def _branches(linedata: Floats, bus: Floats, base: float) -> Floats:
    """The branch table. Charging that a MATPOWER branch cannot hold joins the shunts of `bus`."""
    start, end, r, x, half_b, tap = linedata.T
    tap = np.where(tap <= 0, 1.0, tap)
    # The book puts the charging at the bus itself; MATPOWER puts it behind the tap.
    rest = np.where((tap != 1) & np.isfinite(half_b + tap), half_b * (1 - tap**-2) * base, 0)
    index_of = {number: index for index, number in enumerate(bus[:, 0].tolist())}
    for row in np.flatnonzero(rest):
        if start[row] in index_of:  # the checks refuse any other
            bus[index_of[start[row]], 5] += rest[row]
    return _columns(start, end, r, x, 2 * half_b, 0, 0, 0, np.where(tap == 1, 0, tap), 0, 1)
