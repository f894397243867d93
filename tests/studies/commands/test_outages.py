"""`outages`, held to PYPOWER's flow of each state."""

import json

import numpy as np
import pandas as pd
import pytest
from pypower.idx_brch import BR_STATUS, BR_X, PF, PT, QF, QT, RATE_A, RATE_B, RATE_C
from pypower.idx_bus import BUS_TYPE, PD, PV, QD, REF, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX, PMIN, QG, QMAX, QMIN, VG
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


@pytest.fixture
def settings_file(tmp_path):
    def write(*rows):
        (path := tmp_path / "settings.csv").write_text("\n".join(["control,at,value", *rows]))
        return path

    return write


def screened(case, settings=None, devices=(), **changes):
    changes["security"] = TEXTBOOK | changes.get("security", {})
    return outages(load_study(case, changes=changes, devices=devices), settings)


def peer_after(case, outage):
    """If the slack is lost, the unit with the largest Pmax follows it. A bus has one unit."""
    case = case | {name: case[name].copy() for name in ("bus", "gen", "branch")}
    bus = case["bus"]
    gen = case["gen"]
    kind, _, row = outage.partition(" ")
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
    bus = peer["bus"]
    branch = peer["branch"]
    gen = peer["gen"][peer["gen"][:, GEN_STATUS] > 0]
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


def test_every_branch_and_unit_outage_is_pypowers(ieee30):
    ieee30["branch"][:10, RATE_B] = 1.1 * ieee30["branch"][:10, RATE_A]
    ieee30["branch"][:, RATE_C] = 0
    ieee30["branch"][:3, RATE_C] = 150
    result = screened(ieee30, security=EVERYTHING)
    assert result.security["outages"] == 44
    assert result.security["left_out"] == ["branch 13", "branch 16", "branch 34"]
    assert list(result.states.outage[-6:]) == [f"generator {row}" for row in range(1, 7)]
    assert_as_pypower(result.states, ieee30)

    worst = result.violations[0]
    assert (worst["outage"], worst["where"]) == ("generator 1", "generator at bus 2")
    assert worst["value"] == pytest.approx(peer_after(ieee30, "generator 1")["gen"][1, PG])


def test_the_slacks_heir_need_not_be_the_first_at_its_bus(ieee30):
    needed = peer_after(ieee30, "generator 1")["gen"][1, PG]
    heir = ieee30["gen"][1].copy()
    heir[[PG, PMIN, PMAX]] = 0, 0, 90
    ieee30["gen"] = np.vstack([ieee30["gen"], heir])
    ieee30["gencost"] = ieee30["gencost"][[*range(6), 1]]
    result = screened(ieee30, security={"branches": [], "generators": [1]})
    (broken,) = (limit for limit in result.violations if limit["kind"] == "output")
    assert (broken["where"], broken["limit"]) == ("generator at bus 2 (unit 2)", 90)
    assert broken["value"] == pytest.approx(needed - ieee30["gen"][1, PG])


def test_each_scenario_has_its_own_loads_and_branches(ieee30):
    scenarios = [
        {"name": "light", "hours": 1, "load_scale": 0.8},
        {"name": "works", "hours": 1, "branches_out": [12, 37]},
    ]
    result = screened("ieee30", scenarios=scenarios, taps={"branches": "all", "range": [0.9, 1.1]})
    assert {"branch 38 in works", "branch 39 in works"} <= set(result.security["left_out"])
    assert "branch 38" not in set(result.states.loc["works"].outage)
    light = ieee30 | {"bus": ieee30["bus"].copy()}
    works = ieee30
    light["bus"][:, [PD, QD]] *= 0.8
    assert_as_pypower(result.states.loc["light"].iloc[::5], light)
    works["branch"][[11, 36], BR_STATUS] = 0
    assert_as_pypower(result.states.loc["works"].iloc[::5], works)


def test_a_device_keeps_its_setting_until_its_line_is_lost(ieee30, settings_file):
    settings = settings_file(LINE_DEVICES["tcsc"])
    security = {"branches": [2, 5, 7]}
    states = screened("ieee30", settings, ["tcsc"], security=security).states
    ieee30["branch"][4, BR_X] *= 0.7
    assert_as_pypower(states, ieee30)


@pytest.mark.parametrize("kind", [*LINE_DEVICES, "svc", "statcom"])
def test_any_device_acts_until_its_line_is_lost(kind, ieee30, settings_file):
    settings = settings_file(LINE_DEVICES.get(kind, f"{kind}_mvar,30,8"))
    security = {"branches": [1, 5, 36], "generators": [1, 2]}
    states = screened("ieee30", settings, [kind], security=security).states.set_index("outage")
    assert states.converged.all()

    def is_as_without(outage):
        figures = states.loc[outage, FIGURES].tolist()
        return figures == pytest.approx(peer_row(ieee30, outage)[:3], abs=1e-6)

    assert is_as_without("branch 5") == (kind in LINE_DEVICES)
    assert not is_as_without("branch 1")


def test_an_outage_with_no_flow_ranks_first():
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
    ieee30["bus"][:, VMAX] = 1.1
    ieee30["bus"][29, VMIN] = 1.02

    def counts(floor):
        states = screened(ieee30, security={"branches": [27], "voltage": [floor, 1.1]}).states
        return states[["broken", "caused"]].to_numpy().tolist()

    assert counts(before + 1e-3) == [[1, 1], [1, 0]]
    assert counts((before + after) / 2) == [[1, 1], [1, 1]]  # it takes the outage to pass this one
    assert counts(after - 1e-3) == [[1, 1], [0, 0]]


