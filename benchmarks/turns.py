"""Times work as processor time on one thread, in turns with its peers, since machines are noisy.

Run as a script, it solves one study after its imports, and prints the time and memory as JSON.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import json
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

Environment = dict[str, str] | None


class Run(NamedTuple):
    seconds: float
    peak_gb: float = float("nan")


def timed(work: Callable[[], Any]) -> Run:
    started = time.process_time()
    work()
    return Run(time.process_time() - started)


def in_turns(*entrants: Callable[[], Run], repeats: int = 3) -> list[Run]:
    """Runs the entrants one after another, several times, and returns the quickest run of each."""
    rounds = [[entrant() for entrant in entrants] for _ in range(repeats)]
    return [min(runs) for runs in zip(*rounds, strict=True)]


def run_python(*arguments: str, env: Environment = None) -> str:
    """Runs Python in a new process, and returns what it prints."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=env).stdout


def whole_process(*arguments: str, env: Environment = None) -> Run:
    """Times a new Python process from its start to its end, imports included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_python(*arguments, env=env)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Run(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def solve_anew(study: str, *devices: str, env: Environment = None) -> Run:
    """Times a solve in a new process, so that nothing is known from an earlier solve."""
    return Run(*json.loads(run_python(__file__, study, *devices, env=env)))


def _main(study: str, *devices: str) -> None:
    import cyipopt  # noqa: F401
    import scipy.cluster.vq  # noqa: F401

    from factsopf.studies import load_study, solve

    warnings.simplefilter("ignore")
    started = time.process_time()
    result = solve(load_study(study, devices=devices))
    seconds = time.process_time() - started
    assert result.status == "feasible"
    # Linux's own figure: that of `getrusage` starts from the peak of the parent process.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(json.dumps(Run(seconds, int(peak) / 2**20)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
