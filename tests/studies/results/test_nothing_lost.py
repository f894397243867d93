"""Result folders, interruptions, and users' text in what we write."""

import csv
import json
import signal

import pytest
from support import CASES, DATA, peer_flow, tables_of

from factsopf.cli import main
from factsopf.data.formats.reader import read_case
from factsopf.solvers.bridge import solver
from factsopf.studies import InputError, compare, load_study, solve
from factsopf.studies.search import attempts

TITLE = '=1+1 "a"\n mpc.baseMVA = 1; <script>alert(1)</script> \\input{x} [red]$x$'
NAMES = ["=SUM(A1)", 'say "hi"', "<script>", "it's", "@cmd", *["plain"] * 25]


@pytest.fixture(scope="module")
def result():
    return solve("ieee30")


def test_foreign_files_stay_and_stale_ones_go(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result.save(tmp_path, report=False)
    solve(DATA / "bad" / "tight_line.m").save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "solved.m").exists()
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "infeasible"


def test_a_foreign_file_under_our_name_is_not_replaced(result, tmp_path):
    (tmp_path / "settings.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        result.save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("settings.csv", "mine")
    ]


def test_a_full_disk_leaves_the_earlier_result_whole(result, tmp_path, monkeypatch, no_figures):
    result.save(tmp_path, report=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    calls = iter([None, None])

    def fsync(_):
        if next(calls, "full"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        solve("ieee30-cost").save(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_unwritable_folder_is_found_before_the_work(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr("factsopf.studies.load_study", pytest.fail, raising=False)
    assert main(["solve", "ieee30", "--out", str(tmp_path / "file" / "out")]) == 2
    assert "cannot write" in capsys.readouterr().err


def test_ctrl_c_returns_the_best_verified_plan_so_far():
    def interrupt(done, _):
        if done == 4:
            signal.raise_signal(signal.SIGINT)

    cut = solve("ieee30-cost-cupfc", progress=interrupt)
    assert (cut.status, cut.search["cut_short"], cut.inner_solves) == ("feasible", "interrupted", 4)
    assert cut.objective < cut.baseline["objective"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_ends_the_job():
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve("ieee30-cost-cupfc", progress=interrupt)


@pytest.fixture
def hostile(case_file):
    cells = "; ".join("'" + name.replace("'", "''") + "'" for name in NAMES)
    return load_study(case_file(f"mpc.bus_name = {{{cells}}}"), changes={"title": TITLE})


def test_text_stays_text_in_a_solutions_files(hostile, tmp_path):
    out = tmp_path / "out"
    solve(hostile).save(out)
    assert json.loads((out / "result.json").read_text())["study"]["title"] == TITLE
    with (out / "buses.csv").open(newline="", encoding="utf-8") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert names[:5] == ["'=SUM(A1)", 'say "hi"', "<script>", "it's", "'@cmd"]
    solved = read_case(out / "solved.m")
    assert (solved.base_mva, list(solved.bus_names)) == (100, NAMES)
    assert len(peer_flow(tables_of(out / "solved.m"))["bus"]) == len(
        tables_of(CASES / "ieee30.m")["bus"]
    )


def test_text_stays_text_in_latex(hostile, tmp_path):
    compare(hostile, "eo", runs=1, evaluations=30).save(tmp_path / "out")
    table = (tmp_path / "out" / "table.tex").read_text()
    assert "\\input" not in table
    assert r"\textbackslash{}input\{x\} [red]\$x\$" in table


def test_a_failed_solver_is_not_called_infeasible(monkeypatch):
    monkeypatch.setitem(solver._OPTIONS, "max_iter", 2)
    monkeypatch.setitem(attempts._BOLD, "max_iter", 2)
    failed = solve("ieee30")
    assert failed.status == "failed"
    assert "Maximum_Iterations_Exceeded" in failed.message


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.branch(13, SHIFT) = 150",
        "mpc.branch([11 12 15 36], SHIFT) = -90",
        "mpc.branch(4, [BR_R BR_X]) = [0 1e-7]",
        "mpc.branch(:, ANGMAX) = 5.5; mpc.branch(:, ANGMIN) = -5.5",
        "mpc.bus(1, VA) = 179; mpc.branch(13, SHIFT) = -30",
    ],
)
def test_hard_starts(statement, case_file):
    found = solve(case_file(statement))
    assert found.status == "feasible"
    if "ANG" not in statement:  # none of these changes the physics much
        assert found.objective == pytest.approx(801.5, abs=2)
