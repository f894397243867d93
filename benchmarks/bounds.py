"""Checks `bound` against each study's floor and best known value, and against PGLib's SOC gaps.

python benchmarks/bounds.py     # the second part needs the `pglib` extra
"""

import csv
from pathlib import Path

from baseline import pglib_cases

from factsopf.studies import bound

TARGETS = Path(__file__).parent.parent / "tests/samples/targets.csv"


def studies() -> int:
    misses = 0
    for row in csv.DictReader(TARGETS.read_text("utf-8").splitlines()):
        result, best, slack = bound(row["study"]), float(row["best_known"]), float(row["tolerance"])
        if result.bound is None:
            good, shown = result.status == "feasible" and not row["floor"], result.bound_note
        else:
            good = float(row["floor"] or "-inf") - slack <= result.bound <= best + slack
            shown = f"{result.bound:12.7g}, gap {100 * (1 - result.bound / best):5.2f}%"
        misses += not good
        print(f"{row['study']:30} {'ok' if good else 'MISSED':6} floor {row['floor']:9} {shown}")
    return misses


def pglib() -> int:
    misses = 0
    for case in pglib_cases(300):
        if case.group == "typical":
            value = bound(case.path).bound
            gap = float("inf") if value is None else 100 * (1 - value / case.cost)
            good = -0.01 <= gap <= case.soc_gap + 0.05  # the listed cost has five digits
            misses += not good
            print(
                f"{case.path.stem:30} {'ok' if good else 'MISSED':6} {gap:.3f}% ({case.soc_gap}%)"
            )
    return misses


if __name__ == "__main__":
    raise SystemExit(bool(studies() + pglib()))
