"""Times work in turns with its peers, as processor time on one thread. The machine may be noisy.

Run as a script, it solves one study after its imports, and prints what that took as JSON.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import io
import json
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "b19cea2"
_SCRATCH = tempfile.TemporaryDirectory()


class Run(NamedTuple):
    seconds: float
    objective: float = float("nan")
    peak_gb: float = float("nan")


def timed(work: Callable[[], Any]) -> Run:
    started = time.process_time()
    work()
    return Run(time.process_time() - started)


def in_turns(*entrants: Callable[[], Run], repeats: int = 3) -> list[Run]:
    """The quickest run of each."""
    rounds = [[entrant() for entrant in entrants] for _ in range(repeats)]
    return [min(runs) for runs in zip(*rounds, strict=True)]


@cache
def checkout(commit: str | None) -> Path:
    """A folder to put first on the path, in which `factsopf` is that commit, or else this tree."""
    repository, folder = Path(__file__).resolve().parent.parent, Path(_SCRATCH.name) / str(commit)
    folder.mkdir()
    if commit is None:
        (folder / "factsopf").symlink_to(repository)
        return folder
    command = ["git", "-C", str(repository), "archive", "--prefix=factsopf/", commit]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def in_process(commit: str | None, *arguments: str) -> str:
    """What Python prints for these arguments, with that commit's factsopf."""
    environment = os.environ | {"PYTHONPATH": str(checkout(commit))}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def solve_anew(commit: str | None, study: str, *devices: str) -> Run:
    """In a new process, so that nothing is known from an earlier solve."""
    return Run(*json.loads(in_process(commit, __file__, study, *devices)))


def _main(study: str, *devices: str) -> None:
    import cyipopt  # noqa: F401

    from factsopf import studies

    assert studies.__file__.startswith(os.environ["PYTHONPATH"]), "another factsopf was imported"
    warnings.simplefilter("ignore")
    load, solve, started = studies.load_study, studies.solve, time.process_time()
    result = solve(load(study, devices=devices))
    seconds = time.process_time() - started
    assert result.status == "feasible"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(json.dumps(Run(seconds, result.objective, peak)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
