"""The dispatch and the congestion of many scenarios, in columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats, Ints
from ..jobs.kinds import ScenarioResult
from ..results.tables import Table, rows_of, stacked


class YearTable(NamedTuple):
    """The `RowFigures` of a `ScenarioTable`'s scenarios, in their order."""

    mw: Floats  # [scenario, unit]
    units_on: Floats
    congestion: Table  # the scenario, and the fields of `Congested`
    stored: Floats | None = None  # [scenario, store, the MW and the MWh of `Stored`]

    def only(self, rows: Bools, scenarios: Ints) -> "YearTable":
        """The table of those rows, which hold those scenarios."""
        congestion = rows_of(self.congestion, np.isin(self.congestion["scenario"], scenarios))
        stored = None if self.stored is None else self.stored[rows]
        return YearTable(self.mw[rows], self.units_on[rows], congestion, stored)


def year_table_of(runs: Sequence[ScenarioResult]) -> YearTable | None:
    """None if there are no runs, or some come from a checkpoint that lacks their figures."""
    figures = [run.figures for run in runs if run.figures]
    if not runs or len(figures) < len(runs):
        return None
    rows = [
        (run.scenario, *one)
        for run, row in zip(runs, figures, strict=True)
        for one in row.congested
    ]
    scenario, branch, cost, is_after_outage = np.array(rows, float).reshape(-1, 4).T
    congestion = {
        "scenario": scenario.astype(np.int64),
        "branch": branch.astype(np.int64),
        "cost": cost,
        "is_after_outage": is_after_outage.astype(bool),
    }
    mw = np.array([row.mw for row in figures])
    stored = np.array([[(one.mw, one.mwh) for one in run.states[0].stores] for run in runs])
    units_on = np.array([row.units_on for row in figures])
    return YearTable(mw, units_on, congestion, stored if stored.size else None)


def merged_years(tables: Sequence[YearTable | None], order: Ints) -> YearTable | None:
    """Joins tables, and puts their rows in that order. None if any is lacking."""
    parts = [table for table in tables if table]
    if len(parts) < len(tables):
        return None
    stored = [part.stored for part in parts if part.stored is not None]
    return YearTable(
        np.concatenate([part.mw for part in parts])[order],
        np.concatenate([part.units_on for part in parts])[order],
        stacked([part.congestion for part in parts], "scenario"),
        np.concatenate(stored)[order] if stored else None,
    )
