"""Measures studies of RTS-GMLC's year: against their targets, and their time against PYPOWER's.

    python benchmarks/year.py targets FOLDER                  # needs the `benchmarks` extra
    python benchmarks/year.py speed FOLDER [shares whole secure]
    python benchmarks/year.py options FOLDER
    python benchmarks/year.py appraise FOLDER

FOLDER has the studies and their `targets.csv`, with the columns `study`, `best_known`, `tolerance`
and `floor`. `speed` needs rts-year.toml and rts-day-secure.toml. It runs the year on two workers
in a process of its own, with its checkpoint and its page. The peer runs before and after it.

`options` holds `appraise` of rts-week-options.toml to options.csv, which has the columns `option`
and `yearly_saving` in the right order. `appraise` times the whole year with four options, each of
any size and at any site, against the same year without them.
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
from statistics import mean, median
from typing import Any

from secure import PeakMemory
from speed import MISSED, judged, peer_case, pypower

from factsopf.studies import appraise, load_study, solve

PEER = "pglib_opf_case73_ieee_rts"
MOST_CALLS = {"shares": 300, "whole": 6 * 300, "secure": 12 * 300}
MOST_GB = 2
MOST_YEARS = 15  # times the year without devices, for an appraisal
MOST_GB_TO_APPRAISE = 4
OPTIONS = [  # at made-up prices
    {"kind": "tcps", "degrees": [-15, 15], "cost": {"fixed": 2e6, "per_mva": 100e3}},
    {"kind": "tcsc", "compensation": [-0.5, 0.5], "cost": {"fixed": 1e6, "per_mva": 150e3}},
    {"kind": "uprate", "factor": 1.5, "cost": {"fixed": 2e6, "per_mva": 150e3}},
    {
        "kind": "battery",
        "mw": 200,
        "mwh": 800,
        "cost": {"fixed": 2e6, "per_mw": 300e3, "per_mwh": 200e3},
    },
]


def targets(folder: Path) -> None:
    for row in csv.DictReader((folder / "targets.csv").read_text("utf-8").splitlines()):
        name = row["study"]
        result = solve(folder / f"{name}.toml", workers=2)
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


def options(folder: Path) -> None:
    rows = list(csv.DictReader((folder / "options.csv").read_text("utf-8").splitlines()))
    result = appraise(folder / "rts-week-options.toml", workers=2)
    for row, option in zip(rows, result.options, strict=True):
        saving = option["economics"]["yearly_saving"]
        known = float(row["yearly_saving"])
        is_met = option["name"] == row["option"] and abs(saving - known) <= max(known / 100, 5e4)
        if not is_met:
            MISSED.append(row["option"])
        print(
            f"{option['name']:8} {saving:12,.0f} for {known:12,.0f}", "met" if is_met else "MISSED"
        )
    print(f"best: {result.best['name']}, in {result.seconds:.0f} s")


def whole_year(
    path: Path, changes: dict[str, Any], command: Any = solve
) -> tuple[dict[str, Any], float, float, float]:
    """The summary, the seconds on the clock, the peak GB, and the page's MB."""
    memory = PeakMemory()
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as out:
        result = command(load_study(path, changes=changes), workers=2, checkpoint=out)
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


def appraisal(folder: Path) -> None:
    def timed(changes: dict[str, Any], command: Any) -> tuple[dict[str, Any], float, float, float]:
        before = children_seconds()
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            run = pool.submit(whole_year, folder / "rts-year.toml", changes, command)
            summary, seconds, gb, _ = run.result()
        return summary, seconds, children_seconds() - before, gb

    years = [timed({}, solve)]
    summary, seconds, processor, gb = timed({"devices": OPTIONS}, appraise)
    years.append(timed({}, solve))
    for option in [*summary["options"], summary["best"]]:
        devices = [(one["at"], one["size_mva"], one.get("size_mwh")) for one in option["devices"]]
        print(f"{option['name']}: {option['economics']['net_present_value']:,.0f} $, {devices}")
    if summary["status"] != "feasible":
        MISSED.append("appraise")
    year_seconds, year_processor = (mean(year[k] for year in years) for k in (1, 2))
    print(
        f"{seconds:.0f} s for {year_seconds:.0f}, and {processor:.0f} of processor time for",
        f"{year_processor:.0f}:",
        judged(" years by the clock", seconds / year_seconds, most=MOST_YEARS),
        judged(" by processor time", processor / year_processor, most=MOST_YEARS),
        judged(" GB", gb, most=MOST_GB_TO_APPRAISE),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", choices=["targets", "speed", "options", "appraise"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(MOST_CALLS))
    given = parser.parse_args()
    if given.task == "speed":
        speed(given.folder, given.parts)
    else:
        {"targets": targets, "options": options, "appraise": appraisal}[given.task](given.folder)
    raise SystemExit(int(bool(MISSED)))
