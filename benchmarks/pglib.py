"""Solves the PGLib-OPF cases, and checks that each cost is within 1e-4 of BASELINE.md's.

python benchmarks/pglib.py     # needs the `pglib` extra
"""

import argparse
import logging
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from logging.handlers import BufferingHandler

from baseline import Case, pglib_cases

from factsopf import studies


def run(case: Case, **options: str | None) -> tuple[bool, int, str]:
    log, takeovers = logging.getLogger("factsopf.linear_solver"), BufferingHandler(10**6)
    log.setLevel(logging.INFO)
    log.handlers = [takeovers]
    result = studies.solve(case.path, **options)
    gap = float("nan") if result.objective is None else result.objective / case.cost - 1
    verdict = "ok" if abs(gap) <= 1e-4 else "MISSED"
    note = result.to_dict().get("message", "")
    line = f"{case.path.stem:36} {verdict:6} {result.status:10} {gap:+.1e} {result.seconds:6.1f} s"
    reasons = [record.getMessage() for record in takeovers.buffer]
    return verdict == "ok", len(reasons), " ".join([line, note, *reasons])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--buses", type=int, nargs=2, default=[1, 3120], metavar=("MIN", "MAX"))
    parser.add_argument("--groups", nargs="+", default=["typical", "api", "sad"])
    parser.add_argument("--backend")
    parser.add_argument("--linear-solver")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cases = [case for case in pglib_cases(options.buses[1]) if case.buses >= options.buses[0]]
    cases = [case for case in cases if case.group in options.groups]
    solve = partial(run, backend=options.backend, linear_solver=options.linear_solver)
    met = on_mumps = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for good, takeovers, line in pool.map(solve, cases):
            met, on_mumps = met + good, on_mumps + bool(takeovers)
            print(line, flush=True)
    print(f"{met} of {len(cases)} met; MUMPS stepped in on {on_mumps}")
    return int(met < len(cases))


if __name__ == "__main__":
    raise SystemExit(main())
