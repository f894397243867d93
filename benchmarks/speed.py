"""Measures factsopf beside PYPOWER, and beside MATPOWER where Octave is installed.

    python benchmarks/speed.py [PART ...]     # needs the `benchmarks` extra

One thread, after imports, with the default back end. Each time is the least of a few repeats.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import copy
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from octave import matpower_home, run_octave
from pypower.api import ppoption, runopf, runpf

from factsopf.data.files.bundled import bundled_cases
from factsopf.data.formats.reader import read_case
from factsopf.solvers.bridge import backends, kernels
from factsopf.studies import compare, load_study, solve

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def path_of(case: str) -> Path:
    return bundled_cases().get(case) or Path(str(files("matpower"))) / "data" / f"{case}.m"


def least(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        kernels.forget()  # or only the first solve would pay for its derivatives
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def solved(study: Any, **options: Any) -> Any:
    result = solve(study, **options)
    assert result.status == "feasible"
    return result


def peer_case(case: str) -> dict[str, Any]:
    network = read_case(path_of(case))
    tables = {"bus": network.buses, "gen": network.generators, "branch": network.branches}
    peer = {
        name: np.column_stack([*t.columns().values()]).astype(float) for name, t in tables.items()
    }
    if not peer["branch"][:, 5].any():  # runopf needs one rating; more would slow it unfairly
        peer["branch"][0, 5] = 9900
    costs = [[2, 0, 0, len(cost.coefficients), *cost.coefficients] for cost in network.p_costs]
    return peer | {"version": "2", "baseMVA": network.base_mva, "gencost": np.array(costs)}


@cache
def peer_seconds(case: str) -> float:
    peer = peer_case(case)

    def work() -> None:
        assert runopf(copy.deepcopy(peer), QUIET)["success"]

    return least(work, 3 if len(peer["bus"]) < 1000 else 1)


def matpower_seconds(case: str) -> float:
    if matpower_home() is None:
        return float("nan")
    script = "for k = 1:3; tic; r = runopf(given{1}, quiet); printf('= %g\\n', toc); end"
    return min(row[0] for row in run_octave(script, str(path_of(case))))


def plain() -> None:
    for case, target in (("ieee30", 4), ("ieee118", 3), ("case300", 2), ("case1354pegase", 7)):
        ours = least(lambda case=case: solved(path_of(case)), 3)
        print(
            f"plain OPF, {case}: {ours:.3f} s, {peer_seconds(case) / ours:.1f}x runopf "
            f"(target {target}x), {matpower_seconds(case) / ours:.1f}x MATPOWER"
        )


def large() -> None:
    inside, run = [0.0], backends.BACKENDS["cyipopt"]

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        outcome = run(*arguments)
        inside[0] += time.perf_counter() - started
        return outcome

    backends.BACKENDS["cyipopt"] = timed
    for case in ("case1354pegase", "case2869pegase", "case9241pegase", "case13659pegase"):
        inside[0] = 0
        total = least(lambda case=case: solved(path_of(case)), 1)
        outside, buses = total - inside[0], int(case[4:-6])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(
            f"{case}: {total:.1f} s, {outside / total:.0%} outside Ipopt (target 30%), "
            f"{1e3 * outside / buses:.2f} ms a bus, peak {peak:.2f} GB (target 4)"
        )
    backends.BACKENDS["cyipopt"] = run


def placement() -> None:
    for case, target in (("ieee30", 5), ("ieee118", 15)):
        ours = least(lambda case=case: solved(f"{case}-cost-cupfc"), 2)
        print(
            f"{case}-cost-cupfc: {ours:.2f} s, {ours / peer_seconds(case):.1f} "
            f"runopf calls (target {target})"
        )
    path = path_of("case1354pegase")
    one = least(lambda: solved(path), 2)
    result = solved(load_study(path, devices=["cupfc"]))
    sites = f"{result.search['sites_solved']} of {result.search['candidate_sites']} sites"
    print(f"one C-UPFC on case1354pegase: {result.seconds / one:.1f} solves (target 30), {sites}")


def evaluation() -> None:
    for case, target in (("ieee30", 150), ("ieee118", 75)):
        peer = peer_case(case)
        theirs = least(lambda peer=peer: runpf(copy.deepcopy(peer), QUIET), 20)
        compare(f"{case}-cost", "eo", runs=1, evaluations=30)  # loads the compiled flow
        ours = least(lambda case=case: compare(f"{case}-cost", "eo,pso", runs=10), 1) / 120_000
        print(f"evaluation, {case}: {1e6 * ours:.0f} us, {theirs / ours:.0f}x runpf ({target}x)")


def workers() -> None:
    one, two = (least(lambda n=n: compare("ieee30-cost", runs=30, workers=n), 1) for n in (1, 2))
    print(f"compare on two workers: {one / two:.2f}x one, which takes {one:.0f} s (target 1.6x)")


def memory() -> None:
    sizes: dict[int, float] = {}

    def note(done: int, _: int) -> None:
        if done in (1000, 5000, 10_000):
            sizes[done] = psutil.Process().memory_info().rss / 2**20

    taps = {"taps": {"branches": "all", "range": [0.95, 1.04], "step": 0.01}}  # 10^4 plans
    wide = {"limits": {"load_voltage": [0.9, 1.1]}}
    solved(load_study("ieee30", changes=taps | wide), budget=10_000, progress=note)
    print(
        "memory: "
        + ", ".join(f"{size:.0f} MB after {done:,} solves" for done, size in sizes.items())
    )


def imports() -> None:
    heavy = {"pyomo", "casadi", "numba", "pandas", "matplotlib", "dask", "distributed"}
    for argument in ("--help", "list"):
        command = [
            sys.executable,
            "-X",
            "importtime",
            Path(__file__).parent.parent / "run.py",
            argument,
        ]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        found = heavy & {line.rpartition("|")[2].strip() for line in log.splitlines()}
        print(f"{argument} imports {', '.join(sorted(found)) or 'none of the heavy libraries'}")


# Memory comes first: growth could hide in what the other parts have freed.
PARTS = (memory, plain, placement, evaluation, workers, imports, large)

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
            sys.stdout.flush()
