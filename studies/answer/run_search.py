"""Starts a study's workers and checkpoint, runs its search, and has a failure diagnosed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...data.disk.folders import prepare_folder
from ..diagnosis.no_answer import Failure, diagnose
from ..diagnosis.unsolved_rows import diagnose_unsolved
from ..investment.layouts import Decision
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator, needs_cuts
from ..jobs.kinds import unwrapped
from ..operation.worker import RESULT_TYPES, Worker
from ..results.files import BROKEN_LIMITS, PLANNING_TABLES, table_file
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
        lambda job: RESULT_TYPES[type(unwrapped(job))],
        still_holds=worker.still_holds,
    )
    with setup.spread.runner(builder, worker, jobs) as run, setup.stop.listening():
        coordinator = worker.coordinator(run, setup.stop, needs_cuts(study))
        coordinator.budget = budget
        coordinator.observer = partial(_show_progress, setup, coordinator, searches)
        yield coordinator
    coordinator.runner = partial(map, worker)


def _show_progress(setup: Setup, coordinator: Coordinator, searches: int, solves: int) -> None:
    if setup.progress is None:
        return
    study = setup.study
    if not study.planning_parts:
        setup.progress(solves, max(solves, coordinator.budget or default_budget(study)))
        return
    # Nobody knows how many outages will bind. Each row is solved with and without devices.
    rows = len(study.planning.scenarios)
    guess = searches * (default_budget(study) + rows) + (rows if study.devices else 0)
    setup.progress(solves, max(guess, solves + max(coordinator.solves_ahead, solves // 10) + 1))


def check_folder(setup: Setup) -> None:
    """Finds out before the work whether a planning study's further tables can be written."""
    study = setup.study
    if setup.spread.checkpoint is not None and study.planning_parts:
        names = list(map(table_file, PLANNING_TABLES))
        if study.security.outages:
            names.append(table_file(BROKEN_LIMITS))
        prepare_folder(setup.spread.checkpoint, names)


def decide(coordinator: Coordinator) -> tuple[Decision, Failure | None]:
    """Searches for the best layout. If there is no point, or none for some rows, it says why."""
    study = coordinator.study
    weights = study.weights
    stop = coordinator.stop
    # A row that fails only after an outage is not to be set aside, and cuts tell which do.
    has_outage_states = bool(study.security.outages) and not coordinator.by_cuts
    decision = Planner(coordinator, weights, sets_aside=not has_outage_states).plan()
    failure = None if decision.best else diagnose(coordinator, decision)
    may_gain = failure and (failure.blames_only_outages or study.planning.profile)
    if may_gain and has_outage_states and stop.reason != "interrupted":
        # Outages as states of the model leave no point at all, but cuts always leave one.
        coordinator.by_cuts = True
        by_cuts = Planner(coordinator, weights, sets_aside=True).plan()
        if by_cuts.best:
            decision = by_cuts
    if decision.best and decision.unsolved:
        failure = diagnose_unsolved(coordinator, decision.best.sites, decision.unsolved)
    if stop.was_hurried:
        stop.reason = stop.reason or "time limit"
    return decision, failure
