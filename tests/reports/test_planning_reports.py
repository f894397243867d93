"""What the terminal and the page say of planning studies, and of devices that have a price."""

import io
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

from factsopf.reports.figures.outage_ranking import outage_figures
from factsopf.reports.figures.year import year_figure
from factsopf.reports.html.page import page
from factsopf.reports.style import rendered
from factsopf.reports.terminal import show
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import load_study, solve
from factsopf.studies.results.records.commands import summary_from

PEAK = "<b>$a^$ peak</b>"
TIE = "<i>$x^$ tie"
SCENARIOS = [
    {"name": "light", "hours": 5000, "load_scale": 0.7},
    {"name": PEAK, "hours": 3760, "load_scale": 1.0},
]
STATCOM = {"kind": "statcom", "at": [29, 30], "mvar": [-50, 50], "cost": {"per_mva": 50_000}}
SHEDDING = {"fuel_cost": 1, "investment": 1, "shedding": 10}


def solved(options=None, **changes):
    return solve(load_study("ieee30-cost", changes=changes), **options or {})


def outlined(keys):
    return outline_of(summary_from(keys))


def printed(summary):
    file = io.StringIO()
    show(summary_from(summary), file)
    return " ".join(file.getvalue().split())


def section(summary, title):
    return next(part for part in outlined(summary).sections if part.title.startswith(title))


