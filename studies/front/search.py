"""The front of a study of one state: each term's own optimum, and then the points between."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..judging.verify import Verdict, confirmed
from ..running.identity import identity
from ..running.setup import Setup
from ..running.workers import Runner
from ..search.history import History
from ..search.outer_loop import OuterLoop
from ..search.plan_solver import PlanResult
from .solver import AIMED_SOLVES, FrontSolver
from .sweep import Sweep, Verified

_TOKEN_BUDGET = 4


class Searched(NamedTuple):
    verdicts: list[Verdict]  # each is feasible
    solves: int
    is_infeasible: bool


def search_front(setup: Setup, points: int, budget: int) -> Searched:
    study = setup.study
    stop = setup.stop
    names = list(setup.study.weights)
    solves = 0

    def on_solve(*_: Any) -> None:
        nonlocal solves
        solves += 1
        if setup.progress:
            setup.progress(solves, max(solves, (len(names) + 1) * budget))

    builder = partial(FrontSolver, study, setup.extensions, setup.ipopt)
    solver = builder()
    same = identity("pareto", solver.inner.model, objectives=",".join(names), **setup.alike)
    with setup.spread.runner(builder, solver, AIMED_SOLVES, same) as run:
        searched = [_end(setup, solver, run, budget, on_solve, k) for k in range(len(names))]
        found = [
            Verified(best.plan, verdict)
            for _, results in searched
            for best, verdict in confirmed(solver.inner, results, 1)
        ]
        if len(found) == len(names) and not stop.reason:
            sweep = Sweep(solver.inner, found, run, stop, on_solve)
            with stop:
                sweep.search(points, np.random.default_rng(setup.seed), budget)
            found = sweep.front()[:points]
    is_infeasible = not stop.reason and all(hopeless for hopeless, _ in searched)
    return Searched([own.verdict for own in found], solves, is_infeasible)


def _end(
    setup: Setup,
    solver: FrontSolver,
    run: Runner,
    budget: int,
    on_solve: Callable[..., None],
    lead: int,
) -> tuple[bool, list[PlanResult]]:
    """Whether Ipopt finds one term's hybrid search infeasible, and its best plans.

    After a stop the search is a token one: a front needs its ends.
    """
    study = setup.study
    stop = setup.stop
    placed = bool(setup.study.devices)
    budget = min(budget, _TOKEN_BUDGET) if stop.reason else budget
    history = History(study, lambda jobs: run([(lead, j) for j in jobs]), budget, stop, on_solve)
    OuterLoop(study, history, setup.algorithm, setup.seed).run()
    history.second_opinion(placed, lambda job: solver((lead, job)))
    plan = history.least_bad(placed)
    hopeless = plan is not None and history.outcomes[plan].status == "infeasible"
    return hopeless, history.results.best(placed=placed, relaxed=False)
