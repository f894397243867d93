"""Uprates and second circuits, against the case as a planner would have edited it."""

import numpy as np
import pytest
from peer_security import peer_figures
from peer_states import peer_states
from pypower.idx_brch import BR_B, RATE_A, RATE_C
from small_grids import INVESTING, case_of, triangle
from small_year import table
from support import reproduced, tables_of

from factsopf.studies import InputError, bound, check, compare, load_study, outages, solve

UPRATE = {"kind": "uprate", "at": [1]}
CIRCUIT = {"kind": "circuit", "at": [1]}


def charged():
    case = triangle()
    case["branch"][:, BR_B] = 0.05
    return case


def built(case, kind):
    """The case with its first line uprated by half, or doubled by one more row."""
    branch = case["branch"].copy()
    if kind == "circuit":
        return case | {"branch": np.vstack([branch, branch[0]])}
    branch[0, RATE_A : RATE_C + 1] *= 1.5
    return case | {"branch": branch}


@pytest.mark.parametrize("device", [UPRATE, CIRCUIT])
@pytest.mark.parametrize("limits", [{}, {"line_ratings": "current", "l_index": 0.5}])
def test_it_is_the_edited_case(device, limits, tmp_path):
    result = solve(load_study(charged(), changes={"limits": limits}, devices=[device]))
    edited = solve(load_study(built(charged(), device["kind"]), changes={"limits": limits}))
    assert result.objective == pytest.approx(edited.objective, rel=1e-7)
    assert result.terms["l_index"] == pytest.approx(edited.terms["l_index"], abs=1e-5)
    assert result.branches.loading_percent[1] == pytest.approx(100, abs=1e-3)
    worth = (one.branches.rating_multiplier * one.branches.rating_mva for one in (result, edited))
    assert next(worth).sum() == pytest.approx(next(worth).sum(), rel=1e-4)
    peer = reproduced(result, tmp_path)
    assert len(peer["branch"]) == len(built(charged(), device["kind"])["branch"])
    assert (
        check(load_study(charged(), changes={"limits": limits}, devices=[device]), result).status
        == "feasible"
    )


@pytest.mark.parametrize("device", [UPRATE, CIRCUIT])
@pytest.mark.parametrize("response", ["automatic", "textbook"])
def test_it_is_the_edited_case_under_outages(device, response, tmp_path):
    case = charged()
    case["branch"][0, RATE_C] = 55
    changes = {"security": {"response": response}}
    result = solve(load_study(case, changes=changes, devices=[device]))
    edited = solve(load_study(built(case, device["kind"]), changes=changes))
    assert result.objective == pytest.approx(edited.objective, rel=1e-4)
    assert result.verification["states"] == edited.verification["states"]
    assert result.security["outages"] == edited.security["outages"]
    result.save(tmp_path, report=False)
    assert len(peer_states(tmp_path)) == edited.verification["states"]


def test_a_circuit_has_an_outage_of_its_own_only_if_it_is_built(tmp_path):
    case = charged()
    case["branch"][:, RATE_A] = [45, 60, 60]
    changes = {"security": {"generators": [1], "branches": "none"}, "objective": INVESTING}
    study = load_study(case, changes=changes, devices=[CIRCUIT | {"cost": {"fixed": 1e3}}])
    result = solve(study)
    assert result.states.outage.tolist() == ["", "generator 1", "new circuit"]
    result.save(tmp_path, report=False)
    peer = peer_figures(tables_of(tmp_path / "solved.m"), "branch 4")
    assert peer["max_loading_percent"] == pytest.approx(100, abs=0.1)
    assert result.states.max_loading_percent.iloc[2] == pytest.approx(
        peer["max_loading_percent"], abs=1e-3
    )
    assert outages(study, result).security["outages"] == 2
    assert outages(study).security["outages"] == 1
    dear = solve(load_study(case, changes=changes, devices=[CIRCUIT | {"cost": {"fixed": 1e9}}]))
    assert dear.devices == [] and dear.security["outages"] == 1 and len(dear.states) == 2


def radial(*ratings):
    """A chain of lines from a cheap unit to 100 MW of load and a dear one."""
    count = len(ratings) + 1
    buses = [(100 * (k == count), 0, 1, 1) for k in range(1, count + 1)]
    units = [(1, 200, 100, 10), *((k, 0, 100, 0) for k in range(2, count)), (count, 200, 100, 40)]
    return case_of(buses, units, [(k, k + 1, 0, 1e-3, mva) for k, mva in enumerate(ratings, 1)])


