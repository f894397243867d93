"""`appraise` against `solve` of each option by itself, and against sums by hand."""

import json

import pytest
from peer_states import peer_states
from small_grids import INVESTING, case_of, feeder, triangle, two_corridors
from small_year import WITH_A_PRICE, load_and_wind, ring, table, windy_days

from factsopf.cli import main
from factsopf.studies import InputError, appraise, load_result, load_study, solve

OPTIONS = [
    {"kind": "tcps", "degrees": [-3, 3], "at": [1, 2], "cost": {"fixed": 1e6, "per_mva": 1e5}},
    {"kind": "uprate", "name": "<b>=new $wire$", "cost": {"fixed": 2e6, "per_mva": 1e5}},
    {"kind": "circuit", "at": [1], "cost": {"fixed": 9e7, "years": 40, "yearly": 1e5}},
    {"kind": "battery", "at": [2], "mw": 20, "mwh": 80, "cost": {"fixed": 1e6, "per_mwh": 9e5}},
]


def days(folder, count=5):
    loads = [mw + 3 * day for day in range(count) for mw in (40, 150, 170, 60)]
    return {
        "tables": [table(folder / "load.csv", "load_mw", {2: loads}, minutes=360)],
        "representative": 2,
    }


def study_of(folder, devices=OPTIONS, **changes):
    return load_study(triangle(), changes={"profile": days(folder), **changes}, devices=devices)


@pytest.fixture(scope="module")
def appraised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("appraised")
    return folder, appraise(study_of(folder), checkpoint=folder / "out")


def by_name(result):
    return {option["name"]: option for option in result.options}


def test_each_option_is_what_solve_makes_of_it_alone(appraised):
    folder, result = appraised
    for device in OPTIONS[:2]:
        alone = solve(study_of(folder, [device], objective=INVESTING))
        option = by_name(result)[device.get("name", device["kind"])]
        assert option["devices"][0]["at"] == alone.devices[0]["at"]
        for key in ("net_present_value", "yearly_saving", "benefit_cost_ratio"):
            assert option["economics"][key] == pytest.approx(alone.economics[key], rel=2e-3)
    values = [option["economics"]["net_present_value"] for option in result.options]
    assert values == sorted(values, reverse=True) and result.ranked_by == "net present value"
    assert result.option_table.net_present_value.iloc[:4].tolist() == values


def test_every_saving_is_against_the_same_year(appraised):
    result = appraised[1]
    before = result.without_devices
    for option in [*result.options, result.best]:
        fall = before["terms"]["fuel_cost"] - option["terms"]["fuel_cost"]
        assert option["economics"]["yearly_saving"] == pytest.approx(8760 * fall)
        assert option["year"]["without_devices"]["fuel_cost"] == before["year"]["fuel_cost"]


def test_an_option_that_does_not_pay_keeps_its_row_and_the_price_at_which_it_would(appraised):
    folder, result = appraised
    battery = by_name(result)["battery"]
    money = battery["economics"]
    assert battery["devices"][0]["size_mwh"] > 1 and money["net_present_value"] < 0
    share = money["break_even_capital"] / money["capital"]
    assert share == pytest.approx(money["benefit_cost_ratio"])
    cost = {key: 0.98 * share * price for key, price in OPTIONS[3]["cost"].items()}
    assert solve(study_of(folder, [OPTIONS[3] | {"cost": cost}], objective=INVESTING)).devices


def test_the_best_combination_is_no_worse_than_solves_and_its_files_hold(appraised, tmp_path):
    folder, result = appraised
    together = solve(study_of(folder, OPTIONS[:3], objective=INVESTING))
    assert result.best["objective"] <= together.objective * (1 + 1e-5)
    assert result.best["objective"] <= result.options[0]["objective"]
    result.save(tmp_path, report=False)
    assert len(peer_states(tmp_path)) == 20
    again = load_result(tmp_path)
    assert again.to_dict() == result.to_dict()
    assert again.option_table.equals(result.option_table) and again.voltages.equals(result.voltages)


def test_options_in_different_places_are_built_together():
    case = two_corridors()
    case["bus"][1:, 2] = 80
    devices = [{"kind": "uprate", "at": [row], "cost": {"fixed": 1e5}} for row in (1, 3)]
    result = appraise(load_study(case, devices=devices))
    assert sorted(by_name(result)) == ["uprate", "uprate 2"]
    assert result.best["name"] == "uprate + uprate 2"
    values = [option["economics"]["net_present_value"] for option in result.options]
    assert result.best["economics"]["net_present_value"] == pytest.approx(sum(values), rel=1e-5)


def test_the_best_may_be_nothing():
    devices = [
        {"kind": "uprate", "at": [2], "cost": {"fixed": 1e5, "per_mva": 1e5}},  # which never binds
        {"kind": "tcsc", "at": [2], "cost": {"fixed": 1e9}},
    ]
    result = appraise(load_study(triangle(), devices=devices))
    assert result.best["devices"] == [] and result.best["economics"]["net_present_value"] == 0
    assert [option["name"] for option in result.options] == ["uprate", "tcsc"]
    assert result.options[0]["economics"]["net_present_value"] == pytest.approx(-1e5, rel=1e-2)
    assert result.sensitivity["winner"] is None and result.status == "feasible"


