"""A result folder on a full disk, and with two runs at once."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from support import feeder

from factsopf.cli import main
from factsopf.data.disk import folders
from factsopf.data.disk.lock import locked
from factsopf.reports import write_report
from factsopf.studies import InputError, InputWarning, compare, load_result, load_study, solve
from factsopf.studies.search.plan_solver import PlanSolver

pytestmark = pytest.mark.usefixtures("no_figures")  # they are written just as the page is

CHECKPOINT = "checkpoint.jsonl"


def grid(load=20):
    return feeder([1, 2], [0.01, 0.01], [0.1, 0.1], [load, 10], [(1, 0, 100, 20)])


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@contextmanager
def failing_once(name, call):
    """That call of the function in `os`, counted from 0, finds the disk full."""
    honest, calls = getattr(os, name), count()

    def fail(*arguments, **options):
        if next(calls) == call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return honest(*arguments, **options)

    with patch.object(os, name, fail):
        yield


@contextmanager
def files_limited_to(size):
    """For this process alone. Writing further fails, as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with patch.object(sys, "dont_write_bytecode", True):  # or an import could cache half of it
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_whichever_write_fails_the_earlier_result_and_the_checkpoint_stay(step, tmp_path):
    solve(grid()).save(tmp_path)
    result = solve(grid(30), checkpoint=tmp_path)
    before = contents(tmp_path)
    assert {CHECKPOINT, "report.html"} <= set(before)
    for call in count():
        try:
            with failing_once(step, call):
                result.save(tmp_path)
            break
        except InputError as error:
            assert str(error) == f"{tmp_path}: cannot write results there: No space left on device"
            assert contents(tmp_path) == before
    assert call > 7  # every file had its turn
    assert load_result(tmp_path).objective == result.objective
    assert set(before) - set(contents(tmp_path)) == {CHECKPOINT}


def test_the_studies_of_a_comparison_are_replaced_together(tmp_path):
    def compared(seed):
        studies = [grid(20), grid(30)]
        return compare(studies, "de", runs=1, evaluations=30, seed=seed, checkpoint=tmp_path)

    compared(0).save(tmp_path, report=False)
    result, before = compared(1), contents(tmp_path)
    with failing_once("fsync", 20), pytest.raises(InputError, match="No space"):
        result.save(tmp_path, report=False)
    assert contents(tmp_path) == before
    assert len(list(tmp_path.rglob(CHECKPOINT))) == 2
    result.save(tmp_path, report=False)
    assert [part.seed for part in load_result(tmp_path).by_study.values()] == [1, 1]
    assert not list(tmp_path.rglob(CHECKPOINT))


def test_a_first_result_that_fits_without_its_report_is_kept(tmp_path):
    result = solve(grid(), checkpoint=tmp_path)
    result.save(tmp_path / "trial")
    page = (tmp_path / "trial" / "report.html").stat().st_size
    with pytest.raises(InputError, match="lack their report"), files_limited_to(page - 1):
        result.save(tmp_path)
    assert (tmp_path / CHECKPOINT).exists()
    assert write_report(tmp_path).stat().st_size == page


@pytest.mark.parametrize("room", [0, 100, 2000], ids=["nothing", "a torn header", "some jobs"])
def test_a_full_disk_under_the_checkpoint_costs_only_the_jobs_that_do_not_fit(
    room, tmp_path, monkeypatch
):
    study = load_study(grid(), devices=["svc"])
    with pytest.warns(InputWarning, match="going on") as warned, files_limited_to(room):
        first = solve(study, checkpoint=tmp_path)
    kept = len((tmp_path / CHECKPOINT).read_bytes().splitlines()[1:])
    assert (len(warned), kept > 0) == (1, room == 2000)
    solves, honest = [], PlanSolver.solve_applied
    monkeypatch.setattr(PlanSolver, "solve_applied", lambda *a: solves.append(1) or honest(*a))
    assert solve(study, checkpoint=tmp_path, resume=True).objective == first.objective
    assert 0 < len(solves) == first.inner_solves - kept


@pytest.mark.parametrize("command", ["solve", "flow", "bound", "rank"])
def test_a_full_disk_gets_the_answer_and_one_error(command, tmp_path, capsys):
    with failing_once("fsync", 0):
        status = main([command, "ieee30", "--json", "--out", str(tmp_path)])
    out, err = capsys.readouterr()
    (error,) = err.splitlines()
    assert (status, json.loads(out)["command"]) == (2, command)
    assert error.startswith(f"error: {tmp_path}: ") and "No space left" in error
    assert ("--resume" in error) == (command == "solve")


def test_half_a_study_file_is_not_left_behind(tmp_path):
    with pytest.raises(InputError, match="too large"), files_limited_to(10):
        folders.write_new(tmp_path / "study.toml", "case = 'ieee30'\n")
    assert not contents(tmp_path)


def test_a_later_runs_checkpoint_outlives_the_saving_of_an_earlier_result(tmp_path):
    earlier = solve(grid(), checkpoint=tmp_path)
    with pytest.warns(InputWarning, match="kept as"):
        solve(load_study(grid(), devices=["svc"]), checkpoint=tmp_path)
    earlier.save(tmp_path, report=False)
    assert (tmp_path / CHECKPOINT).exists()


def test_a_folder_takes_one_run_at_a_time(tmp_path, capsys):
    result, outcomes = solve(grid()), []
    result.save(tmp_path, report=False)
    others = [
        lambda: solve(grid(30), checkpoint=tmp_path),
        lambda: result.save(tmp_path / ".." / tmp_path.name),
        lambda: write_report(tmp_path),
    ]

    def intrude(*_):
        before = contents(tmp_path)
        with ThreadPoolExecutor(1) as thread:
            outcomes.extend(str(thread.submit(other).exception()) for other in others)
            assert thread.submit(main, ["solve", "ieee30", "--out", str(tmp_path)]).result() == 2
        assert contents(tmp_path) == before

    solve(grid(), checkpoint=tmp_path, progress=intrude).save(tmp_path, report=False)
    assert outcomes
    assert all("another run" in text for text in (*outcomes, capsys.readouterr().err))


def test_a_killed_run_leaves_no_lock_and_no_draft(tmp_path):
    code = (
        "import pathlib, sys; from factsopf.data.disk.drafts import draft_in\n"
        "with draft_in(pathlib.Path(sys.argv[1])) as draft: print(draft, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as other:
        draft = Path(other.stdout.readline().strip())
        with pytest.raises(InputError, match="another run"), locked(tmp_path):
            pass
        other.kill()
    assert draft.exists()
    solve(grid()).save(tmp_path, report=False)
    assert not draft.exists()
