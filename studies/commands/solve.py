"""`solve`: the hybrid search, ending in verification by the power flow."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...data.study import Study
from ...metaheur import Algorithm
from ...models.extensions import Rule
from ...solvers.workers import runner
from ..hybrid.answer import answer
from ..hybrid.history import History
from ..hybrid.outer import OuterLoop, default_budget
from ..inner.solver import InnerSolver
from ..loading.load import StudySource, as_study
from ..loading.options import (
    constraint_options,
    extended,
    find_backend,
    outer_algorithm,
    search_options,
    worker_count,
)
from ..results.result import Result, described
from ..running.checkpoint import SOLVES, journalled
from ..running.identity import identity, needs_details
from ..running.stop import Stop
from .bound import proven_gap

Progress = Callable[[int, int], None]  # work done, and the most that there can be


def solve(
    study: StudySource,
    *,
    constraints: Iterable[Rule] = (),
    terms: Iterable[Rule] = (),
    weights: Mapping[str, float] | None = None,
    algorithm: str | Algorithm | None = None,
    seed: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    bound: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The best plan found, and how to run the grid with it.

    `constraints` and `terms` are functions of the model that return Pyomo relations and
    expressions. `weights` changes the objective's, by term. The search's options override the
    study file's. An infeasible study is no exception: look at the result's `status`.
    `workers` or a Dask `scheduler` spread the work; `checkpoint` is a folder to `resume` from.
    """
    started = time.monotonic()
    study, extensions = extended(as_study(study), constraints, terms, weights)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    method, backend = outer_algorithm(study, algorithm), find_backend(backend)
    budget = options.budget or default_budget(study)

    def observe(history: History) -> None:
        if progress:
            progress(history.spent, history.budget)

    solver = InnerSolver(study, extensions, backend)
    builder, stop = (
        partial(InnerSolver, study, extensions, backend),
        Stop(started, options.time_limit),
    )
    alike = {"seed": options.seed, "algorithm": repr(method), "backend": backend}
    same = identity("solve", solver.model, **alike)
    recheck = solver.still_holds if resume and needs_details(solver.model) else None
    with (
        runner(builder, solver, worker_count(workers), scheduler) as spread,
        journalled(spread, SOLVES, checkpoint, resume, same, recheck) as run,
    ):
        history = History(study, run, budget, stop, observe)
        loop = OuterLoop(study, history, method, options.seed)
        loop.run()

    status, content, tables, files = answer(solver, history, loop.coverage)
    if bound:
        content |= proven_gap(study, content["objective"], backend)
    used = {
        "algorithm": method.name,
        "parameters": method.model_dump(),
        "budget": budget,
        "time_limit": options.time_limit,
        "backend": backend,
        **constraint_options(extensions),
        "terms": list(extensions.terms),
        "weights": dict(weights or {}),
    }
    effort = {"inner_solves": history.spent, "seconds": time.monotonic() - started}
    summary = described(
        "solve", status, study, **content, **effort, seed=options.seed, options=used
    )
    return Result(summary, tables, files, None if stop.reason else checkpoint)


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