def test_load_that_a_split_cuts_off_is_reported_and_breaks_nothing():
    radial = feeder([1, 2], [0.01] * 2, [0.02] * 2, [5, 7], [(1, 0, 50, 10)])
    result = outages(load_study(radial, changes={"security": {"branches": [2]}}))
    assert result.states.lost_load_mw.tolist() == [0, 7]
    assert (result.status, result.security["secure"]) == ("feasible", True)
    assert result.security["totals"]["lost_load_mw"] == 7 and result.broken_limits.empty
    with pytest.raises(InputError, match="no outage is left"):
        screened(radial)


def test_the_table_and_the_work_list_hold_every_breach():
    result = screened("ieee30", load_scale=1.7, security=EVERYTHING)
    table = result.broken_limits
    states = result.states.set_index("outage")
    failed = table[table.kind == "no power flow"]
    table = table[table.kind != "no power flow"]
    assert failed.outage.tolist() == states.index[~states.converged].tolist() != []
    assert [state["outage"] for state in result.security["failed"]] == failed.outage.tolist()
    assert table.groupby("outage").size().to_dict() == states.broken[states.broken > 0].to_dict()
    overloads = table[table.kind == "flow"].groupby("outage").amount.sum()
    assert states.overload_mva[overloads.index].tolist() == pytest.approx(overloads.tolist())

    work = result.security["work_list"]
    times = {(limit["where"], limit["kind"]): limit["states"] for limit in work}
    assert len(times) == len(work) and times == table.groupby(["where", "kind"]).size().to_dict()
    for limit in work:
        rows = table[(table["where"] == limit["where"]) & (table.kind == limit["kind"])]
        worst = rows[~rows.inherited].nlargest(3, "amount")
        assert [state["value"] for state in limit["worst"]] == pytest.approx(worst.value.tolist())


def test_a_unit_at_its_mvar_limit_takes_its_own_set_point_back(ieee30):
    """Unit 6 is held at its least Mvar with nothing lost, and needs more once unit 5 is lost."""
    mvar = [peer_after(ieee30, name)["gen"][5, QG] for name in ("", "generator 5")]
    ieee30["gen"][:, [QMIN, QMAX]] = -500, 500
    ieee30["gen"][5, QMIN] = np.mean(mvar)
    assert mvar[0] < mvar[1] - 1
    security = {"branches": [], "generators": [5], "pickup": "pmax"}
    result = outages(load_study(ieee30, changes={"security": security}))
    assert result.generators.mvar[6] == pytest.approx(np.mean(mvar))
    assert "reactive output" not in set(result.broken_limits.kind)
    set_points = ieee30["gen"][[0, 1, 2, 3, 5], VG]
    assert result.states.max_voltage.iloc[1] == pytest.approx(set_points.max())
    assert result.buses.vm[13] > ieee30["gen"][5, VG] + 1e-3 and set_points.argmax() == 4


def test_settings_may_be_a_result_a_frame_or_a_dictionary(tmp_path):
    answer = solved("ieee30-cost")
    study = load_study("ieee30-cost")
    answer.save(tmp_path / "solved", report=False)
    expected = outages(study, tmp_path / "solved" / "settings.csv").states[FIGURES]
    assert not np.allclose(expected, outages(study).states[FIGURES])
    for given in (answer, answer.settings, answer.to_dict(), tmp_path / "solved"):
        pd.testing.assert_frame_equal(outages(study, given).states[FIGURES], expected)
    result = outages(study, {"PG2": 55.0})
    assert result.generators.mw[2] == 55 and result.options["settings"] is None
    result.save(tmp_path / "screened", report=False)
    again = outages(study, tmp_path / "screened" / result.saved_as)
    pd.testing.assert_frame_equal(again.states, result.states)
    with pytest.raises(InputError, match=r"2 operating points \(a and b\)"):
        outages(study, pd.DataFrame({"a": {"PG2": 50.0}, "b": {"PG2": 60.0}}))
    with pytest.raises(InputError, match="not int"):
        outages(study, 5)


def test_a_preventive_answer_passes_every_outage(study_file, tmp_path, capsys, no_figures):
    study = study_file(
        "[taps]\nbranches = 'all'\nrange = [0.9, 1.1]\n"
        "[security]\nresponse = 'textbook'\nbranches = [1, 2, 5, 38]\ngenerators = [6]"
    )
    assert main(["outages", str(study)]) == 1
    (answer := solved(study)).save(tmp_path / "solved", report=False)
    assert answer.status == "feasible"
    capsys.readouterr()
    settings = tmp_path / "solved" / "settings.csv"
    out = tmp_path / "screened"
    assert main(["outages", str(study), str(settings), "--out", str(out)]) == 0
    assert "No limit is broken in 5 outages" in capsys.readouterr().out
    ours, claimed = (
        {row["outage"]: float(row["max_loading_percent"]) for row in rows_of(folder / "states.csv")}
        for folder in (out, settings.parent)
    )
    assert ours == pytest.approx(claimed, abs=1e-4)


def test_the_json_is_what_is_saved_and_read_back(tmp_path, capsys, no_figures):
    assert main(["outages", "ieee30", "--json", "--out", str(tmp_path)]) == 1
    saved = load_result(tmp_path)
    assert json.loads(capsys.readouterr().out) == saved.to_dict()
    pd.testing.assert_frame_equal(saved.states, outages("ieee30").states)
    pd.testing.assert_frame_equal(saved.broken_limits, outages("ieee30").broken_limits)
    assert saved.violations == saved.to_dict()["violations"]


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
