"""Measures studies of RTS-GMLC's year: against their targets, and their time against PYPOWER's.

    python benchmarks/year.py targets FOLDER                  # needs the `benchmarks` extra
    python benchmarks/year.py speed FOLDER [shares whole secure]

FOLDER has the studies and their `targets.csv`, with the columns `study`, `best_known`, `tolerance`
and `floor`. `speed` needs rts-year.toml and rts-day-secure.toml. It runs the year on two workers
in a process of its own, with its checkpoint and its page. The peer runs before and after it.
"""

import argparse
import csv
import resource
import tempfile
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

from secure import PeakMemory
from speed import MISSED, judged, peer_case, pypower

from factsopf.data.errors import InputError
from factsopf.studies import load_study, solve

PEER = "pglib_opf_case73_ieee_rts"
MOST_CALLS = {"shares": 300, "whole": 6 * 300, "secure": 12 * 300}
MOST_GB = 2


def targets(folder: Path) -> None:
    for row in csv.DictReader((folder / "targets.csv").read_text("utf-8").splitlines()):
        name = row["study"]
        try:
            result = solve(folder / f"{name}.toml", workers=2)
        except InputError as error:
            print(f"{name:18} not run: {error}")
            continue
        best = float(row["best_known"])
        tolerance = float(row["tolerance"])
        least = float(row["floor"] or best - tolerance)
        is_met = result.status == "feasible" and least <= result.objective <= best + tolerance
        if not is_met:
            MISSED.append(name)
        print(
            f"{name:18} {result.objective:11.2f} for {best:11.2f} {'met' if is_met else 'MISSED'},",
            f"{result.scenarios.curtailed_mw.mean():.1f} MW curtailed, {result.seconds:.0f} s",
            flush=True,
        )


def whole_year(path: Path, changes: dict[str, Any]) -> tuple[dict[str, Any], float, float, float]:
    """The summary, the seconds on the clock, the peak GB, and the page's MB."""
    memory = PeakMemory()
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as out:
        result = solve(load_study(path, changes=changes), workers=2, checkpoint=out)
        result.save(out)
        page = Path(out, "report.html").stat().st_size / 1e6
        return result.to_dict(), time.monotonic() - started, memory.gb, page


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def speed(folder: Path, parts: list[str]) -> None:
    secure = tomllib.loads((folder / "rts-day-secure.toml").read_text("utf-8"))
    changes = {
        "shares": {},
        "whole": {"commitment": "whole"},
        "secure": {key: secure[key] for key in ("objective", "security")},
    }
    case = peer_case(PEER)
    for part in parts or MOST_CALLS:
        calls = [pypower(case).seconds for _ in range(5)]
        before = children_seconds()
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            run = pool.submit(whole_year, folder / "rts-year.toml", changes[part])
            summary, seconds, gb, page = run.result()
        processor = children_seconds() - before
        call = median(calls + [pypower(case).seconds for _ in range(5)])
        if summary["status"] != "feasible":
            MISSED.append(part)
        print(
            f"{part}: {summary['status']}, {summary['objective']:.2f} $/h,",
            f"{summary['verification']['states']:,} states verified,",
            f"{summary['year']['curtailed_mwh']:,.0f} MWh curtailed,",
            f"{summary['year']['unserved_mwh']:,.3f} unserved;",
            f"{seconds:.0f} s ({processor:.0f} of processor time) at {call:.2f} s a call:",
            judged(" calls", seconds / call, most=MOST_CALLS[part]),
            judged(" GB", gb, most=MOST_GB),
            judged(" MB of page", page, most=5),
            summary.get("message", ""),
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", choices=["targets", "speed"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(MOST_CALLS))
    options = parser.parse_args()
    if options.task == "targets":
        targets(options.folder)
    else:
        speed(options.folder, options.parts)
    raise SystemExit(int(bool(MISSED)))
