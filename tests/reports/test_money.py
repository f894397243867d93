"""Which hours a saving counts for, what it is made of, and that the headline says so."""

import numpy as np
import pytest
from pypower.api import runopf
from pypower.idx_bus import PD, QD
from solutions import solved
from support import CASES, QUIET, feeder, tables_of

from factsopf.reports.text.outlines import outline_of
from factsopf.studies import InputError, load_study, solve
from factsopf.studies.input_hash import input_hash
from factsopf.studies.results.records.commands import summary_from

PEAKS = [{"hours": 100, "load_scale": 1.1}, {"hours": 100, "load_scale": 1.05}]
INVESTING = {"fuel_cost": 1, "investment": 1}


def study_of(per_mva=5000, hours_a_year=None, objective=INVESTING, fixed=0, **changes):
    statcom = {"kind": "statcom", "at": [30], "cost": {"fixed": fixed, "per_mva": per_mva}}
    if hours_a_year:
        changes["economics"] = {"hours_a_year": hours_a_year}
    return load_study("ieee30", changes={"objective": objective, **changes}, devices=[statcom])


def of_hours(*hours):
    return [{"hours": each} for each in hours]


def headline(result):
    return outline_of(result.summary).answer


def section(result, title):
    return next(s for s in outline_of(result.summary).sections if s.title.startswith(title))


def peer_cost(scale):
    case = tables_of(CASES / "ieee30.m")
    case["bus"][:, [PD, QD]] *= scale
    return runopf(case, QUIET)["f"]


@pytest.mark.parametrize("hours", [(100, 100), (100,), (1, 1), (6000, 2000), (8760, 8760), (0.5,)])
def test_hours_that_make_no_year_are_refused_where_devices_have_costs(hours):
    with pytest.raises(InputError, match=rf"economics.hours_a_year: .* up to {sum(hours):,}, "):
        study_of(scenarios=of_hours(*hours))
    assert study_of(scenarios=of_hours(*hours), hours_a_year=8760).planning.listed
    assert load_study("ieee30", changes={"scenarios": of_hours(*hours)}, devices=["svc"]).devices


@pytest.mark.parametrize(
    "hours", [(7760, 1000), (8000, 784), (4368, 4368), (0.33, 0.33, 0.33), (70, 30), (1,)]
)
def test_a_year_or_its_shares_need_no_key(hours):
    assert study_of(scenarios=of_hours(*hours)).planning.economics.hours_a_year == 8760


@pytest.mark.parametrize("hours_a_year", [-1, 8785, "200"])
def test_a_year_has_only_so_many_hours(hours_a_year):
    with pytest.raises(InputError, match=r"economics\.hours_a_year: should be"):
        study_of(hours_a_year=hours_a_year)


def test_a_whole_year_keeps_the_hash_that_released_checkpoints_hold():
    released = "8de7453c3deb356976d1b36fdb2ba3c98f643334950781ad0aa7f022928e81d3"
    assert input_hash(study_of(scenarios=PEAKS, hours_a_year=8760)) == released
    assert input_hash(study_of(scenarios=PEAKS, hours_a_year=200)) != released


def test_two_peaks_save_in_their_own_hours_only():
    result = solved(study_of(50, 200, scenarios=PEAKS))
    saving = 100 * (peer_cost(1.1) + peer_cost(1.05) - result.scenarios.fuel_cost.sum())
    capital = 50 * result.devices[0]["size_mva"]
    assert result.economics["yearly_saving"] == pytest.approx(saving, rel=0.02)
    assert result.economics["payback_years"] == pytest.approx(capital / saving, rel=0.02)
    assert "scaled" not in headline(result)
    assert "counts for 200 hours a year" in section(result, "Costs").remark


def test_fewer_hours_size_a_device_as_a_higher_price_does():
    whole_year = solve(study_of(50 * 8760 / 200, 8760, scenarios=PEAKS))
    size = solved(study_of(50, 200, scenarios=PEAKS)).devices[0]["size_mva"]
    assert whole_year.devices[0]["size_mva"] == pytest.approx(size, rel=1e-4)
    assert "scaled to a year from scenarios whose hours add up to 200." in headline(whole_year)


def test_one_state_stands_for_the_hours_that_are_given():
    year, peak = (solve(study_of(5000, hours, {"fuel_cost": 1})) for hours in (None, 500))
    assert peak.economics["yearly_saving"] == pytest.approx(500 * peak.baseline["gain"])
    assert year.economics["yearly_saving"] == pytest.approx(8760 * peak.baseline["gain"])
    assert "scaled to a year from one operating point" in headline(year)
    assert "scaled to 500 hours a year from one operating point" in headline(peak)


@pytest.mark.parametrize(("per_mva", "answer"), [(50, "Build"), (1e6, "Install nothing")])
def test_a_short_profile_says_what_it_was_scaled_from(per_mva, answer, tmp_path):
    (tmp_path / "day.csv").write_text("hours,load_scale\n16,0.9\n8,1.1\n")
    text = headline(solve(study_of(per_mva, profile={"file": tmp_path / "day.csv"})))
    assert text.startswith(answer)
    assert text.endswith("Savings are scaled to a year from a profile of 24 hours.")


