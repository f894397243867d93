"""The comparison on one study, from its rules to its result."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...data.disk.folders import file_names
from ...data.network import Floats
from ...data.schema import Json
from ...data.study import Study
from ..answer.summary import SolveOutput
from ..loading.options import constraint_options
from ..results.files import VOLTAGES
from ..results.origin import origin_of
from ..results.records.compare import CompareOptions, CompareSummary, Effort
from ..results.records.proof import Optimum
from ..results.result import Result
from ..results.tables import Table, flow_tables, replayed_settings, voltage_table
from ..running.checkpoint import Jobs, journalled
from ..running.identity import identity
from ..running.setup import Progress
from ..running.workers import runner
from ..search.plan_solver import PlanSolver
from .algorithm_runs import AlgorithmRuns, verified_run
from .friedman import friedman
from .latex import settings_tables, statistics_table
from .polish import polished_objective
from .protocol import ComparisonSetup
from .rounds import RoundRunner, Rounds
from .runs import RunOutcome, RunWorker, run_key
from .saving import ComparisonResult
from .side_by_side import OPTIMUM, OperatingPoint, settings_table, side_by_side
from .statistics import mean_ranks, wilcoxon_pairs
from .tables import run_tables, statistics_tables

# Shares of a time limit: the most that `solve` may take, and what is kept back for polishing.
_SOLVE_SHARE = 0.5
_POLISH_SHARE = 0.08

# It takes the most seconds that it may use.
Solve = Callable[[ComparisonSetup, float], tuple[Optimum, SolveOutput]]


class Compared(NamedTuple):
    """The parts of one study's result, before it is known whether its checkpoint may go."""

    summary: CompareSummary
    tables: dict[str, Table]
    files: dict[str, str]
    best_voltages: Floats | None  # of the best feasible point, whether a run's or Ipopt's

    def result(self, finished_in: str | Path | None) -> Result:
        return ComparisonResult(self.summary, self.tables, self.files.copy, finished_in)


def run_comparison(
    setup: ComparisonSetup, solve: Solve, seconds: float, progress: Progress | None
) -> Compared:
    """Solves for the optimum, runs the algorithms and polishes their best runs, in `seconds`."""
    started = time.monotonic()
    study, extensions, ipopt, protocol, algorithms, _, seed, spread = setup
    solver = PlanSolver(study, extensions, ipopt)
    builder = partial(RunWorker, study, extensions, protocol.units, protocol.repair)
    worker = builder()
    alike: Json = {"seed": seed, "units": protocol.units, "repair": protocol.repair}
    same = identity("compare", solver.model, alike)
    jobs = Jobs(solver.model, same, lambda _: RunOutcome, run_key)
    with (
        runner(builder, worker, spread.workers, spread.scheduler) as workers,
        journalled(workers, jobs, spread.checkpoint, spread.resume) as journal,
    ):
        optimum, solved = solve(setup, _SOLVE_SHARE * (started + seconds - time.monotonic()))
        left = started + (1 - _POLISH_SHARE) * seconds - time.monotonic()
        verify = partial(verified_run, study, worker.fitness)
        rounds = RoundRunner(setup, verify, progress).run(journal, workers, left)
    by_algorithm = [
        AlgorithmRuns(study, worker.fitness, name, [runs[k] for runs in rounds.runs])
        for k, name in enumerate(algorithms)
    ]
    polished = _polish(solver, by_algorithm, started + seconds)
    summary = _summary(setup, by_algorithm, rounds, optimum, polished, time.monotonic() - started)
    return _with_files(study, summary, by_algorithm, solved)


def _polish(
    solver: PlanSolver, by_algorithm: list[AlgorithmRuns], deadline: float
) -> dict[str, float | None]:
    """The objective that Ipopt makes of each algorithm's best run, by the algorithm's name.

    The best algorithms go first, while there is time for a solve as long as the last.
    """
    objectives = {}
    last_took = 0.0
    for runs in sorted(by_algorithm, key=lambda runs: runs.scores.min()):
        now = time.monotonic()
        if now + last_took < deadline:
            flow = runs.best.flow
            objectives[runs.name] = polished_objective(solver, flow) if flow else None
            last_took = time.monotonic() - now
    return objectives


