"""What a result says, saves and draws of a point that is secure, and of one that is not."""

import io
import json
from html import unescape

import pandas as pd
import pytest
from support import DATA, rows_of

from factsopf.reports.terminal import show
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import load_result, load_study, outages, pareto, solve

TIE = "=<i>$x^$ tie"
PRICES = {"fuel_cost": 1, "overload": 10, "voltage_excess": 1000}


def study_of(objective=None, base="ieee30-cost", **security):
    changes = {"security": security, "objective": objective or {"fuel_cost": 1}}
    return load_study(base, changes=changes)


def printed(result):
    file = io.StringIO()
    show(result.summary, file)
    return " ".join(file.getvalue().split())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("insecure")


@pytest.fixture(scope="module")
def study(folder):
    tie = folder / "tie.con"
    tie.write_text(f"CONTINGENCY '{TIE}'\n OPEN BRANCH FROM BUS 28 TO BUS 27\nEND\nEND\n")
    return study_of(branches=[1], file=str(tie))


@pytest.fixture(scope="module")
def insecure(study, folder):
    result = solve(study)
    result.save(folder / "out")
    return result


def test_secure_is_said_where_nothing_is_broken_though_load_is_cut_off():
    result = solve(study_of(branches=[1, 34]))
    outline, security = outline_of(result.summary), result.security
    assert outline.answer.startswith("Secure against 2 outages") and outline.tone == "good"
    assert "1 outage cuts off load, 3.50 MW" in outline.verdict
    assert security["secure"] and security["totals"]["lost_load_mw"] == pytest.approx(3.5)
    assert security["rounds"][-1]["objective"] == pytest.approx(result.objective)
    assert result.broken_limits.empty and security["work_list"] == result.violations == []


@pytest.mark.parametrize(
    ("objective", "security", "words"),
    [
        (None, {"branches": [1, 36], "except": [36]}, "1 outage is set aside"),
        (PRICES, {"branches": [1, 36]}, "branches overloaded by up to"),
    ],
)
def test_otherwise_the_headline_says_what_is_lacking(objective, security, words):
    result = solve(study_of(objective, **security))
    outline = outline_of(result.summary)
    assert (result.status, result.security["secure"], outline.tone) == ("feasible", False, "mixed")
    assert words in outline.answer and "secure" not in printed(result).lower()
    if objective:
        assert "every limit holds" not in printed(result)
        assert result.broken_limits.priced.all() and result.violations[0]["priced"]
        assert result.security["totals"]["overload_mva"] == pytest.approx(result.terms["overload"])


def test_load_shed_is_given_in_real_mw_however_unlikely():
    result = solve(DATA / "outages" / "likely.toml")
    assert result.terms["shedding"] < 0.1
    assert "30.0 MW of load shed" in outline_of(result.summary).answer
    assert "each times its probability" in printed(result)


def test_the_least_insecure_point_is_one_that_outages_confirms(insecure, study):
    assert (insecure.status, insecure.security["secure"]) == ("infeasible", False)
    assert TIE in insecure.message and insecure.security["hopeless"][0]["outage"] == TIE
    assert all(f"`{key}`" in " ".join(insecure.remedies) for key in ("except", *list(PRICES)[1:]))
    columns = ["outage", "kind", "where", "value", "limit"]
    replayed = outages(study, insecure.settings, tolerance=1e-6).broken_limits
    pd.testing.assert_frame_equal(replayed[columns], insecure.broken_limits[columns], atol=1e-5)
    assert len(insecure.violations) == len(replayed)


def test_it_is_saved_whole_and_names_stay_text(insecure, folder):
    out = folder / "out"
    saved = load_result(out)
    pd.testing.assert_frame_equal(saved.broken_limits, insecure.broken_limits)
    pd.testing.assert_frame_equal(saved.settings, insecure.settings)
    assert f"'{TIE}" in {row["outage"] for row in rows_of(out / "violations.csv")}
    assert "<i>" not in (out / "report.html").read_text("utf-8")
    assert f"after {TIE}" in unescape((out / "figure-network.svg").read_text("utf-8"))
    assert "Work list: overloaded branches" in printed(insecure) and TIE in printed(insecure)


def test_the_viewer_marks_the_work_list(insecure, folder, tab):
    tab.set_viewport_size({"width": 1280, "height": 1000})
    tab.goto((folder / "out" / "report.html").as_uri())
    tab.locator("#network").scroll_into_view_if_needed()
    assert f"after {TIE}" in tab.locator(".stage .note text").all_text_contents()
    halos = tab.locator(".stage .halos").get_attribute("d")
    assert halos.count("M") == insecure.security["limits_broken"]["buses"]
    tab.locator(".tools input").fill("30")
    tab.locator(".tools input").press("Enter")
    assert f"after the loss of {TIE} (28-27)" in tab.locator(".tip .remark").inner_text()


def test_a_device_is_placed_even_where_it_cannot_secure_the_grid():
    changes = {
        "security": {"branches": [1, 36], "generators": [1]},
        "scenarios": [{"name": "light", "load_scale": 0.8}, {"name": "peak"}],
    }
    device = {"kind": "statcom", "at": [30], "mvar": [-3, 3]}
    result = solve(load_study("ieee30", changes=changes, devices=[device]))
    assert result.status == "infeasible" and result.devices[0]["at"] == 30
    (failed,) = result.security["failed"]
    assert (failed["scenario"], failed["outage"]) == ("peak", "generator 1")
    assert "MW of reserve" in failed["cause"] and "the reserve short by" in printed(result)


def test_no_bound_is_held_against_an_insecure_point(study):
    result = solve(study, prove=True)
    assert (result.status, result.gap_percent) == ("infeasible", None)
    assert not result.proof["closed"] and "No feasible point is known" in result.bound_note


def test_a_front_says_where_outages_are_not_met():
    insecure = study_of(base="ieee30", branches=[36])
    assert pareto(insecure, "fuel_cost,loss", points=2).status == "infeasible"
    front = pareto(study_of(PRICES, "ieee30", branches=[36]), "fuel_cost,loss", points=2)
    assert not any(point["security"]["secure"] for point in front.points)
    outline = outline_of(front.summary)
    assert outline.tone == "mixed" and outline.sections[0].header[-1] == "outages not met"


def test_the_json_lists_only_the_worst_and_the_table_all(monkeypatch):
    monkeypatch.setattr("factsopf.studies.results.work_list.MOST_LISTED", 2)
    monkeypatch.setattr("factsopf.studies.results.security.MOST_VIOLATIONS", 3)
    result = outages("ieee30")
    table, counts = result.broken_limits, result.security["limits_broken"]
    assert counts["buses"] == table[table.kind == "voltage"]["where"].nunique() > 2
    assert (len(result.security["work_list"]), len(result.violations)) == (4, 3)
    assert f"These are the worst 2 of {counts['buses']}" in printed(result)
    assert json.loads(json.dumps(result.security, allow_nan=False)) == result.security
