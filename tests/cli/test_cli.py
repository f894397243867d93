"""The commands: exit statuses, messages, JSON and result files."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from solutions import solved
from support import DATA, ROOT, rows_of

from factsopf.cli import main, parser
from factsopf.reports import terminal
from factsopf.solvers.bridge import choose_ipopt
from factsopf.studies import InputError, flow, solve
from factsopf.studies.results.records.commands import summary_from
from factsopf.studies.results.records.without_study import Catalog

BAD = DATA / "bad"
NAMED = {
    "short_row.m": [r"line \d+", "bus|branch|gen"],
    "unknown_bus.m": ["branch 39", "bus 31"],
    "limits_crossed.m": ["generator at bus 2", "80"],
    "zero_impedance.m": ["branch 29"],
    "stranded_load.m": ["bus 26", r"3\.5 MW"],
    "unknown_statement.m": [r"line \d+", "scale_load"],
    "misspelt_key.toml": ["fuel_cots", "fuel_cost"],
    "ambiguous_site.toml": ["19 and 20"],
}


@pytest.fixture
def run(capfd):
    """The exit status, standard output and standard error, Ipopt's own included."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return call


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They take seconds to draw, and the tests of the reports look at them."""
    monkeypatch.setattr("factsopf.reports.report.figures_of", lambda *_: ())


@pytest.fixture
def solved_once(monkeypatch):
    """For tests of what is printed of a solution."""
    monkeypatch.setattr("factsopf.studies.solve", lambda study, **_: solved(study))


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def printed(summary):
    """What the command shows without --json, on one line. It saves doing the work again."""
    is_list = summary["command"] == "list"
    record = Catalog.model_validate(summary) if is_list else summary_from(summary)
    terminal.show(record, text := io.StringIO())
    return " ".join(text.getvalue().split())


def the_error(outcome):
    status, out, err = outcome
    assert (status, out) == (2, "")
    (message,) = err.splitlines()
    assert message.startswith("error: ")
    return message


@pytest.mark.parametrize(
    "name", [row["file"] for row in rows_of(BAD / "expected.csv") if row["exit"] == "2"]
)
def test_a_bad_file_gets_one_message(run, name):
    _, path, rest = the_error(run("solve", BAD / name, "--json")).partition(name)
    assert path
    for pattern in NAMED[name]:
        assert re.search(pattern, rest)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("solve absent.toml", "absent.toml"),
        ("flow absent.m", "absent.m"),
        ("rank absent.m", "absent.m"),
        ("solve .", "folder"),
        ("solve ieee30-cots", "ieee30-cost"),
        ("solve", "STUDY"),
        ("flow ieee30-cost", "a bundled study"),
        ("solve ieee30 --out=", "empty"),
        ("check ieee30 a.csv --claim 1 b.csv", "b.csv"),
        ("slove ieee30", "slove"),
        ("solve ieee30 --budgte 5", "--budgte"),
        ("solve ieee30 --budget many", "many"),
        ("solve ieee30 --budget 0", "budget"),
        ("solve ieee30 --time-limit nan", "nan"),
        ("solve ieee30 --algorithm nonesuch", "nonesuch"),
        ("solve ieee30 --device upcf", "upfc"),
        ("solve ieee30 --constraints absent.py", "absent.py"),
    ],
)
def test_bad_usage_gets_one_message(run, arguments, named, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert named in the_error(run(*arguments.split()))


def test_a_missing_case_names_the_study_that_wants_it(run, study_file):
    path = study_file(case="absent.m")
    assert re.search(rf"{path.name}: case: .*absent\.m", the_error(run("solve", path)))


def test_an_infeasible_study_exits_with_1_and_names_the_limit(run, tmp_path):
    status, out, err = run("solve", BAD / "tight_line.m", "--json", "--out", tmp_path)
    result = strict_json(out)
    assert (status, err, result["status"], result["objective"]) == (1, "", "infeasible", None)
    (breach,) = result["violations"]
    assert breach["where"] == "branch 34 (25-26)"
    assert breach["amount"] == pytest.approx(2.26, abs=0.02)
    assert not (tmp_path / "solved.m").exists()
    assert "branch 34 (25-26)" in printed(result)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "devices = [{kind = 'cupfc', at = [1, 2]}]",
        "generators = [{bus = 2, prohibited_mw = [[40, 50]]}]",
        "taps = {branches = 'all', range = [0.9, 1.1], step = 0.05}",
    ],
    ids=["plain", "device", "pieces", "steps"],
)
def test_too_much_load_is_infeasible_and_says_why(run, study_file, text):
    status, out, _ = run("solve", study_file(f"load_scale = 1.52\n{text}"), "--budget", 6, "--json")
    result = strict_json(out)
    assert (status, result["status"]) == (1, "infeasible")
    assert "The nearest point that was found breaks those below" in result["message"]
    assert result["violations"]


def test_a_flow_that_does_not_converge_exits_with_1(run, case_file):
    path = case_file("mpc.bus(:, PD) = 10 * mpc.bus(:, PD)")
    status, out, _ = run("flow", path, "--json")
    assert (status, strict_json(out)["status"]) == (1, "failed")
    assert "No convergence" in run("flow", path)[1]


@pytest.mark.parametrize(
    ("arguments", "keys", "phrase"),
    [
        ("solve ieee30", "objective terms devices violations inner_solves seconds", "801.501"),
        ("solve ieee30 --backend casadi", "objective", "801.501"),
        ("solve ieee30 --linear-solver mumps", "objective", "801.501"),
        ("flow ieee30", "buses loss_mw min_voltage", "7.0911"),
        ("flow ieee57 --q-limits", "buses loss_mw min_voltage", "57 buses"),
        ("rank ieee57", "buses", "Weakest buses: 31"),
        ("list", "studies cases algorithms devices examples", "ieee30-hybrid"),
    ],
)
def test_each_command_prints_json_alone_or_a_summary(run, arguments, keys, phrase):
    status, out, err = run(*arguments.split(), "--json")
    result = strict_json(out)
    assert (status, err, result["format"]) == (0, "", 1)
    assert result["status"] == ("converged" if arguments.startswith("flow") else "feasible")
    assert set(keys.split()) <= set(result)
    assert phrase in printed(result)


def test_list_names_the_devices_and_algorithms(run):
    result = strict_json(run("list", "--json")[1])
    kinds = {kind["name"] for kind in result["devices"]}
    facts = {"svc", "statcom", "tcsc", "sssc", "tcps", "upfc", "cupfc"}
    assert kinds == facts | {"battery", "uprate", "circuit"}
    assert "ga" in [algorithm["name"] for algorithm in result["algorithms"]]


def test_the_summary_shows_the_gain_the_device_and_the_verification(run, solved_once):
    status, out, _ = run("solve", "ieee30-cost-cupfc-at-1-3")
    text = " ".join(out.split())
    assert status == 0
    phrases = ["800.160", "without devices: 0.251", "C-UPFC on line 1-3", "Verified"]
    for phrase in [*phrases, "Dispatch", "Taps", "Binding limits"]:
        assert phrase in text
    for name in ("Psp", "Qs", "Qr", "Vj", "Vs", "Vr", "Vsh", "sending", "receiving", "shunt"):
        assert re.search(rf"\b{name} (= )?-?\d", text)


@pytest.mark.parametrize("columns", [60, 70, 80, 90])
def test_a_setting_is_never_split_across_lines(run, columns, monkeypatch, solved_once):
    monkeypatch.setenv("COLUMNS", str(columns))
    out = run("solve", "ieee30-cost-cupfc-at-1-3")[1]
    assert len(re.findall(r"(Vj|Vs|Vr|Psp|Qs|Qr) = -?[\d.]+ (p\.u\.|MW|Mvar)", out)) == 6


def test_no_command_solves_the_default_study_and_says_what_to_try(run, monkeypatch, solved_once):
    assert parser.parse([]).study == "ieee30-hybrid"
    monkeypatch.setattr(parser, "DEFAULT_STUDY", "ieee30-cost")
    status, out, _ = run()
    assert status == 0
    assert "800.411" in out
    assert "Next, try" in out
    assert strict_json(run("--json")[1])["status"] == "feasible"


def test_flags_override_the_study_file(run, study_file):
    path = study_file("search = {seed = 7, budget = 3}")
    for flags, expected in (([], (7, 3)), (["--seed", 0, "--budget", 4], (0, 4))):
        result = strict_json(run("solve", path, "--device", "svc", "--json", *flags)[1])
        assert (result["seed"], result["inner_solves"]) == expected
        assert [device["kind"] for device in result["devices"]] == ["svc"]


def test_out_writes_the_result_files(run, tmp_path):
    folder = tmp_path / "new" / "folder"
    result = strict_json(run("solve", "ieee30-cost-cupfc-at-1-3", "--json", "--out", folder)[1])
    assert strict_json((folder / "result.json").read_text("utf-8")) == result
    assert {"seed", "options", "versions", "input_hash"} <= set(result)
    tables = [pd.read_csv(folder / f"{name}.csv") for name in ("buses", "generators", "branches")]
    assert [len(table) for table in tables] == [30, 6, 41]
    assert tables[1].cost.sum() == pytest.approx(result["objective"])
    settings = pd.read_csv(folder / "settings.csv")
    assert list(settings) == ["control", "at", "value"]
    values = settings.groupby("control").value.apply(list)
    assert values["generator_mw"] == pytest.approx(tables[1].mw.tolist(), abs=1e-4)
    assert values["tap"] == [pytest.approx(tap["ratio"]) for tap in result["taps"]]
    assert values["cupfc_sending_mw"] == [pytest.approx(result["devices"][0]["sending_mw"])]
    replayed = strict_json(run("flow", folder / "solved.m", "--json")[1])
    assert replayed["loss_mw"] == pytest.approx(result["terms"]["loss"], abs=1e-6)


def test_out_replaces_an_earlier_result_and_nothing_else(run, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert run("solve", "ieee30", "--out", tmp_path)[0] == 0
    assert run("solve", BAD / "tight_line.m", "--out", tmp_path)[0] == 1
    assert not (tmp_path / "solved.m").exists()
    (tmp_path / "solved.m").write_text("mine")
    assert "solved.m" in the_error(run("solve", "ieee30", "--out", tmp_path))
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "solved.m")] == ["mine"] * 2


@pytest.mark.parametrize("command", ["flow", "bound", "rank", "compare"])
def test_out_keeps_another_commands_result(run, command, tmp_path):
    solve("ieee30").save(tmp_path, report=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "a result of `solve`" in the_error(run(command, "ieee30", "--out", tmp_path))
    with pytest.raises(InputError, match="a result of `solve`"):
        flow("ieee30").save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_flag_may_stand_between_checks_two_files(run):
    settings = DATA / "published" / "khelifi2018-case2.csv"
    out = run("check", "ieee30-wide-cost", "--tolerance", "1", settings, "--json")[1]
    expected = {"settings": str(settings), "tolerance": 1, **choose_ipopt()._asdict()}
    assert strict_json(out)["options"] == expected


@pytest.mark.parametrize(
    ("claim", "words"), [(800.5, "do not reach it: they give 0.273 more"), (801, "reach it.")]
)
def test_a_claim_is_held_against_the_settings_too(run, claim, words):
    out = run("check", "ieee30-cost", DATA / "published/alhejji2020-case1.csv", "--claim", claim)[1]
    assert f"These settings {words}" in " ".join(out.split())


def test_ranking_without_a_power_flow_exits_with_1(run, study_file):
    path = study_file("load_scale = 9")
    status, out, _ = run("rank", path, "--json")
    assert (status, strict_json(out)["status"]) == (1, "failed")
    assert "No convergence" in run("rank", path)[1]


def test_a_baseline_that_was_never_solved_is_not_called_infeasible(run):
    assert "left no solve" in run("solve", "ieee30-cost-cupfc", "--budget", 2)[1]


def test_an_infeasible_relaxation_is_shown_as_proof(run):
    assert "Even the relaxation" in run("solve", BAD / "tight_line.m", "--bound")[1]


def test_a_claim_on_an_infeasible_study_is_answered_in_words(run):
    out = " ".join(run("check", BAD / "tight_line.m", "--claim", 900)[1].split())
    assert "is impossible: the study has no feasible point" in out
    assert "–" not in out


CORRIDOR = "def corridor(m):\n    return m.pg[1] + m.pg[2] <= 2.0\n"


@pytest.mark.parametrize(
    "text",
    [
        f"print('loading')\n{CORRIDOR}",
        f"from os.path import join\ndef _helper(a, b):\n    return a\n{CORRIDOR}",
        "from __future__ import annotations\nfrom dataclasses import dataclass\n"
        f"@dataclass\nclass Limit:\n    mw: float\n{CORRIDOR}",
    ],
    ids=["prints", "helpers", "dataclass"],
)
def test_constraints_from_a_file(run, tmp_path, text):
    (tmp_path / "mine.py").write_text(text)
    status, out, err = run("solve", "ieee30-cost", "--constraints", tmp_path / "mine.py", "--json")
    assert status == 0, err
    assert strict_json(out)["objective"] == pytest.approx(805.892, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("def limit(m)\n    pass\n", r"mine\.py: line 1"),
        ("\nimport nonesuch\n", r"mine\.py: line 2.*nonesuch"),
        ("limit = 2\n", r"mine\.py: defines no function"),
        ("def limit(m):\n    return m.pg[99] <= 1\n", r"limit.*mine\.py, line 2.*99.*from 1"),
        ("def limit(m):\n    return m.pg[1] < 1\n", r"limit.*strict"),
    ],
    ids=["syntax", "import", "no function", "index", "strict"],
)
def test_a_faulty_constraints_file_gets_one_message(run, tmp_path, text, pattern):
    (tmp_path / "mine.py").write_text(text)
    outcome = run("solve", "ieee30", "--constraints", tmp_path / "mine.py")
    assert re.search(pattern, the_error(outcome))


def script(*arguments, folder):
    command = [sys.executable, str(ROOT / "run.py"), *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.slow
def test_the_script_from_another_folder(tmp_path):
    status, out, err = script("solve", "ieee30", "--json", folder=tmp_path)
    assert (status, err, strict_json(out)["status"]) == (0, "", "feasible")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_fault_that_pyomo_logs_still_gets_one_message(tmp_path):
    # In a process of its own, since pytest takes over the logging.
    (tmp_path / "mine.py").write_text(
        "import pyomo.environ as pyo\n"
        "def limit(m):\n"
        "    m.low = pyo.Constraint([29, 30, 31], rule=lambda m, bus: m.vm[bus] >= 1)\n"
    )
    assert "31" in the_error(script("solve", "ieee30", "--constraints", "mine.py", folder=tmp_path))


@pytest.mark.slow
def test_workers_find_a_module_beside_the_constraints_and_keep_its_prints_out_of_the_json(tmp_path):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "sums.py").write_text("def both(m):\n    return m.pg[1] + m.pg[2]\n")
    (tmp_path / "rules" / "mine.py").write_text(
        "import sums\ndef corridor(m):\n    print(1, flush=True)\n    return sums.both(m) <= 2\n"
    )
    flags = ["--constraints", "rules/mine.py", "--workers", 2, "--json"]
    status, out, err = script("solve", "ieee30-cost", *flags, folder=tmp_path)
    assert status == 0, err
    assert strict_json(out)["objective"] == pytest.approx(805.892, abs=5e-4)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device to write to")
def test_a_full_disk_under_standard_output_gets_one_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, ROOT / "run.py", "list"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert "standard output" in the_error((done.returncode, "", done.stderr))


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("solve ieee30-weighted", "Weighted objective"),
        ("compare ieee30 --algorithms de,eo,pso --runs 2 --evaluations 60", "Friedman's test"),
        ("compare ieee30 --algorithms de --evaluations 60 --time-limit 1e-6", "Cut short (time"),
    ],
)
def test_the_summary_says_what_is_special(run, arguments, phrase):
    assert phrase in " ".join(run(*arguments.split())[1].split())


def test_an_l_index_limit_that_cannot_be_met_is_named(run, study_file):
    result = strict_json(run("solve", study_file("limits.l_index = 0.1"), "--json")[1])
    assert result["status"] == "infeasible"
    assert {breach["kind"] for breach in result["violations"]} == {"L-index"}


@pytest.mark.parametrize("command", [["solve"], ["bound"], ["check", "--claim", "800"]])
def test_prove_says_it_plainly_and_in_json(command, run):
    arguments = [*command, "ieee30-cost", "--prove", "--gap", "0.005", "--time-limit", "600"]
    status, out, err = run(*arguments, "--json")
    result = strict_json(out)
    assert (status, err) == (0, "")
    assert "No plan is better by more than 0.00" in printed(result)
    assert 800.37 < result["bound"] < 800.4111
    assert result["gap_percent"] <= result["proof"]["target_percent"] == 0.005


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_prove_says_when_nothing_is_feasible(command, run):
    status, out, _ = run(command, BAD / "tight_line.m", "--prove")
    assert status == 1
    assert "Proven infeasible" in out
