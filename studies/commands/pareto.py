"""`pareto`: the trade-off between two or three terms."""

import time
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ...data import caps
from ...data.derived.economics import objective_of
from ...data.errors import InputError
from ...data.files.settings_writer import format_settings
from ...data.network import Floats
from ...data.schema import Record, Whole, validated
from ...data.study import Study
from ...models.user.extensions import Rule
from ...solvers.flow.solved import SolvedFlow
from ..answer.devices import devices_in
from ..answer.outages import state_table_of
from ..answer.run_search import start_workers
from ..answer.state_tables import first_flow
from ..diagnosis.no_answer import diagnose
from ..front.one_state import search_front
from ..front.planning import Axes, PlanningFront
from ..investment.layouts import state_count
from ..loading.algorithms import outer_algorithm
from ..loading.load import StudySource, as_study
from ..loading.objectives import OPERATING, axes_of, weighing
from ..loading.options import constraint_options, extended, find_ipopt, search_options, worker_count
from ..results.origin import origin_of
from ..results.records.base import Status
from ..results.records.pareto import FrontPoint, ParetoOptions, ParetoSummary
from ..results.result import Result
from ..results.security import harm_of, outage_list
from ..results.tables import Table, device_records, solution_files
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop
from ..search.outer_loop import default_budget


class _Size(Record):
    points: Whole = Field(ge=2, le=caps.MAX_POINTS)


class _Point(NamedTuple):
    record: FrontPoint
    state: Study  # of the flow: for a planning study, its first scenario with nothing lost
    flow: SolvedFlow


class _Front(NamedTuple):
    points: list[_Point]  # each is verified, but some may be dominated
    solves: int
    is_infeasible: bool

    @property
    def status(self) -> Status:
        if self.points:
            return "feasible"
        return "infeasible" if self.is_infeasible else "failed"


def pareto(
    study: StudySource,
    objectives: str | Sequence[str] | None = None,
    *,
    points: int = 15,
    constraints: Iterable[Rule] = (),
    outage_constraints: Iterable[Rule] = (),
    seed: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """At most `points` verified points, none of which another beats in every term.

    `budget` holds for the search of each end of the front, and again for NSGA-II between them.
    In a planning study it holds for each search of each point. `checkpoint` is a folder to
    `resume` from.
    """
    start = time.monotonic()
    study = as_study(study)
    axes = axes_of(study, objectives)
    study = weighing(study, axes)
    study, extensions = extended(study, constraints, outage_constraints=outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    if validated(_Size, {"points": points}).points < len(axes):
        raise InputError(f"points: a front of {len(axes)} terms needs at least that many")
    ipopt = find_ipopt(backend, linear_solver)
    stop = Stop(start, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    method = outer_algorithm(study)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    if study.planning_parts:
        budget = options.budget
        front = _of_plans(setup, axes, points, budget)
    else:
        budget = options.budget or default_budget(study)
        front = _of_one_state(setup, points, budget)
    names = list(axes)
    kept = [front.points[k] for k in undominated(_values(front.points, names))]
    best = compromise(_values(kept, names)) if kept else None
    summary = ParetoSummary(
        status=front.status,
        objectives=names,
        points=[point.record for point in kept],
        compromise=best,
        cut_short=stop.reason,
        inner_solves=front.solves,
        seconds=time.monotonic() - start,
        seed=options.seed,
        options=ParetoOptions(
            points=points,
            budget=budget,
            time_limit=options.time_limit,
            **ipopt._asdict(),
            **constraint_options(extensions),
        ),
        **origin_of(study),
    )
    if study.planning_parts:
        _add_planning(summary, study, axes)
    finished_in = None if stop.reason else checkpoint
    if best is None:
        return Result(summary, finished_in=finished_in)
    return Result(summary, {"front": _table(summary)}, partial(_files, kept, best), finished_in)


def _of_plans(setup: Setup, axes: Axes, points: int, budget: int | None) -> _Front:
    """The front of a planning study, each of whose points is a whole plan."""
    study = setup.study
    with start_workers(setup, "pareto", budget, points) as coordinator:
        front = PlanningFront(coordinator, axes, points)
        layouts = front.layouts()
        failure = None if layouts else front.first_failure
        # Its best layout, if it has one, is insecure.
        is_infeasible = failure is not None and (
            failure.best is not None or diagnose(coordinator, failure).status == "infeasible"
        )
    verified = []
    for layout in layouts:
        state, flow = first_flow(study, layout)
        record = FrontPoint(terms=layout.terms, devices=devices_in(study, layout, state, flow))
        if OPERATING in axes:
            record.terms |= {OPERATING: objective_of(study, axes[OPERATING], layout.terms)}
        if study.security.outages:
            record.security = harm_of(study.security, state_table_of(study, layout))
        verified.append(_Point(record, state, flow))
    return _Front(verified, coordinator.solves, is_infeasible)


def _of_one_state(setup: Setup, points: int, budget: int) -> _Front:
    study = setup.study
    verdicts, solves, is_infeasible = search_front(setup, points, budget)
    verified = []
    for verdict in verdicts:
        assert verdict.flow is not None
        record = FrontPoint(terms=dict(verdict.terms), devices=device_records(study, verdict.flow))
        verified.append(_Point(record, study, verdict.flow))
    return _Front(verified, solves, is_infeasible)


def _add_planning(summary: ParetoSummary, study: Study, axes: Axes) -> None:
    """Adds the keys that only a planning study has."""
    traded = {term for weights in axes.values() for term in weights}
    summary.states = state_count(study)
    summary.also_weighed = {k: weight for k, weight in study.weights.items() if k not in traded}
    if OPERATING in axes:
        summary.weights = dict(axes[OPERATING])
    if study.security.outages:
        summary.security = outage_list(study.security)


def _values(points: Sequence[_Point], names: Sequence[str]) -> Floats:
    """The terms [point, name], with such signs that less is better in each."""
    values = [[point.record.terms[name] for name in names] for point in points]
    signs = [-1 if name == "loadability" else 1 for name in names]
    return np.reshape(values, (-1, len(names))) * signs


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


def _table(summary: ParetoSummary) -> Table:
    """A row for each point, as front.csv has them."""
    points = summary.points
    numbers = np.arange(len(points))
    table = {"point": numbers, "compromise": numbers == summary.compromise}
    for term in points[0].terms:
        table[term] = np.array([point.terms[term] for point in points])
    sites = ["; ".join(f"{one.kind} {one.at}" for one in point.devices) for point in points]
    table["devices"] = np.array(sites, object)
    if "investment" in summary.objectives:
        sizes = [sum(one.size_mva or 0.0 for one in point.devices) for point in points]
        table["size_mva"] = np.array(sizes, float)
    return table


def _files(front: list[_Point], best: int) -> dict[str, str]:
    each = {
        f"settings-{k}.csv": format_settings(point.state, point.flow.settings)
        for k, point in enumerate(front)
    }
    return each | solution_files(front[best].state, front[best].flow)
