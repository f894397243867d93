"""A study with no answer names what stands in the way, and its advice works."""

import re

import pytest

from factsopf.studies import load_study, solve
from factsopf.studies.diagnosis.hopeless_states import unmet_states


def answer(devices=(), objective=None, **security):
    changes = {"security": {"response": "textbook", "branches": [1, 36, 38]} | security}
    changes |= {"objective": objective} if objective else {}
    return solve(load_study("ieee30-cost", changes=changes, devices=devices))


@pytest.fixture(scope="module")
def refused():
    return answer()


def test_the_hopeless_outage_is_named_with_its_limits(refused):
    (hopeless,) = refused.security["hopeless"]
    assert refused.status == "infeasible" and hopeless["certain"]
    assert (hopeless["outage"], hopeless["lost"]) == ("branch 36", ["28-27"])
    # Buses 25 to 30 draw 16.5 MW, and branch 33 is all that still feeds them.
    flow = next(own for own in hopeless["violations"] if own["where"] == "branch 33 (24-25)")
    assert flow["limit"] == 16 and 16.5 < flow["value"] < 19
    assert "all the other outages can be met together" in refused.message


def test_the_least_insecure_point_comes_with_the_diagnosis(refused):
    assert refused.states.outage.tolist() == ["", "branch 1", "branch 36", "branch 38"]
    assert refused.generators.mw.sum() > 283.4 and len(refused.settings) > 6
    worst = next(own for own in refused.security["work_list"] if own.get("branch") == 33)
    assert worst["worst"][0]["outage"] == "branch 36" and 16.5 < worst["value"] < 19


def test_the_remedies_work(refused):
    advice = " ".join(refused.remedies)
    more = int(re.search(r"up to (\d+)% more flow", advice)[1])
    band = list(map(float, re.search(r"voltage = \[(\S*), (\S*)\]`", advice).groups()))
    assert answer(rating=1 + more / 100, voltage=band).status == "feasible"
    assert "Leave branch 36 out" in advice and answer(branches=[1, 38]).status == "feasible"
    assert answer(objective={"fuel_cost": 1, "shedding": 10}).terms["shedding"] > 0.5


def test_a_large_network_is_not_told_that_the_others_can_be_met(monkeypatch):
    monkeypatch.setattr("factsopf.studies.jobs.coordinator._LARGE", 10)
    result = answer()
    assert [own["outage"] for own in result.security["hopeless"]] == ["branch 36"]
    assert "may stand in the way too" in result.message and "together" not in result.message


def test_an_outage_that_only_held_controls_make_hopeless():
    """Unit 2 must run at 70 MW or more with nothing lost, and at 60 or less after an outage."""
    rules = {
        "constraints": [lambda m: m.pg[2] >= 0.7],
        "outage_constraints": [lambda m: m.pg[2] <= 0.6],
    }

    def status(redispatch):
        security = {
            "response": "textbook",
            "branches": [3],
            "rating": 1.2,
            "redispatch": redispatch,
        }
        return solve(load_study("ieee30-cost", changes={"security": security}), **rules)

    assert [own["outage"] for own in status(0.1).security["hopeless"]] == ["branch 3"]
    assert status(0.13).status == "feasible"


@pytest.mark.parametrize(("scale", "advice"), [(1.7, "Lower the load"), (0.3, "too light")])
def test_a_scenario_that_fails_with_nothing_lost(scale, advice):
    scenarios = [{"name": "usual"}, {"name": "odd", "load_scale": scale}]
    result = solve(load_study("ieee30", changes={"scenarios": scenarios}))
    assert result.status == "infeasible" and 'in "odd"' in result.message
    assert {own["scenario"] for own in result.violations} == {"odd"}
    assert len(result.remedies) == 1 and advice in result.remedies[0]


def in_conflict(most=0.4):
    """Unit 2 is held, but must give 60 MW without branch 3, and `most` without branch 6."""
    rules = [
        lambda m: m.pg[2] + 50 * m.p_from[3] ** 2 >= 0.6,
        lambda m: m.pg[2] - 50 * m.p_from[6] ** 2 <= most,
    ]
    study = load_study(
        "ieee30-cost",
        changes={"security": {"response": "textbook", "branches": [3, 6], "rating": 1.2}},
    )
    return solve(study, outage_constraints=rules)


def test_outages_that_conflict():
    result = in_conflict()
    assert result.status == "infeasible" and "`redispatch`" in " ".join(result.remedies)
    assert [own["cause"] for own in result.security["hopeless"]] == [
        "it conflicts with other outages"
    ]


def test_one_attempt_at_a_crowded_problem_shows_no_outage_to_be_hopeless(monkeypatch):
    monkeypatch.setattr("factsopf.studies.jobs.problem_size._MOST_BUSES", 0)
    monkeypatch.setattr("factsopf.studies.jobs.problem_size._FEW", 1)
    result = in_conflict()
    assert result.status == "infeasible" and "there may be one" in result.message
    assert not any(own["certain"] for own in result.security["hopeless"])
    assert [own["outage"] for own in result.security["hopeless"]] == ["branch 3", "branch 6"]
    assert 'corrective = ["voltages"]' in " ".join(result.remedies)


def test_a_crowded_problem_names_the_outages_that_joined_earlier_too(monkeypatch):
    """Unit 2 starts below 50 MW, so branch 6 joins only after branch 3 has raised it."""

    def afresh(coordinator, scope, *rest):
        return unmet_states(coordinator, scope._replace(outages=()), *rest)

    monkeypatch.setattr("factsopf.studies.diagnosis.no_answer.unmet_states", afresh)
    monkeypatch.setattr("factsopf.studies.jobs.problem_size._MOST_BUSES", 0)
    monkeypatch.setattr("factsopf.studies.jobs.problem_size._FEW", 1)
    named = [own["outage"] for own in in_conflict(0.55).security["hopeless"]]
    assert named == ["branch 3", "branch 6"]
