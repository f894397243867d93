"""Starts a study's workers and checkpoint, runs its search, and has a failure diagnosed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...data.disk.folders import prepare_folder
from ..diagnosis.no_answer import Failure, diagnose
from ..investment.layouts import Decision
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator, needs_cuts
from ..operation.worker import RESULT_TYPES, Worker
from ..results.files import BROKEN_LIMITS, PLANNING_FILES, table_file
from ..running.checkpoint import Jobs
from ..running.identity import identity
from ..running.setup import Setup
from ..search.outer_loop import default_budget


@contextmanager
def start_workers(
    setup: Setup, command: str, budget: int | None, searches: int = 1
) -> Iterator[Coordinator]:
    """Starts the workers and the checkpoint. Afterwards, the coordinator works in this process.

    The number of `searches` serves only to show the progress.
    """
    study = setup.study
    deadline = time.time() + setup.stop.seconds_left
    builder = partial(
        Worker, study, setup.extensions, setup.ipopt, setup.algorithm, setup.seed, deadline
    )
    worker = builder()
    model = worker.sample()
    jobs = Jobs(
        model,
        identity(command, model, setup.alike),
        lambda job: RESULT_TYPES[type(job)],
        still_holds=worker.still_holds,
    )
    with setup.spread.runner(builder, worker, jobs) as run, setup.stop.listening():
        coordinator = worker.coordinator(run, setup.stop, needs_cuts(study))
        coordinator.budget = budget
        coordinator.observer = partial(_show_progress, setup, budget, searches)
        yield coordinator
    coordinator.runner = partial(map, worker)


def _show_progress(setup: Setup, budget: int | None, searches: int, solves: int) -> None:
    if setup.progress is None:
        return
    study = setup.study
    if not study.planning_parts:
        setup.progress(solves, max(solves, budget or default_budget(study)))
        return
    # Nobody knows how many outages will bind. Each row is solved with and without devices.
    rows = len(study.planning.scenarios)
    guess = searches * (default_budget(study) + rows) + (rows if study.devices else 0)
    setup.progress(solves, max(guess, solves + solves // 10 + 1))


def check_folder(setup: Setup) -> None:
    """Finds out before the work whether a planning study's further tables can be written."""
    study = setup.study
    if setup.spread.checkpoint is not None and study.planning_parts:
        names = list(PLANNING_FILES)
        if study.security.outages:
            names.append(table_file(BROKEN_LIMITS))
        prepare_folder(setup.spread.checkpoint, names)


def decide(coordinator: Coordinator) -> tuple[Decision, Failure | None]:
    """Searches for the best layout. If the first search finds no point at all, it also says why."""
    weights = coordinator.study.weights
    stop = coordinator.stop
    decision = Planner(coordinator, weights).plan()
    failure = None if decision.best else diagnose(coordinator, decision)
    if failure and failure.blames_only_outages and stop.reason != "interrupted":
        # Outages as states of the model leave no point at all, but cuts always leave one.
        coordinator.by_cuts = True
        by_cuts = Planner(coordinator, weights).plan()
        if by_cuts.best:
            decision = by_cuts
    if stop.was_hurried:
        stop.reason = stop.reason or "time limit"
    return decision, failure
