"""The front of a study of one state: each term's own optimum, and then the points between."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..judging.verify import Verdict, Verified
from ..running.checkpoint import Jobs
from ..running.identity import identity
from ..running.setup import Setup
from ..running.workers import Runner
from ..search.attempts import Job
from ..search.history import History
from ..search.outer_loop import OuterLoop
from .ray_solver import Aim, Aimed, FrontSolver
from .ray_sweep import Sweep

_BUDGET_AFTER_A_STOP = 4


class OneStateFront(NamedTuple):
    """The points of a front, and the effort that they took."""

    verdicts: list[Verdict]  # each is feasible
    solves: int
    is_infeasible: bool


def search_front(setup: Setup, points: int, budget: int) -> OneStateFront:
    """Finds at most that many points. `budget` holds for each end, and for the points between."""
    study = setup.study
    stop = setup.stop
    names = list(study.weights)
    solves = 0
    builder = partial(FrontSolver, study, setup.extensions, setup.ipopt)
    solver = builder()
    model = solver.plan_solver.model
    same = identity("pareto", model, {"objectives": ",".join(names), **setup.alike})
    with setup.spread.runner(builder, solver, Jobs(model, same, lambda _: Aimed)) as runner:

        def run(tasks: Iterable[tuple[Aim, Job]]) -> Iterator[Aimed]:
            nonlocal solves
            for solved in runner(tasks):
                solves += 1
                if setup.progress:
                    setup.progress(solves, max(solves, (len(names) + 1) * budget))
                yield solved

        ends = [_search_end(setup, solver, run, budget, term) for term in range(len(names))]
        front = [end.best for end in ends if end.best]
        if len(front) == len(names) and not stop.reason:
            sweep = Sweep(solver, front, run, stop)
            with stop:
                sweep.search(points, np.random.default_rng(setup.seed), budget)
            front = sweep.front()[:points]
    is_infeasible = not stop.reason and all(end.is_infeasible for end in ends)
    return OneStateFront([point.verdict for point in front], solves, is_infeasible)


class _End(NamedTuple):
    best: Verified | None
    is_infeasible: bool  # by Ipopt's word


def _search_end(setup: Setup, solver: FrontSolver, run: Runner, budget: int, term: int) -> _End:
    """Searches for one term's optimum. After a stop it tries a little: a front needs its ends."""
    study = setup.study
    stop = setup.stop
    has_devices = bool(study.devices)
    budget = min(budget, _BUDGET_AFTER_A_STOP) if stop.reason else budget
    history = History(study, lambda jobs: run([(term, job) for job in jobs]), budget, stop)
    OuterLoop(study, history, setup.algorithm, setup.seed).run()
    history.second_opinion(has_devices, lambda job: solver((term, job)))
    plan = history.least_bad(has_devices)
    best = solver.best_verified(term, history.results.best(placed=has_devices))
    return _End(best, plan is not None and history.outcomes[plan].status == "infeasible")