def _summary(
    setup: ComparisonSetup,
    by_algorithm: list[AlgorithmRuns],
    rounds: Rounds,
    optimum: Optimum,
    polished: dict[str, float | None],
    seconds: float,
) -> CompareSummary:
    protocol = setup.protocol
    scores = np.array([runs.scores for runs in by_algorithm])
    names = list(setup.algorithms)
    ranked = zip(setup.algorithms.items(), by_algorithm, mean_ranks(scores), strict=True)
    summary = CompareSummary(
        status="feasible" if any(runs.feasible.any() for runs in by_algorithm) else "infeasible",
        weights=dict(setup.study.weights),
        algorithms=[
            runs.statistics(algorithm, optimum.optimum, rank, polished.get(name))
            for (name, algorithm), runs, rank in ranked
        ],
        against=setup.against,
        friedman=friedman(scores),
        wilcoxon=wilcoxon_pairs(names, scores, setup.against),
        cut_short=rounds.cut_short,
        asked=Effort(runs=protocol.runs, evaluations=protocol.evaluations),
        unpolished=[name for name in names if name not in polished],
        seconds=seconds,
        seed=setup.seed,
        options=CompareOptions(
            runs=len(rounds.runs),
            evaluations=rounds.evaluations,
            **protocol.model_dump(exclude={"runs", "evaluations"}),
            **setup.ipopt._asdict(),
            **constraint_options(setup.extensions),
        ),
        **origin_of(setup.study),
    )
    summary.take(optimum)
    return summary


def _with_files(
    study: Study, summary: CompareSummary, by_algorithm: list[AlgorithmRuns], solved: SolveOutput
) -> Compared:
    tables = run_tables(by_algorithm, summary.options.evaluations) | statistics_tables(summary)
    stems = file_names(f"settings-{runs.name}" for runs in by_algorithm)
    files = {}
    points = {}
    for stem, runs in zip(stems, by_algorithm, strict=True):
        if runs.best.flow:
            files[f"{stem}.csv"] = replayed_settings(study, runs.best.flow)
        if point := runs.best_feasible_point():
            points[runs.name] = point
    files["table.tex"] = statistics_table(summary)
    if solved.status == "feasible":
        keys = solved.keys
        points[OPTIMUM] = OperatingPoint(keys.objective, keys.terms, keys.devices, keys)
    if points:
        rows = side_by_side(study, points)
        tables["best_settings"] = settings_table(list(points), rows)
        files["best_settings.tex"] = settings_tables(study.title, list(points), rows)
    best_voltages = None
    if profiles := _voltage_profiles(study, summary, by_algorithm, solved):
        buses = study.network.buses
        tables[VOLTAGES] = voltage_table(buses.number, buses.vmin, buses.vmax, profiles)
        best_voltages = profiles[min(points, key=lambda name: points[name].objective or 0.0)]
    summary.has_voltages = VOLTAGES in tables
    return Compared(summary, tables, files, best_voltages)


def _voltage_profiles(
    study: Study, summary: CompareSummary, by_algorithm: list[AlgorithmRuns], solved: SolveOutput
) -> dict[str, Floats]:
    """The voltages of each algorithm's best feasible run, by rank, and then those of Ipopt."""
    ranks = {algorithm.name: algorithm.mean_rank for algorithm in summary.algorithms}
    profiles = {
        runs.name: flow_tables(study, runs.best.flow)["buses"]["vm"]
        for runs in sorted(by_algorithm, key=lambda runs: ranks[runs.name])
        if runs.best.flow and runs.best.feasible
    }
    if solved.status == "feasible":
        profiles[OPTIMUM] = solved.tables["buses"]["vm"]
    return profiles