def test_the_headline_gives_the_share_of_the_saving_that_is_a_weight():
    result = solve(study_of(50, objective={"fuel_cost": 2, "investment": 2, "loss": 7}))
    fall = {term: result.baseline["terms"][term] - result.terms[term] for term in result.terms}
    share = 3.5 * fall["loss"] / (3.5 * fall["loss"] + fall["fuel_cost"])
    assert 0.1 < share < 0.9
    assert f"{share:.0%} of the saving is the weight on loss (3.5 $/MWh), not" in headline(result)
    assert "The weights price loss at 3.5 $/MWh." in section(result, "Objective").remark
    payback = result.economics["capital"] / (8760 * fall["fuel_cost"])
    assert f"On fuel cost alone the payback is {payback:.1f}" in section(result, "Costs").remark


def test_without_fuel_the_weight_on_investment_sets_the_prices():
    result = solve(study_of(50, objective={"loss": 1, "investment": 1}))
    assert "All of the saving is the weight on loss (1 $/MWh), not cash." in headline(result)


def test_a_weight_on_investment_is_named_and_leaves_the_break_even_alone():
    plain, wary = (
        solve(study_of(1e6, objective=INVESTING | {"investment": weight}, fixed=300))
        for weight in (1, 5)
    )
    assert "The weights price investment at 5 times its cost." in headline(wary)
    price = plain.economics["break_even_per_mva"]
    assert price > 0 and wary.economics["break_even_per_mva"] == pytest.approx(price, rel=1e-3)


def test_under_outages_the_nearest_miss_saves_what_that_device_really_saves():
    """A trial under cuts alone promises 6% more."""
    changes = {"security": {"branches": [36]}, "fixed": 50_000}
    dear = solve(study_of(1e6, objective=INVESTING | {"shedding": 10}, **changes))
    miss = dear.economics["nearest_miss"]
    mvar = miss["devices"][0]["size_mva"]
    device = {"kind": "statcom", "at": [30], "mvar": [-mvar, mvar]}
    changes = {"objective": {"fuel_cost": 1, "shedding": 10}, "security": {"branches": [36]}}
    gain = solve(load_study("ieee30", changes=changes, devices=[device])).baseline["gain"]
    annuity = sum(1.08**-year for year in range(1, 21))
    assert miss["present_saving"] == pytest.approx(8760 * gain * annuity, rel=2e-3)
    assert miss["break_even_per_mva"] < 1e6


def test_on_a_profile_the_nearest_miss_is_a_runner_up_on_every_row(tmp_path):
    """The searched rows alone say that it would not cover even its fixed cost."""
    (tmp_path / "p.csv").write_text("load_scale\n0.6\n0.62\n0.8\n0.82\n1.1\n1.12\n")

    def economics(fixed):
        changes = {"objective": INVESTING}
        changes["profile"] = {"file": tmp_path / "p.csv", "representative": 1}
        statcom = {"kind": "statcom", "at": [24], "cost": {"fixed": fixed, "per_mva": 500}}
        return solve(load_study("ieee30", changes=changes, devices=[statcom])).economics

    built = economics(0)
    fixed, mva = 1.05 * built["net_present_value"], built["capital"] / 500
    price = 500 - (fixed - built["net_present_value"]) / mva
    assert economics(fixed)["break_even_per_mva"] == pytest.approx(price, rel=0.02)


@pytest.mark.parametrize(
    ("load_mw", "short_mw", "is_residue"), [(80, 0.003, True), (80, 0.02, False), (2, 0.003, False)]
)
def test_a_residue_of_shedding_is_in_the_verdict_but_not_the_headline(
    load_mw, short_mw, is_residue
):
    """After an outage the other of two lines is too small for the load, by `short_mw`."""
    case = feeder([1], [0], [1e-4], [load_mw], [(1, 0, 200, 10)])
    case["bus"][:, QD] = 0
    case["branch"][:, 5] = load_mw - short_mw
    case["branch"] = np.repeat(case["branch"], 2, axis=0)
    changes = {"objective": {"fuel_cost": 1, "shedding": 100}}
    changes["security"] = {"branches": [1], "response": "textbook"}
    result = solve(load_study(case, changes=changes))
    outline = outline_of(result.summary)
    assert result.security["largest"]["shed_mw"] == pytest.approx(short_mw, abs=5e-5)
    assert ("load shed" in outline.answer) != is_residue and "Secure" not in outline.answer
    assert ("once a residue of 3.0 kW is shed" in outline.verdict) == is_residue


def test_a_result_of_an_earlier_release_counts_the_whole_year():
    summary = solved(study_of(50, 200, scenarios=PEAKS)).to_dict()
    economics = {key: value for key, value in summary["economics"].items() if "hours" not in key}
    outline = outline_of(summary_from(summary | {"economics": economics}))
    assert outline.answer.startswith("Build") and "scaled" not in outline.answer
    assert "counts for 8,760 hours a year" in outline.sections[1].remark