def headings(folder):
    html = (folder / "report.html").read_text("utf-8")
    return [unescape(title) for title in re.findall("<h2>(.*?)</h2>", html)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("planning")


@pytest.fixture(scope="module")
def plan(folder):
    (folder / "tie.con").write_text(
        f"CONTINGENCY '{TIE}'\n OPEN BRANCH FROM BUS 28 TO BUS 27\nEND\nEND\n"
    )
    security = {"response": "textbook", "branches": [37], "file": str(folder / "tie.con")}
    result = solved(objective=SHEDDING, scenarios=SCENARIOS, security=security, devices=[STATCOM])
    result.save(folder / "plan")
    return result.to_dict()


@pytest.fixture(scope="module")
def hopeless():
    with pytest.warns(UserWarning, match="tighter"):
        return solved(
            security={"response": "textbook", "branches": [10, 37, 38], "rating": 0.8}
        ).to_dict()


def test_the_headline_says_what_to_build_and_the_verdict_how_many_states_hold(plan):
    outline, (device,) = outlined(plan), plan["devices"]
    relief = plan["baseline"]["terms"]["shedding"] - plan["terms"]["shedding"]
    assert outline.answer == (
        f"Build a STATCOM of {device['size_mva']:.1f} MVA at bus 30; "
        f"1 of 2 outages leaves {plan['security']['worst'][0]['shed_mw']:.2f} MW of load shed. "
        f"{8760 * 10 * relief / plan['economics']['yearly_saving']:.0%} "
        "of the saving is the weight on load shed (10 $/MWh), not cash."
    )
    assert outline.tone == "mixed"
    assert "in all 6 states (2 scenarios" in outline.verdict


def test_the_page_answers_in_a_planners_order(plan, folder):
    assert headings(folder / "plan")[:15] == [
        "What to build",
        "Costs and savings",
        "Objective",
        "Outages that drive it",
        "Worst loading by outage",
        "Lowest voltage by outage",
        "Load shed by outage",
        "Hours that drive it",
        "Saving over the year",
        "Runners-up, also verified",
        "Network",
        "Branch loading",
        "Nodal prices",
        "Voltage profile",
        "Dispatch and ranges",
    ]
    assert 'Dispatch (in "light" with nothing lost)' in headings(folder / "plan")
    assert not {"Ranking of sites", "Progress of the search"} & set(headings(folder / "plan"))


def test_names_stay_text(plan, folder):
    html = (folder / "plan" / "report.html").read_text("utf-8")
    assert "<b>" not in html and "<i>" not in html
    for name, figure in ((PEAK, "year"), (TIE, "outage-loading")):
        assert name in unescape((folder / "plan" / f"figure-{figure}.svg").read_text("utf-8"))
        assert name in printed(plan)


def test_the_parts_of_the_saving_add_up(plan):
    rows = {row[0].strip(): row[1] for row in section(plan, "Costs").rows}
    parts = [float(value.replace(",", "")) for name, value in rows.items() if name[:3] == "in "]
    assert len(parts) == 2
    assert sum(parts) == pytest.approx(plan["economics"]["yearly_saving"], abs=1)
    shares = [float(row[-1].rstrip("%")) for row in section(plan, "Hours").rows]
    assert sum(shares) == pytest.approx(100, abs=0.11)


@pytest.mark.parametrize(
    ("saving", "payback", "why"),
    [(-5.0, None, "costs more to run"), (5.0, 25.0, "beyond its life"), (5.0, 15.0, "interest")],
)
def test_a_device_that_does_not_pay_is_not_advised(plan, saving, payback, why):
    money = {"yearly_saving": saving, "payback_years": payback, "net_present_value": -1.0}
    summary = plan | {"economics": plan["economics"] | money}
    assert "but it does not pay;" in outlined(summary).answer
    assert why in section(summary, "Costs").remark


def test_doubts_about_the_optimum_are_in_the_verdict(plan):
    summary = plan | {"security": plan["security"] | {"unweighed_mw": 1.5}}
    summary["search"] = plan["search"] | {"cut_short": "time limit"}
    assert re.search("may not be optimal.*Cut short", outlined(summary).verdict)
    assert "1.50 MW" in section(summary, "Outages").remark


def test_without_a_feasible_baseline_there_is_no_saving_and_the_report_says_why(tmp_path):
    security = {"response": "textbook", "branches": [36], "rating": 1.5, "voltage": [0.95, 1.1]}
    result = solved(security=security, devices=[STATCOM | {"at": [30]}])
    result.save(tmp_path)
    assert result.baseline is None
    money = section(result.to_dict(), "Costs")
    assert [row[0] for row in money.rows] == ["capital"]
    assert "no feasible point was found without devices" in money.remark
    assert "With devices only" in (tmp_path / "report.html").read_text("utf-8")


def test_installing_nothing_comes_with_the_price_that_would_pay():
    dear = STATCOM | {"at": [30], "cost": {"per_mva": 1e7}}
    summary = solved(objective={"fuel_cost": 1, "investment": 1}, devices=[dear]).to_dict()
    price = re.match(r"Install nothing: .*\$([\d,]+) per MVA\.", outlined(summary).answer)[1]
    expected = summary["economics"]["break_even_per_mva"]
    assert float(price.replace(",", "")) == pytest.approx(expected, rel=0.01)
    assert "estimates" in section(summary, "Costs").remark


def test_loadability_is_shown_as_a_load_factor():
    device = {"kind": "statcom", "at": [31, 32], "mvar": [-30, 30]}
    changes = {"objective": {"loadability": 2}, "devices": [device]}
    summary = solve(load_study("ieee57", changes=changes)).to_dict()
    after, before = summary["terms"]["loadability"], summary["baseline"]["terms"]["loadability"]
    text = printed(summary)
    assert f"load factor of {after:.4f} instead of {before:.4f}" in text
    assert f"{after / before - 1:.1%} more load" in text
    assert 1 < float(section(summary, "Runners-up").rows[0][1]) < after


def test_a_profiles_runners_up_are_verified_and_its_estimate_is_shown(tmp_path):
    (tmp_path / "p.csv").write_text("load_scale\n0.7\n0.8\n0.85\n0.9\n1.0\n1.05\n")
    profile = {"file": str(tmp_path / "p.csv"), "representative": 3}
    summary = solved(profile=profile, devices=[STATCOM]).to_dict()
    assert section(summary, "Runners-up").title == "Runners-up, also verified"
    summary["alternatives"][0]["estimated"] = True
    assert section(summary, "Runners-up").title == "Runners-up, estimated"
    remark = section(summary, "Hours").remark
    assert f"{summary['planning']['profile']['estimate']:.4f}" in remark
    assert f"Over all 6 it is {summary['objective']:.4f}" in remark


def test_a_device_whose_line_is_out_in_the_first_scenario_is_still_drawn(tmp_path):
    scenarios = [SCENARIOS[0] | {"branches_out": [5]}, SCENARIOS[1]]
    result = solved(scenarios=scenarios, devices=[{"kind": "tcsc", "at": ["2-5"]}])
    result.save(tmp_path)
    assert "out with its line" in printed(result.to_dict())
    assert "TCSC 2-5" in (tmp_path / "figure-network.svg").read_text("utf-8")


def test_each_hopeless_outage_is_named_with_its_limits_and_a_way_on(hopeless):
    text, records = printed(hopeless), hopeless["security"]["hopeless"]
    assert f"{len(records)} of 3 outages" in outlined(hopeless).answer
    rows = section(hopeless, "Outages that no setting survives").rows
    for record, (name, why) in zip(records, rows, strict=True):
        assert name.startswith(record["outage"])
        assert record["violations"][0]["where"] in why
    assert all(remedy in text for remedy in hopeless["remedies"])


def test_the_terminal_cuts_no_hopeless_outages_name(hopeless):
    record = hopeless["security"]["hopeless"][0]
    records = [record | {"outage": f"tower {k}x"} for k in range(45)]
    text = printed(hopeless | {"security": hopeless["security"] | {"hopeless": records}})
    assert all(state["outage"] in text for state in records)
    assert "security.hopeless" in text


def test_an_ordinary_study_with_a_price_gets_its_economics():
    summary = solved(devices=[STATCOM | {"at": [30]}]).to_dict()
    assert outlined(summary).answer.startswith("Fuel cost")
    assert f"capital {summary['economics']['capital']:,.0f} $" in printed(summary)
    assert "at 8% over 20 years" in section(summary, "Costs").remark


def test_a_users_term_in_a_saved_result_may_have_a_built_in_name():
    """`solve` refuses such a name, but earlier releases took it."""
    summary = solved().to_dict()
    summary["options"]["terms"] = ["shedding"]
    summary["terms"]["shedding"] = 1.0
    assert ["shedding", ""] in [[row[0], row[-1]] for row in section(summary, "Objective").rows]


def test_outage_constraints_are_no_flag(plan):
    summary = plan | {"options": plan["options"] | {"outage_constraints": ["cap"]}}
    html = page(summary_from(summary), outlined(summary), [], ())
    assert "also given: outage_constraints" in html
    assert "--outage-constraints" not in html and "--budget" not in html


def test_a_large_study_without_ratings_gives_small_figures(plan):
    random = np.random.default_rng(0).uniform
    states = pd.DataFrame({"outage": ["", *(f"branch {k}" for k in range(700))] * 3})
    for suffix in ("", "_without_devices"):
        states[f"max_loading_percent{suffix}"] = np.nan
        states[f"min_voltage{suffix}"] = random(0.95, 1, len(states))
        states[f"shed_mw{suffix}"] = 0.0
    states.loc[states.index[-1], "min_voltage_without_devices"] = 0.9
    year = {"hours": 1.0, "objective": 0.0, "objective_without_devices": random(0, 9, 8760)}
    (voltage,) = outage_figures(summary_from(plan), states)
    assert voltage.figure.axes[0].get_yticklabels()[0].get_text() == "branch 699"
    for drawing in (voltage, year_figure(summary_from(plan), pd.DataFrame(year))):
        assert len(rendered(drawing, "svg")) < 100_000
