"""`solve`: the hybrid search, ending in verification by the power flow."""

import time
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...data.study import Study
from ...metaheur import Algorithm
from ...models.extensions import Rule
from ..hybrid.answer import Answer, answer
from ..hybrid.history import History
from ..hybrid.outer import OuterLoop, default_budget
from ..inner.solver import InnerSolver
from ..loading.load import StudySource, as_study
from ..loading.options import (
    constraint_options,
    extended,
    find_ipopt,
    outer_algorithm,
    search_options,
    worker_count,
)
from ..loading.outage_rules import with_outage_rules
from ..planning.solve import solve_planning
from ..results.result import Result, described
from ..running.checkpoint import SOLVES
from ..running.identity import identity, needs_details
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop
from .bound import proven_gap


def solve(
    study: StudySource,
    *,
    constraints: Iterable[Rule] = (),
    outage_constraints: Iterable[Rule] = (),
    terms: Iterable[Rule] = (),
    weights: Mapping[str, float] | None = None,
    algorithm: str | Algorithm | None = None,
    seed: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    bound: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The best plan found, and how to run the grid with it.

    `constraints` and `terms` are functions of the model that return Pyomo relations and
    expressions; `outage_constraints` hold after each outage instead. `weights` changes the
    objective's, by term. The search's options override the study file's.
    An infeasible study is no exception: look at the result's `status`.
    `workers` or a Dask `scheduler` spread the work; `checkpoint` is a folder to `resume` from.
    """
    started = time.monotonic()
    study, extensions = extended(as_study(study), constraints, terms, weights)
    extensions = with_outage_rules(study, extensions, outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    method, ipopt = outer_algorithm(study, algorithm), find_ipopt(backend, linear_solver)
    stop = Stop(started, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    if study.planning_parts:
        budget = options.budget
        (status, content, tables, files), solves = solve_planning(setup, budget)
    else:
        budget = options.budget or default_budget(study)
        (status, content, tables, files), solves = _solve_one_state(setup, budget)
    if bound:
        content |= _no_bound(study) or proven_gap(study, content["objective"], ipopt)
    used = {
        "algorithm": method.name,
        "parameters": method.model_dump(),
        "budget": budget,
        "time_limit": options.time_limit,
        **ipopt._asdict(),
        **constraint_options(extensions),
        "terms": list(extensions.terms),
        "weights": dict(weights or {}),
    }
    effort = {"inner_solves": solves, "seconds": time.monotonic() - started}
    summary = described(
        "solve", status, study, **content, **effort, seed=options.seed, options=used
    )
    return Result(summary, tables, files, None if stop.reason else checkpoint)


def _solve_one_state(setup: Setup, budget: int) -> tuple[Answer, int]:
    study, spread = setup.study, setup.spread

    def observe(history: History) -> None:
        if setup.progress:
            setup.progress(history.spent, history.budget)

    builder = partial(InnerSolver, study, setup.extensions, setup.ipopt)
    solver = builder()
    same = identity("solve", solver.model, **setup.alike)
    recheck = solver.still_holds if spread.resume and needs_details(solver.model) else None
    with spread.runner(builder, solver, SOLVES, same, recheck) as run:
        history = History(study, run, budget, setup.stop, observe)
        loop = OuterLoop(study, history, setup.algorithm, setup.seed)
        loop.run()
    return answer(solver, history, loop.coverage), history.spent


def _no_bound(study: Study) -> dict[str, Any]:
    if not study.planning_parts:
        return {}
    note = f"There is no bound: the relaxation cannot take {' or '.join(study.planning_parts)}."
    return {"bound": None, "gap_percent": None, "bound_note": note}


def optimum_of(study: Study, **options: Any) -> dict[str, Any]:
    """The keys by which other commands measure. What Ctrl-C leaves of a search would mislead."""
    result = solve(study, **options)
    search, budget, limit = result.search, result.options["budget"], None
    if search["cut_short"] == "interrupted":
        raise KeyboardInterrupt
    if search["cut_short"]:
        limit = "its time limit"
    elif budget < default_budget(study) and search["method"] != "enumerated":
        limit = f"a budget of {budget}"
    note = f"The search for the optimum was held back by {limit}, so a better point may exist."
    return {"optimum": result.objective, "optimum_note": note if limit else ""}