@pytest.mark.parametrize("key", ["dearer", "cheaper", "higher_rate", "lower_rate"])
def test_the_winner_changes_where_it_says(key):
    """Three ways to relieve one line, each of which saves more than the last and costs more."""

    def winner(factors=(1, 1, 1), rate=0.08):
        prices = zip((1.2, 1.5, 1.8), (1e6, 3.5e7, 1e8), factors, "abc", strict=True)
        devices = [
            {
                "kind": "uprate",
                "at": [1],
                "name": name,
                "factor": most,
                "cost": {"fixed": factor * price},
            }
            for most, price, factor, name in prices
        ]
        return appraise(
            load_study(triangle(), changes={"economics": {"rate": rate}}, devices=devices)
        )

    turns = winner().sensitivity
    assert turns["winner"] == "b"
    turn = turns[key][0] if key == "cheaper" else turns[key]
    moved = "b" if key == "dearer" else turn["winner"]
    names = []
    for at in (0.99 * turn["at"], 1.01 * turn["at"]):
        factors = [at if name == moved else 1 for name in "abc"]
        names.append((winner(rate=at) if "rate" in key else winner(factors)).options[0]["name"])
    assert names == (
        ["b", turn["winner"]] if key in ("dearer", "higher_rate") else [turn["winner"], "b"]
    )


def starved():
    """The load cannot be served without Mvar at the far end, or a second line."""
    case = feeder()
    case["gen"][1, 8] = 1
    return case


def test_what_the_grid_needs_is_ranked_by_its_cost(tmp_path):
    devices = [
        {"kind": "circuit", "cost": {"fixed": 5e7}},
        {"kind": "svc", "name": "small", "at": [2], "mvar": [0, 1], "cost": {"fixed": 1}},
        {"kind": "svc", "at": [2], "mvar": [0, 50], "cost": {"fixed": 1e5, "per_mva": 1e5}},
    ]
    profile = {"tables": [table(tmp_path / "load.csv", "load_mw", {2: [30] * 30 + [80, 75]})]}
    result = appraise(load_study(starved(), changes={"profile": profile}, devices=devices))
    assert result.ranked_by == "cost" and result.without_devices["status"] == "infeasible"
    ranked = [(option["name"], option["status"]) for option in result.options]
    assert ranked == [("svc", "feasible"), ("circuit", "feasible"), ("small", "infeasible")]
    assert result.options[0]["economics"]["net_present_value"] is None
    assert result.status == "feasible" and "svc" in result.best["name"]
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "not feasible as it stands" in page and "Options by cost" in page
    hopeless = appraise(load_study(starved(), changes={"profile": profile}, devices=devices[1:2]))
    assert hopeless.status == "infeasible" and "No option" in hopeless._repr_html_()


def test_a_grid_that_is_insecure_needs_an_option_too():
    case = case_of([(0, 0, 1, 1), (50, 0, 0.9, 1.1)], [(1, 200, 100, 10)], [(1, 2, 0, 0.1, 40)] * 2)
    devices = [
        {"kind": "circuit", "cost": {"fixed": 2e6}},
        {"kind": "uprate", "count": 2, "cost": {"fixed": 1e5}},
    ]
    result = appraise(load_study(case, changes={"security": {}}, devices=devices))
    assert result.ranked_by == "cost"
    counts = [(len(one["devices"]), one["security"]["outages"]) for one in result.options]
    assert counts == [(2, 2), (1, 3)]


def test_whole_units_give_an_idle_option_no_saving(tmp_path):
    changes = {"commitment": "whole", "objective": WITH_A_PRICE}
    changes["profile"] = {"tables": load_and_wind(tmp_path, *windy_days(20)), "representative": 4}
    devices = [
        {"kind": "uprate", "at": [3], "cost": {"fixed": 1e3}},
        {"kind": "tcps", "at": [1], "degrees": [0, 0], "cost": {"fixed": 1e3}},
    ]
    uprate, idle = appraise(load_study(ring(rating=25), changes=changes, devices=devices)).options
    assert uprate["economics"]["yearly_saving"] > 1e5
    assert idle["economics"]["yearly_saving"] == pytest.approx(0, abs=1)


def test_workers_and_a_resumed_run_give_the_same_appraisal(appraised, no_solves):
    folder, first = appraised
    spread = appraise(study_of(folder), workers=2)
    no_solves()
    resumed = appraise(study_of(folder), checkpoint=folder / "out", resume=True)
    for other in (spread, resumed):
        assert (other.options, other.best) == (first.options, first.best)


def test_the_page_shows_every_option_as_text(appraised, tmp_path, tab):
    appraised[1].save(tmp_path)
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto((tmp_path / "report.html").as_uri())
    words = tab.inner_text("main")
    for part in (
        "<b>=new $wire$",
        "What would change the winner",
        "congested, h",
        "but would at a capital of",
    ):
        assert part in words
    assert tab.locator("main b").count() == 0
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert "battery 2" in (tmp_path / "figure-network.svg").read_text("utf-8")


def test_the_command_prints_json(tmp_path, capsys):
    path = tmp_path / "grid.toml"
    path.write_text('case = "ieee30"\n[[devices]]\nkind = "svc"\nat = [30]\ncost = { fixed = 1 }\n')
    assert main(["appraise", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["best"]["name"] == "svc"


@pytest.mark.parametrize(
    ("devices", "changes", "cause"),
    [
        ([], {}, "there is nothing to appraise"),
        (["svc"], {}, "the option 'svc' has no cost"),
        ([OPTIONS[0]], {"objective": {"loss": 1}}, "no term is in"),
        ([OPTIONS[0] | {"name": "nothing"}], {}, "use another name"),
        ([OPTIONS[1], OPTIONS[1]], {}, "2 tables have the name"),
    ],
)
def test_what_cannot_be_appraised_is_refused(devices, changes, cause):
    with pytest.raises(InputError, match=cause):
        appraise(load_study(triangle(), changes=changes, devices=devices))
