"""Holds a result under the automatic response to PYPOWER. Nothing here imports factsopf."""

import numpy as np
import pytest
from peer_outages import peer_outage
from pypower.idx_brch import RATE_A
from pypower.idx_bus import PD, VMAX, VMIN
from support import rows_of, tables_of


def peer_figures(before, name, rating=1.0, voltage=(1, 1)):
    """The columns of states.csv for "branch 5" or "generator 2", from the solved case alone."""
    kind, _, row = name.partition(" ")
    lost = {"branches" if kind == "branch" else "units": [int(row) - 1]}
    after = peer_outage(before, **lost)
    assert after is not None and abs(after.lacking_mw) < 1e-4, name
    rates, bus = rating * before["branch"][:, RATE_A], before["bus"][~after.dark]
    mva = np.maximum(np.abs(after.s_from), np.abs(after.s_to))[rates > 0]
    size = np.abs(after.voltage[~after.dark])
    low, high = np.minimum(bus[:, VMIN], voltage[0]), np.maximum(bus[:, VMAX], voltage[1])
    return {
        "max_loading_percent": 100 * (mva / rates[rates > 0]).max(),
        "min_voltage": size.min(),
        "overload_mva": np.maximum(mva - rates[rates > 0], 0).sum(),
        "voltage_excess": np.maximum(np.maximum(low - size, size - high), 0).sum(),
        "lost_load_mw": before["bus"][after.dark, PD].sum(),
    }


def assert_confirmed(folder, **limits):
    """Every outage's row is what the peer makes of `solved.m`. Returns the peer's, by outage."""
    before, found = tables_of(folder / "solved.m"), {}
    for row in rows_of(folder / "states.csv"):
        if row["outage"]:
            found[row["outage"]] = figures = peer_figures(before, row["outage"], **limits)
            for column, value in figures.items():
                slack = 5e-6 if "voltage" in column else 1e-3
                assert float(row[column]) == pytest.approx(value, abs=slack), (
                    row["outage"],
                    column,
                )
    assert found
    return found


def total(figures, column):
    return sum(own[column] for own in figures.values())
