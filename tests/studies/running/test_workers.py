"""Workers, clusters and checkpoints change nothing but the time."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from small_grids import triangle
from small_year import table
from solutions import solved
from support import DATA, ROOT

from factsopf.studies import (
    InputError,
    InputWarning,
    WorkerError,
    appraise,
    compare,
    load_study,
    solve,
)
from factsopf.studies.running.workers import runner
from factsopf.studies.search.plan_solver import PlanSolver

posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
STUDY = load_study("ieee30-cost-stepped", devices=["tcsc", "svc"])


def essence(result):
    """All but the times."""
    summary = result if isinstance(result, dict) else result.to_dict()
    for entry in (summary, *summary.get("algorithms", [])):
        del entry["seconds"]
    return summary


def searched(**options):
    limit = 2.0  # a closure, which plain pickle could not send
    return solve(STUDY, constraints=[lambda m: m.pg[1] + m.pg[2] <= limit], budget=24, **options)


def compared(**options):
    rules = [lambda m: m.pg[1] <= 1.6]
    return compare("ieee30-cost", "eo,ga", runs=3, evaluations=120, constraints=rules, **options)


def planned(**options):
    changes = {
        "objective": {"fuel_cost": 1, "investment": 1},
        "profile": {"file": str(DATA / "planning" / "week.csv"), "representative": 2},
        "security": {"response": "textbook", "branches": [1, 3], "rating": 1.2},
        "devices": [{"kind": "statcom", "at": [24, 30], "cost": {"per_mva": 100}}],
    }
    return solve(load_study("ieee30-cost", changes=changes), **options)


@pytest.fixture(scope="module")
def alone():
    return {job: essence(job()) for job in (searched, compared, planned)}


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


@pytest.mark.slow
@pytest.mark.parametrize("job", [compared, planned])
def test_two_workers_give_the_same_result(job, alone):
    assert essence(job(workers=2)) == alone[job]


@pytest.mark.slow
@pytest.mark.parametrize("job", [compared, planned])
def test_a_cluster_gives_the_same_result(job, alone, cluster):
    assert essence(job(scheduler=cluster.scheduler_address)) == alone[job]


@pytest.mark.slow
def test_a_cluster_gives_the_same_appraisal(cluster, tmp_path):
    loads = table(tmp_path / "load.csv", "load_mw", {2: [40, 150, 170, 60] * 2}, minutes=360)
    devices = [
        {"kind": "uprate", "cost": {"fixed": 2e6, "per_mva": 1e5}},
        {"kind": "battery", "at": [2], "mw": 20, "mwh": 80, "cost": {"per_mwh": 1e4}},
    ]
    study = load_study(triangle(), changes={"profile": {"tables": [loads]}}, devices=devices)
    here, there = appraise(study), appraise(study, scheduler=cluster.scheduler_address)
    assert (there.options, there.best) == (here.options, here.best)
    assert here.best["devices"]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_a_search_gives_the_same_result_even_if_a_worker_is_killed(where, alone, request):
    killed, options = [], {"workers": 2}
    if where == "cluster":
        running = request.getfixturevalue("cluster")
        options = {"scheduler": running.scheduler_address}

    def kill(done, _):
        if done == 8:
            if where == "cluster":
                killed.append(next(iter(running.workers.values())).pid)
            else:
                children = psutil.Process().children()
                killed.append(next(c.pid for c in children if "LokyProcess" in str(c.cmdline())))
            os.kill(killed[0], signal.SIGKILL)

    assert essence(searched(progress=kill, **options)) == alone[searched]
    assert killed


@pytest.mark.slow
def test_workers_that_keep_dying_end_in_one_error():
    with pytest.raises(WorkerError, match="died"), runner(lambda: os._exit, None, 2, None) as run:
        list(run([1]))


@pytest.mark.slow
def test_workers_end_on_a_machine_without_pgrep(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with runner(lambda: lambda _: os.getpid(), None, 2, None) as run:
        workers = set(run(range(4)))
    assert os.getpid() not in workers
    assert not any(map(psutil.pid_exists, workers))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("factsopf.studies.running.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            solve("ieee30", scheduler=address)


@pytest.mark.slow
@posix
def test_a_killed_run_resumes_without_redoing_work(tmp_path, monkeypatch):
    journal = tmp_path / "checkpoint.jsonl"
    command = [sys.executable, ROOT / "run.py", "solve", "ieee30-hybrid", "--budget", "24"]
    with subprocess.Popen([*command, "--out", tmp_path], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (
            journal.exists() and journal.read_bytes().count(b"\n") > 8
        ):
            time.sleep(0.02)
        process.kill()
    done = journal.read_bytes().count(b"\n") - 1
    with journal.open("ab") as file:
        file.write(b'{"job": [[3], [0, 0')  # as if it died while writing
    whole = solved("ieee30-hybrid", budget=24)

    solves, original = [], PlanSolver.solve_applied
    monkeypatch.setattr(PlanSolver, "solve_applied", lambda *a: solves.append(1) or original(*a))
    resumed = solve("ieee30-hybrid", budget=24, checkpoint=tmp_path, resume=True)
    assert essence(resumed) == essence(whole)
    assert 0 < len(solves) == whole.inner_solves - done
    resumed.save(tmp_path, report=False)
    assert not journal.exists()


def test_a_comparison_that_was_cut_short_resumes(alone, tmp_path):
    cut = compared(checkpoint=tmp_path, time_limit=1e-6)
    cut.save(tmp_path, report=False)
    assert (cut.cut_short, cut.options["runs"]) == ("time limit", 1)
    resumed = compared(checkpoint=tmp_path, resume=True)
    assert resumed.runs.seconds[resumed.runs.run == 1].tolist() == cut.runs.seconds.tolist()
    assert essence(resumed) == alone[compared]


@pytest.mark.parametrize(
    ("study", "options", "cause"),
    [
        ("ieee30-cost", {}, "another study"),
        ("ieee30", {"seed": 4}, "seed 0, not 4"),
        ("ieee30", {"constraints": [lambda m: m.pg[1] <= 1.5]}, "other constraints"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(study, options, cause, tmp_path):
    solve("ieee30", checkpoint=tmp_path)
    before = (tmp_path / "checkpoint.jsonl").read_bytes()
    with pytest.raises(InputError, match=cause):
        solve(study, checkpoint=tmp_path, resume=True, **options)
    assert (tmp_path / "checkpoint.jsonl").read_bytes() == before
    assert json.loads(before.splitlines()[0])["format"] == 2


def test_a_fresh_run_sets_an_old_checkpoint_aside(tmp_path):
    (tmp_path / "checkpoint.jsonl").write_text("old")
    with pytest.raises(InputError, match="not a factsopf checkpoint"):
        solve("ieee30", checkpoint=tmp_path, resume=True)
    with pytest.warns(InputWarning, match="kept as"):
        solve("ieee30", checkpoint=tmp_path)
    assert (tmp_path / "checkpoint-1.jsonl").read_text() == "old"


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", ROOT / "run.py", argument]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "argparse" in imported
    assert not imported & {"pyomo", "casadi", "numba", "pandas", "matplotlib", "dask"}


def test_a_planning_study_resumes_to_the_same_result(alone, tmp_path, monkeypatch):
    def crash(done, _):
        if done > alone[planned]["inner_solves"] // 2:
            raise SystemExit

    with pytest.raises(SystemExit):
        planned(checkpoint=tmp_path, progress=crash)
    assert essence(planned(checkpoint=tmp_path, resume=True)) == alone[planned]
    monkeypatch.setattr("factsopf.solvers.bridge.Bridge.solve", pytest.fail)
    assert essence(planned(checkpoint=tmp_path, resume=True)) == alone[planned]
    with pytest.raises(InputError, match="checkpoint"):
        planned(checkpoint=tmp_path, resume=True, outage_constraints=[lambda m: m.vm[30] >= 0.9])


@pytest.mark.slow
def test_every_worker_loads_the_study_before_it_has_a_job(tmp_path):
    def builder():
        (tmp_path / str(os.getpid())).touch()
        return abs

    with runner(builder, abs, 2, None) as run:
        assert list(run([-1])) == [1]
        deadline = time.monotonic() + 60
        while len(os.listdir(tmp_path)) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
    assert len(os.listdir(tmp_path)) == 2
