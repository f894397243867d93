"""`pareto`: the trade-off between two or three terms."""

import time
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
from ..answer.outages import judged_states
from ..answer.path import opened
from ..answer.state_tables import flow_of
from ..answer.summary import devices_in, terms_of
from ..diagnosis.no_answer import refusal
from ..front.planning import Axes, PlanningFront
from ..front.search import search_front
from ..investment.planner import state_count
from ..loading.algorithms import outer_algorithm
from ..loading.load import StudySource, as_study
from ..loading.objectives import OPERATING, axes_of, weighing
from ..loading.options import (
    constraint_options,
    extended,
    find_ipopt,
    search_options,
    with_outage_rules,
    worker_count,
)
from ..results.origin import described
from ..results.result import Result
from ..results.security import harm_of, outage_list
from ..results.tables import device_records, solution_files
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop
from ..search.outer_loop import default_budget


class _Size(Record):
    points: Whole = Field(ge=2, le=caps.MAX_POINTS)


class _Point(NamedTuple):
    terms: Mapping[str, float]
    devices: list[dict[str, Any]]
    state: Study  # of the flow: for a planning study, its first scenario with nothing lost
    flow: SolvedFlow
    security: Mapping[str, Any] | None = None  # what the outages do, if there are any

    def record(self) -> dict[str, Any]:
        record = {"terms": self.terms, "devices": self.devices}
        return record | {"security": self.security} if self.security else record


class _Front(NamedTuple):
    points: list[_Point]  # each is verified, but some may be dominated
    solves: int
    is_infeasible: bool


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
    started = time.monotonic()
    study = as_study(study)
    axes = axes_of(study, objectives)
    study, extensions = extended(weighing(study, axes), constraints, (), None)
    extensions = with_outage_rules(study, extensions, outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    if validated(_Size, {"points": points}).points < len(axes):
        raise InputError(f"points: a front of {len(axes)} terms needs at least that many")
    ipopt = find_ipopt(backend, linear_solver)
    stop = Stop(started, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    method = outer_algorithm(study)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    content: dict[str, Any] = {}
    if study.planning_parts:
        budget = options.budget
        front = _of_plans(setup, axes, points, options.budget)
        held = {k: v for k, v in study.weights.items() if not any(k in a for a in axes.values())}
        content = {"states": state_count(study), "also_weighed": held}
        if OPERATING in axes:
            content["weights"] = axes[OPERATING]
        if study.security.outages:
            content["security"] = outage_list(study.security)
    else:
        budget = options.budget or default_budget(study)
        front = _of_one_state(setup, points, budget)
    limits = {"points": points, "budget": budget, "time_limit": options.time_limit}
    used = {**limits, **ipopt._asdict(), **constraint_options(extensions)}
    content |= {"cut_short": stop.reason, "inner_solves": front.solves}
    content |= {"seconds": time.monotonic() - started, "seed": options.seed, "options": used}
    status = "feasible" if front.points else "infeasible" if front.is_infeasible else "failed"
    finished_in = None if stop.reason else checkpoint
    return _result(study, status, list(axes), front.points, finished_in, **content)


def _of_plans(setup: Setup, axes: Axes, points: int, budget: int | None) -> _Front:
    study = setup.study
    found = []
    with opened(setup, "pareto", points) as coordinator:
        front = PlanningFront(coordinator, axes, points, budget)
        layouts = front.layouts()
        is_infeasible = False
        if (unmet := front.unmet) and not layouts:
            is_infeasible = bool(unmet.least_insecure) or (
                refusal(coordinator, unmet).status == "infeasible"
            )
    for layout in layouts:
        terms = terms_of(layout)
        first = layout.ledger.kept[0]
        if OPERATING in axes:
            terms[OPERATING] = objective_of(study, axes[OPERATING], terms)
        state, flow = flow_of(study, first, first.states[0])
        security = None
        if study.security.outages:
            security = harm_of(study.security, judged_states(study, layout)).as_json()
        found.append(_Point(terms, devices_in(study, layout), state, flow, security))
    return _Front(found, coordinator.solves, is_infeasible)


def _of_one_state(setup: Setup, points: int, budget: int) -> _Front:
    study = setup.study
    verdicts, solves, is_infeasible = search_front(setup, points, budget)
    found = [
        _Point(v.terms, [d.as_json() for d in device_records(study, v.flow)], study, v.flow)
        for v in verdicts
        if v.flow
    ]
    return _Front(found, solves, is_infeasible)


def _values(points: Sequence[_Point], names: Sequence[str]) -> Floats:
    """Less is better in each."""
    values = np.reshape([[own.terms[name] for name in names] for own in points], (-1, len(names)))
    return values * [-1 if name == "loadability" else 1 for name in names]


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


def _result(
    study: Study,
    status: str,
    names: list[str],
    found: list[_Point],
    finished_in: str | Path | None,
    **content: Any,
) -> Result:
    front = [found[k] for k in undominated(_values(found, names))]
    best = compromise(_values(front, names)) if front else None
    points = [point.record() for point in front]
    summary = described(
        "pareto", status, study, objectives=names, points=points, compromise=best, **content
    )
    if best is None:
        return Result(summary, finished_in=finished_in)
    table: dict[str, Any] = {
        "point": np.arange(len(front)),
        "compromise": np.arange(len(front)) == best,
    }
    table |= {term: [point.terms[term] for point in front] for term in front[0].terms}
    table["devices"] = ["; ".join(f"{d['kind']} {d['at']}" for d in p.devices) for p in front]
    if "investment" in names:
        table["size_mva"] = [sum((d["size_mva"] for d in p.devices), 0.0) for p in front]
    return Result(summary, {"front": table}, partial(_files, front, best), finished_in)


def _files(front: list[_Point], best: int) -> dict[str, str]:
    each = {
        f"settings-{k}.csv": format_settings(point.state, point.flow.settings)
        for k, point in enumerate(front)
    }
    return each | solution_files(front[best].state, front[best].flow)
