"""`solve`: the hybrid search, ending in verification by the power flow."""

import time
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...data.study import Study
from ...metaheur import ALGORITHMS, Algorithm
from ...models.user.extensions import Extensions, Rule
from ...solvers.bridge import Ipopt
from ..answer.one_state import Answer, answer
from ..loading.algorithms import outer_algorithm, source_of
from ..loading.load import StudySource, as_study
from ..loading.options import (
    constraint_options,
    extended,
    find_ipopt,
    search_options,
    with_outage_rules,
    worker_count,
)
from ..proof.goal import Goal, goal_of
from ..proof.incumbent import ImprovingIncumbent, Incumbent
from ..proof.placements import reported_placement_key
from ..proof.plain import bound_record
from ..proof.prove import run_proof
from ..proof.record import proof_record
from ..results.origin import described
from ..results.records.state import Device
from ..results.result import Result
from ..running.identity import identity, needs_details
from ..running.released import outer_loop_as_started
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop
from ..search.codec import SOLVES
from ..search.history import History
from ..search.outer_loop import Coverage, OuterLoop, default_budget
from ..search.plan_solver import PlanSolver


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
    prove: bool = False,
    gap: float | None = None,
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
    `prove` goes on until no plan can be better by more than `gap` percent, 0.01 by default.
    `workers` or a Dask `scheduler` spread the work; `checkpoint` is a folder to `resume` from.
    """
    started = time.monotonic()
    study, extensions = extended(as_study(study), constraints, terms, weights)
    extensions = with_outage_rules(study, extensions, outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    method = outer_algorithm(study, algorithm)
    ipopt = find_ipopt(backend, linear_solver)
    method = outer_loop_as_started(method, checkpoint if resume else None)
    goal = goal_of(prove, gap)
    stop = Stop(started, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    budget = options.budget or (None if study.planning_parts else default_budget(study))
    found, solves = _proven(setup, budget, goal) if goal else _solved(setup, budget)
    status, content, tables, files = found
    if bound and not goal:
        content |= bound_record(study, content["objective"], ipopt).as_json()
    used = {
        "algorithm": method.name,
        "parameters": method.model_dump(),
        **({} if type(method) in ALGORITHMS.values() else {"algorithm_source": source_of(method)}),
        "budget": budget,
        "time_limit": options.time_limit,
        **ipopt._asdict(),
        **constraint_options(extensions),
        "terms": list(extensions.terms),
        "weights": dict(weights or {}),
        **({"gap": goal.gap} if goal else {}),
    }
    effort = {"inner_solves": solves, "seconds": time.monotonic() - started}
    summary = described(
        "solve", status, study, **content, **effort, seed=options.seed, options=used
    )
    cut_short = content["search"]["cut_short"] if goal else stop.reason  # a proof keeps no journal
    return Result(summary, tables, files, None if cut_short else checkpoint)


def _solved(setup: Setup, budget: int | None) -> tuple[Answer, int]:
    """The answer, and how many of Ipopt's solves it took."""
    if setup.study.planning_parts:
        return _planned(setup, budget)
    solver, history, coverage = _searched(setup, budget)
    return answer(solver, history, coverage), history.spent


def _planned(setup: Setup, budget: int | None) -> tuple[Answer, int]:
    # The outage engine loads Numba, which would add half a second to every other study.
    from ..answer.path import solve_planning

    return solve_planning(setup, budget)


def _proven(setup: Setup, budget: int | None, goal: Goal) -> tuple[Answer, int]:
    """Likewise, with the keys of a proof."""
    study = setup.study
    searching = setup._replace(stop=setup.stop.halfway())
    if study.planning_parts:
        found, solves = _planned(searching, budget)
        objective, devices = _feasible_part(found)
        best = Incumbent(objective, reported_placement_key(study, devices))
        ending = run_proof(setup, goal, best, solves)
    else:
        solver, history, coverage = _searched(searching, budget)
        best = ImprovingIncumbent(solver, history)
        ending = run_proof(setup, goal, best, history.spent)
        found = answer(solver, history, coverage)
        solves = history.spent + best.solves
    keys = dict(proof_record(setup, goal, best, ending, *_feasible_part(found)))
    return found._replace(content=found.content | keys), solves


def _feasible_part(found: Answer) -> tuple[float | None, list[Device]]:
    """A point that is only the least insecure is nothing to hold a bound against."""
    if found.status != "feasible":
        return None, []
    return found.content["objective"], [Device.model_validate(d) for d in found.content["devices"]]


def _searched(setup: Setup, budget: int | None) -> tuple[PlanSolver, History, Coverage]:
    study = setup.study
    spread = setup.spread

    def observe(history: History) -> None:
        if setup.progress:
            setup.progress(history.spent, history.budget)

    builder = partial(PlanSolver, study, setup.extensions, setup.ipopt)
    solver = builder()
    same = identity("solve", solver.model, **setup.alike)
    recheck = solver.still_holds if spread.resume and needs_details(solver.model) else None
    with spread.runner(builder, solver, SOLVES, same, recheck) as run:
        history = History(study, run, budget or default_budget(study), setup.stop, observe)
        loop = OuterLoop(study, history, setup.algorithm, setup.seed)
        loop.run()
    return solver, history, loop.coverage


def optimum_of(study: Study, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys by which other commands measure, and the summary that they come from."""
    summary = solve(study, **options).to_dict()
    return _optimum_keys(study, summary, summary["options"]["budget"]), summary


def proven_optimum(
    study: Study,
    goal: Goal,
    ipopt: Ipopt,
    where: tuple[int | None, str | None],
    progress: Progress | None,
    **given: Any,
) -> dict[str, Any]:
    """Those keys and a proof's. `where` is the workers and the scheduler, and `given` holds
    options of the search."""
    options = search_options(study, **given)
    spread = Spread(worker_count(where[0]), where[1])
    stop = Stop(time.monotonic(), options.time_limit)
    method = outer_algorithm(study)
    setup = Setup(study, Extensions(), ipopt, method, options.seed, stop, spread, progress)
    content = _proven(setup, options.budget, goal)[0].content
    keys = {key: content[key] for key in ("bound", "gap_percent", "bound_note", "proof")}
    return keys | _optimum_keys(study, content, options.budget)


def _optimum_keys(study: Study, content: Mapping[str, Any], budget: int | None) -> dict[str, Any]:
    """What Ctrl-C leaves of a search would mislead."""
    search = content["search"]
    limit = None
    if search["cut_short"] == "interrupted":
        raise KeyboardInterrupt
    if search["cut_short"]:
        limit = "its time limit"
    elif budget and budget < default_budget(study) and search["method"] != "enumerated":
        limit = f"a budget of {budget}"
    note = f"The search for the optimum was held back by {limit}, so a better point may exist."
    is_proven = "proof" in content and content["proof"].closed
    return {
        "optimum": content["objective"],
        "optimum_note": note if limit and not is_proven else "",
    }