def test_a_radial_line_with_a_twin_cuts_no_load_off():
    changes = {"security": {"rating": 1.2}}
    result = solve(load_study(radial(50), changes=changes, devices=[CIRCUIT]))
    assert result.objective == pytest.approx(60 * 10 + 40 * 40, rel=1e-4)
    assert result.states.lost_load_mw.sum() == 0


@pytest.mark.parametrize("security", [None, {"generators": [3], "branches": "none", "rating": 1.1}])
def test_an_uprate_is_as_large_as_pays_and_counts_from_the_cases_rating(security, tmp_path):
    """The line carries half its rating in the first hour, so each MVA saves 15 $/h there."""
    case = radial(50)
    case["gen"] = np.vstack([case["gen"], case["gen"][1]])
    case["gen"][2, 8] = 1e-3
    case["gencost"] = np.vstack([case["gencost"], case["gencost"][1]])
    profile = {"tables": [table(tmp_path / "mva.csv", "rating_mva", {"1-2": [25, 50]})]}
    per_mva = 10 * 8760 * (1 - 1.08**-20) / 0.08
    device = UPRATE | {"factor": 3, "cost": {"per_mva": per_mva}}
    changes = {"profile": profile, "objective": INVESTING, "security": security}
    result = solve(load_study(case, changes=changes, devices=[device]))
    assert result.devices[0]["size_mva"] == pytest.approx(50, abs=0.02)
    assert result.branches.rating_mva[1] == pytest.approx(50, abs=0.02)
    assert result.baseline["gain"] == pytest.approx(50 * (22.5 - 10), rel=1e-3)


def test_two_bottlenecks_in_series_are_both_uprated():
    device = {"kind": "uprate", "count": 2, "cost": {"fixed": 1e3, "per_mva": 1e3}}
    result = solve(
        load_study(radial(50, 50, 200), changes={"objective": INVESTING}, devices=[device])
    )
    assert [device["at"] for device in result.devices] == ["1-2", "2-3"]


@pytest.mark.parametrize("other", ["tcsc", "cupfc"])
def test_an_uprate_shares_its_line_with_a_device(other, tmp_path):
    case = charged()
    case["branch"][:, RATE_A] = [45, 50, 50]
    device = {"kind": other, "at": [1]}
    result = solve(load_study(case, devices=[device, UPRATE]))
    edited = solve(load_study(built(case, "uprate"), devices=[device]))
    assert result.objective == pytest.approx(edited.objective, rel=1e-6)
    assert result.branches.loading_percent[1] == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize("kind", ["uprate", "circuit"])
def test_the_likeliest_site_is_tried_first(kind):
    """With solves for a few sites only, it is the multipliers that find the best of 41."""
    study = load_study("ieee30", changes={"load_scale": 1.15}, devices=[kind])
    assert solve(study, budget=8).objective == pytest.approx(solve(study).objective, rel=1e-6)


@pytest.mark.parametrize("kind", ["uprate", "circuit"])
def test_no_bound_covers_it_and_metaheuristics_do_not_beat_it(kind):
    study = load_study(charged(), devices=[kind])
    assert bound(study).bound is None and f"{kind}" in bound(study).bound_note
    proved = solve(study, prove=True)
    assert proved.bound is None and not proved.proof["closed"]
    runs = compare(study, algorithms="de", runs=1, evaluations=1500).runs
    assert proved.objective - 1e-2 <= runs.objective.iloc[0] < proved.baseline["objective"]


def test_an_uprate_goes_on_a_transformer_too():
    case = charged()
    case["branch"][0, 8] = 1.0
    assert solve(load_study(case, devices=["uprate"])).devices[0]["branch"] == 1


@pytest.mark.parametrize(
    ("devices", "changes", "cause"),
    [
        ([UPRATE | {"factor": 1}], {}, "factor: should be greater than 1"),
        ([{"kind": "uprate", "at": [2]}], {}, "has no rating for an uprate to raise"),
        ([CIRCUIT, UPRATE], {}, "circuit has its line to itself"),
        (
            [CIRCUIT],
            {"scenarios": [{"name": "work", "hours": 1, "branches_out": [1]}]},
            "is out in a scenario",
        ),
    ],
)
def test_what_cannot_be_built_is_refused(devices, changes, cause):
    case = charged()
    case["branch"][1, RATE_A] = 0
    with pytest.raises(InputError, match=cause):
        load_study(case, changes=changes, devices=devices)
