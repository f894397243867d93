"""Holds a saved planning result to PYPOWER, from its files alone. Nothing here imports factsopf."""

import numpy as np
import pytest
from pypower.idx_brch import ANGMAX, BR_STATUS, F_BUS, PF, PT, QF, QT, RATE_A, T_BUS, TAP
from pypower.idx_bus import BS, BUS_I, BUS_TYPE, NONE, PD, QD, REF, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX, PMIN, QG, QMAX, QMIN, VG
from support import peer_flow, rows_of, tables_of

MW, PU = 2e-4, 2e-6


def peer_states(folder):
    """Each row of states.csv that has a file, with PYPOWER's flow of it, whose limits all hold."""
    states = []
    for row in rows_of(folder / "states.csv"):
        if row["file"]:
            case = tables_of(folder / row["file"])
            states.append((row, peer := peer_flow(case)))
            assert peer["bus"][:, VM] == pytest.approx(case["bus"][:, VM], abs=PU)
            assert_within_limits(peer, row)
    assert states
    return states


def assert_within_limits(peer, row):
    bus, gen = peer["bus"][peer["bus"][:, BUS_TYPE] != NONE], peer["gen"]
    assert np.all((bus[:, VMIN] - PU <= bus[:, VM]) & (bus[:, VM] <= bus[:, VMAX] + PU))
    gen = gen[gen[:, GEN_STATUS] > 0]
    assert np.all((gen[:, PMIN] - MW <= gen[:, PG]) & (gen[:, PG] <= gen[:, PMAX] + MW))
    for at in set(gen[:, GEN_BUS]):  # PYPOWER shares a bus's Mvar in its own way
        low, made, high = gen[gen[:, GEN_BUS] == at][:, [QMIN, QG, QMAX]].sum(axis=0)
        assert low - MW <= made <= high + MW
    rated = peer["branch"][(peer["branch"][:, RATE_A] > 0) & (peer["branch"][:, BR_STATUS] > 0)]
    mva = np.maximum(np.hypot(rated[:, PF], rated[:, QF]), np.hypot(rated[:, PT], rated[:, QT]))
    assert np.all(mva <= rated[:, RATE_A] + MW)
    if len(rated) and len(peer["bus"]) == len(bus):
        loading = 100 * (mva / rated[:, RATE_A]).max()
        assert loading >= float(row["max_loading_percent"]) - 1e-3


def assert_secure(folder, case, rating=1.0, voltage=(1, 1), redispatch=0.0, corrective=()):
    """Each outage has lost what it says, has the limits that it should, and holds its controls.

    `case` is the study's own, with its Pmax. Returns the states.
    """
    states, buses, branches = peer_states(folder), len(case["bus"]), len(case["branch"])
    intact = {row["scenario"]: peer for row, peer in states if not row["outage"]}
    for row, after in states:
        if not row["outage"]:
            continue
        before, (kind, _, number) = intact[row["scenario"]], row["outage"].partition(" ")
        table, status = ("branch", BR_STATUS) if kind == "branch" else ("gen", GEN_STATUS)
        assert after[table][int(number) - 1, status] == 0
        _assert_nothing_else_lost(before, after, kind, int(number) - 1, buses, branches)

        own, was = after["bus"][:buses], before["bus"][:buses]
        assert own[:, VMIN] == pytest.approx(np.minimum(was[:, VMIN], voltage[0]))
        assert own[:, VMAX] == pytest.approx(np.maximum(was[:, VMAX], voltage[1]))
        if rating is not None:
            assert after["branch"][:branches, RATE_A] == pytest.approx(
                rating * case["branch"][:, RATE_A]
            )
        assert np.all(after["branch"][:, ANGMAX] == 360)
        if len(after["bus"]) == len(before["bus"]) == buses:  # or a converter's MW are loads
            assert (was[:, PD] - own[:, PD]).sum() == pytest.approx(float(row["shed_mw"]), abs=MW)

        on = after["gen"][:, GEN_STATUS] > 0
        moved = np.abs(after["gen"][:, PG] - before["gen"][:, PG])
        beyond = on & (moved > redispatch * case["gen"][:, PMAX] + MW)
        assert beyond.sum() <= 1
        assert set(after["gen"][beyond, GEN_BUS]) <= set(own[own[:, BUS_TYPE] == REF, BUS_I])
        if "voltages" not in corrective:
            assert after["gen"][on, VG] == pytest.approx(before["gen"][on, VG], abs=PU)
        if "taps" not in corrective:
            taps = (peer["branch"][:branches, TAP] for peer in (after, before))
            assert next(taps) == pytest.approx(next(taps), abs=PU)
        if "capacitors" not in corrective:
            assert own[:, BS] == pytest.approx(was[:, BS], abs=MW)
    return states


def _assert_nothing_else_lost(before, after, kind, index, buses, branches):
    gone = {
        name: np.flatnonzero((before[name][:rows, at] > 0) & (after[name][:rows, at] == 0)).tolist()
        for name, at, rows in (("branch", BR_STATUS, branches), ("gen", GEN_STATUS, None))
    }
    lost = gone.pop("branch" if kind == "branch" else "gen")
    assert list(gone.values()) == [[]]
    if kind == "branch" and before["branch"][index, BR_STATUS] == 0:  # a device had its place
        assert not lost and len(after["branch"]) <= len(before["branch"])
        ends = set(before["branch"][index, [F_BUS, T_BUS]])
        added = after["branch"][branches:]
        assert not ends <= set(added[added[:, BR_STATUS] > 0][:, [F_BUS, T_BUS]].ravel())
    else:
        assert lost == [index]


def assert_power_factors_kept(states):
    intact = {row["scenario"]: peer["bus"] for row, peer in states if not row["outage"]}
    for row, peer in states:
        bus, was = peer["bus"], intact[row["scenario"]]
        assert bus[:, QD] * was[:, PD] == pytest.approx(bus[:, PD] * was[:, QD], abs=1e-6)
