"""Reads a MATPOWER change table of loads, in which each label is one hour."""

from typing import NamedTuple

import numpy as np

from ... import caps
from ...errors import InputError, located
from ...formats.columns import CHANGE_CONSTANTS, INDEX_FUNCTIONS
from ...formats.outages.change_table import ChangeRow, change_rows
from ...network import Floats

_BUS_PD = CHANGE_CONSTANTS["CT_TBUS"], INDEX_FUNCTIONS["idx_bus"]["PD"]


class ChangedLoad(NamedTuple):
    """The loads that some rows of a change table name."""

    is_area: bool
    number: float  # of the area, or the row of the bus; 0 for every bus
    scales_mvar: bool
    takes_dispatchable: bool


class LoadChanges(NamedTuple):
    """Each label's change of each load: its MW become a factor times the case's, plus an amount."""

    labels: list[float]  # in rising order
    changes: dict[ChangedLoad, Floats]  # [label, factor | amount]


def parse_load_changes(text: str) -> LoadChanges:
    """The changes by label. A load that some label leaves out is there as the case has it."""
    rows = change_rows(text)
    labels = sorted({row.label for row in rows})
    if not labels or not np.isfinite(labels).all():
        raise InputError("the change table needs rows, each with a number as its label")
    place_of = {label: k for k, label in enumerate(labels)}
    changes: dict[ChangedLoad, Floats] = {}
    for number, row in enumerate(rows, 1):
        with located(f"row {number} of the change table"):
            if (load := _load(row)) not in changes:
                _check_size(len(labels), len(changes) + 1)
                changes[load] = np.tile([1.0, 0.0], (len(labels), 1))
            factor, amount = row.factor_and_added()
        so_far = changes[load][place_of[row.label]]
        so_far[:] = factor * so_far[0], factor * so_far[1] + amount
    return LoadChanges(labels, changes)


def _load(row: ChangeRow) -> ChangedLoad:
    if (row.table, row.column) == _BUS_PD and row.row:
        return ChangedLoad(False, row.row, scales_mvar=False, takes_dispatchable=False)
    if not row.changes_loads:
        raise InputError(
            "a profile may change only loads: a bus's PD, or through CT_TLOAD and CT_TAREALOAD; "
            "a table of outages goes under [security]"
        )
    return ChangedLoad(row.is_by_area, row.row, row.scales_mvar, row.takes_dispatchable)


def _check_size(labels: int, loads: int) -> None:
    if labels > caps.MAX_PROFILE_ROWS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_ROWS:,} labels")
    if labels * loads > caps.MAX_PROFILE_CELLS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_CELLS:,} labels times loads")
