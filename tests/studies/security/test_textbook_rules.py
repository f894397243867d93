"""What the textbook response keeps and loses after an outage, held to PYPOWER and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from peer_states import peer_states
from pypower.idx_brch import BR_STATUS, BR_X, RATE_A, SHIFT
from pypower.idx_bus import BS, BUS_TYPE, GS, PD, PQ, PV, QD, VM
from pypower.idx_gen import PG, PMAX, QG, QMAX, QMIN
from released_planning import FOLDER
from support import feeder, tables_of

from factsopf.data.derived.states import in_emergency
from factsopf.data.network import BranchShunt
from factsopf.data.plan import Plan
from factsopf.data.settings import OperatingPoint
from factsopf.studies import load_study, solve
from factsopf.studies.answer import state_tables as tables
from factsopf.studies.judging.states import StateJudge

pytestmark = pytest.mark.filterwarnings("ignore:.*\\.raw")  # how such files are read

PRICE, LOST_LOAD = 10.0, 50.0


def ring():
    return tables_of(FOLDER / "ring.m")


def study_of(case, devices=(), scenarios=None, **security):
    changes = {
        "objective": {"fuel_cost": 1, "shedding": LOST_LOAD},
        "security": {"response": "textbook", **security},
    }
    if scenarios:
        changes["scenarios"] = scenarios
    return load_study(case, changes=changes, devices=devices)


def peers(result, folder):
    """PYPOWER's flow of each state, the first with nothing lost."""
    assert result.status == "feasible"
    result.save(folder, report=False)
    return [peer for _, peer in peer_states(folder)]


@pytest.mark.parametrize(("kind", "mvar"), [(PQ, 0), (PV, 0), (PQ, 30)])
def test_a_unit_that_cannot_regulate_keeps_its_mvar_and_holds_no_voltage(kind, mvar, tmp_path):
    case = ring()
    case["branch"][:, RATE_A] = 0
    case["bus"][1, BUS_TYPE], case["gen"][1, [QMIN, QMAX]] = kind, (-mvar, mvar)
    result = solve(study_of(case))
    assert result.terms["shedding"] == 0
    before, *after = peers(result, tmp_path)
    for peer in after:
        assert peer["bus"][1, BUS_TYPE] == PQ
        assert peer["gen"][1, QG] == pytest.approx(before["gen"][1, QG], abs=1e-4)
    assert before["bus"][1, VM] - min(peer["bus"][1, VM] for peer in after) > 0.005


def test_a_bus_holds_its_voltage_only_while_it_has_a_unit_with_a_range(tmp_path):
    case = ring()
    case["branch"][:, RATE_A] = 0
    solar = case["gen"][1].copy()
    solar[[QMIN, QMAX, PMAX]] = 0, 0, 10
    case |= {"gen": np.vstack([case["gen"], solar]), "gencost": case["gencost"][[0, 1, 0]]}
    result = solve(study_of(case, branches=[3], generators=[2]))
    assert result.terms["shedding"] == 0
    before, no_line, no_unit = (peer["bus"][1, VM] for peer in peers(result, tmp_path))
    assert no_line == pytest.approx(before, abs=1e-6) and no_unit < before - 0.005


def test_the_joint_problem_and_the_judge_hold_the_mvar_at_a_load_bus(tmp_path):
    case = ring()
    case["bus"][1, BUS_TYPE] = PQ
    result = solve(study := study_of(case, branches=[3]))
    assert result.security["binding"] == ["branch 3"]
    before, after = peers(result, tmp_path)
    assert after["gen"][1, QG] == pytest.approx(before["gen"][1, QG], abs=1e-4)

    judge = StateJudge(study, 0, Plan((), (), ()))
    held = operation_of(before)
    (moved,) = judge.moves(0, held._replace(mvar=held.mvar + 1, voltage=np.array([1, 0.9])), held)
    assert (moved.kind, moved.where) == ("held reactive output", "generator at bus 2")


def operation_of(peer, devices=()):
    gen, nothing = peer["gen"], np.zeros(0)
    return OperatingPoint(gen[:, PG], np.ones(2), gen[:, QG], nothing, nothing, devices, np.ones(3))


def test_a_branchs_own_shunts_go_out_with_it(tmp_path):
    case = ring()
    case["bus"][2, [GS, BS]] = 3, 25  # its own, and those of branches 2 and 3
    shunts = BranchShunt(2, 2, 1.0, 20.0), BranchShunt(1, 2, 2.0, 0.0)
    study = study_of(case)
    result = solve(replace(study, network=replace(study.network, branch_shunts=shunts)))
    assert "branch 3" in result.security["binding"]  # so Ipopt's own state has passed the judge
    left = [peer["bus"][2, [GS, BS]].tolist() for peer in peers(result, tmp_path)]
    assert left == [[3, 25], [3, 25], [1, 25], [2, 5]]


