"""`outages`, held to PYPOWER's flow of each state."""

import json

import numpy as np
import pandas as pd
import pytest
from pypower.idx_brch import BR_STATUS, BR_X, PF, PT, QF, QT, RATE_A, RATE_B, RATE_C
from pypower.idx_bus import BUS_TYPE, PD, PV, QD, REF, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX, PMIN, QG, QMAX, QMIN
from solutions import solved
from support import CASES, feeder, peer_flow, rows_of, tables_of

from factsopf.cli import main
from factsopf.studies import InputError, load_result, load_study, outages

FIGURES = ["max_loading_percent", "min_voltage", "max_voltage"]
TEXTBOOK = {"response": "textbook"}
EVERYTHING = {"branches": "all", "generators": "all"}
LINE_DEVICES = {
    "tcsc": "tcsc_compensation,5,0.3",
    "tcps": "tcps_degrees,5,3",
    "sssc": "sssc_compensation,5,0.2",
    "upfc": "upfc_p_mw,5,70",
    "cupfc": "cupfc_psp_mw,5,70",
}


@pytest.fixture
def ieee30():
    return tables_of(CASES / "ieee30.m")


@pytest.fixture(params=[False, True], ids=["single", "compiled"])
def either_path(request, monkeypatch):
    take_path(monkeypatch, request.param)


@pytest.fixture
def settings_file(tmp_path):
    def write(*rows):
        (path := tmp_path / "settings.csv").write_text("\n".join(["control,at,value", *rows]))
        return path

    return write


def take_path(monkeypatch, compiled):
    monkeypatch.setattr("factsopf.studies.commands.outages.is_worth_compiling", lambda *_: compiled)


def screened(case, settings=None, devices=(), **changes):
    changes["security"] = TEXTBOOK | changes.get("security", {})
    return outages(load_study(case, changes=changes, devices=devices), settings)


def peer_after(case, outage):
    """If the slack is lost, the unit with the largest Pmax follows it. A bus has one unit."""
    case = case | {name: case[name].copy() for name in ("bus", "gen", "branch")}
    bus, gen, (kind, _, row) = case["bus"], case["gen"], outage.partition(" ")
    if kind == "branch":
        case["branch"][int(row) - 1, BR_STATUS] = 0
    elif kind == "generator":
        gen[int(row) - 1, GEN_STATUS] = 0
        if bus[at := int(gen[int(row) - 1, GEN_BUS]) - 1, BUS_TYPE] == REF:
            heir = (gen[:, PMAX] * gen[:, GEN_STATUS]).argmax()
            bus[[at, int(gen[heir, GEN_BUS]) - 1], BUS_TYPE] = PV, REF
    return peer_flow(case)


def peer_row(case, outage):
    """The figures of a state, and how many limits it breaks."""
    peer = peer_after(case, outage)
    bus, branch, gen = peer["bus"], peer["branch"], peer["gen"][peer["gen"][:, GEN_STATUS] > 0]
    rates = [branch[:, column] for column in ((RATE_C, RATE_B, RATE_A) if outage else (RATE_A,))]
    rating = np.select([rate > 0 for rate in rates], rates, np.inf)
    mva = np.maximum(np.hypot(branch[:, PF], branch[:, QF]), np.hypot(branch[:, PT], branch[:, QT]))
    ranges = [
        (bus[:, VMIN], bus[:, VM], bus[:, VMAX], 1e-4),
        (gen[:, PMIN], gen[:, PG], gen[:, PMAX], 1e-2),
        (gen[:, QMIN], gen[:, QG], gen[:, QMAX], 1e-2),
        (0, mva, rating, 1e-2),
    ]
    broken = sum(
        ((value < low - by) | (value > high + by)).sum() for low, value, high, by in ranges
    )
    return [100 * (mva / rating).max(), bus[:, VM].min(), bus[:, VM].max(), broken]


def assert_as_pypower(states, case):
    theirs = np.array([peer_row(case, outage) for outage in states.outage])
    assert states[[*FIGURES, "broken"]].to_numpy() == pytest.approx(theirs, abs=1e-6)


