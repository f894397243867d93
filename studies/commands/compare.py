"""`compare`: pure metaheuristics on one budget, against the hybrid optimum."""

import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ...data import caps
from ...data.errors import InputError
from ...data.schema import Positive, Record, Whole, validated
from ...metaheur import ALGORITHMS, Algorithm
from ...models.extensions import Rule
from ...solvers.workers import Runner, runner
from ..direct.entrant import Entrant, run_tables
from ..direct.latex import latex_table
from ..direct.runs import Racer, RunJob, RunOutcome
from ..direct.statistics import friedman, mean_ranks, wilcoxon_pairs
from ..inner.solver import InnerSolver
from ..loading.load import StudySource, as_study, single_state
from ..loading.options import (
    constraint_options,
    extended,
    find_algorithm,
    find_ipopt,
    search_options,
    worker_count,
)
from ..results.result import Result, described
from ..running.checkpoint import Codec, journalled
from ..running.identity import code_hash, identity, needs_details
from ..running.stop import Stop
from .solve import Progress, optimum_of

_PENALTY = 1e6  # per p.u. squared: 100 per MW², as in Nusair et al. (2021), on a 100 MVA base


def _run_key(job: RunJob) -> list[Any]:
    """With the code of a user's algorithm, so that its runs are done again once it is edited."""
    kind = type(job.algorithm)
    own = [] if kind in ALGORITHMS.values() else [code_hash(kind)]
    return [job.algorithm.name, job.algorithm.model_dump(mode="json"), *job[1:], *own]


_RUNS = Codec(_run_key, RunOutcome._asdict, lambda entry: RunOutcome(**entry))


class _Protocol(Record):
    runs: Whole = Field(ge=1, le=caps.MAX_RUNS)
    population: Whole = Field(ge=1, le=caps.MAX_POPULATION)
    evaluations: Whole = Field(ge=1, le=caps.MAX_EVALUATIONS)
    ranking: Literal["feasibility", "penalty"]
    penalty: Positive | None


def compare(
    study: StudySource,
    algorithms: str | Iterable[str | Algorithm] = "all",
    *,
    runs: int = 10,
    population: int = 30,
    evaluations: int = 6000,
    ranking: str | None = None,
    penalty: float | None = None,
    constraints: Iterable[Rule] = (),
    seed: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Independent runs of each algorithm on the vector of all controls.

    `ranking` is "feasibility" first, or the papers' quadratic "penalty", whose factor `penalty`
    sets. Every run's answer is verified, and only the feasible ones enter the statistics.
    """
    started = time.monotonic()
    study, extensions = extended(single_state(as_study(study), "compare"), constraints, (), None)
    given = {"runs": runs, "population": population, "evaluations": evaluations}
    protocol = _protocol(given, ranking, penalty)
    seed = search_options(study, seed=seed, time_limit=time_limit).seed
    chosen, ipopt = _chosen(algorithms, protocol.population), find_ipopt(backend, linear_solver)
    solver, stop = InnerSolver(study, extensions, ipopt), Stop(started, time_limit)
    builder, same = partial(Racer, study, extensions), identity("compare", solver.model, seed=seed)
    # A run leaves nothing but its best point, which cannot show that the others ranked as now.
    recheck = (lambda *_: False) if resume and needs_details(solver.model) else None
    with (
        runner(builder, builder(), worker_count(workers), scheduler) as spread,
        journalled(spread, _RUNS, checkpoint, resume, same, recheck) as run,
    ):
        rounds = _race(run, list(chosen.values()), protocol, seed, stop, progress)
    hybrid = optimum_of(
        study, constraints=extensions.constraints.values(), seed=seed, **ipopt._asdict()
    )
    entrants = [
        Entrant(name, algorithm, [outcomes[k] for outcomes in rounds], solver)
        for k, (name, algorithm) in enumerate(chosen.items())
    ]
    used = protocol.model_dump() | {"runs": len(rounds), **ipopt._asdict()}
    summary = described(
        "compare",
        "feasible" if any(entrant.feasible.any() for entrant in entrants) else "infeasible",
        study,
        **hybrid,
        weights=study.weights,
        **_statistics(entrants, hybrid["optimum"]),
        cut_short=stop.reason,
        seconds=time.monotonic() - started,
        seed=seed,
        options=used | constraint_options(extensions),
    )
    files = {entrant.file: text for entrant in entrants if (text := entrant.settings_text())}
    files["table.tex"] = latex_table(summary)
    tables = run_tables(entrants, protocol.evaluations)
    return Result(summary, tables, files.copy, None if stop.reason else checkpoint)


def _race(
    run: Runner,
    algorithms: list[Algorithm],
    protocol: _Protocol,
    seed: int,
    stop: Stop,
    progress: Progress | None,
) -> list[list[RunOutcome]]:
    """Whole rounds of one run each, so that a comparison that is cut short is still fair."""
    jobs = [
        RunJob(
            algorithm, (seed, number), protocol.population, protocol.evaluations, protocol.penalty
        )
        for number in range(protocol.runs)
        for algorithm in algorithms
    ]
    outcomes: list[RunOutcome] = []
    size = len(algorithms)
    with stop:
        for outcome in run(jobs):
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), len(jobs))
            if size <= len(outcomes) < len(jobs):
                stop.check()
    if len(outcomes) < size:
        raise KeyboardInterrupt  # someone else's handler ended it before there was anything to show
    return [outcomes[k * size : (k + 1) * size] for k in range(len(outcomes) // size)]


def _statistics(entrants: list[Entrant], optimum: float | None) -> dict[str, Any]:
    scores = np.array([entrant.scores for entrant in entrants])
    ranked = zip(entrants, mean_ranks(scores), strict=True)
    return {
        "algorithms": [entrant.record(optimum, rank) for entrant, rank in ranked],
        "friedman": friedman(scores),
        "wilcoxon": wilcoxon_pairs([entrant.name for entrant in entrants], scores),
    }


def _protocol(given: dict[str, Any], ranking: str | None, penalty: float | None) -> _Protocol:
    if ranking == "feasibility" and penalty is not None:
        raise InputError("penalty: a factor has no use when feasibility ranks first")
    ranking = ranking or ("feasibility" if penalty is None else "penalty")
    factor = _PENALTY if penalty is None and ranking == "penalty" else penalty
    return validated(_Protocol, given | {"ranking": ranking, "penalty": factor})


def _chosen(choices: str | Iterable[str | Algorithm], population: int) -> dict[str, Algorithm]:
    """By name, with any parameters that differ from the defaults after it."""
    listed = (
        [part for part in choices.split(",") if part.strip()]
        if isinstance(choices, str)
        else choices
    )
    entrants: dict[str, Algorithm] = {}
    for choice in listed:
        every = isinstance(choice, str) and choice.strip().lower() == "all"
        for algorithm in map(find_algorithm, ALGORITHMS if every else [choice]):
            changed = algorithm.model_dump(exclude_defaults=True)
            name = ":".join([algorithm.name, *(f"{key}={value}" for key, value in changed.items())])
            if population < (least := algorithm.smallest_population):
                raise InputError(f"population: {algorithm.name} needs at least {least}")
            entrants[name] = algorithm
    if not entrants:
        raise InputError("algorithms: none is named")
    return entrants
