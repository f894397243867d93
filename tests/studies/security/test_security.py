"""Secure answers, held to PYPOWER state by state; and answers that were tampered with."""

import numpy as np
import pytest
from peer_states import assert_power_factors_kept, assert_secure, peer_states
from pypower.idx_brch import BR_STATUS, TAP
from pypower.idx_bus import BS, BUS_I, BUS_TYPE, PD, REF, VM
from pypower.idx_gen import GEN_STATUS, PG
from solutions import solved
from support import CASES, DATA, rows_of, tables_of

from factsopf.data.plan import Plan
from factsopf.models.state_model import StateModel
from factsopf.studies import InputError, load_study, outages, solve
from factsopf.studies.answer import summary as answer
from factsopf.studies.judging.states import StateJudge

IEEE30 = tables_of(CASES / "ieee30.m")
TARGETS = {row["study"]: row for row in rows_of(DATA / "planning_targets.csv")}
WIDER = {"rating": 1.2, "voltage": [0.9, 1.1]}
SHEDDING = {"fuel_cost": 1, "shedding": 50}


def study_of(devices=(), base="ieee30-cost", objective=None, **security):
    changes = {"security": {"response": "textbook", **security}}
    if objective:
        changes["objective"] = objective
    return load_study(base, changes=changes, devices=devices)


def saved(result, folder):
    assert result.status == "feasible"
    result.save(folder, report=False)
    return folder


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("ieee30-secure", WIDER),
        ("ieee30-secure-loadability", WIDER),
        ("ieee30-secure-nine", {}),
        ("ieee30-secure-shedding", {}),
    ],
)
def test_meets_the_target_in_every_state(name, limits, tmp_path):
    result, target = solved(name), TARGETS[name]
    best, tolerance = float(target["best_known"]), float(target["tolerance"])
    assert result.objective == pytest.approx(best, abs=tolerance)
    states = assert_secure(saved(result, tmp_path), IEEE30, **limits)
    assert len(states) - 1 == result.security["outages"] == int(target["outages"])
    assert_power_factors_kept(states)
    if "loadability" in result.terms:
        factor = states[0][1]["bus"][:, PD].sum() / IEEE30["bus"][:, PD].sum()
        assert factor == pytest.approx(-result.objective)
    if "shedding" in result.terms:
        shed = sum(float(row["shed_mw"]) for row, _ in states)
        assert result.terms["shedding"] == pytest.approx(shed) and shed > 0


def test_several_kinds_of_device_are_built_together_and_hold_in_every_state(tmp_path):
    result, target = solved("ieee30-secure-facts"), TARGETS["ieee30-secure-facts"]
    best, tolerance = float(target["best_known"]), float(target["tolerance"])
    assert result.objective == pytest.approx(best, abs=tolerance)
    assert [(d["kind"], d["at"]) for d in result.devices] == [("svc", 26), ("tcps", "23-24")]
    # An SVC is folded into its bus's shunt, which may therefore change after an outage.
    states = assert_secure(saved(result, tmp_path), IEEE30, corrective=["capacitors"])
    assert len(states) - 1 == int(target["outages"])


def test_the_outages_said_to_bind_are_all_that_cost_anything():
    whole = solved("ieee30-secure-nine")
    rows = [int(name.split()[1]) for name in whole.security["binding"]]
    assert 0 < len(rows) < 9
    assert solve(study_of(branches=rows)).objective == pytest.approx(whole.objective, abs=1e-4)
    assert solve(study_of(branches=rows[1:])).objective < whole.objective - 1e-4


def test_a_lost_slack_has_an_heir_and_units_move_no_further_than_they_may(tmp_path):
    study = study_of(objective=SHEDDING, branches=[1], generators="all", redispatch=0.3, **WIDER)
    states = assert_secure(saved(solve(study), tmp_path), IEEE30, redispatch=0.3, **WIDER)
    after = {row["outage"]: peer for row, peer in states}
    bus, gen = after["generator 1"]["bus"], after["generator 1"]["gen"]
    assert bus[bus[:, BUS_TYPE] == REF, BUS_I].tolist() == [2]
    assert gen[0, GEN_STATUS] == 0
    # The others give all that they have before any load is shed.
    assert gen[1, PG] == pytest.approx(80, abs=1e-3)
    assert gen[2:, PG] == pytest.approx([50, 35, 30, 40], abs=1e-3)


def test_corrective_taps_and_capacitors_stay_on_their_steps(tmp_path):
    free = ["voltages", "taps", "capacitors"]
    study = study_of(base="ieee30-cost-stepped", branches=[36], corrective=free, **WIDER)
    result = solve(study, budget=8)
    (_, before), (_, after) = assert_secure(
        saved(result, tmp_path), IEEE30, corrective=free, **WIDER
    )
    taps = (after["branch"][[10, 11, 14], TAP] - 0.9) / 0.0125
    mvar = after["bus"][:, BS] - IEEE30["bus"][:, BS]
    assert np.r_[taps, mvar] == pytest.approx(np.round(np.r_[taps, mvar]), abs=1e-5)
    assert (after["bus"][:, BS] != before["bus"][:, BS]).any()


