"""The whole of `solve` for a planning study."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ...data.disk.folders import prepare_folder
from ..hybrid.answer import Answer
from ..hybrid.outer import default_budget
from ..results.files import BROKEN_LIMITS, PLANNING_FILES, table_file
from ..running.identity import identity
from ..running.setup import Setup
from .answer import answer
from .desk import Desk
from .journal import JOBS
from .refusal import refusal
from .session import Session, needs_cuts
from .year import Planner


def solve_planning(setup: Setup, budget: int | None) -> tuple[Answer, int]:
    """The answer, and how many of Ipopt's solves it took. `budget` holds for each search."""
    if setup.spread.checkpoint is not None:  # better to find out now than after the work
        broken = [table_file(BROKEN_LIMITS)] if setup.study.security.outages else []
        prepare_folder(setup.spread.checkpoint, [*PLANNING_FILES, *broken])
    with opened(setup, "solve") as session:
        planned = Planner(session, setup.study.weights, budget).plan()
        refused = None
        if not (planned.best or planned.least_insecure):
            refused = refusal(session, planned)
        if refused and refused.blames_only_outages and session.stop.reason != "interrupted":
            # Outages as states of the model leave no point at all, but cuts always leave one.
            session = replace(session, by_cuts=True)
            by_cuts = Planner(session, setup.study.weights, budget).plan()
            if by_cuts.best or by_cuts.least_insecure:
                planned = by_cuts
        if session.stop.was_hurried:
            session.stop.reason = session.stop.reason or "time limit"
        return answer(session, planned, refused), session.solves


@contextmanager
def opened(setup: Setup, command: str, plans: int = 1) -> Iterator[Session]:
    study = setup.study
    deadline = time.time() + setup.stop.seconds_left
    builder = partial(
        Desk, study, setup.extensions, setup.ipopt, setup.algorithm, setup.seed, deadline
    )
    desk = builder()
    same = identity(command, desk.sample(), **setup.alike)
    with setup.spread.runner(builder, desk, JOBS, same) as run, setup.stop.listening():
        session = desk.session(run, setup.stop, needs_cuts(study))
        if progress := setup.progress:
            # Nobody knows how many outages will bind. Each row is solved with and without devices.
            rows = len(study.planning.scenarios)
            guess = plans * (default_budget(study) + rows) + rows * bool(study.devices)
            session.observer = lambda solves: progress(
                solves, max(guess, solves + solves // 10 + 1)
            )
        yield session