def test_every_branch_and_unit_outage_is_pypowers(ieee30, either_path):
    ieee30["branch"][:10, RATE_B] = 1.1 * ieee30["branch"][:10, RATE_A]
    ieee30["branch"][:, RATE_C] = 0
    ieee30["branch"][:3, RATE_C] = 150
    result = screened(ieee30, security=EVERYTHING)
    assert result.security == {"outages": 44, "left_out": ["branch 13", "branch 16", "branch 34"]}
    assert list(result.states.outage[-6:]) == [f"generator {row}" for row in range(1, 7)]
    assert_as_pypower(result.states, ieee30)

    worst = result.violations[0]
    assert (worst["outage"], worst["where"]) == ("generator 1", "generator at bus 2")
    assert worst["value"] == pytest.approx(peer_after(ieee30, "generator 1")["gen"][1, PG])


def test_the_slacks_heir_need_not_be_the_first_at_its_bus(ieee30, either_path):
    needed = peer_after(ieee30, "generator 1")["gen"][1, PG]
    heir = ieee30["gen"][1].copy()
    heir[[PG, PMIN, PMAX]] = 0, 0, 90
    ieee30["gen"] = np.vstack([ieee30["gen"], heir])
    ieee30["gencost"] = ieee30["gencost"][[*range(6), 1]]
    result = screened(ieee30, security={"branches": [], "generators": [1]})
    (broken,) = (found for found in result.violations if found["kind"] == "output")
    assert (broken["where"], broken["limit"]) == ("generator at bus 2 (unit 2)", 90)
    assert broken["value"] == pytest.approx(needed - ieee30["gen"][1, PG])


def test_each_scenario_has_its_own_loads_and_branches(ieee30, either_path):
    scenarios = [
        {"name": "light", "hours": 1, "load_scale": 0.8},
        {"name": "works", "hours": 1, "branches_out": [12, 37]},
    ]
    result = screened("ieee30", scenarios=scenarios, taps={"branches": "all", "range": [0.9, 1.1]})
    assert {"branch 38 in works", "branch 39 in works"} <= set(result.security["left_out"])
    assert "branch 38" not in set(result.states.loc["works"].outage)
    light, works = ieee30 | {"bus": ieee30["bus"].copy()}, ieee30
    light["bus"][:, [PD, QD]] *= 0.8
    assert_as_pypower(result.states.loc["light"].iloc[::5], light)
    works["branch"][[11, 36], BR_STATUS] = 0
    assert_as_pypower(result.states.loc["works"].iloc[::5], works)


def test_a_device_keeps_its_setting_until_its_line_is_lost(ieee30, settings_file, either_path):
    settings, security = settings_file(LINE_DEVICES["tcsc"]), {"branches": [2, 5, 7]}
    states = screened("ieee30", settings, ["tcsc"], security=security).states
    ieee30["branch"][4, BR_X] *= 0.7
    assert_as_pypower(states, ieee30)


@pytest.mark.parametrize("kind", [*LINE_DEVICES, "svc", "statcom"])
def test_both_paths_agree_with_any_device(kind, ieee30, settings_file, monkeypatch):
    settings = settings_file(LINE_DEVICES.get(kind, f"{kind}_mvar,30,8"))
    security = TEXTBOOK | {"branches": [1, 5, 36], "generators": [1, 2]}
    study = load_study("ieee30", changes={"security": security}, devices=kind)
    found = []
    for compiled in (False, True):
        take_path(monkeypatch, compiled)
        found.append(outages(study, settings).states.set_index("outage").drop(columns="worst"))
    pd.testing.assert_frame_equal(*found, atol=1e-6)
    assert found[0].converged.all()

    def is_as_without(outage):
        figures = found[0].loc[outage, FIGURES].tolist()
        return figures == pytest.approx(peer_row(ieee30, outage)[:3], abs=1e-6)

    assert is_as_without("branch 5") == (kind in LINE_DEVICES)
    assert not is_as_without("branch 1")


