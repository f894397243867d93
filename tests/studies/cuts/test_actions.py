"""What devices and operators do on top of the automatic response, from the state files alone."""

import runpy

import numpy as np
import pyomo.environ as pyo
import pytest
from peer_outages import peer_outage
from peer_security import assert_confirmed
from peer_states import assert_power_factors_kept, peer_states
from pypower.idx_brch import BR_X, PF, TAP
from pypower.idx_bus import BS, PD, VM
from pypower.idx_gen import PG, PMAX
from solutions import solved
from support import CASES, ROOT, tables_of

from factsopf.studies import InputError, load_study, solve

IEEE30 = tables_of(CASES / "ieee30.m")
WIDER = {"rating": 1.2, "voltage": [0.9, 1.1]}


def study_of(devices=(), base="ieee30-cost", objective=None, kinds=(), **security):
    changes = {"security": security} | ({"objective": objective} if objective else {})
    return load_study(base, changes=changes, devices=devices, kinds=kinds)


def states_of(result, folder):
    """PYPOWER's flow of each state, in which every limit holds."""
    assert result.status == "feasible"
    result.save(folder, report=False)
    return {row["outage"]: peer for row, peer in peer_states(folder)}


@pytest.mark.parametrize("kind", ["svc", "statcom", "tcsc", "tcps", "sssc", "upfc", "cupfc"])
def test_each_device_responds_and_is_lost_with_its_line(kind, tmp_path):
    device = {"kind": kind, "at": [30 if kind in ("svc", "statcom") else "1-3"]}
    result = solve(study_of([device], branches=[1, 2], **WIDER))
    assert list(states_of(result, tmp_path)) == ["", "branch 1", "branch 2"]
    sizes = result.states.size_mva.tolist()
    assert (sizes[2] == 0) == (device["at"] == ["1-3"])
    assert result.devices[0]["size_mva"] >= max(sizes) > 0
    assert result.baseline["gain"] > 0


def test_a_device_that_does_not_respond_keeps_its_setting_and_gains_less(tmp_path):
    def placed(responds):
        device = {"kind": "tcsc", "at": ["2-6"], "compensation": [-0.5, 0.5], "responds": responds}
        result = solve(study_of([device], branches=[5], rating=1.0, voltage=[0.9, 1.1]))
        states = states_of(result, tmp_path / str(responds))
        return result.objective, np.ptp([peer["branch"][5, BR_X] for peer in states.values()])

    (free, moved), (held, unmoved) = placed(True), placed(False)
    assert moved > 1e-3 and unmoved == 0 and free < held - 1e-3
    assert_confirmed(tmp_path / "False", voltage=[0.9, 1.1])


def test_a_users_own_device_is_held_to_its_rating_after_outages(tmp_path):
    kind = runpy.run_path(str(ROOT / "examples" / "own_device.py"))["SeriesReactor"]
    device = {"kind": "dsr", "at": ["2-6"], "most_drop": 0.01}
    result = solve(study_of([device], kinds=[kind], branches=[5], voltage=[0.9, 1.1]))
    after = states_of(result, tmp_path)["branch 5"]
    added = after["branch"][5, BR_X] - IEEE30["branch"][5, BR_X]
    current = np.hypot(*after["branch"][5, PF : PF + 2]) / 100 / after["bus"][1, VM]
    assert added * current == pytest.approx(0.01, rel=0.01) and result.baseline["gain"] > 0.1


def test_a_device_is_sized_by_the_outage_that_needs_most(tmp_path):
    device = {"kind": "statcom", "at": [30], "mvar": [-50, 50], "cost": {"per_mva": 150_000}}
    objective = {"fuel_cost": 1, "investment": 1}
    result = solve(study_of([device], objective=objective, branches=[36, 38], rating=1.5))
    states = states_of(result, tmp_path)
    assert result.devices[0]["size_mva"] == pytest.approx(result.states.size_mva.max(), abs=0.01)
    assert min(peer["bus"][:, VM].min() for peer in states.values()) == pytest.approx(
        0.95, abs=1e-3
    )


def test_load_is_shed_at_its_power_factor_and_no_more_than_needed(tmp_path):
    result = solve(study_of(objective={"fuel_cost": 1, "shedding": 10}, branches=[36, 34]))
    result.save(tmp_path, report=False)
    states = peer_states(tmp_path)
    assert_power_factors_kept(states)
    shed = IEEE30["bus"][:, PD].sum() - states[1][1]["bus"][:, PD].sum()
    # Bus 26 is cut off by the second outage, which is no part of shedding.
    assert result.terms["shedding"] == pytest.approx(shed, abs=1e-4) and shed > 1
    assert result.states.lost_load_mw.tolist() == [0, 0, 3.5]
    assert result.states.max_loading_percent.iloc[1] > 99.99


