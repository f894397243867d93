"""Solves the PGLib-OPF cases, and holds each verified cost to BASELINE.md's, within 1e-4.

python benchmarks/pglib.py     # needs the `pglib` extra
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from baseline import Case, pglib_cases

from factsopf import studies


def run(case: Case, backend: str | None) -> tuple[bool, str]:
    result = studies.solve(case.path, backend=backend)
    gap = float("nan") if result.objective is None else result.objective / case.cost - 1
    verdict = "ok" if abs(gap) <= 1e-4 else "MISSED"
    note = result.to_dict().get("message", "")
    line = f"{case.path.stem:36} {verdict:6} {result.status:10} {gap:+.1e} {result.seconds:6.1f} s"
    return verdict == "ok", f"{line} {note}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--buses", type=int, nargs=2, default=[1, 3120], metavar=("MIN", "MAX"))
    parser.add_argument("--backend")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cases = [case for case in pglib_cases(options.buses[1]) if case.buses >= options.buses[0]]
    met = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for good, line in pool.map(partial(run, backend=options.backend), cases):
            met += good
            print(line, flush=True)
    print(f"{met} of {len(cases)} met")
    return int(met < len(cases))


if __name__ == "__main__":
    raise SystemExit(main())