@pytest.mark.parametrize("kind", ["svc", "statcom", "tcsc", "tcps", "sssc", "upfc", "cupfc"])
def test_each_device_responds_and_is_lost_with_its_line(kind, tmp_path):
    device = {"kind": kind, "at": [30 if kind in ("svc", "statcom") else "1-3"]}
    result = solve(study_of([device], branches=[1, 2], **WIDER))
    rating = None if "upfc" in kind else 1.2  # its line has become several
    states = assert_secure(
        saved(result, tmp_path), IEEE30, rating, WIDER["voltage"], corrective=["capacitors"]
    )
    sizes = [float(row["size_mva"]) for row, _ in states]
    assert (sizes[2] == 0) == (device["at"] == ["1-3"])
    assert result.devices[0]["size_mva"] >= max(sizes) > 0
    assert result.baseline["gain"] > 0


def test_a_named_outage_may_take_several_elements(tmp_path):
    listing = tmp_path / "towers.con"
    listing.write_text(
        "CONTINGENCY 'Towers'\nOPEN BRANCH FROM BUS 2 TO BUS 4\nREMOVE UNIT 1 FROM BUS 13\nEND\nEND"
    )
    result = solve(study_of(file=str(listing), **WIDER))
    (_, _), (row, after) = peer_states(saved(result, tmp_path / "out"))
    assert row["outage"] == "Towers"
    assert np.flatnonzero(after["branch"][:, BR_STATUS] == 0).tolist() == [2]
    assert np.flatnonzero(after["gen"][:, GEN_STATUS] == 0).tolist() == [5]


def test_constraints_hold_before_outages_and_outage_constraints_after(tmp_path):
    study = study_of(branches=[3, 38], **WIDER)
    result = solve(
        study,
        constraints=[lambda m: m.pg[1] <= 1.5],
        outage_constraints=[lambda m: m.vm[30] >= 0.98],
    )
    (_, before), *after = assert_secure(saved(result, tmp_path), IEEE30, **WIDER)
    assert before["gen"][0, PG] == pytest.approx(150, abs=1e-3)
    assert max(peer["gen"][0, PG] for _, peer in after) > 150.1
    assert min(peer["bus"][29, VM] for _, peer in after) == pytest.approx(0.98, abs=1e-5)
    with pytest.raises(InputError, match="outage_constraints"):
        solve("ieee30-cost", outage_constraints=[lambda m: m.vm[30] >= 0.98])


@pytest.fixture(scope="module")
def secured():
    """A judge, and the operations with nothing lost and after the binding outage of branch 1."""
    study, kept, first_flow = study_of(branches=[1], **WIDER), [], answer.first_flow
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(answer, "first_flow", lambda *a: kept.append(a[1]) or first_flow(*a))
        solve(study)
    before, after = (checked.operating_point for checked in kept[0].table.kept[0].states)
    return StateJudge(study, 0, Plan((), (), ())), before, after


def nudged(operation, name, index, change):
    values = getattr(operation, name)
    values = np.zeros(30) if values is None else values.copy()
    values[index] += change
    return operation._replace(**{name: values})


@pytest.mark.parametrize(
    ("name", "index", "change", "kind"),
    [
        ("mw", 2, 0.01, "redispatch"),
        ("mw", 1, -5, "flow"),
        ("voltage", 3, 1e-4, "held voltage"),
        ("taps", 0, 1e-4, "held tap"),
        ("capacitors", 0, -0.01, "held capacitor"),
        ("shed", 29, 0.01, "share shed"),
    ],
)
def test_a_tampered_response_is_rejected(secured, name, index, change, kind):
    judge, before, after = secured

    def checked(operation):
        return judge.summary(judge.verdict(0, operation, claimed=False), operation, before)

    assert checked(after).feasible
    assert kind in {b.kind for b in checked(nudged(after, name, index, change)).violations}


def test_an_optimiser_that_cheats_in_one_outage_is_not_believed(monkeypatch):
    honest = StateModel.operating_point

    def cheating(state, plan):
        operation = honest(state, plan)
        return nudged(operation, "mw", 2, 0.5) if state.outage == 0 else operation

    monkeypatch.setattr(StateModel, "operating_point", cheating)
    result = solve(study := study_of(branches=[1, 3], **WIDER))
    assert result.security["rounds"]  # the answer is that of cuts, which hold no such state
    assert outages(study, result, tolerance=1e-6).status == result.status == "feasible"
