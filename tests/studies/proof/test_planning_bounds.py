"""A planning study's bound: its scenarios with nothing lost, at shared sites."""

import numpy as np
import pytest

from factsopf.studies import bound, load_study, solve

SCENARIOS = [{"hours": 3, "load_scale": 0.7}, {"hours": 1, "load_scale": 1.05}]


def planned(devices=(), case="ieee30", **changes):
    return solve(load_study(case, changes=changes, devices=devices), prove=True)


def test_scenarios_share_their_site():
    result = planned([{"kind": "svc", "at": [21, 26, 30]}], scenarios=SCENARIOS)
    assert 0 <= result.gap_percent <= 0.01
    assert result.proof["statement"].endswith("Both other sites are ruled out.")


@pytest.mark.parametrize("fixed", [100, 1e7])
def test_a_device_that_must_pay_may_be_left_out(fixed):
    device = {"kind": "cupfc", "at": ["3-4", "6-7"], "cost": {"fixed": fixed}}
    result = planned([device], objective={"fuel_cost": 1, "investment": 1})
    assert bool(result.devices) == (fixed == 100)
    assert 0 <= result.gap_percent <= 0.01
    assert sorted(len(place["devices"]) for place in result.proof["sites"]) == [0, 1, 1]


def test_outages_are_left_out_and_it_says_so():
    result = planned(security={"response": "textbook", "branches": [1, 2], "redispatch": 0.1})
    assert result.bound == pytest.approx(solve("ieee30").objective, rel=1e-4)
    assert result.gap_percent > 0.1
    assert "The outages are left out." in result.proof["reasons"]


def test_bounds_the_load_factor():
    result = bound(load_study("ieee30", changes={"objective": {"loadability": 1}}), prove=True)
    assert 1.01 * result.optimum < result.bound <= result.optimum < -1


@pytest.mark.parametrize("unit", [{}, {"valve_point": {"d": 30, "e": 0.08}}])
def test_a_profiles_rows_are_bounded_by_their_means(unit, tmp_path):
    rows = np.random.default_rng(0).uniform([0.6, 10, 25, 1], [1.1, 35, 80, 9], (26, 4))
    header = "load_scale,load_mw_7,max_mw_2,hours"
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header=header, comments="")
    profile = {"file": str(tmp_path / "rows.csv")}
    result = planned(profile=profile, generators=[{"bus": 2, **unit}])
    assert result.proof["relaxations"] == 1
    assert 0 <= result.gap_percent < (2 if unit else 0.5)
    assert "12 groups" in result.bound_note
