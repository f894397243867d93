"""`pareto`: the trade-off between two or three terms."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from ...data import caps
from ...data.errors import InputError, suggestion
from ...data.files.settings_writer import format_settings
from ...data.network import Floats
from ...data.schema import Record, Whole, validated
from ...data.study import TERMS, Study
from ...metaheur import Algorithm
from ...models.extensions import Rule
from ...solvers.flow.solved import SolvedFlow
from ...solvers.workers import Runner, runner
from ..front.solver import Aim, FrontSolver
from ..front.sweep import Sweep, aims_between
from ..hybrid.history import History
from ..hybrid.outer import OuterLoop, default_budget
from ..inner.solver import PlanResult
from ..judging.verify import Verdict, confirmed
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
from ..results.tables import device_records, solution_files
from ..running.stop import Stop
from .solve import Progress

_TOKEN_BUDGET = 4


class _Size(Record):
    points: Whole = Field(ge=2, le=caps.MAX_POINTS)


def pareto(
    study: StudySource,
    objectives: str | Sequence[str] | None = None,
    *,
    points: int = 15,
    constraints: Iterable[Rule] = (),
    seed: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """At most `points` verified points, none of which another beats in every term.

    `budget` holds for the search of each end of the front, and again for NSGA-II between them.
    """
    started, study = time.monotonic(), as_study(study)
    study, extensions = extended(_weighing(study, objectives), constraints, (), None)
    names = list(study.weights)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    if validated(_Size, {"points": points}).points < len(names):
        raise InputError(f"points: a front of {len(names)} terms needs at least that many")
    backend, budget, solves = find_backend(backend), options.budget or default_budget(study), 0

    def on_solve(*_: Any) -> None:
        nonlocal solves
        solves += 1
        if progress:
            progress(solves, max(solves, (len(names) + 1) * budget))

    builder = partial(FrontSolver, study, extensions, backend)
    solver, algorithm = builder(), outer_algorithm(study)
    stop = Stop(started, options.time_limit)
    with runner(builder, solver, worker_count(workers), scheduler) as run:
        search = partial(_end, solver, run, algorithm, options.seed, budget, stop, on_solve)
        searched = [search(lead) for lead in range(len(names))]
        ends = [found for _, kept in searched for found in confirmed(solver.inner, kept, 1)]
        verdicts = [verdict for _, verdict in ends]
        if len(ends) == len(names) and not stop.reason:
            aims = aims_between(_values(verdicts, names), points)
            sweep = Sweep(study, aims, run, stop, on_solve)
            with stop:
                sweep.spread(kept.plan for kept, _ in ends)
                if sweep.has_choices and points > len(names):
                    sweep.evolve(np.random.default_rng(options.seed), budget)
                    sweep.spread(kept.plan for kept in sweep.best.values())
            inner = confirmed(solver.inner, list(sweep.best.values()), points)
            verdicts += [verdict for _, verdict in inner]
    front = [verdicts[k] for k in undominated(_values(verdicts, names))]
    limits = {"points": points, "budget": budget, "time_limit": options.time_limit}
    used = {**limits, "backend": backend, **constraint_options(extensions)}
    effort = {"inner_solves": solves, "seconds": time.monotonic() - started, "seed": options.seed}
    infeasible = not stop.reason and all(hopeless for hopeless, _ in searched)
    status = "feasible" if front else "infeasible" if infeasible else "failed"
    return _result(study, status, front, cut_short=stop.reason, **effort, options=used)


def _weighing(study: Study, objectives: str | Sequence[str] | None) -> Study:
    """By default the study's own two or three terms; else cost, with emission or loss."""
    if objectives is None:
        other = "emission" if study.has_emission else "loss"
        usual = ["fuel_cost", other] if study.has_costs else ["loss", "voltage_deviation"]
        objectives = list(study.weights) if len(study.weights) in (2, 3) else usual
    listed = objectives.split(",") if isinstance(objectives, str) else objectives
    names = [name.strip().lower() for name in listed]
    for name in names:
        if name not in TERMS:
            raise InputError(f"objectives: unknown term {name!r}; {suggestion(name, TERMS)}")
    if len(set(names)) != len(names) or len(names) not in (2, 3):
        raise InputError("objectives: name two or three different terms, as in fuel_cost,loss")
    return replace(study, weights=dict.fromkeys(names, 1.0))


def _end(
    solver: FrontSolver,
    run: Runner,
    algorithm: Algorithm,
    seed: int,
    budget: int,
    stop: Stop,
    on_solve: Callable[..., None],
    lead: int,
) -> tuple[bool, list[PlanResult]]:
    """Whether Ipopt finds one term's hybrid search infeasible, and its best plans.

    After a stop the search is a token one: a front needs its ends.
    """
    study, placed = solver.inner.study, bool(solver.inner.study.devices)
    aim = Aim(lead, (None,) * len(study.weights))
    budget = min(budget, _TOKEN_BUDGET) if stop.reason else budget
    history = History(study, lambda jobs: run([(aim, job) for job in jobs]), budget, stop, on_solve)
    OuterLoop(study, history, algorithm, seed).run()
    history.second_opinion(placed, lambda job: solver((aim, job)))
    plan = history.least_bad(placed)
    hopeless = plan is not None and history.outcomes[plan].status == "infeasible"
    return hopeless, history.results.best(placed=placed, relaxed=False)


def _values(verdicts: Sequence[Verdict], names: Sequence[str]) -> Floats:
    return np.array([[v.terms[name] for name in names] for v in verdicts]).reshape(-1, len(names))


def undominated(values: Floats) -> list[int]:
    """The rows that no other beats, in order of the first term. Of near twins, the first stays."""
    noise = 1e-8 * np.abs(values).max(axis=0, initial=0)
    kept: list[int] = []
    for k, row in enumerate(values):
        if not any((values[other] <= row + noise).all() for other in kept):
            kept = [other for other in kept if not (row <= values[other]).all()] + [k]
    return sorted(kept, key=lambda k: values[k].tolist())


def compromise(values: Floats) -> int:
    """The largest sum of fuzzy memberships, each 1 at a term's best and 0 at its worst."""
    spread = np.ptp(values, axis=0)
    return int(((values.max(axis=0) - values) / np.where(spread > 0, spread, 1)).sum(1).argmax())


def _result(study: Study, status: str, front: list[Verdict], **content: Any) -> Result:
    names, flows = list(study.weights), [v.flow for v in front if v.flow is not None]
    best = compromise(_values(front, names)) if front else None
    devices = [device_records(study, flow) for flow in flows]
    points = [{"terms": v.terms, "devices": own} for v, own in zip(front, devices, strict=True)]
    summary = described(
        "pareto", status, study, objectives=names, points=points, compromise=best, **content
    )
    if best is None:
        return Result(summary)
    table: dict[str, Any] = {
        "point": np.arange(len(front)),
        "compromise": np.arange(len(front)) == best,
    }
    table |= {term: [verdict.terms[term] for verdict in front] for term in front[0].terms}
    table["devices"] = ["; ".join(f"{d['kind']} {d['at']}" for d in own) for own in devices]
    return Result(summary, {"front": table}, partial(_files, study, flows, best))


def _files(study: Study, flows: list[SolvedFlow], best: int) -> dict[str, str]:
    each = {f"settings-{k}.csv": format_settings(study, s.settings) for k, s in enumerate(flows)}
    return each | solution_files(study, flows[best])
