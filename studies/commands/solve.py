"""`solve`: the hybrid search, ending in verification by the power flow."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic_core import to_jsonable_python

from ...data.study import Study
from ...metaheur import ALGORITHMS, Algorithm
from ...models.user.extensions import Extensions, Rule
from ...solvers.bridge import Ipopt
from ..answer.run_search import check_folder, decide, start_workers
from ..answer.summary import SolveOutput, answer
from ..investment.one_state import best_of_search
from ..loading.algorithms import outer_algorithm, source_of
from ..loading.load import StudySource, as_study
from ..loading.options import constraint_options, extended, find_ipopt, search_options, worker_count
from ..migrations.checkpoints import as_started
from ..proof.goal import Goal, goal_of
from ..proof.incumbent import ImprovingIncumbent, Incumbent
from ..proof.placements import reported_placement_key
from ..proof.plain import bound_record
from ..proof.prove import run_proof
from ..proof.record import proof_record
from ..results.origin import origin_of
from ..results.records.proof import Bounded, BoundedOptimum
from ..results.records.solve import Answer, SolveOptions, SolveSummary
from ..results.records.state import Device
from ..results.result import Result
from ..running.checkpoint import stored_header
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop
from ..search.outer_loop import default_budget

_IN_THIS_PROCESS = Spread()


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
    start = time.monotonic()
    study, extensions = extended(as_study(study), constraints, terms, weights, outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    method = outer_algorithm(study, algorithm)
    ipopt = find_ipopt(backend, linear_solver)
    method = as_started(method, stored_header(checkpoint) if resume else None)
    goal = goal_of(prove, gap)
    stop = Stop(start, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    budget = options.budget or (None if study.planning_parts else default_budget(study))
    (status, keys, tables, files), solves = _solved(setup, budget, goal)
    if bound and not goal:
        keys.take(bound_record(study, keys.objective, ipopt))
    used = SolveOptions(
        algorithm=method.name,
        parameters=to_jsonable_python(method.model_dump(), serialize_unknown=True),
        budget=budget,
        time_limit=options.time_limit,
        terms=list(extensions.terms),
        weights=dict(weights or {}),
        **ipopt._asdict(),
        **constraint_options(extensions),
    )
    if type(method) not in ALGORITHMS.values():
        used.algorithm_source = source_of(method)
    if goal:
        used.gap = goal.gap
    summary = SolveSummary(
        status=status,
        **keys.given(),
        inner_solves=solves,
        seconds=time.monotonic() - start,
        seed=options.seed,
        options=used,
        **origin_of(study),
    )
    # A search that was cut short keeps its checkpoint. A proof has none to keep.
    return Result(summary, tables, files, None if keys.search.cut_short else checkpoint)


def _solved(setup: Setup, budget: int | None, goal: Goal | None) -> tuple[SolveOutput, int]:
    """The answer, with a proof if there is a `goal`, and how many of Ipopt's solves it took."""
    study = setup.study
    check_folder(setup)
    searching = setup._replace(stop=setup.stop.halfway()) if goal else setup
    with start_workers(searching, "solve", budget) as coordinator:
        decision, failure = decide(coordinator)
        output = answer(coordinator, decision, failure)
    if goal is None:
        return output, coordinator.solves

    if study.planning_parts:
        objective, devices = _feasible_part(output)
        incumbent = Incumbent(objective, reported_placement_key(study, devices))
    else:  # the relaxations of one state also suggest plans, which may be better
        (only,) = decision.shortlist.searches
        solver = coordinator.solver_here(only.working_set.scope).plan_solver
        incumbent = ImprovingIncumbent(solver, only.history)
    proof = run_proof(setup, goal, incumbent, coordinator.solves)
    if incumbent.objective < incumbent.searched_objective:  # only ever for one state
        output = answer(coordinator, best_of_search(coordinator, only), failure)
    output.keys.take(proof_record(setup, goal, incumbent, proof, *_feasible_part(output)))
    return output, coordinator.solves + incumbent.solves


def _feasible_part(output: SolveOutput) -> tuple[float | None, list[Device]]:
    """The objective and devices to hold a bound against. An insecure point has none."""
    if output.status != "feasible":
        return None, []
    return output.keys.objective, output.keys.devices


def optimum_of(
    study: Study,
    extensions: Extensions,
    ipopt: Ipopt,
    goal: Goal | None = None,
    spread: Spread = _IN_THIS_PROCESS,
    progress: Progress | None = None,
    **given: float | None,
) -> tuple[BoundedOptimum, SolveOutput]:
    """The best objective that `solve` finds, with a proof if there is a `goal`, and its answer.

    `given` holds options of the search. A note says if they held it back.
    """
    options = search_options(study, **given)
    stop = Stop(time.monotonic(), options.time_limit)
    method = outer_algorithm(study)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    output, _ = _solved(setup, options.budget, goal)
    keys = output.keys
    bounded = {name: value for name, value in keys.given().items() if name in Bounded.model_fields}
    note = _held_back(study, keys, options.budget)
    return BoundedOptimum(optimum=keys.objective, optimum_note=note, **bounded), output


def _held_back(study: Study, keys: Answer, budget: int | None) -> str:
    """Says what held the search back, unless nothing did or a proof made up for it."""
    report = keys.search
    if report.cut_short == "interrupted":  # what Ctrl-C leaves of a search would mislead
        raise KeyboardInterrupt
    is_small = budget and budget < default_budget(study) and report.method != "enumerated"
    if (keys.proof and keys.proof.closed) or not (report.cut_short or is_small):
        return ""
    limit = "its time limit" if report.cut_short else f"a budget of {budget}"
    return f"The search for the optimum was held back by {limit}, so a better point may exist."
