"""Checks the gaps and times of `--prove`, on bundled studies and on PGLib's typical cases.

python benchmarks/proofs.py     # two workers; the second part needs the `pglib` extra
"""

import argparse
import os
from pathlib import Path

from baseline import pglib_cases

WITHIN_TWO_MINUTES = (
    "ieee30-cost ieee30-cost-cupfc ieee30-cost-upfc ieee30-cost-stepped ieee30-wide-loss "
    "ieee30-multifuel-cupfc ieee30-valve saadat26-cost saadat26-cost-cupfc saadat26-zones"
)
WITHIN_FIVE = {
    "ieee30-hybrid": 0.05,
    "ieee57-cost": 0.025,
    "ieee118-cost": 0.06,
    "ieee57-loss-cupfc": 1.0,
}
PGLIB = {
    **dict.fromkeys(["14_ieee", "24_ieee_rts", "30_as", "30_ieee", "39_epri", "57_ieee"], 0.01),
    "73_ieee_rts": 0.01,
    "118_ieee": 0.08,
}


def is_met(study: str | Path, gap: float, seconds: float, workers: int) -> bool:
    """Whether a proof with the default gap and effort ends within `gap` and `seconds`."""
    from factsopf.studies import solve

    result = solve(study, prove=True, workers=workers)
    good = result.bound is not None and 0 <= result.gap_percent <= gap and result.seconds <= seconds
    print(
        f"{Path(study).stem:28} {'ok' if good else 'MISSED':6} {result.seconds:5.1f} s"
        f" {result.proof['relaxations']:5} relaxations  {result.proof['statement']}",
        flush=True,
    )
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    workers = parser.parse_args().workers
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    met = [is_met(study, 0.01, 120, workers) for study in WITHIN_TWO_MINUTES.split()]
    met += [is_met(study, gap, 300, workers) for study, gap in WITHIN_FIVE.items()]
    paths = {case.path.stem.removeprefix("pglib_opf_case"): case.path for case in pglib_cases(118)}
    met += [is_met(paths[name], gap, 300, workers) for name, gap in PGLIB.items()]
    print(f"{sum(met)} of {len(met)} met")
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
