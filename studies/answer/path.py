"""The whole of `solve` for a planning study."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ...data.disk.folders import prepare_folder
from ..diagnosis.no_answer import refusal
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator, needs_cuts
from ..operation.codec import JOBS
from ..operation.worker import Worker
from ..results.files import BROKEN_LIMITS, PLANNING_FILES, table_file
from ..running.identity import identity
from ..running.setup import Setup
from ..search.outer_loop import default_budget
from .one_state import Answer
from .summary import answer


def solve_planning(setup: Setup, budget: int | None) -> tuple[Answer, int]:
    """The answer, and how many of Ipopt's solves it took. `budget` holds for each search."""
    if setup.spread.checkpoint is not None:  # better to find out now than after the work
        broken = [table_file(BROKEN_LIMITS)] if setup.study.security.outages else []
        prepare_folder(setup.spread.checkpoint, [*PLANNING_FILES, *broken])
    with opened(setup, "solve") as coordinator:
        planned = Planner(coordinator, setup.study.weights, budget).plan()
        refused = None
        if not (planned.best or planned.least_insecure):
            refused = refusal(coordinator, planned)
        if refused and refused.blames_only_outages and coordinator.stop.reason != "interrupted":
            # Outages as states of the model leave no point at all, but cuts always leave one.
            coordinator = replace(coordinator, by_cuts=True)
            by_cuts = Planner(coordinator, setup.study.weights, budget).plan()
            if by_cuts.best or by_cuts.least_insecure:
                planned = by_cuts
        if coordinator.stop.was_hurried:
            coordinator.stop.reason = coordinator.stop.reason or "time limit"
        return answer(coordinator, planned, refused), coordinator.solves


@contextmanager
def opened(setup: Setup, command: str, plans: int = 1) -> Iterator[Coordinator]:
    study = setup.study
    deadline = time.time() + setup.stop.seconds_left
    builder = partial(
        Worker, study, setup.extensions, setup.ipopt, setup.algorithm, setup.seed, deadline
    )
    worker = builder()
    same = identity(command, worker.sample(), **setup.alike)
    with setup.spread.runner(builder, worker, JOBS, same) as run, setup.stop.listening():
        coordinator = worker.coordinator(run, setup.stop, needs_cuts(study))
        if progress := setup.progress:
            # Nobody knows how many outages will bind. Each row is solved with and without devices.
            rows = len(study.planning.scenarios)
            guess = plans * (default_budget(study) + rows) + rows * bool(study.devices)
            coordinator.observer = lambda solves: progress(
                solves, max(guess, solves + solves // 10 + 1)
            )
        yield coordinator
