"""What a cluster listens on, which workers it may have, and how their deaths are counted."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
from collections import Counter
from contextlib import ExitStack, contextmanager

import pytest
from small_year import load_and_wind, ring, windy_days
from support import ROOT

from factsopf.studies import WorkerError, bound, load_study, solve
from factsopf.studies.running.fingerprint import PACKAGES, source_fingerprint
from factsopf.studies.running.workers import runner

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

GUIDE = (ROOT / "docs" / "clusters.md").read_text("utf-8").replace("\\\n", "")
COMMANDS = re.findall(r"\bdask ((?:scheduler|worker) .*)", GUIDE)
ON_LOOPBACK = "--dashboard-address 127.0.0.1:0"


@contextmanager
def dask(command, folder, **environment):
    """Runs a command of the guide, and ends it with its children."""
    assert ON_LOOPBACK in command and "--host 127.0.0.1" in command
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)} | environment
    arguments = [sys.executable, "-m", "dask", *shlex.split(command)]
    process = psutil.Popen(arguments, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        for member in (process, *process.children(recursive=True)):
            if member.is_running():
                member.kill()
        process.wait()


class Documented:
    """The guide's loopback cluster, on a free port."""

    def __init__(self, stack, folder):
        self.folder, contact = folder, folder / "scheduler.json"
        command = COMMANDS[0].replace("8786", "0") + " --scheduler-file scheduler.json"
        self.scheduler = stack.enter_context(dask(command, folder))
        client = distributed.Client(scheduler_file=str(contact), set_as_default=False, timeout=60)
        self.client, self.address = stack.enter_context(client), client.scheduler.address

    @contextmanager
    def workers(self, count, flags="", **environment):
        before = set(self.client.nthreads())
        command = COMMANDS[1].replace("tcp://127.0.0.1:8786", self.address)
        command = command.replace("--nworkers 4", f"--nworkers {count} {flags}")
        with dask(command, self.folder, **environment) as process:
            self.client.wait_for_workers(len(before) + count, timeout=60)
            yield process
        while set(self.client.nthreads()) - before:
            time.sleep(0.02)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Documented(stack, tmp_path_factory.mktemp("dask"))


def logged(log, deaths):
    """A builder of jobs that note each start. Job k kills its first `deaths[k]` workers."""

    def square(job):
        with log.open("a") as file:
            file.write(f"{job}\n")
        if log.read_text().split().count(str(job)) <= deaths.get(job, 0):
            os._exit(1)
        return job * job

    return lambda: square


def starts(log):
    return Counter(map(int, log.read_text().split()))


def allow_failures(cluster, count):
    cluster.client.run_on_scheduler(
        lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", count)
    )


def test_every_documented_command_keeps_its_web_server_on_loopback():
    assert len(COMMANDS) == 4 and all(ON_LOOPBACK in command for command in COMMANDS)


@pytest.fixture(scope="class")
def nannies(cluster):
    with cluster.workers(2) as process:
        yield process


@pytest.mark.usefixtures("nannies")
class TestWithNannies:
    def test_a_proof_is_the_same_there(self, cluster):
        address = cluster.client.scheduler.address
        here, there = (bound("ieee30-emission", prove=True, scheduler=at) for at in (None, address))
        assert (here.bound, here.proof["relaxations"]) == (there.bound, there.proof["relaxations"])

    def test_a_year_is_the_same_there(self, cluster, tmp_path):
        profile = {"tables": load_and_wind(tmp_path, *windy_days(48))}
        study = load_study(
            ring(r=0.02, rating=30), changes={"profile": profile, "commitment": "whole"}
        )
        here, there = (
            solve(study, scheduler=at) for at in (None, cluster.client.scheduler.address)
        )
        assert here.year == there.year and here.unit_mw.equals(there.unit_mw)

    def test_the_documented_cluster_listens_on_loopback_alone(self, cluster, nannies):
        processes = cluster.scheduler, nannies, *nannies.children(recursive=True)
        sockets = [socket for process in processes for socket in process.net_connections()]
        hosts = [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]
        assert hosts == ["127.0.0.1"] * 8  # two for the scheduler, three for a worker and its nanny

    @pytest.mark.parametrize("allowed", [0, 10])
    def test_three_deaths_are_three(self, allowed, cluster, tmp_path):
        allow_failures(cluster, allowed)
        with (
            runner(logged(tmp_path / "log", {0: 99}), None, None, cluster.address) as run,
            pytest.raises(WorkerError, match="3 workers died at one job"),
        ):
            list(run([0]))
        assert starts(tmp_path / "log") == {0: 3}

    def test_a_job_is_not_blamed_for_its_neighbours(self, cluster, tmp_path):
        allow_failures(cluster, 0)  # so Dask fails whatever was queued at a dead worker
        with runner(logged(tmp_path / "log", {0: 1, 2: 2}), None, None, cluster.address) as run:
            assert list(run(range(6))) == [0, 1, 4, 9, 16, 25]


