"""Reads the outages in a MATPOWER change table. The file is never run."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import caps
from ...errors import InputError, located
from ...network import ISOLATED, Floats, Network
from ..columns import CHANGE_CONSTANTS, INDEX_FUNCTIONS
from ..matlab.statements import Script, Statements
from .equipment import Equipment
from .listing import Entry, Listing

_MARK = re.compile(r"\b(?:chgtab|contab)\b|\bCT_T[A-Z]+\b|^[ \t]*+function\b", re.MULTILINE)
_NAMED_ROW = re.compile(r"^[ \t]*+\d[\w \t.,;+-]*+$", re.MULTILINE)
_CONSTANT = re.compile(r"\bCT_\w+")
_CT = CHANGE_CONSTANTS
_BUS = INDEX_FUNCTIONS["idx_bus"]
_UNIT = INDEX_FUNCTIONS["idx_gen"]
# Table, column, type of change and new value.
_BRANCH_OUT = _CT["CT_TBRCH"], INDEX_FUNCTIONS["idx_brch"]["BR_STATUS"], _CT["CT_REP"], 0
_UNIT_OUT = _CT["CT_TGEN"], _UNIT["GEN_STATUS"], _CT["CT_REP"], 0
_BUS_OUT = _CT["CT_TBUS"], _BUS["BUS_TYPE"], _CT["CT_REP"], ISOLATED
_LOAD_TABLES = _CT["CT_TLOAD"], _CT["CT_TAREALOAD"]
_WITH_MVAR = _CT["CT_LOAD_ALL_PQ"], _CT["CT_LOAD_FIX_PQ"]
_MW_ONLY = _CT["CT_LOAD_ALL_P"], _CT["CT_LOAD_FIX_P"]
_WITH_DISPATCHABLE = _CT["CT_LOAD_ALL_PQ"], _CT["CT_LOAD_ALL_P"]
_UNSUPPORTED = (
    "this change is not supported: an outage may set BR_STATUS or GEN_STATUS to 0 and BUS_TYPE "
    "to 4, and change PD, QD, PG, or fixed loads through CT_TLOAD and CT_TAREALOAD"
)


class ChangeRow(NamedTuple):
    label: float
    probability: float
    table: float
    row: float
    column: float
    type: float
    value: float

    @property
    def changes_loads(self) -> bool:
        """Whether it changes fixed loads, or all, through CT_TLOAD or CT_TAREALOAD."""
        return self.table in _LOAD_TABLES and abs(self.column) in (*_WITH_MVAR, *_MW_ONLY)

    @property
    def is_by_area(self) -> bool:
        return self.table == _CT["CT_TAREALOAD"]

    @property
    def scales_mvar(self) -> bool:
        return abs(self.column) in _WITH_MVAR

    @property
    def takes_dispatchable(self) -> bool:
        return abs(self.column) in _WITH_DISPATCHABLE

    def factor_and_added(self) -> tuple[float, float]:
        """The change as two numbers: the new value is a factor times the old, plus an amount."""
        if not np.isfinite(self.value):
            raise InputError(f"its value is {self.value}")
        if self.type == _CT["CT_REP"]:
            return 0.0, self.value
        if self.type == _CT["CT_REL"]:
            return self.value, 0.0
        if self.type == _CT["CT_ADD"]:
            return 1.0, self.value
        raise InputError(f"its type is {self.type:g}; use CT_REP, CT_REL or CT_ADD")


class _ChangeStatements(Statements):
    index_functions = INDEX_FUNCTIONS | {"idx_ct": CHANGE_CONSTANTS}


def is_change_table(text: str) -> bool:
    return _MARK.search(text) is not None


def change_rows(text: str) -> list[ChangeRow]:
    """The rows of a change table."""
    # Rows of plain numbers are read at once, and a year of loads has 70,000 of them.
    text = _NAMED_ROW.sub(lambda row: _CONSTANT.sub(_as_number, row[0]), text)
    return list(map(ChangeRow._make, _table(_ChangeStatements(text).read()).tolist()))


def _as_number(name: re.Match[str]) -> str:
    return f"{_CT[name[0]]:g}" if name[0] in _CT else name[0]


def parse_change_table(text: str, equipment: Equipment) -> Listing:
    """The outages of a change table. The rows that share a label are one outage."""
    listing = Listing(equipment)
    entries: dict[float, Entry] = {}
    load_changes = 0
    for number, row in enumerate(change_rows(text), 1):
        with located(f"row {number} of the change table"):
            if not np.isfinite(row.label):
                raise InputError(f"its label is {row.label}")
            if row.label not in entries:
                entries[row.label] = listing.begin(f"contingency {row.label:.15g}", f"row {number}")
            entry = entries[row.label]
            _set_probability(entry, row.probability)
            if not row.changes_loads:
                _add_change(entry, row)
                continue
            buses = _load_buses(row, equipment.network)
            load_changes += len(buses)
            if load_changes > caps.MAX_LOAD_CHANGES:
                raise InputError(f"past the limit of {caps.MAX_LOAD_CHANGES:,} changes of load")
            _change_loads(entry, row, buses)
    return listing


def _set_probability(entry: Entry, probability: float) -> None:
    """Gives an outage the probability in one of its rows. The others may have 0."""
    if not 0 <= probability <= 1:
        raise InputError(f"its probability is {probability:g}; it must be from 0 to 1")
    if probability and entry.probability not in (0, probability):
        raise InputError(
            f"its probability is {probability:g}, but an earlier row of {entry.name} has "
            f"{entry.probability:g}"
        )
    entry.probability = probability or entry.probability


def _add_change(entry: Entry, row: ChangeRow) -> None:
    network = entry.network
    change = (row.table, row.column, row.type, row.value)
    if change == _BRANCH_OUT:
        entry.branches.add(_index(row.row, len(network.branches), "branch"))
    elif change == _UNIT_OUT:
        entry.generators.add(_index(row.row, network.unit_count, "generator"))
    elif change == _BUS_OUT:
        entry.disconnect(_index(row.row, len(network.buses), "bus row"))
    elif row.table == _CT["CT_TGEN"] and row.column == _UNIT["PG"]:
        unit = _index(row.row, network.unit_count, "generator")
        if network.generator_on[unit]:
            entry.unit_mw.change(unit, *row.factor_and_added())
        else:
            entry.names_idle = True
    elif row.table == _CT["CT_TBUS"] and row.column in (_BUS["PD"], _BUS["QD"]):
        bus = _index(row.row, len(network.buses), "bus row")
        load = entry.load_mw if row.column == _BUS["PD"] else entry.load_mvar
        if network.bus_on[bus]:
            load.change(bus, *row.factor_and_added())
        else:
            entry.names_idle = True
    else:
        raise InputError(_UNSUPPORTED)


def _load_buses(row: ChangeRow, network: Network) -> list[int]:
    """The buses in service that a row of CT_TLOAD or CT_TAREALOAD names."""
    if row.is_by_area:
        chosen = network.buses.area == row.row
        if not chosen.any():
            raise InputError(f"the case has no area {row.row:.15g}")
    else:
        chosen = np.full(len(network.buses), row.row == 0)  # row 0 stands for every bus
        if row.row != 0:
            chosen[_index(row.row, len(network.buses), "bus row")] = True
    if chosen.sum() > 1 and row.type != _CT["CT_REL"]:
        raise InputError("the load of several buses can only be scaled, with CT_REL")
    buses = np.flatnonzero(chosen & network.bus_on).tolist()
    if row.takes_dispatchable:
        refuse_dispatchable_loads(network, buses)
    return buses


def refuse_dispatchable_loads(network: Network, buses: Sequence[int]) -> None:
    """Refuses a change of all the loads at those buses, if one of them is dispatchable."""
    if np.isin(network.generator_index[network.is_dispatchable_load], buses).any():
        raise InputError(
            "it would change a dispatchable load, which is not supported; "
            "use CT_LOAD_FIX_PQ or CT_LOAD_FIX_P"
        )


def _change_loads(entry: Entry, row: ChangeRow, buses: list[int]) -> None:
    factor, mw = row.factor_and_added()
    for bus in buses:
        if not row.scales_mvar:
            entry.load_mw.change(bus, factor, mw)
        elif row.type == _CT["CT_REL"]:
            entry.scale_load(bus, factor)
        else:
            entry.change_load(bus, factor, mw)


def _table(script: Script) -> Floats:
    names = script.outputs[:1] or ("chgtab", "contab")
    table = next((script.variables[name] for name in names if name in script.variables), None)
    if not isinstance(table, np.ndarray):
        raise InputError(
            "this is not a change table: it neither returns a matrix nor sets `chgtab`"
        )
    columns = ChangeRow._fields
    if table.size and table.shape[1] != len(columns):
        raise InputError(
            f"the change table has {table.shape[1]} columns, and needs {len(columns)}: "
            f"{', '.join(columns)}"
        )
    return table.astype(float).reshape(-1, len(columns))


def _index(row: float, count: int, kind: str) -> int:
    if row == 0:
        raise InputError(f"row 0 stands for every {kind} at once, which is no outage")
    if not (1 <= row <= count and row.is_integer()):
        raise InputError(f"the case has no {kind} {row:.15g}: its rows are 1 to {count}")
    return int(row) - 1
