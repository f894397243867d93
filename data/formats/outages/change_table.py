"""Reads the outages in a MATPOWER change table. The file is never run."""

import re

import numpy as np

from ...errors import InputError, Warn, located
from ...network import Floats, Network
from ..columns import CHANGE_CONSTANTS, INDEX_FUNCTIONS
from ..matlab.statements import Script, Statements
from .listing import Entry, Listing

_MARK = re.compile(r"\b(?:chgtab|contab)\b|\bCT_T[A-Z]+\b|^[ \t]*+function\b", re.MULTILINE)
_COLUMNS = ("label", "probability", "table", "row", "column", "type", "value")
_REPLACE = CHANGE_CONSTANTS["CT_REP"]
# Table, column, type of change and new value.
_BRANCH_OUT = CHANGE_CONSTANTS["CT_TBRCH"], INDEX_FUNCTIONS["idx_brch"]["BR_STATUS"], _REPLACE, 0
_UNIT_OUT = CHANGE_CONSTANTS["CT_TGEN"], INDEX_FUNCTIONS["idx_gen"]["GEN_STATUS"], _REPLACE, 0


class _ChangeStatements(Statements):
    index_functions = INDEX_FUNCTIONS | {"idx_ct": CHANGE_CONSTANTS}


def is_change_table(text: str) -> bool:
    return _MARK.search(text) is not None


def parse_change_table(text: str, network: Network, warn: Warn) -> Listing:
    """The rows that share a label are one outage."""
    table, listing = _table(_ChangeStatements(text).read()), Listing()
    entries: dict[float, Entry] = {}
    for number, (label, probability, kind, row, *change) in enumerate(table.tolist(), 1):
        with located(f"row {number} of the change table"):
            if not np.isfinite(label):
                raise InputError(f"its label is {label}")
            if label not in entries:
                entries[label] = listing.begin(f"contingency {label:.15g}", f"row {number}")
                entries[label].probability = probability
            if (kind, *change) == _BRANCH_OUT:
                entries[label].branches.add(_index(row, len(network.branches), "branch"))
            elif (kind, *change) == _UNIT_OUT:
                entries[label].generators.add(_index(row, len(network.generators), "generator"))
            else:
                raise InputError(
                    "this change is not supported: an outage is `CT_TBRCH row BR_STATUS CT_REP 0` "
                    "or `CT_TGEN row GEN_STATUS CT_REP 0`"
                )
    return listing


def _table(script: Script) -> Floats:
    names = script.outputs[:1] or ("chgtab", "contab")
    table = next((script.variables[name] for name in names if name in script.variables), None)
    if not isinstance(table, np.ndarray):
        raise InputError(
            "this is not a change table: it neither returns a matrix nor sets `chgtab`"
        )
    if table.size and table.shape[1] != len(_COLUMNS):
        raise InputError(
            f"the change table has {table.shape[1]} columns, and needs {len(_COLUMNS)}: "
            f"{', '.join(_COLUMNS)}"
        )
    return table.astype(float).reshape(-1, len(_COLUMNS))


def _index(row: float, count: int, kind: str) -> int:
    if row == 0:
        raise InputError(f"row 0 stands for every {kind} at once, which is no outage")
    if not (1 <= row <= count and row.is_integer()):
        raise InputError(f"the case has no {kind} {row:.15g}: its rows are 1 to {count}")
    return int(row) - 1
