"""Scenarios and profiles, against ordinary studies of each hour; sizes, and whether they pay."""

import runpy

import numpy as np
import pytest
from peer_states import peer_states
from pypower.api import runopf
from pypower.idx_brch import BR_STATUS, TAP
from pypower.idx_bus import BS, PD, QD
from pypower.idx_gen import PG, PMAX
from solutions import solved
from support import CASES, QUIET, ROOT, tables_of

from factsopf.studies import load_result, load_study, pareto, solve

IEEE30 = tables_of(CASES / "ieee30.m")
HOURS, SCALES = np.array([6570, 2190]), (0.7, 1.1)
SCENARIOS = [{"hours": int(h), "load_scale": s} for h, s in zip(HOURS, SCALES, strict=True)]
INVESTING = {"fuel_cost": 1, "investment": 1}
CRF = 0.08 / (1 - 1.08**-20)


def peer_cost(scale, most_mw=None, out=None):
    case = {name: np.copy(table) for name, table in IEEE30.items()} | {"version": "2"}
    case["baseMVA"] = 100.0
    case["bus"][:, [PD, QD]] *= scale
    if most_mw:
        case["gen"][0, PMAX] = most_mw
    if out:
        case["branch"][out - 1, BR_STATUS] = 0
    found = runopf(case, QUIET)
    assert found["success"]
    return found["f"]


def priced(per_mva, fixed=1000, objective=INVESTING, base="ieee30", device=None, **changes):
    cost = {"fixed": fixed, "per_mva": per_mva}
    svc = {"kind": "svc", "at": [24], "mvar": [-30, 30], "cost": cost} | (device or {})
    changes = changes if "profile" in changes else {"scenarios": SCENARIOS} | changes
    return load_study(base, changes={"objective": objective, **changes}, devices=[svc])


def profile_of(folder, scales, representative):
    (path := folder / "year.csv").write_text("load_scale\n" + "\n".join(map(str, scales)))
    return {"file": str(path), "representative": representative}


def test_the_cost_is_the_mean_of_pypowers_optima():
    limited = {"generators": [{"bus": 1, "mw": [50, 160]}], "branches_out": [3]}
    scenarios = [SCENARIOS[0], SCENARIOS[1] | limited]
    result = solve(load_study("ieee30", changes={"scenarios": scenarios}))
    costs = [peer_cost(0.7), peer_cost(1.1, 160, 3)]
    assert result.scenarios.objective.tolist() == pytest.approx(costs, abs=2e-3)
    assert result.objective == pytest.approx(np.average(costs, weights=HOURS), abs=2e-3)


def test_each_scenario_has_its_own_cost_pieces():
    result = solve(load_study("ieee30-multifuel", changes={"scenarios": SCENARIOS}))
    apart = [solve(load_study("ieee30-multifuel", changes={"load_scale": s})) for s in SCALES]
    assert result.scenarios.objective.tolist() == pytest.approx(
        [own.objective for own in apart], abs=1e-3
    )


def test_the_economics_follow_from_the_states_files(tmp_path):
    result = solved(priced(2000))
    result.save(tmp_path, report=False)
    states = [peer for _, peer in peer_states(tmp_path)]
    size = max(abs(peer["bus"][23, BS] - IEEE30["bus"][23, BS]) for peer in states)
    fuel = [sum(map(np.polyval, IEEE30["gencost"][:, 4:], peer["gen"][:, PG])) for peer in states]
    saving = 8760 * np.average(np.subtract(list(map(peer_cost, SCALES)), fuel), weights=HOURS)
    capital = 1000 + 2000 * size
    assert result.devices[0]["size_mva"] == pytest.approx(size) and 1 < size < 29
    assert result.terms["investment"] == pytest.approx(capital * CRF / 8760)
    expected = {
        "capital": capital,
        "yearly_saving": saving,
        "payback_years": capital / saving,
        "net_present_value": saving / CRF - capital,
        "break_even_per_mva": (saving / CRF - 1000) / size,
    }
    assert {key: result.economics[key] for key in expected} == pytest.approx(expected, rel=0.02)
    assert load_result(tmp_path).states.equals(result.states)


def test_no_other_size_is_cheaper():
    best = solved(priced(2000))
    for factor in (0.9, 1.1):
        mvar = factor * best.devices[0]["size_mva"]
        other = solve(priced(2000, objective={"fuel_cost": 1}, device={"mvar": [-mvar, mvar]}))
        assert other.objective == other.terms["fuel_cost"]  # its price is only reported
        assert other.terms["fuel_cost"] + other.terms["investment"] > best.objective


def test_nothing_is_installed_above_the_break_even_price():
    dear = solve(priced(100_000))
    price = dear.economics["break_even_per_mva"]
    assert (dear.devices, dear.economics["capital"], dear.terms["investment"]) == ([], 0, 0)
    assert solve(priced(0.97 * price)).devices and not solve(priced(1.03 * price)).devices


