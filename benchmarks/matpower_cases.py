"""Loads every MATPOWER case, and compares `flow` and `solve` with MATPOWER up to 3,000 buses.

python benchmarks/matpower_cases.py     # needs Octave and the `matpower` package
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from octave import matpower_home, run_octave

from factsopf.data.formats.reader import read_case
from factsopf.studies import InputError, flow, solve

PEER = """
mpc = loadcase(given{1});
try; r = runpf(mpc, quiet); catch; r.success = 0; end
if r.success
  printf('= %.12g\\n', sum(real(get_losses(r))));
  printf('='); printf(' %.12g', r.bus(:, 8)); printf('\\n');
else; printf('= nan\\n= nan\\n'); end
try; r = runopf(mpc, quiet); catch; r.success = 0; end
if r.success; printf('= %.12g\\n', r.f); else; printf('= nan\\n'); end
"""


def gaps(path: Path) -> tuple[float, float]:
    """Returns the differences from MATPOWER's power flow and from its cost.

    Each is NaN if MATPOWER has no answer, and infinite if only factsopf has none.
    """
    (loss,), voltages, (cost,) = run_octave(PEER, str(path))
    flow_gap = cost_gap = np.nan
    if not np.isnan(loss):
        ours, flow_gap = flow(path), np.inf
        if ours.status == "converged":
            by_loss = abs(ours.loss_mw - loss) / max(abs(loss), 1)
            flow_gap = max(by_loss, np.nanmax(np.abs(ours.buses.vm - voltages)))
    if not np.isnan(cost):
        try:
            our_cost = solve(path).objective
        except InputError:
            our_cost = None
        cost_gap = np.inf if our_cost is None else (our_cost - cost) / max(abs(cost), 1)
    return flow_gap, cost_gap


def main() -> int:
    home, misses = matpower_home(), 0
    if home is None:
        sys.exit("this needs Octave and the matpower package")
    warnings.simplefilter("ignore")
    for path in sorted((home / "data").glob("case*.m")):
        buses = len(read_case(path).buses)
        differences = gaps(path) if buses <= 3000 else (np.nan, np.nan)
        missed = any(abs(gap) > 1e-5 for gap in differences)
        misses += missed
        shown = "flow {:8.1e}  cost {:+8.1e}".format(*differences)
        print(f"{path.stem:20} {'MISSED' if missed else 'ok':6} {buses:6} {shown}", flush=True)
    return int(misses > 0)


if __name__ == "__main__":
    raise SystemExit(main())