def test_units_move_no_further_from_their_own_response_than_they_may(tmp_path):
    result = solve(study_of(branches=[1], redispatch=0.1, **WIDER))
    after = states_of(result, tmp_path)["branch 1"]
    alone = peer_outage(tables_of(tmp_path / "solved.m"), branches=[0]).output.real
    moved, reach = np.abs(after["gen"][:, PG] - alone), 0.1 * IEEE30["gen"][:, PMAX]
    # The move also changes the losses, which the units share by their Pmax.
    losses = abs(after["gen"][:, PG].sum() - alone.sum()) * reach / reach.sum()
    assert np.all(moved <= reach + losses + 0.2) and moved.max() > 10
    assert result.objective < solved(study_of(branches=[1], **WIDER)).objective - 1


def test_corrective_taps_and_capacitors_stay_on_their_steps(tmp_path):
    free = ["voltages", "taps", "capacitors"]
    study = study_of(base="ieee30-cost-stepped", branches=[36], corrective=free, **WIDER)
    before, after = states_of(solve(study, budget=4), tmp_path).values()
    taps = (after["branch"][[10, 11, 14], TAP] - 0.9) / 0.0125
    mvar = after["bus"][:, BS] - IEEE30["bus"][:, BS]
    assert np.r_[taps, mvar] == pytest.approx(np.round(np.r_[taps, mvar]), abs=1e-5)
    assert (after["bus"][:, BS] != before["bus"][:, BS]).any()


def test_constraints_hold_before_outages_and_outage_constraints_after(tmp_path):
    result = solve(
        study_of(branches=[3, 38], **WIDER),
        constraints=[lambda m: m.pg[1] <= 1.5],
        outage_constraints=[lambda m: m.vm[30] >= 0.98],
    )
    before, *after = states_of(result, tmp_path).values()
    assert before["gen"][0, PG] == pytest.approx(150, abs=1e-3)
    assert max(peer["gen"][0, PG] for peer in after) > 150.1
    assert min(peer["bus"][29, VM] for peer in after) == pytest.approx(0.98, abs=1e-5)


def test_an_outage_constraint_may_have_variables_of_its_own(tmp_path):
    def corridor(m):
        m.spare = pyo.Var(bounds=(0.1, None))
        return m.p_from[1] + m.p_from[2] + m.spare == 1.5

    result = solve(study_of(branches=[3, 5], **WIDER), outage_constraints=[corridor])
    _, *after = states_of(result, tmp_path).values()
    assert max(peer["branch"][:2, PF].sum() for peer in after) == pytest.approx(140, abs=1e-2)


def test_a_faint_outage_constraint_is_obeyed_all_the_same(tmp_path):
    faint = [lambda m: 1e-8 * m.pg[1] <= 1.2e-8]
    after = states_of(solve(study_of(branches=[3], **WIDER), outage_constraints=faint), tmp_path)
    assert after["branch 3"]["gen"][0, PG] == pytest.approx(120, abs=1e-2)


def test_an_outage_constraint_that_is_not_smooth_is_refused():
    with pytest.raises(InputError, match="Ipopt cannot take"):
        solve(study_of(branches=[3], **WIDER), outage_constraints=[lambda m: abs(m.pg[1]) <= 1.5])


def test_a_device_is_not_credited_with_what_more_rounds_gain(monkeypatch):
    monkeypatch.setattr("factsopf.studies.cuts.rounds._MOST_ROUNDS", 1)
    objective = {"fuel_cost": 1, "overload": 10, "voltage_excess": 1000}
    token = {"kind": "svc", "at": [7], "mvar": [-1e-4, 1e-4], "responds": False}
    one_round = solve(study_of(objective=objective, branches="all"))
    placed = solve(study_of([token], objective=objective, branches="all"))
    assert placed.objective < one_round.objective - 0.5
    assert abs(placed.baseline["gain"]) < 0.02


@pytest.mark.slow
def test_a_cheaper_device_gives_a_plan_that_is_no_dearer():
    """Here long steps all fail, near a kink, and only short ones from the best point gain."""
    changes = {
        "objective": {"fuel_cost": 1, "investment": 1, "shedding": 10},
        "economics": {"rate": 0.05, "years": 30},
        "taps": {"branches": "all", "range": [0.9, 1.1]},
        "capacitors": {"buses": [10, 12, 15, 17, 20, 21, 23, 24, 29], "mvar": [0, 5]},
        "scenarios": [
            {"name": "usual", "hours": 7760},
            {"name": "peak", "hours": 1000, "load_scale": 1.1},
        ],
        "security": {"branches": ["1-2", "28-27", "27-29", "27-30"]},
    }
    cost = {"fixed": 50_000, "per_mva": 150_000}
    device = {"kind": "statcom", "at": [30], "mvar": [-50, 50], "cost": cost}
    at_160_000_per_mva = 857.43
    result = solve(load_study("ieee30", changes=changes, devices=[device]))
    assert result.objective < at_160_000_per_mva
