"""What a researcher needs of `compare`: fair rules, one's own algorithm, tables and time limits."""

import shlex
import signal
from dataclasses import replace
from html import unescape
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, ROOT

from factsopf.cli import main
from factsopf.data.derived.roles import roles_of
from factsopf.data.network import PQ
from factsopf.metaheur import ALGORITHMS
from factsopf.models.user.extensions import Extensions
from factsopf.reports.report import figures_of
from factsopf.solvers.flow.population.flows import PopulationFlow
from factsopf.solvers.flow.single import NoFlow, run_flow
from factsopf.studies import InputError, check, compare, load_result, load_study, solve
from factsopf.studies.comparison.encoding.fitness import Fitness

pytestmark = pytest.mark.usefixtures("shared_optima")

OWN = ROOT / "examples" / "own_algorithm.py"
SHORT = {"runs": 2, "evaluations": 120}


def test_the_algorithms_that_depend_on_units_beat_random_sampling():
    result = compare("ieee30-cost", "goa,agoa,gwo,woa,random", runs=2, evaluations=2400)
    *others, blind = result.algorithms
    assert all(e["feasible_runs"] == 2 and e["worst"] < blind["best"] - 3 for e in others)


def test_scaled_controls_span_one_and_choices_keep_their_counts(study_file):
    study, boxes = study_file("capacitors = {buses = [24], mvar = [0, 5], step = 2.5}"), []

    class Spy(ALGORITHMS["random"]):
        def moves(self, run):
            boxes.append(run.box)
            return super().moves(run)

    for units in (None, "own"):
        compare(study, [Spy()], runs=1, evaluations=30, units=units)
    scaled, own = boxes
    assert {*scaled.lower[~own.discrete], *scaled.upper[~own.discrete]} == {-1, 1}
    assert scaled.upper[scaled.discrete].tolist() == own.upper[own.discrete].tolist() == [3]
    assert (own.lower[0], own.upper[0]) == (20, 80)


def never_released(study, settings):
    """The papers' repair on the verifying flow: a PV bus past its Mvar limit is PQ from then on."""
    flow = run_flow(study, settings)
    while True:
        network, roles, units = study.network, roles_of(study.network), study.network.generators
        held = np.clip(flow.qg[0], units.qmin, units.qmax)
        is_past = network.generator_on & (np.abs(held - flow.qg[0]) > 1e-6)
        is_past &= (roles.holds_voltage & ~roles.slack)[network.generator_index]
        if not is_past.any():
            return flow
        switched = network.generator_index[is_past]
        mvar = np.where(np.isin(network.generator_index, switched), held, settings.generator_mvar)
        network = replace(network, buses=network.buses.changed(switched, type=PQ))
        study, settings = replace(study, network=network), replace(settings, generator_mvar=mvar)
        flow = run_flow(study, settings, flow.voltage[0])


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("ieee118-cost", []), ("ieee57-cost", ["statcom", "tcsc"]), (DATA / "edge/labels.m", [])],
    ids=str,
)
def test_the_repair_is_that_of_the_verifying_flow(name, kinds):
    study = load_study(name, devices=kinds)
    fitness = Fitness(study, Extensions(), repair=True)
    vector, box = fitness.vector, fitness.vector.box
    positions = box.lower + box.width * np.random.default_rng(1).uniform(
        0.2, 0.8, (6, len(box.lower))
    )
    many, moved = PopulationFlow(study, repair=True)(vector.decode(positions)), 0
    for member, position in enumerate(positions):
        if np.isnan(many.voltage[member]).any():  # it collapses once the voltages are given up
            with pytest.raises(NoFlow):
                never_released(study, vector.single(position))
            continue
        one = never_released(study, vector.single(position))
        assert many.voltage[member] == pytest.approx(one.voltage[0], abs=1e-7)
        repaired = fitness.repaired(position)
        assert fitness.verdict(repaired).flow.qg == pytest.approx(many.qg[[member]], abs=1e-5)
        moved += np.abs(repaired - position).max() > 1e-3
    assert moved