def test_the_count_is_the_most_to_install():
    sites = {"at": [21, 24], "count": 2}
    assert len(solve(priced(500, 100, device=sites)).devices) == 2
    assert len(solve(priced(500, 8000, device=sites)).devices) == 1


def test_a_users_device_is_sized_and_secured(tmp_path):
    kind = runpy.run_path(str(ROOT / "examples" / "own_device.py"))["SeriesReactor"]
    device = {"kind": "dsr", "at": ["2-4"], "cost": {"per_mva": 10}}
    changes = {"objective": INVESTING, "security": {"response": "textbook", "branches": [6]}}
    result = solve(load_study("ieee30-cost", changes=changes, kinds=[kind], devices=[device]))
    result.save(tmp_path, report=False)
    assert len(peer_states(tmp_path)) == 2
    assert result.devices[0]["size_mva"] == pytest.approx(result.states.size_mva.max())
    assert result.baseline["gain"] > 0


def test_a_profile_reports_every_row_and_not_its_estimate(tmp_path):
    scales = np.linspace(0.6, 1.1, 9).round(4)
    result = solve(priced(2000, profile=profile_of(tmp_path, scales, 3)))
    result.save(tmp_path / "out", report=False)
    loads = [peer["bus"][:, PD].sum() for _, peer in peer_states(tmp_path / "out")]
    assert loads == pytest.approx(283.4 * scales)
    rows, searched = result.scenarios, result.planning["profile"]
    assert rows.searched.iloc[[0, -1]].all() and rows.searched.sum() == 3
    assert result.terms["fuel_cost"] == pytest.approx(rows.fuel_cost.mean())
    assert abs(searched["estimate"] - result.objective) > 1e-3
    assert rows.objective_without_devices.iloc[2] == pytest.approx(peer_cost(scales[2]), abs=2e-3)
    assert rows.size_mva.max() == pytest.approx(result.devices[0]["size_mva"])


def test_a_row_that_fails_joins_the_search(tmp_path, monkeypatch):
    """Only one row needs the device, and the clustering is made to overlook it."""
    path = tmp_path / "year.csv"
    path.write_text("load_scale,load_mw_30\n0.8,8\n0.9,9\n0.9,19.5\n1.0,10\n")
    monkeypatch.setattr(
        "factsopf.studies.investment.planner.stand_ins", lambda *_: np.array([0, 0, 3, 3])
    )
    profile = {"file": str(path), "representative": 2}
    study = priced(1e6, device={"at": [30]}, profile=profile)
    result = solve(study, constraints=[lambda m: m.vm[30] >= 0.985])
    assert result.planning["profile"]["joined"] == ["row 3"]
    assert result.planning["sized_by"]["scenario"] == "row 3" and result.baseline is None
    assert result.verification["states"] == 4


def test_every_row_is_on_its_steps(tmp_path):
    profile = profile_of(tmp_path, np.linspace(0.7, 1.1, 5), 2)
    result = solve(priced(10, 0, base="ieee30-cost-stepped", profile=profile), budget=4)
    result.save(tmp_path / "out", report=False)
    steps = [
        (own["branch"][[10, 11, 14, 35], TAP] - 0.9) / 0.0125
        for _, own in peer_states(tmp_path / "out")
    ]
    assert steps == pytest.approx(np.round(steps), abs=1e-5) and len(steps) == 5


def test_beyond_200_states_only_some_get_a_file(tmp_path, monkeypatch):
    for module in ("investment.profile_rows", "answer.state_tables"):
        monkeypatch.setattr(f"factsopf.studies.{module}.MOST_FILES", 5)
    result = solve("ieee30-secure-nine")
    result.save(tmp_path, report=False)
    filed = [row["outage"] for row, _ in peer_states(tmp_path)]
    assert sorted(filed) == ["", *sorted(result.security["binding"])] and len(result.states) == 10


def test_the_planners_front_runs_from_nothing_to_the_best_size():
    best, front = solved(priced(2000)), pareto(priced(2000), points=5).front
    assert len(front) == 5 and front.investment.iloc[-1] == 0
    assert front.fuel_cost.iloc[-1] == pytest.approx(best.baseline["objective"])
    assert front.fuel_cost.is_monotonic_increasing
    assert front.investment.tolist()[:-1] == pytest.approx(
        (1000 + 2000 * front.size_mva[:-1]) * CRF / 8760
    )
    # The answer of `solve` is where the front's slope is -1.
    assert 0 < (front.fuel_cost + front.investment).min() - best.objective + 1e-6 < 0.01


def test_a_front_of_other_terms_keeps_the_outages():
    study = load_study(
        "ieee30-cost", changes={"security": {"response": "textbook", "branches": [1]}}
    )
    result = pareto(study, "fuel_cost,loadability", points=3)
    assert result.states == 2 and len(result.front) == 3
    assert result.front.loadability.is_monotonic_increasing
    front = pareto(study, "fuel_cost,loss", points=2).front
    assert front.fuel_cost.min() == pytest.approx(solve(study).objective, abs=1e-2)
