"""Measures `outages` beside a loop over PYPOWER's `runpf`, and holds the two to each other.

    python benchmarks/outages.py [CASE] [--every N]     # needs the `benchmarks` extra

Processor time on one thread, in a warm process. The two take turns: the whole command, from the
file to the result, and then a part of PYPOWER's loop, which starts from the voltages with nothing
lost as factsopf does. With `--every`, PYPOWER runs a sample, and its time is scaled up.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import time
import warnings
from typing import Any

import numpy as np
from pypower.api import runpf
from pypower.idx_brch import BR_STATUS, PF, PT, QF, QT, RATE_A, RATE_B, RATE_C
from pypower.idx_bus import VM
from speed import QUIET, path_of, peer_case

from factsopf.studies import outages

TURNS = 5
COMPARED = ["max_loading_percent", "min_voltage", "max_voltage"]


def peer_without(before: dict[str, Any], name: str) -> tuple[float, list[float]]:
    """The time of one flow, and its figures: NaN if it diverges."""
    branch = before["branch"].copy()
    branch[int(name.removeprefix("branch ")) - 1, BR_STATUS] = 0
    started = time.process_time()
    after, converged = runpf(before | {"branch": branch}, QUIET)
    seconds = time.process_time() - started
    if not converged:
        return seconds, [np.nan] * len(COMPARED)
    branch, size = after["branch"], after["bus"][:, VM]
    rates = [branch[:, column] for column in (RATE_C, RATE_B, RATE_A)]
    rating = np.select([rate > 0 for rate in rates], rates, np.inf)
    mva = np.maximum(np.hypot(branch[:, PF], branch[:, QF]), np.hypot(branch[:, PT], branch[:, QT]))
    return seconds, [100 * (mva / rating).max(), size.min(), size.max()]


def measure(case: str, every: int) -> None:
    states = outages(path_of(case)).states.set_index("outage").iloc[1:]  # loads the compiled flow
    sample, peer = states.iloc[::every], peer_case(case)
    before = peer | {"bus": runpf(peer, QUIET)[0]["bus"]}
    ours, theirs = [], []
    for names in np.array_split(sample.index.to_numpy(), TURNS):
        started = time.process_time()
        outages(path_of(case))
        ours.append(time.process_time() - started)
        theirs += [peer_without(before, name) for name in names]
    figures = np.array([found for _, found in theirs])
    loop = np.mean([seconds for seconds, _ in theirs]) * len(states)
    print(
        f"{case}, {len(states):,} outages: {np.mean(ours):.2f} s, against {loop:.1f} s for runpf "
        f"(from {len(sample):,} flows): {loop / np.mean(ours):.1f}x (target 15x)"
    )
    for name, gaps in zip(COMPARED, np.abs(sample[COMPARED].to_numpy() - figures).T, strict=True):
        print(f"largest disagreement in {name}: {np.fmax.reduce(gaps):.1e}")
    for who, lost in (("factsopf", ~sample.converged), ("runpf", np.isnan(figures[:, 1]))):
        print(f"no flow in {who}: {', '.join(sample.index[lost]) or 'none'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measures `outages` beside PYPOWER.")
    parser.add_argument("case", nargs="?", default="case1354pegase")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="PYPOWER's sample")
    warnings.simplefilter("ignore")
    measure(**vars(parser.parse_args()))