def test_the_death_of_the_last_worker_is_counted(cluster, tmp_path):
    allow_failures(cluster, 3)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(cluster.workers(1, "--no-nanny"))
        with (
            runner(logged(tmp_path / "log", {0: 99}), None, None, cluster.address) as run,
            pytest.raises(WorkerError, match="3 workers died at one job"),
        ):
            list(run([0]))


def test_local_workers_give_a_job_three_tries(tmp_path):
    with (
        runner(logged(tmp_path / "log", {5: 99}), None, 2, None) as run,
        pytest.raises(WorkerError, match="3 workers died at one job"),
    ):
        list(run(range(12)))
    assert starts(tmp_path / "log")[5] == 3


def copied(folder):
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__", "*.m")
        shutil.copytree(ROOT / package, folder / "factsopf" / package, ignore=ignored)
    return folder / "factsopf"


def edited(root):
    with (root / "models" / "opf.py").open("a") as file:
        file.write("TOLERANCE = 1\n")


def without_the_check(root):
    (root / "studies" / "running" / "cluster.py").write_text("")


def renumbered(root):
    (root.parent / "factsopf-9.9.dist-info").mkdir()
    (root.parent / "factsopf-9.9.dist-info" / "METADATA").write_text("Name: factsopf\nVersion: 9.9")


def absent(root):
    (root / "__init__.py").write_text("raise ModuleNotFoundError(name='factsopf')")


@pytest.mark.parametrize(
    ("change", "theirs"),
    [
        (edited, r"factsopf \S+ \(source \w+\)"),
        (renumbered, r"factsopf 9\.9 \(source \w+\)"),
        (without_the_check, "another version of factsopf"),
        (absent, "no factsopf"),
    ],
)
def test_a_worker_with_another_factsopf_is_refused(change, theirs, cluster, tmp_path):
    change(copied(tmp_path))
    builder, refusal = logged(tmp_path / "log", {}), rf"worker at tcp://\S+ has {theirs}, but this"
    with (
        runner(builder, None, None, cluster.address) as run,
        cluster.workers(1, "--no-nanny", PYTHONPATH=str(tmp_path)),
    ):
        with pytest.raises(WorkerError, match=refusal):  # it joined after the start
            list(run([1]))
        with (
            pytest.raises(WorkerError, match=refusal),
            runner(builder, None, None, cluster.address),
        ):
            pass
    assert not (tmp_path / "log").exists()


def test_the_fingerprint_is_of_the_code_alone(tmp_path):
    root = copied(tmp_path)
    before = source_fingerprint(root)
    for file in root.rglob("*.py"):
        file.write_bytes(b"\r\n".join(file.read_bytes().splitlines()))
    for stray in ("mine.py", "models/.#opf.py"):
        (root / stray).write_text("x = 1")
    assert source_fingerprint(root) == before
    edited(root)
    assert source_fingerprint(root) != before


def test_the_fingerprint_covers_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    folders = set(project["tool"]["setuptools"]["package-dir"].values())
    assert folders - {"examples"} == set(PACKAGES)  # no worker runs those
