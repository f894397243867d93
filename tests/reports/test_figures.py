"""What the figures show, and results in a notebook."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist
from solutions import solved
from support import DATA, ONE_OF_EACH

from factsopf.reports.figures.search import search_figures
from factsopf.reports.network.positions import ASPECT, positions
from factsopf.reports.style import Plain
from factsopf.reports.text.outlines import outline_of
from factsopf.studies import InputError, bound, check, compare, flow, load_study, pareto, solve
from factsopf.studies.results.records.commands import summary_from


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


@pytest.fixture(scope="module")
def congested():
    changes = {"load_scale": 1.25, "title": "<b>$x$</b>"}
    study = load_study("ieee30", devices=[ONE_OF_EACH["upfc"]], changes=changes)
    return study, solve(study)


def lattice(side):
    buses = np.arange(side**2).reshape(side, side)
    return np.r_[buses[1:].ravel(), buses[:, 1:].ravel()], np.r_[
        buses[:-1].ravel(), buses[:, :-1].ravel()
    ]


@pytest.mark.parametrize(
    ("buses", "start", "end"),
    [
        (1, [], []),
        (3, [], []),
        (5, [0, 0, 3], [1, 1, 4]),
        (200, range(199), range(1, 200)),
        (90, [0] * 89, range(1, 90)),
        (460, *lattice(21)),
    ],
    ids=["one", "no branch", "islands", "feeder", "star", "lattice and loose buses"],
)
def test_every_bus_has_a_place_of_its_own(buses, start, end):
    points = positions(buses, np.array(start, int), np.array(end, int))
    assert points.shape == (buses, 2)
    assert ((points > -1e-9) & (points < np.add([ASPECT, 1], 1e-9))).all()
    assert pdist(points).min(initial=1) > 0.1 / np.sqrt(buses)


def test_the_network_labels_the_device_and_what_is_congested(congested):
    _, result = congested
    assert result.branches.loading_percent[1] == pytest.approx(100)
    assert {"UPFC 6-7", "1-2", "30"} <= set(texts(result.plot("network")))
    assert "UPFC 6-7" not in texts(result.plot("network-prices-without-devices"))


def test_prices_and_loading_are_drawn_with_and_without_the_devices(congested):
    _, result = congested
    drawn = {line.get_label(): line.get_ydata() for line in result.plot("prices").axes[0].lines}
    assert drawn["with devices"].tolist() == result.buses.price_mw.tolist()
    assert drawn["no devices"].tolist() == result.buses.price_mw_without_devices.tolist()
    axes = result.plot("loading").axes[0]
    drawn = {line.get_label(): line.get_xdata() for line in axes.lines}
    rows = result.branches.set_index(
        result.branches[["from_bus", "to_bus"]].agg("{0.from_bus}-{0.to_bus}".format, axis=1)
    )
    named = rows.loc[[tick.get_text() for tick in axes.get_yticklabels()]]
    assert named.index[0] == "1-2"
    assert drawn["no devices"].tolist() == named.loading_percent_without_devices.tolist()


@pytest.mark.parametrize(("limits", "band"), [((0.8, 1.1), (0.8, 1.1)), ((0.9, 1.25), (0.9, 1.25))])
def test_the_band_reaches_limits_that_are_far_from_every_voltage(limits, band, case_file):
    case = case_file("mpc.bus(:, VMIN) = {}; mpc.bus(:, VMAX) = {}".format(*limits))
    axes = flow(case).plot("voltages").axes[0]
    high, _, low = axes.patches[0].get_data()
    assert (set(low), set(high)) == ({band[0]}, {band[1]})
    assert axes.get_ylim()[0] < band[0] and band[1] < axes.get_ylim()[1]


@pytest.mark.parametrize(
    ("history", "baseline", "is_drawn"),
    [([800], None, False), ([800.01, 800], 810, False), ([805, 800], 810, True)],
)
def test_a_flat_progress_curve_is_left_out(history, baseline, is_drawn):
    keys = solved("ieee30").to_dict()
    keys["search"]["history"] = list(enumerate(history, 1))
    keys["baseline"] = {"objective": baseline, "terms": {}, "gain": 0} if baseline else None
    names = [drawing.name for drawing in search_figures(summary_from(keys))]
    assert names == (["progress"] if is_drawn else [])


@pytest.mark.parametrize(
    ("ticks", "words"),
    [
        ([1294180, 1294200], ["1,294,180", "1,294,200"]),
        ([-0.025, 1e-18, 0.025], ["−0.025", "0.000", "0.025"]),
        ([0, 0.01, 0.1, 1, 1000], ["0", "0.01", "0.1", "1", "1,000"]),
    ],
)
def test_ticks_are_plain_numbers(ticks, words):
    assert Plain().format_ticks(ticks) == words


@pytest.mark.usefixtures("shared_optima")
def test_a_comparison_shows_only_what_it_has():
    result = compare("ieee30-cost", "eo,random", runs=3, evaluations=300, population=20, seed=1)
    summary = result.to_dict()
    for feasible, tone in (((3, 3), "good"), ((3, 2), "mixed"), ((3, 0), "bad")):
        entries = [
            e | {"feasible_runs": n} for e, n in zip(summary["algorithms"], feasible, strict=True)
        ]
        assert outline_of(summary_from(summary | {"algorithms": entries})).tone == tone
    result.histories.loc["random", "best_feasible"] = np.nan
    assert [text.get_text() for text in result.plot("convergence").legends[0].texts] == ["eo"]


def test_a_front_with_a_sharp_knee_is_magnified():
    result = pareto("ieee30", "fuel_cost,loss", points=5)
    with pytest.raises(InputError, match=r"it has front-fuel_cost-loss$"):
        result.plot("front-fuel_cost-loss-knee")
    for point, cost in zip(result.summary.points, (800, 801, 802, 803, 1800), strict=True):
        point.terms["fuel_cost"] = cost
    axes = result.plot("front-fuel_cost-loss-knee").axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("symlog", "linear")
    assert axes.lines[0].get_xdata().tolist() == [0, 1, 2, 3, 1000]


def test_a_study_and_a_result_are_short_in_a_notebook(congested):
    study, result = congested
    assert repr(study) == (
        "<study ieee30: 30 buses, 41 branches, 6 generators; 1 upfc on 1 site; objective fuel_cost>"
    )
    assert re.fullmatch(
        r"<solve of ieee30: .*objective=1073\.3\d+, devices=\[upfc 6-7\]>", repr(result)
    )
    for html in (study._repr_html_(), result._repr_html_()):
        assert "&lt;b&gt;$x$" in html and "<b>$x$" not in html and "mathjax_ignore" in html
    assert "Fuel cost 1,073.3" in html and html.count("data:image/png") == 1
    assert "2 scenarios" in repr(
        load_study("ieee30", changes={"scenarios": [{"name": n, "hours": 1} for n in "ab"]})
    )


@pytest.mark.parametrize("command", [bound, lambda _: solve(DATA / "bad" / "tight_line.m")])
def test_a_result_with_nothing_to_draw_still_displays(command):
    result = command("ieee30")
    assert result.study["title"] in result._repr_html_() and not hasattr(result, "settings")
    with pytest.raises(InputError, match="has no figures"):
        result.plot()


def test_plot_gives_a_matplotlib_figure_or_the_names_that_it_knows():
    result = solved("ieee30")
    assert isinstance(result.plot("dispatch"), Figure)
    assert texts(result.plot()) == texts(result.plot("network"))
    with pytest.raises(InputError, match=r"no figure 'voltage'; it has .*voltages"):
        result.plot("voltage")


@pytest.mark.usefixtures("shared_optima")
def test_settings_are_those_of_the_file_and_replay(congested, tmp_path):
    study, result = congested
    result.save(tmp_path, report=False)
    assert result.settings.to_csv(index=False) == (tmp_path / "settings.csv").read_text()
    spoiled = result.settings
    spoiled["value"] = 0.0
    replayed = check(study, result.settings, tolerance=1e-6)
    assert (replayed.status, replayed.objective) == ("feasible", pytest.approx(result.objective))
    assert replayed.settings.value.tolist() == pytest.approx(result.settings.value.tolist())
