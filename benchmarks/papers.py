"""Runs the papers' studies with default options, and checks each against its target.

python benchmarks/papers.py                  # seed 0
python benchmarks/papers.py --seeds 1 2 --match '*cupfc*'
python benchmarks/papers.py --prove          # no bound may pass a best known value
python benchmarks/papers.py --write          # also proves, and rewrites the table in docs/papers.md
"""

import argparse
import csv
import fnmatch
import os
import time
from concurrent.futures import ProcessPoolExecutor
from decimal import ROUND_CEILING, Context
from pathlib import Path
from typing import Any

from factsopf import studies

ROOT = Path(__file__).parent.parent
MARK = "<!-- benchmarks/papers.py writes the rest of this page -->"


def gap_for(target: dict[str, str]) -> float:
    """Returns the default gap, or a smaller one if that is needed to refute a published figure."""
    if target["verdict"] != "not reached":
        return 0.01
    return min(0.01, 100 * (1 - float(target["published"]) / float(target["best_known"])) / 2)


def run(job: tuple[dict[str, str], int, str | None, bool]) -> dict[str, Any]:
    target, seed, backend, prove = job
    proof = {"prove": True, "gap": gap_for(target)} if prove else {}
    result = studies.solve(target["study"], seed=seed, backend=backend, **proof)
    ours = result.objective if result.status == "feasible" else float("inf")
    excess = (ours - float(target["best_known"])) / float(target["tolerance"])
    sites = "; ".join(f"{device['kind']} {device['at']}" for device in result.devices)
    facts = {"ours": ours, "excess": excess, "our_sites": sites, "seed": seed}
    facts["found_at"] = result.search["history"][-1][0] if result.search["history"] else 0
    if prove:
        facts |= {"bound": result.bound, "gap": result.gap_percent, "proof": result.proof}
        facts["holds"] = result.bound is not None and result.bound <= float(target["best_known"])
        if target["verdict"] == "not reached" and float(target["published"]) < (result.bound or 0):
            facts["verdict"] = "below the bound"
    return target | facts | {"solves": result.inner_solves, "seconds": result.seconds}


def table(rows: list[dict[str, Any]]) -> str:
    notes = list(dict.fromkeys(row["note"] for row in rows if row["note"]))
    lines = [
        "| study | ours | best known | bound | gap, % | floor | published | verdict | our sites |",
        "| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- | --- |",
    ]
    for row in rows:
        published = f"{row['published']}, {row['source']}" if row["published"] else ""
        note = f" ({notes.index(row['note']) + 1})" if row["note"] else ""
        cells = [row["study"], f"{row['ours']:.8g}", row["best_known"], f"{row['bound']:.7g}"]
        cells += [
            f"{Context(2, ROUND_CEILING).create_decimal(row['gap']):f}",
            row["floor"],
            published,
        ]
        lines.append(f"| {' | '.join([*cells, row['verdict'] + note, row['our_sites']])} |")
    numbered = [f"{k}. {note[0].upper()}{note[1:]}." for k, note in enumerate(notes, 1)]
    return "\n".join([*lines, "", "Notes:", "", *numbered, ""])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--match", nargs="+", default=["*"], help="patterns of study names")
    parser.add_argument("--backend")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--prove", action="store_true")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with (ROOT / "tests/samples/targets.csv").open(encoding="utf-8") as file:
        targets = list(csv.DictReader(file))
    chosen = [t for t in targets if any(fnmatch.fnmatch(t["study"], p) for p in options.match)]
    prove = options.prove or options.write
    jobs = [(target, seed, options.backend, prove) for target in chosen for seed in options.seeds]
    started, rows = time.monotonic(), []
    with ProcessPoolExecutor(options.processes) as pool:
        for row in pool.map(run, jobs):
            rows.append(row)
            verdict = "MISSED" if row["excess"] > 1 else "BELOW" if row["excess"] < -1 else "met"
            print(
                f"{row['study']:30} seed {row['seed']} {row['ours']:13.8g} {verdict:6}"
                f" {row['excess']:+6.2f} tol {row['solves']:5} solves {row['seconds']:5.1f} s"
                f" (best at {row['found_at']})",
                flush=True,
            )
            if prove:
                print(f"    {'' if row['holds'] else 'INVALID '}{row['proof']['statement']}")
    met = sum(row["excess"] <= 1 and row.get("holds", True) for row in rows)
    print(f"{met} of {len(rows)} met, in {time.monotonic() - started:.0f} s")
    if options.write:
        page = ROOT / "docs/papers.md"
        head = page.read_text(encoding="utf-8").partition(MARK)[0]
        first = [row for row in rows if row["seed"] == options.seeds[0]]
        page.write_text(f"{head}{MARK}\n\n{table(first)}", encoding="utf-8")
    return int(met < len(rows))


if __name__ == "__main__":
    raise SystemExit(main())