def test_so_do_those_of_a_branch_that_a_scenario_has_out(tmp_path):
    scenarios = [{"name": "all", "hours": 1}, {"name": "works", "hours": 1, "branches_out": [2]}]
    changes = {"objective": {"loss": 1}, "scenarios": scenarios}
    whole, works = peers(solve(load_study(FOLDER / "reactor.raw", changes=changes)), tmp_path)
    assert works["branch"][1, BR_STATUS] == 0
    assert (whole["bus"][2, BS], works["bus"][2, BS]) == pytest.approx((8 - 30, 8))


def test_a_raw_files_emergency_voltages_are_not_the_textbooks():
    def limits(**security):
        study = load_study(
            FOLDER / "reactor.raw", changes={"objective": {"loss": 1}, "security": security}
        )
        buses = in_emergency(study, study.security).network.buses
        return buses.vmin[0], buses.vmax[0]

    assert limits(response="textbook") == (0.92, 1.08)
    assert limits(branches=[1]) == (0.9, 1.1)
    assert limits(voltage=[0.95, 1.15]) == (0.9, 1.15)


def three_circuits(probabilities, load=100.0):
    """Lossless, of 30, 40 and 50 MVA after an outage, and with flows in that ratio."""
    case = feeder([1], [0.0], [1e-3], [load], [(1, 0, 200, PRICE)])
    case["bus"][:, QD] = 0
    case["branch"] = np.repeat(case["branch"], 3, axis=0)
    case["branch"][:, RATE_A] = 30, 40, 50
    case["branch"][:, BR_X] = 0.05 / case["branch"][:, RATE_A]
    study = study_of(case)
    pairs = zip(study.security.outages, probabilities, strict=True)
    outages = tuple(replace(outage, probability=p) for outage, p in pairs)
    security = replace(study.security, outages=outages)
    return replace(study, planning=replace(study.planning, security=security))


@pytest.mark.parametrize("probabilities", [(0.5, 0.2, 0.1), (0.5, 0.0, 1e-7), (0.0, 0.0, 0.0)])
def test_shedding_counts_times_each_outages_probability(probabilities):
    counts = np.array(probabilities) if any(probabilities) else np.ones(3)
    result, needed = solve(three_circuits(probabilities)), [10, 20, 30]
    assert result.states.shed_mw.tolist() == pytest.approx([0, *needed], abs=1e-3)
    assert result.terms["shedding"] == pytest.approx(counts @ needed, abs=1e-3)
    assert result.objective == pytest.approx(100 * PRICE + LOST_LOAD * counts @ needed, abs=0.05)
    # One more MW is bought once, and shed after every outage.
    assert result.buses.price_mw[2] == pytest.approx(PRICE + LOST_LOAD * counts.sum(), abs=0.01)


def test_outages_that_the_optimiser_has_no_room_for_count_likewise(monkeypatch):
    monkeypatch.setattr("factsopf.studies.security.secure.most_states", lambda _: 1)
    result = solve(three_circuits((0.5, 0.2, 0.1)))
    assert result.terms["shedding"] == pytest.approx(12, abs=1e-3)
    assert result.security["unweighed_mw"] == pytest.approx(12, abs=1e-3)


def meshed():
    case = ring()
    case["branch"] = case["branch"][[0, 1, 2, 2]]
    case["branch"][:, RATE_A] = 60, 80, 45, 45
    case["bus"][2, PD] = 100
    return case


@pytest.mark.parametrize("kind", ["svc", "statcom", "tcps", "tcsc", "sssc", "upfc", "cupfc"])
def test_a_device_that_does_not_respond_keeps_its_settings(kind, tmp_path, monkeypatch):
    def solved(responds):
        at = [3] if kind in ("svc", "statcom") else ["2-3"]
        device = {"kind": kind, "at": at, "responds": responds}
        return solve(study_of(meshed(), [device], branches=[1, 3]))

    responding = solved(True)
    settings = []
    original = tables.flow_of

    def recording(study, own, checked):
        if own.plan.sites:  # or it is the baseline
            settings.append(checked.operating_point.devices[0])
        return original(study, own, checked)

    monkeypatch.setattr(tables, "flow_of", recording)
    held = solved(False)
    states = peers(held, tmp_path)
    assert len(settings) >= len(states) == 3
    assert settings[1:] == [pytest.approx(settings[0], abs=1e-4)] * (len(settings) - 1)
    assert held.objective >= responding.objective - 1e-4
    if kind == "tcps":
        assert np.ptp([peer["branch"][1, SHIFT] for peer in states]) < 1e-5
        assert held.objective > responding.objective + 1


def test_a_setting_that_has_moved_is_rejected():
    study = study_of(meshed(), [{"kind": "tcps", "at": ["2-3"], "responds": False}], branches=[3])
    judge, peer = StateJudge(study, 0, Plan((1,), (), ())), meshed()
    before, after = (operation_of(peer, ({"degrees": degrees},)) for degrees in (1.0, 1.001))
    (breach,) = judge.moves(0, after, before)
    assert (breach.kind, breach.where, breach.limit) == ("held degrees", "tcps at 2-3", 1.0)
    assert not any(judge.moves(0, before, before))
