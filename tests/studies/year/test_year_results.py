"""The year's tables and sums, the rows that fail, and the same result however it is run."""

import logging
import re

import numpy as np
import pytest
from small_year import WITH_A_PRICE, load_and_wind, ring, table, windy_days

from factsopf.cli import main
from factsopf.reports import write_report
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import InputError, load_result, load_study, solve

SHIFTER = {"kind": "tcps", "degrees": [-1, 1], "at": [3]}


def year(tmp_path, load, wind, case=None, more=(), **changes):
    profile = {"tables": [*load_and_wind(tmp_path, load, wind), *more], "representative": 4}
    return load_study(case or ring(r=0.02, rating=30), changes={"profile": profile, **changes})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Nine days with a phase shifter, and the folder of that result."""
    folder = tmp_path_factory.mktemp("year")
    keys = {"commitment": "shares", "objective": WITH_A_PRICE, "devices": [SHIFTER]}
    result = solve(year(folder, *windy_days(9 * 24), **keys))
    result.save(folder / "out")
    return result, folder / "out"


def test_the_energy_adds_up(saved):
    result, _ = saved
    rows, totals = result.scenarios, result.year
    load, wind = windy_days(9 * 24)
    assert result.unit_mw.sum(axis=1).tolist() == pytest.approx(
        load + rows.loss - rows.unserved, abs=1e-4
    )
    assert rows.curtailed_mw.tolist() == pytest.approx(wind - result.unit_mw.WIND, abs=1e-4)
    assert (totals["load_mwh"], totals["available_mwh"]) == pytest.approx((load.sum(), wind.sum()))
    for key, column in (
        ("curtailed_mwh", "curtailed_mw"),
        ("loss_mwh", "loss"),
        ("unserved_mwh", "unserved"),
    ):
        assert totals[key] == pytest.approx(rows[column].sum())
        assert totals["without_devices"][key] == pytest.approx(
            rows[f"{column}_without_devices"].sum()
        )
    assert (
        result.congestion.hours[3]
        == totals["congested_hours"]
        < result.congestion.hours_without_devices[3]
    )


def test_the_folder_opens_whole(saved):
    result, folder = saved
    again = load_result(folder)
    assert (
        (folder / "dispatch.csv")
        .read_text()
        .startswith("scenario,COAL,GAS_A,GAS_B,WIND,CONDENSER\n")
    )
    assert again.unit_mw.equals(result.unit_mw) and again.congestion.equals(result.congestion)
    assert again.year == result.year


def test_the_page_tells_the_year_and_draws_the_week_that_is_asked_for(saved):
    _, folder = saved
    page = (folder / "report.html").read_text("utf-8")
    for words in (
        "By day and hour",
        "Duration curves",
        "Branches that bind",
        "curtailed, MWh",
        "week 1 of 2",
    ):
        assert words in page
    with pytest.raises(InputError, match="the profile has weeks 1 to 2, not 3"):
        write_report(folder, week=3)
    assert main(["report", str(folder), "--week", "2"]) == 0
    assert "week 2 of 2." in (folder / "report.html").read_text("utf-8")
    assert "8 Mar" in (folder / "figure-year-week.svg").read_text("utf-8")


@pytest.mark.parametrize("width", [375, 1280])
def test_the_page_fits_its_window(saved, tab, width):
    tab.set_viewport_size({"width": width, "height": 800})
    tab.goto((saved[1] / "report.html").as_uri())
    assert tab.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize(
    "security", [None, {"branches": [2], "rating": 1.25}], ids=["intact", "outage"]
)
def test_the_cost_of_a_rating_is_what_more_of_it_saves(security, tmp_path):
    def solved(factor):
        ratings = table(tmp_path / "r.csv", "rating_mva", {3: [20 * factor, 28 * factor, 90]})
        keys = {"commitment": "shares", "security": security}
        return solve(year(tmp_path, [130] * 3, [110] * 3, more=[ratings], **keys))

    result, eased = solved(1), solved(1.01)
    assert result.congestion.hours[3] == 2
    saving = 3 * (result.objective - eased.objective)
    assert saving == pytest.approx(0.01 * result.congestion.cost[3], rel=0.02)
    if not security:
        first = result.scenarios.objective.iloc[0] - eased.scenarios.objective.iloc[0]
        assert result.branches.rating_multiplier[3] == pytest.approx(first / 0.2, rel=0.02)


def test_the_rows_of_a_shuffled_file_are_written_in_time_order(tmp_path):
    (tmp_path / "p.csv").write_text("time,load_scale\n02:00,1.2\n00:00,1.0\n01:00,1.1\n")
    result = solve(load_study(ring(), changes={"profile": {"file": tmp_path / "p.csv"}}))
    assert (
        result.scenarios.index.tolist()
        == result.unit_mw.index.tolist()
        == ["00:00", "01:00", "02:00"]
    )
    assert result.scenarios.load_mw.tolist() == pytest.approx(result.unit_mw.sum(axis=1), abs=1e-4)


def test_unserved_load_is_in_the_headline(tmp_path):
    result = solve(year(tmp_path, [150, 230], [0, 0], ring(), objective=WITH_A_PRICE))
    outline = outline_of(result.summary)
    assert outline.answer.endswith("; 10 MWh of load is not served") and outline.tone == "mixed"


# By row: the load, the rating of both lines to bus 4, and what its cause says.
BAD_ROWS = {
    0: (50, 99, "the units' minimum output, 80 MW, exceeds the load of 50 MW by 30 MW"),
    5: (400, 99, "the load, 400 MW, exceeds the units' maximum output of 220 MW"),
    9: (
        150,
        0.01,
        r"no setting was found within its limits. At the nearest, .* at bus 4 .* above 0",
    ),
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"devices": [SHIFTER]},
        {"security": {"branches": [1], "rating": 3, "response": "textbook", "voltage": [0.8, 1.2]}},
    ],
    ids=["plain", "device", "outage"],
)
def test_a_bad_hour_is_named_and_the_others_are_kept(changes, tmp_path):
    load = np.linspace(110, 150, 20)
    ratings = np.full(20, 99.0)
    for row, (mw, mva, _) in BAD_ROWS.items():
        load[row], ratings[row] = mw, mva
    is_good = ~np.isin(np.arange(20), list(BAD_ROWS))

    def solved(rows):
        more = [
            table(tmp_path / "r.csv", "rating_mva", dict.fromkeys((3, 4), ratings[rows].tolist()))
        ]
        return solve(year(tmp_path, load[rows], 0 * load[rows], more=more, **changes))

    result, good = solved(slice(None)), solved(is_good)
    assert (result.status, good.status) == ("infeasible", "feasible")
    assert result.objective == pytest.approx(good.objective, rel=1e-5)
    assert result.year["loss_mwh"] == pytest.approx(good.year["loss_mwh"], rel=1e-3)
    rows = result.scenarios
    assert rows.objective.notna().tolist() == (rows.cause == "").tolist() == is_good.tolist()
    for row, (*_, cause) in BAD_ROWS.items():
        assert re.match(cause, rows.cause.iloc[row])
    assert result.planning["first"] == "2030-03-01 01:00"
    assert result.buses.price_mw.tolist() == pytest.approx(good.buses.price_mw.tolist(), rel=1e-3)
    outline = outline_of(result.summary)
    assert outline.answer.startswith("3 of 20 rows have no solution") and not outline.good
    if not changes:
        result.save(tmp_path / "out")
        assert "Rows with no solution" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_hour_in_which_every_unit_is_off_is_named_too(tmp_path):
    off = {name: [1, 0, 1] for name in ("COAL", "GAS_A", "GAS_B", "WIND", "CONDENSER")}
    more = [table(tmp_path / "s.csv", "status", off)]
    result = solve(year(tmp_path, [100] * 3, [0] * 3, more=more))
    assert [row["scenario"] for row in result.year["unsolved"]] == ["2030-03-01 01:00"]


def test_workers_and_a_resumed_run_give_the_same_year(tmp_path):
    study = year(
        tmp_path, *windy_days(72), commitment="whole", objective=WITH_A_PRICE, devices=[SHIFTER]
    )
    first = solve(study, checkpoint=tmp_path / "out")
    journal = tmp_path / "out" / "checkpoint.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-3]))
    resumed = solve(study, checkpoint=tmp_path / "out", resume=True)
    for other in (resumed, solve(study, workers=2)):
        assert other.year == first.year
        assert other.scenarios.equals(first.scenarios) and other.unit_mw.equals(first.unit_mw)


def test_a_long_run_says_how_long_is_left(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "factsopf.rows"):
        solve(year(tmp_path, *windy_days(72), commitment="shares"))
    assert re.fullmatch(r"\d+ of 68 rows, about \d+ s left", caplog.messages[0])
    assert caplog.messages[-1] == "68 of 68 rows"
