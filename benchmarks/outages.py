"""Times the outage engine beside lightsim2grid, and checks its voltages against that and PYPOWER.

    python benchmarks/outages.py [CASE ...]     # needs the `benchmarks` extra

Both run each branch outage that leaves the network whole, with Mvar limits and pickup by Pmax, and
find every voltage and flow. Each time is processor time on one thread in a warm process, taken in
turns, and the least of three. lightsim2grid keeps its own tolerances, which are looser, and the
quicker of its two algorithms counts. The exit status is 1 if a target is missed.
"""

from turns import in_turns, timed  # isort: skip

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from lightsim2grid import lightsim2grid_cpp as lightsim
from lightsim2grid.network import init_from_matpower
from pypower.idx_brch import SHIFT, TAP
from pypower.idx_bus import VA, VM
from pypower.idx_gen import PG, PMAX, PMIN, QG
from speed import MISSED, judged, path_of, peer_case

from factsopf.data.formats.reader import read_case
from factsopf.data.network import Complexes, Floats
from factsopf.data.planning import Outage, Security
from factsopf.data.study import Study
from factsopf.solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from factsopf.solvers.flow.response.engine import OutageEngine
from factsopf.solvers.flow.single import case_settings

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from peer_outages import peer_outage

TARGETS = {"case118": 1.5, "case1354pegase": 4.0}
ALGORITHMS = ("NROuter_KLU", "NROuterDist_KLU")
ITERATIONS, TOLERANCE = 30, 1e-8
SAMPLE = 12  # outages that are also run in PYPOWER


class Ours:
    """factsopf's outage engine, started from the case's own power flow within its Mvar limits."""

    def __init__(self, case: str) -> None:
        network = read_case(path_of(case))
        self.study = study = Study(case, case, network, {})
        self.before = run_flow_within_mvar_limits(study, case_settings(study), slack_too=True)
        self.branches = np.flatnonzero(network.branch_on).tolist()
        self.run()
        is_whole = ~(self.voltage == 0)[:, network.bus_on].any(axis=1)
        self.branches = np.array(self.branches)[is_whole].tolist()

    def run(self) -> None:
        """Stores the voltages by outage and bus, with NaN where there is no power flow."""
        network = self.study.network
        security = Security(tuple(Outage(str(k), branches=(k,)) for k in self.branches))
        engine = OutageEngine(self.study, security, self.before, network.generators.vg)
        self.voltage = np.empty((len(self.branches), len(network.buses)), complex)
        for flows in engine.run(range(len(self.branches))):
            has_figures = flows.is_solved | flows.is_dark.any(axis=1)
            self.voltage[flows.outages] = np.where(has_figures[:, None], flows.voltage, np.nan)

    def solved_case(self, case: str) -> dict[str, Any]:
        """Returns the state with nothing lost, as the tables that the peers read."""
        tables, voltage = peer_case(case), self.before.voltage[0]
        tables["bus"][:, VM], tables["bus"][:, VA] = np.abs(voltage), np.angle(voltage, deg=True)
        tables["gen"][:, PG], tables["gen"][:, QG] = self.before.pg[0], self.before.qg[0]
        return tables


class Theirs:
    """lightsim2grid's contingency analysis, with its outer loops."""

    def __init__(self, tables: dict[str, Any], branches: list[int], algorithm: str) -> None:
        gen, bus, self.algorithm = tables["gen"], tables["bus"], algorithm
        self.grid = init_from_matpower(tables)
        self.grid.set_gen_p_limits(gen[:, PMIN].copy(), gen[:, PMAX].copy())
        for unit in np.flatnonzero(gen[:, PMAX] > 0):
            self.grid.add_gen_slackbus(unit, gen[unit, PMAX])
        self.grid.clear_outer_loops()
        self.grid.add_outer_loop(lightsim.DistributedSlack())
        self.grid.add_outer_loop(lightsim.ReactiveLimits())
        self.grid.change_algorithm(algorithm)
        stored = bus[:, VM] * np.exp(1j * np.radians(bus[:, VA]))
        self.start = self.grid.ac_pf(stored, ITERATIONS, TOLERANCE)
        # It numbers the lines first, and then the transformers.
        is_transformer = tables["branch"][:, [TAP, SHIFT]].any(axis=1)
        self.numbers = np.argsort(np.argsort(is_transformer, kind="stable"))[branches].tolist()

    def run(self) -> None:
        self.analysis = lightsim.ContingencyAnalysisCPP(self.grid)
        self.analysis.change_algorithm(self.algorithm)
        self.analysis.add_multiple_n1(self.numbers)
        self.analysis.compute(self.start, ITERATIONS, TOLERANCE)
        self.analysis.compute_flows()

    @property
    def voltage(self) -> Complexes:
        rows = {number: row for row, (number,) in enumerate(self.analysis.my_defaults())}
        voltages = self.analysis.get_voltages()[[rows[number] for number in self.numbers]]
        return np.where(voltages.any(axis=1, keepdims=True), voltages, np.nan)


def gaps(one: Complexes, other: Complexes) -> Floats:
    """Returns each outage's largest difference in voltage magnitude, or NaN without a flow."""
    return np.abs(np.abs(one) - np.abs(other)).max(axis=1)


def measure(case: str) -> None:
    ours = Ours(case)
    tables, count = ours.solved_case(case), len(ours.branches)
    rivals = [Theirs(tables, ours.branches, algorithm) for algorithm in ALGORITHMS]
    our_run, *others = in_turns(*(partial(timed, entrant.run) for entrant in (ours, *rivals)))
    best, theirs = min(zip(others, rivals, strict=True), key=lambda pair: pair[0].seconds)
    print(
        f"{case}, {count:,} outages: {count / our_run.seconds:,.0f} a second, against "
        f"{count / best.seconds:,.0f} for {theirs.algorithm}: "
        + judged("x", best.seconds / our_run.seconds, least=TARGETS.get(case, 1.0))
    )
    failed = [np.isnan(entrant.voltage).any(axis=1).sum() for entrant in (ours, theirs)]
    print(f"  no flow: {failed[0]} in factsopf, {failed[1]} in lightsim2grid")
    apart = gaps(ours.voltage, theirs.voltage)
    alike = judged("% within 1e-4 p.u.", 100 * np.mean(apart < 1e-4), least=95)
    print(f"  voltages beside lightsim2grid's: {alike}, and at most {np.nanmax(apart):.1e} apart")

    sample = np.flatnonzero(~np.isnan(ours.voltage).any(axis=1))[:: max(count // SAMPLE, 1)]
    peers = [peer_outage(tables, [ours.branches[k]]) for k in sample]
    none = np.full(len(tables["bus"]), np.nan)
    apart = gaps(ours.voltage[sample], np.array([peer.voltage if peer else none for peer in peers]))
    alike = judged("% within 1e-7 p.u.", 100 * np.mean(apart < 1e-7), least=100)
    print(f"  beside PYPOWER's in {len(sample)}: {alike}, and at most {apart.max():.1e} apart")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or TARGETS:
        measure(name)
    sys.exit(bool(MISSED))
