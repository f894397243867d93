"""Measures studies under the automatic response: objective, time and memory.

    python benchmarks/secure.py STUDY.toml ...              # needs the `benchmarks` extra
    python benchmarks/secure.py STUDY.toml --workers 2
    python benchmarks/secure.py STUDY.toml --device tcsc

If a `targets.csv` lies beside a study, with columns `study`, `best_known` and `tolerance`, the
objective is checked against it. Each study gets a process of its own. Its time is compared with
that of its case's plain OPF, which runs before and after it.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import csv
import logging
import threading
import time
import tomllib
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil
from turns import timed

from factsopf.studies import load_study, solve

WARM_UP = {"security": {"branches": ["1-2"]}}


class PeakMemory(threading.Thread):
    """Tracks the peak memory of this process and its workers together, in GB."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.gb = 0.0
        self.start()

    def run(self) -> None:
        parent = psutil.Process()
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [parent, *parent.children(recursive=True)]
                self.gb = max(self.gb, sum(each.memory_info().rss for each in family) / 2**30)
            time.sleep(0.25)


def plain_seconds(path: Path) -> float:
    """The processor time of the same study with no outage and no device."""
    keys = tomllib.loads(path.read_text("utf-8"))
    plain = {key: keys[key] for key in ("limits", "capacitors") if key in keys}
    if "costs" in keys:
        plain["costs"] = path.parent / keys["costs"]
    return timed(lambda: solve(load_study(path.parent / keys["case"], changes=plain))).seconds


def measured(path: Path, workers: int, devices: list[str], log: bool) -> tuple[dict[str, Any], str]:
    warnings.simplefilter("ignore")
    if log:
        logging.basicConfig(format="%(relativeCreated)8d ms  %(message)s")
        logging.getLogger("factsopf.security").setLevel(logging.INFO)
    solve(load_study("ieee30", changes=WARM_UP))  # loads the compiled engine
    peer, memory = plain_seconds(path), PeakMemory()
    clock = time.process_time if workers == 1 else time.monotonic
    started = clock()
    result = solve(load_study(path, devices=devices), workers=workers)
    seconds, peak = clock() - started, memory.gb
    peer = min(peer, plain_seconds(path))
    return result.to_dict(), f"{seconds:5.1f} s = {seconds / peer:5.1f} plain OPFs, {peak:.2f} GB"


def verdict(path: Path, summary: dict[str, Any]) -> str:
    """How a result compares with the target beside its study, or nothing if there is none."""
    table = path.with_name("targets.csv")
    rows = csv.DictReader(table.read_text("utf-8").splitlines()) if table.exists() else []
    row = next((row for row in rows if row["study"] == path.stem and row["best_known"]), None)
    if row is None:
        return ""
    excess = summary["objective"] - float(row["best_known"])
    met = summary["status"] == "feasible" and excess <= float(row["tolerance"])
    return f"{'met' if met else 'MISSED'} {excess:+.2f} of {row['tolerance']}"


def main(options: argparse.Namespace) -> int:
    missed = False
    for path in options.studies:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            run = pool.submit(measured, path, options.workers, options.device, options.log)
            summary, effort = run.result()
        judged = "" if options.device else verdict(path, summary)
        missed |= "MISSED" in judged
        built = "; ".join(f"{device['kind']} {device['at']}" for device in summary["devices"])
        print(
            f"{path.stem:15} {summary['security']['outages']:5} outages, {summary['status']}",
            f"{summary['objective']:.2f} {judged:22} {effort}  {built}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", type=Path, nargs="+")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--device", action="append", default=[], help="a kind to place")
    parser.add_argument("--log", action="store_true", help="show each round")
    raise SystemExit(main(parser.parse_args()))
