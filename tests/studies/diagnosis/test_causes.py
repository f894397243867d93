"""Each cause of an infeasible study is named, in a plain study and in every kind of plan."""

import pytest
from pypower.idx_gen import PMIN
from small_grids import INVESTING, PRICE, case_of

from factsopf.studies import load_study, solve

PLAIN = {"plain": {}, "with a device": {"devices": [{"kind": "svc"}]}}
PLANNING = {
    "one scenario": {"scenarios": [{"name": "day"}]},
    "automatic response": {"security": {}},
    "textbook response": {"security": {"response": "textbook"}},
    "investment": {"objective": INVESTING, "devices": [{"kind": "svc", "cost": PRICE}]},
}
FORMS = PLAIN | PLANNING
ZONE = {"generators": [{"bus": 1, "prohibited_mw": [[40, 90]]}]}


def two_lines(mw=(0, 100), ratings=(0, 0)):
    """One unit feeds 50 MW over two equal lines, which lose next to nothing."""
    lines = [(1, 2, 1e-4, 0.02, rating) for rating in ratings]
    case = case_of([(0, 0, 0.95, 1.05), (50, 0, 0.95, 1.05)], [(1, mw[1], 100, 10)], lines)
    case["gen"][0, PMIN] = mw[0]
    return case


def only_violation(result):
    assert (result.status, result.objective) == ("infeasible", None)
    (violation,) = result.violations
    return violation["where"], pytest.approx(violation["value"], rel=1e-3), violation["limit"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("mw", "limit", "words"),
    [
        ((70, 100), 70, "minimum output, 70 MW, exceeds the load of 50 MW by 20 MW"),
        ((0, 40), 40, "the load, 50 MW, exceeds the units' maximum output of 40 MW by 10 MW"),
    ],
    ids=["surplus", "shortage"],
)
def test_units_that_cannot_match_the_load(mw, limit, words, form):
    result = solve(load_study(two_lines(mw), changes=FORMS[form]))
    assert only_violation(result) == ("all generators", 50, limit)
    assert words in result.message


@pytest.mark.parametrize("form", FORMS)
def test_a_line_that_is_too_small(form):
    result = solve(load_study(two_lines(ratings=(0, 20)), changes=FORMS[form]))
    assert only_violation(result) == ("branch 2 (1-2)", 25, 20)


@pytest.mark.parametrize("form", FORMS)
def test_a_users_constraint(form):
    def derated(m):
        return m.pg[1] <= 0.3

    result = solve(load_study(two_lines(), changes=FORMS[form]), constraints=[derated])
    assert only_violation(result) == ("constraint derated", 0.5, 0.3)


@pytest.mark.parametrize("form", PLAIN)
def test_a_load_within_a_prohibited_zone(form):
    result = solve(load_study(two_lines(), changes=FORMS[form] | ZONE))
    assert only_violation(result) == ("generator at bus 1", 50, 40)
    assert result.violations[0]["kind"] == "prohibited output"


@pytest.mark.parametrize("form", PLANNING)
def test_no_plan_runs_a_unit_within_its_prohibited_zone(form):
    result = solve(load_study(two_lines(), changes=FORMS[form] | ZONE))
    assert result.status != "feasible" and result.objective is None


@pytest.mark.parametrize("response", ["automatic", "textbook"])
def test_an_outage_that_is_hopeless_only_at_the_peak(response):
    def answer(**security):
        scenarios = [{"name": "night", "load_scale": 0.5}, {"name": "peak"}]
        changes = {"scenarios": scenarios, "security": {"response": response, **security}}
        return solve(load_study(two_lines(ratings=(100, 40)), changes=changes))

    result = answer()
    (state,) = result.security["hopeless"]
    (violation,) = state["violations"]
    assert (result.status, state["scenario"], state["outage"]) == ("infeasible", "peak", "branch 1")
    assert (violation["where"], violation["limit"]) == ("branch 2 (1-2)", 40)
    assert violation["value"] == pytest.approx(50, rel=1e-3)

    advice = " ".join(result.remedies)
    assert "Leave branch 1 out" in advice and answer(**{"except": [1]}).status == "feasible"
    assert "up to 26% more flow" in advice and answer(rating=1.26).status == "feasible"