def test_infeasible_runs_say_how_far_and_where(tmp_path):
    plain, repaired = (compare("ieee57-cost", "random", **SHORT, repair=k) for k in (False, True))
    found = plain.algorithms[0]["infeasible"]
    assert (found["runs"], found["least"]) == (2, plain.runs.violation.min())
    assert "reactive output" in {limit["kind"] for limit in found["limits"]}
    assert repaired.runs.violation.max() < found["least"]
    plain.save(tmp_path)
    best, replayed = plain.runs.sort_values("violation").iloc[0], check("ieee57-cost", plain)
    assert best.broken == len(replayed.violations)
    assert best.worst_limit in [violation["message"] for violation in replayed.violations]
    assert found["limits"][0]["where"] in (tmp_path / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def tested():
    algorithms = f"random,{OWN}:Shrink:radius=0.1,de"
    return compare("ieee30-cost", algorithms, runs=7, evaluations=600, against="shrink")


def test_against_tests_one_algorithm_and_corrects_for_those_tests_alone(tested):
    own = "shrink:radius=0.1"
    assert [test["pair"] for test in tested.wilcoxon] == [[own, "random"], [own, "de"]]
    mine, de = (tested.runs.loc[name] for name in (own, "de"))
    assert mine.feasible.all() and de.feasible.all()
    table = tested.statistics
    assert table.p["de"] == pytest.approx(stats.wilcoxon(mine.objective, de.objective).pvalue)
    assert (table.p_holm["random"], table.better["random"]) == (2 * 2 / 2**7, own)
    assert table["mean"][own] == pytest.approx(mine.objective.mean())


def test_the_tables_open_again_and_check_reads_the_best_settings(tested, tmp_path):
    tested.save(tmp_path, report=False)
    for name in ("runs", "statistics", "pairs", "best_settings"):
        pd.testing.assert_frame_equal(getattr(load_result(tmp_path), name), getattr(tested, name))
    assert r"0.031 $-$ \\" in (tmp_path / "table.tex").read_text()
    expected = {e["name"]: e["best"] for e in tested.algorithms if e["best"]}
    expected["Ipopt"] = tested.optimum
    for table in (tmp_path / "best_settings.csv", tmp_path / "best_settings.tex"):
        result = check("ieee30-cost", table)
        assert {c["name"]: c["objective"] for c in result.columns} == pytest.approx(expected)
        assert all(c["reaches_claim"] and c["slack_agrees"] for c in result.columns)
        assert (result.status, result.assumed, result.other_limits) == ("feasible", [], [])


def test_the_best_settings_hold_devices_too():
    study = load_study(
        "ieee30-cost",
        devices=[{"kind": "svc", "count": 2, "at": [21, 24, 30]}, {"kind": "tcsc", "at": [5, 6]}],
    )
    result = compare(study, "eo", runs=1, evaluations=600)
    replayed = check(study, result.best_settings).columns
    assert [c["objective"] for c in replayed] == pytest.approx(
        [result.algorithms[0]["best"], result.optimum]
    )
    assert [(len(c["devices"]), c["assumed"]) for c in replayed] == [(3, [])] * 2


def command_on_page(folder):
    page = (folder / "report.html").read_text("utf-8")
    return shlex.split(unescape(page.partition("<pre>")[2].partition("</pre>")[0]))[1:]


@pytest.mark.slow
def test_the_pages_command_reproduces_ones_own_algorithm_on_several_studies(tmp_path, monkeypatch):
    # The figures of one study take seconds, and the tests of the reports draw them.
    monkeypatch.setattr(
        "factsopf.reports.report.figures_of",
        lambda result, _: figures_of(result) if hasattr(result, "studies") else [],
    )
    flags = ["--algorithms", f"{OWN}:Shrink:radius=0.1,gwo", "--against", f"{OWN}:Shrink"]
    flags += ["--runs", "2", "--evaluations", "300", "--repair", "--out", str(tmp_path / "a")]
    assert main(["compare", "ieee30-cost", *flags, "ieee30-orpd", "--workers", "2"]) == 0
    monkeypatch.setattr("factsopf.reports.write_report", lambda folder: None)
    assert main([*command_on_page(tmp_path / "a"), "--out", str(tmp_path / "b")]) == 0
    one, other = (load_result(tmp_path / name) for name in "ab")
    assert one.runs.objective.tolist() == other.runs.objective.tolist()
    assert (one.against, one.options["repair"]) == (other.against, True)
    assert list(one.by_study) == ["ieee30-cost", "ieee30-orpd"]
    assert not list(tmp_path.rglob("checkpoint*"))


def test_a_class_from_python_is_not_passed_off_as_a_bundled_one(tmp_path, no_figures):
    class Mine(ALGORITHMS["eo"]):
        def moves(self, run):
            return ALGORITHMS["random"]().moves(run)

    result = compare("ieee30-cost", ["eo", Mine(), "eo"], runs=1, evaluations=30)
    assert [(e["name"], e["source"]) for e in result.algorithms] == [("eo", "eo"), ("eo (2)", None)]
    result.save(tmp_path)
    assert command_on_page(tmp_path)[-2:] == ["--algorithms", "eo"]


HEAD = "from factsopf.metaheur import Algorithm\nclass A(Algorithm):\n    name = 'a'\n"
MOVES = "    def moves(self, run):\n"


@pytest.mark.parametrize(
    ("text", "after", "cause"),
    [
        (HEAD, ":B", "has no class 'B'; put one of A"),
        (HEAD + "class B(A): pass", "", "several algorithms"),
        ("class A: pass", ":A", "no subclass"),
        (HEAD, ":A", "needs a method moves"),
        (HEAD.replace("name = 'a'", "pass"), ":A", "needs a name"),
        (HEAD + MOVES + "        yield 1 +", ":A", "line 5"),
        (HEAD + MOVES + "        yield run.best", ":A:x=1", "unknown key 'x'"),
        (HEAD + MOVES + "        yield run.best", ":A", r"\[member, gene\]"),
        (HEAD + MOVES + "        yield run.uniform(3)\n        run.oops", "", "line 6: Attr.*oops"),
    ],
)
def test_a_fault_in_ones_own_file_is_named(text, after, cause, tmp_path):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        compare("ieee30-cost", f"{tmp_path}/mine.py{after}", **SHORT)


def test_an_edited_file_has_its_runs_done_again(tmp_path):
    def run(count):
        text = f"COUNT = {count}\n{HEAD}{MOVES}        yield run.uniform(COUNT)"
        (tmp_path / "mine.py").write_text(text)
        options = {"checkpoint": tmp_path, "resume": count > 5}
        return compare("ieee30-cost", f"{tmp_path}/mine.py", **SHORT, **options)

    assert [run(count).algorithms[0]["evaluations"] for count in (5, 7)] == [5, 7]


def test_a_file_drives_solve_too_but_a_study_file_runs_no_code(study_file):
    result = solve("ieee30", algorithm=f"{OWN}:Shrink")
    assert result.options["algorithm_source"] == f"{OWN}:Shrink"
    with pytest.raises(InputError, match="runs no code"):
        solve(study_file(f"search = {{algorithm = '{OWN}:Shrink'}}"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithms": "eo,de", "against": "pso"}, "not among the algorithms"),
        ({"algorithms": "eo:a1=1,eo:a1=3", "against": "eo"}, "could be any of"),
        ({"algorithms": "eo", "against": "eo"}, "no other"),
        ({"units": "pu"}, "units"),
        ({"study": []}, "empty"),
        ({"study": ["ieee30-cost", "ieee30", "ieee30-cost"]}, "count twice"),
        ({"study": ["ieee30-cost", "ieee30-secure"]}, "single state"),
    ],
)
def test_bad_requests_are_refused_before_any_run(options, cause):
    with pytest.raises(InputError, match=cause):
        compare(**{"study": "ieee30-cost", **options}, progress=pytest.fail)


def test_ranks_across_studies_are_of_the_places_in_each():
    names, options = ["ieee30-cost", "ieee30-orpd", "ieee30"], {"runs": 2, "evaluations": 300}
    whole = compare(names, "eo,pso,random", **options)
    alone = compare(names[1], "eo,pso,random", **options)
    assert whole.by_study[names[1]].runs.objective.tolist() == alone.runs.objective.tolist()
    places = whole.statistics.pivot(columns="study", values="mean_rank").rank()
    assert whole.ranks.mean_rank.to_dict() == pytest.approx(places.mean(axis=1).to_dict())
    chi_square = stats.friedmanchisquare(*places.to_numpy()).pvalue
    assert whole.friedman["p_chi_square"] == pytest.approx(chi_square)


def test_a_new_comparison_removes_only_what_the_old_one_wrote(tmp_path):
    names = ["ieee30", "ieee30-cost", "ieee30-orpd"]
    old = compare(names, "random", runs=1, evaluations=30)
    old.save(tmp_path, report=False)
    (tmp_path / "ieee30-cost" / "notes.txt").write_text("the user's")
    later = compare("ieee30-orpd", "random", runs=1, evaluations=31)
    later.save(tmp_path / "ieee30-orpd", report=False)
    later.save(tmp_path, report=False)
    assert [path.name for path in sorted(tmp_path.iterdir()) if path.is_dir()] == names[1:]
    assert [path.name for path in (tmp_path / "ieee30-cost").glob("[!.]*")] == ["notes.txt"]
    assert load_result(tmp_path / "ieee30-orpd").options["evaluations"] == 31


def test_no_algorithm_or_study_takes_the_name_of_a_column_or_file(tmp_path):
    names = ["Ipopt", "Min", "limits", "study"]
    kinds = [type("A", (ALGORITHMS["eo"],), {"name": n, "__module__": __name__}) for n in names]
    result = compare("ieee30-cost", kinds, runs=1, evaluations=600, against="Ipopt")
    result.save(tmp_path / "one", report=False)
    table = load_result(tmp_path / "one").best_settings
    assert list(table) == ["Min", "Max", *(f"{name} (2)" for name in names), "Ipopt"]
    assert (table.Min["PG2 (MW)"], result.against) == (20, "Ipopt (2)")
    assert table.loc["Fuel cost ($/h)"].tolist()[2:] == pytest.approx(
        [*[result.algorithms[0]["best"]] * 4, result.optimum]
    )
    study = replace(load_study("ieee30-cost"), name="runs.csv")
    compare([study], "random", runs=1, evaluations=30).save(tmp_path / "two", report=False)
    assert list(load_result(tmp_path / "two").by_study) == ["runs.csv-2"]


def test_a_population_is_assessed_in_batches(monkeypatch):
    fitness, sizes = Fitness(load_study("ieee30-cost"), Extensions()), []
    box, flow = fitness.vector.box, PopulationFlow.__call__
    positions = np.random.default_rng(0).uniform(box.lower, box.upper, (70, len(box.lower)))
    whole = fitness(positions)

    def counted(self, settings):
        sizes.append(len(settings.taps))
        return flow(self, settings)

    monkeypatch.setattr(PopulationFlow, "__call__", counted)
    monkeypatch.setattr("factsopf.studies.comparison.encoding.fitness._BATCH", 1)
    assert np.array(fitness(positions)) == pytest.approx(np.array(whole), rel=1e-12)
    assert sizes == [32, 32, 6]


def test_ctrl_c_keeps_the_finished_studies_and_their_checkpoints(tmp_path, monkeypatch):
    def interrupt(done, _):
        if done == 3:
            signal.raise_signal(signal.SIGINT)

    names, options = ["ieee30-cost", "ieee30-orpd", "ieee30"], {**SHORT, "checkpoint": tmp_path}
    cut = compare(names, "eo", **options, progress=interrupt)
    assert (cut.cut_short, cut.left_out) == ("interrupted", ["ieee30"])
    cut.save(tmp_path, report=False)
    monkeypatch.setattr("factsopf.studies.comparison.runs.RunWorker.__call__", pytest.fail)
    assert compare(names[:1], "eo", **options, resume=True).cut_short is None


@pytest.fixture
def clock(monkeypatch):
    """A time that passes only with the power flows: 1 ms each."""
    now, assess = SimpleNamespace(seconds=0.0), Fitness.__call__

    def timed(self, positions):
        now.seconds += 1e-3 * len(positions)
        return assess(self, positions)

    monkeypatch.setattr(Fitness, "__call__", timed)
    time = SimpleNamespace(
        **dict.fromkeys(("time", "monotonic", "perf_counter"), lambda: now.seconds)
    )
    for module in (
        "commands.compare",
        "comparison.one_study",
        "comparison.rounds",
        "comparison.runs",
    ):
        monkeypatch.setattr(f"factsopf.studies.{module}.time", time)
    return now


def test_a_time_limit_keeps_the_whole_rounds_and_resumes(clock, tmp_path):
    options = {"runs": 6, "evaluations": 300, "checkpoint": tmp_path}
    cut = compare("ieee30", "eo,de", **options, time_limit=2.5)
    assert clock.seconds <= 2.5
    assert (cut.cut_short, cut.options["runs"], cut.options["evaluations"]) == (
        "time limit",
        3,
        300,
    )
    resumed = compare("ieee30", "eo,de", **options, resume=True, time_limit=2.5)
    assert resumed.cut_short is None
    assert resumed.runs.objective[resumed.runs.run <= 3].tolist() == cut.runs.objective.tolist()


def test_with_no_time_for_one_round_the_runs_are_whole_on_a_smaller_budget(clock):
    cut = compare("ieee30", "eo,gwo", evaluations=10**7, time_limit=3)
    used = cut.options["evaluations"]
    assert clock.seconds <= 3 and 600 < used < 1500
    assert (cut.cut_short, cut.asked) == ("time limit", {"runs": 10, "evaluations": 10**7})
    again = compare("ieee30", "eo,gwo", runs=1, evaluations=used)
    assert again.runs.objective.tolist() == cut.runs.objective.tolist()


def test_several_studies_share_the_time_limit(clock):
    cut = compare(["ieee30", "ieee30-cost"], "eo", runs=99, evaluations=300, time_limit=3)
    assert clock.seconds <= 3
    assert [part["options"]["runs"] for part in cut.studies] == [4, 4]
