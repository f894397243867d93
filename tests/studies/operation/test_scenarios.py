"""However the same hours are written down, the answer is the same."""

import numpy as np
import pytest
from pypower.api import ppoption, runopf
from pypower.idx_brch import BR_STATUS, RATE_A
from pypower.idx_bus import LAM_P, PD, QD
from pypower.idx_gen import PMAX
from small_grids import INVESTING, PRICE, feeder, triangle, two_corridors
from solutions import solved

from factsopf.studies import load_study, solve

TCSC = {"kind": "tcsc", "at": ["1-2", "1-3"]}
STATCOM = {"kind": "statcom", "at": [1, 2], "mvar": [-6, 6]}
BANK = {"buses": [2], "mvar": [0, 6], "step": 3}
ZONE = {"bus": 1, "prohibited_mw": [[50, 90]]}
VALVES = {"bus": 1, "valve_point": {"d": 300, "e": 0.06}}
OUTAGES = {"branches": [2], "rating": 1.2}

# The case and the changes of each study.
PLAIN = {
    "no device": (triangle, {}),
    "series device": (triangle, {"devices": [TCSC]}),
    "shunt device": (feeder, {"devices": [STATCOM]}),
    "steps": (feeder, {"capacitors": BANK}),
    "prohibited zone": (triangle, {"generators": [ZONE]}),
    "valve points": (triangle, {"generators": [VALVES]}),
    "two terms": (triangle, {"objective": {"fuel_cost": 2, "loss": 50}}),
}
PRICED = STATCOM | {"mvar": [-30, 30], "cost": PRICE}
STUDIES = PLAIN | {
    "investment": (feeder, {"objective": INVESTING, "devices": [PRICED]}),
    "automatic response": (triangle, {"security": OUTAGES}),
    "textbook response": (triangle, {"security": OUTAGES | {"response": "textbook"}}),
}

PEAK = {"name": "peak", "hours": 2000, "load_scale": 1.1}
NIGHT = {"name": "night", "hours": 6760, "load_scale": 0.7}


def answer(name, **more):
    case, changes = STUDIES[name]
    result = solved(load_study(case(), changes=changes | more))
    assert result.status == "feasible"
    return result


def assert_same_plan(one, other):
    assert one.objective == pytest.approx(other.objective, rel=1e-5)
    assert [device["at"] for device in one.devices] == [device["at"] for device in other.devices]
    for device, twin in zip(one.devices, other.devices, strict=True):
        assert device["size_mva"] == pytest.approx(twin["size_mva"], rel=1e-3)
    if one.devices:
        assert one.baseline["objective"] == pytest.approx(other.baseline["objective"], rel=1e-6)


def assert_same_first_scenario(one, other):
    assert one.generators.mw.tolist() == pytest.approx(other.generators.mw.tolist(), abs=1e-3)
    assert one.buses.price_mw.tolist() == pytest.approx(other.buses.price_mw.tolist(), abs=1e-2)


@pytest.mark.parametrize("name", STUDIES)
def test_one_scenario_is_the_study_at_that_load(name):
    listed = answer(name, scenarios=[PEAK | {"hours": 8760}])
    plain = answer(name, load_scale=PEAK["load_scale"])
    assert_same_plan(listed, plain)
    assert_same_first_scenario(listed, plain)
    assert {term: listed.terms[term] for term in plain.weights} == pytest.approx(
        {term: plain.terms[term] for term in plain.weights}, rel=1e-5
    )


@pytest.mark.parametrize("name", STUDIES)
def test_splitting_a_scenario_changes_nothing(name):
    parts = [NIGHT, PEAK | {"hours": 300}, PEAK | {"name": "second peak", "hours": 1700}]
    split = answer(name, scenarios=parts)
    whole = answer(name, scenarios=[NIGHT, PEAK])
    assert_same_plan(split, whole)
    assert_same_first_scenario(split, whole)


@pytest.mark.parametrize("name", STUDIES)
def test_the_order_of_scenarios_does_not_matter(name):
    backwards = answer(name, scenarios=[NIGHT, PEAK])
    forwards = answer(name, scenarios=[PEAK, NIGHT])
    assert_same_plan(backwards, forwards)
    assert backwards.scenarios.objective.tolist()[::-1] == pytest.approx(
        forwards.scenarios.objective.tolist(), rel=1e-6
    )


@pytest.mark.parametrize("name", STUDIES)
def test_a_profile_is_its_rows_as_scenarios(name, tmp_path):
    """The search sees only one of the rows. The night comes first, since at the peak a device is
    at its size, and the price there depends on whether that size is held."""
    path = tmp_path / "rows.csv"
    path.write_text("name,hours,load_scale\nnight,6760,0.7\npeak,2000,1.1\n")
    rows = answer(name, profile={"file": path, "representative": 1})
    listed = answer(name, scenarios=[NIGHT, PEAK])
    assert_same_plan(rows, listed)
    assert_same_first_scenario(rows, listed)


def peer_optimum(scenario):
    """PYPOWER's optimum of the triangle in that scenario."""
    case = triangle()
    case["bus"][:, [PD, QD]] *= scenario["load_scale"]
    case["gen"][0, PMAX] = scenario["generators"][0]["mw"][1]
    for row in scenario["branches_out"]:
        case["branch"][row - 1, BR_STATUS] = 0
    optimum = runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert optimum["success"]
    return optimum


@pytest.mark.parametrize("seed", range(3))
def test_each_scenario_has_pypowers_optimum_and_counts_by_its_hours(seed):
    rng = np.random.default_rng(seed)
    scenarios = [
        {
            "hours": rng.uniform(10, 5000),
            "load_scale": rng.uniform(0.3, 1.2),
            "branches_out": branches_out,
            "generators": [{"bus": 1, "mw": [0, rng.uniform(40, 140)]}],
        }
        for branches_out in ([], [seed + 1])
    ]
    result = solve(load_study(triangle(), changes={"scenarios": scenarios}))
    optima = [peer_optimum(scenario) for scenario in scenarios]
    costs = [optimum["f"] for optimum in optima]
    hours = [scenario["hours"] for scenario in scenarios]
    assert result.scenarios.objective.tolist() == pytest.approx(costs, rel=1e-5)
    assert result.objective == pytest.approx(np.average(costs, weights=hours), rel=1e-5)
    assert result.buses.price_mw.tolist() == pytest.approx(optima[0]["bus"][:, LAM_P], abs=1e-2)


def test_each_scenario_has_its_own_loadability():
    """Bus 2 can take 60 MW over its lines and 200 MW from its unit, and bus 3 has no load."""
    case = two_corridors()
    case["bus"][2, PD] = 0
    case["branch"][2:, RATE_A] = 0
    changes = {"objective": {"loadability": 1}, "scenarios": [PEAK, NIGHT]}
    result = solve(load_study(case, changes=changes))
    factors = [260 / 55, 260 / 35]
    assert result.scenarios.loadability.tolist() == pytest.approx(factors, rel=1e-4)
    assert result.objective == pytest.approx(-np.average(factors, weights=[2000, 6760]), rel=1e-4)