def test_an_outage_with_no_flow_ranks_first(either_path):
    result = screened("ieee30", load_scale=1.7, security={"branches": [2, 36, 38]})
    lost = result.states.set_index("outage").loc["branch 36"]
    assert not lost.converged and lost[[*FIGURES, "broken"]].isna().all()
    assert result.states.converged.tolist() == [True, True, False, True]
    assert (result.status, result.worst_states[0]["outage"]) == ("infeasible", "branch 36")


def test_with_no_flow_at_all_no_outage_is_run():
    result = screened("ieee30", load_scale=6)
    assert (result.status, len(result.states)) == ("failed", 1)
    assert "does not converge" in result.message


def test_an_outage_is_blamed_only_for_what_it_changes(ieee30):
    before, after = (peer_after(ieee30, name)["bus"][29, VM] for name in ("", "branch 27"))
    assert 2e-3 < before - after < 0.01
    ieee30["bus"][:, VMAX], ieee30["bus"][29, VMIN] = 1.1, 1.02

    def counts(floor):
        states = screened(ieee30, security={"branches": [27], "voltage": [floor, 1.1]}).states
        return states[["broken", "caused"]].to_numpy().tolist()

    assert counts(before + 1e-3) == [[1, 1], [1, 0]]
    assert counts((before + after) / 2) == [[1, 1], [1, 1]]  # it takes the outage to pass this one
    assert counts(after - 1e-3) == [[1, 1], [0, 0]]


def test_a_radial_case_has_nothing_to_screen():
    with pytest.raises(InputError, match="no outage to run: the network is radial"):
        outages(feeder([1, 2], [0.01] * 2, [0.02] * 2, [5, 5], [(1, 0, 50, 10)]))


def test_a_preventive_answer_passes_every_outage(study_file, tmp_path, capsys):
    study = study_file(
        "[taps]\nbranches = 'all'\nrange = [0.9, 1.1]\n"
        "[security]\nresponse = 'textbook'\nbranches = [1, 2, 5, 38]\ngenerators = [6]"
    )
    assert main(["outages", str(study)]) == 1
    (answer := solved(study)).save(tmp_path / "solved", report=False)
    assert answer.status == "feasible"
    capsys.readouterr()
    settings, out = tmp_path / "solved" / "settings.csv", tmp_path / "screened"
    assert main(["outages", str(study), str(settings), "--out", str(out)]) == 0
    assert "No limit is broken in 5 outages" in capsys.readouterr().out
    ours, claimed = (
        {row["outage"]: float(row["max_loading_percent"]) for row in rows_of(folder / "states.csv")}
        for folder in (out, settings.parent)
    )
    assert ours == pytest.approx(claimed, abs=1e-4)


def test_the_json_is_what_is_saved_and_read_back(tmp_path, capsys):
    assert main(["outages", "ieee30", "--json", "--out", str(tmp_path)]) == 1
    saved = load_result(tmp_path)
    assert json.loads(capsys.readouterr().out) == saved.to_dict()
    pd.testing.assert_frame_equal(saved.states, outages("ieee30").states)
    assert main(["report", str(tmp_path)]) == 2
    assert "has no report" in capsys.readouterr().err


def test_the_terminal_says_what_solve_would_do_otherwise(study_file, capsys):
    scenarios = "".join(f"[[scenarios]]\nname = '{name}'\nhours = 1\n" for name in "ab")
    security = "[security]\nresponse = 'textbook'\nbranches = [1, 20]\nredispatch = 0.1"
    study = study_file(scenarios + security)
    assert main(["outages", str(study), "--device", "svc"]) == 1
    printed = " ".join(capsys.readouterr().out.split())
    for words in (
        "1 of 2 outages breaks a limit",
        "The same settings serve all 2 scenarios",
        "Not applied, though the study allows it: redispatch",
        "branch 1 (1-2) in a 3 branch 2 (1-3): flow 148.5 MVA, limit 130",
        "1 svc: no settings were given, so absent",
    ):
        assert words in printed


def test_a_bad_settings_file_is_named_with_its_line(settings_file, capsys):
    assert main(["outages", "ieee30", str(settings_file("svc_mvar,30,5"))]) == 2
    assert "settings.csv: line 2: the study has no control 'svc_mvar'" in capsys.readouterr().err
