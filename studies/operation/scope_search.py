"""Runs the outer loop on the states of one scope, and secures its best plans against every outage.

The outer loop sees only some outages. Its objectives are therefore lower bounds, and a plan whose
bound is no better than the plans already secured need not be secured itself.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from ...data.device import Storage
from ...data.plan import Plan, devices_of
from ...data.study import Study
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import EstimatePlan, ScenarioResult, SolvePlan
from ..search.attempts import Job
from ..search.history import History
from ..search.outer_loop import Coverage, OuterLoop
from ..search.plan_solver import Outcome
from ..security.secure import secure
from ..security.working_set import SecuredPlan, WorkingSet

T = TypeVar("T")

_PASSES = 4  # of the outer loop, each with the outages that bound in the one before
_EXPLORING = 0.4  # of the time that is left, so that the best plans can still be secured by cuts
_BUDGET_AFTER_A_STOP = 3
_NOISE = 1e-5  # of the objective
_NOISE_OF_CUTS = 1e-3
_NO_SIZE = 1e-4  # p.u.; a device this small is one that the optimiser would rather not have


class Subproblem(NamedTuple):
    """The choices that one search makes, as a study that has only those."""

    study: Study
    full_plan: Callable[[Plan], Plan]  # adds the other choices to one of its plans


class SearchResult(NamedTuple):
    """What one search has tried, and its best plans."""

    ranked: list[SecuredPlan]  # the best first, at different sites; each passes in every state
    working_set: WorkingSet
    subproblem: Subproblem
    history: History  # of the last pass
    coverage: Coverage


def search_and_secure(
    coordinator: Coordinator,
    working_set: WorkingSet,
    subproblem: Subproblem,
    budget: int,
    wanted: int = 1,
    seeds: Sequence[Plan] = (),
    hints: Iterable[ScenarioResult] = (),
) -> SearchResult:
    """Finds the best secure plans at up to `wanted` different sets of sites.

    `hints` are the scenarios as they are run without devices, whose responses may still do.
    """
    by_cuts = coordinator.by_cuts
    responses = {run.scenario: {state.outage: state for state in run.states[1:]} for run in hints}
    tried: dict[Plan, SecuredPlan] = {}
    leaders: dict[tuple[int, ...], SecuredPlan] = {}
    for _ in range(_PASSES):
        with coordinator.stop.within(_EXPLORING if by_cuts else 1.0):
            solves = min(budget, _BUDGET_AFTER_A_STOP) if coordinator.is_stopped() else budget
            history, coverage = run_outer_loop(coordinator, working_set, subproblem, solves, seeds)
        outages_seen = working_set.scope.outages
        tries_left = wanted + 2 if by_cuts else 3 * wanted + 4
        for plan in _candidates(coordinator, history, subproblem.study):
            lower_bound = history.outcomes[plan].objective
            values = [secured.value for secured in leaders.values()]
            places = 1 if coordinator.is_stopped() else wanted
            cutoff = values[places - 1] if len(values) >= places else math.inf
            if tries_left == 0 or lower_bound >= cutoff:
                break
            if by_cuts and tried and coordinator.is_out_of_time():
                break
            full_plan = subproblem.full_plan(plan)
            rival = leaders.get(full_plan.sites)
            if plan in tried or (rival and rival.value <= lower_bound):
                continue
            tries_left -= 1
            known = defaultdict(dict, {k: dict(by_outage) for k, by_outage in responses.items()})
            warm = history.nearest(plan)
            secured = secure(coordinator, working_set, full_plan, warm, cutoff=cutoff, known=known)
            tried[plan] = secured
            leaders = best_secured(tried.values())
            learnt = secured.binding if secured.results else secured.newest
            working_set = working_set.with_outages([*working_set.scope.outages, *learnt])
            working_set = working_set.watching(secured.working_set.watched or ())
        has_learnt = working_set.scope.outages != outages_seen and not by_cuts
        if not has_learnt or (tries_left and coverage.method == "enumerated"):
            break
    ranked = [secured for secured in leaders.values() if secured.results]
    return SearchResult(ranked[:wanted], working_set, subproblem, history, coverage)


def best_at_each_site(
    plans: Iterable[T], sites_of: Callable[[T], tuple[int, ...]], rank_of: Callable[[T], Any]
) -> dict[tuple[int, ...], T]:
    """The best plan or layout at each set of sites, with the best of all first."""
    best: dict[tuple[int, ...], T] = {}
    for plan in sorted(plans, key=rank_of):
        best.setdefault(sites_of(plan), plan)
    return best


def best_secured(plans: Iterable[SecuredPlan]) -> dict[tuple[int, ...], SecuredPlan]:
    """The secured plan of least value at each set of sites."""
    return best_at_each_site(plans, lambda one: one.plan.sites, lambda one: one.value)


def run_outer_loop(
    coordinator: Coordinator,
    working_set: WorkingSet,
    subproblem: Subproblem,
    budget: int,
    seeds: Sequence[Plan] = (),
) -> tuple[History, Coverage]:
    """Solves the `seeds`, and then lets the outer loop make the subproblem's choices."""
    study = subproblem.study

    def solve(jobs: Iterable[Job]) -> Iterator[tuple[Outcome, Point | None]]:
        in_full = (job._replace(plan=subproblem.full_plan(job.plan)) for job in jobs)
        estimates = coordinator.run(estimate_job(coordinator, working_set, job) for job in in_full)
        return ((solved.outcome, solved.point) for solved in estimates)

    def with_known_ratings(job: Job) -> Job:
        if job.watched is not None:
            return job._replace(watched=working_set.watching(job.watched).watched)
        return job if job.start_seed else job._replace(watched=working_set.watched)

    solves = budget + len(seeds)
    history = History(
        study, lambda jobs: solve(map(with_known_ratings, jobs)), solves, coordinator.stop
    )
    loop = OuterLoop(study, history, coordinator.algorithm, coordinator.seed)
    with coordinator.stop:
        history.solve(seeds, solves)
    if budget:
        loop.run()
        history.second_opinion(bool(study.devices), lambda job: next(solve([job])))
    return history, loop.coverage


def estimate_job(
    coordinator: Coordinator, working_set: WorkingSet, job: Job
) -> SolvePlan | EstimatePlan:
    """The job that estimates a plan's objective, with the outages that are known to matter."""
    if coordinator.by_cuts:
        return EstimatePlan(working_set.scope._replace(outages=()), job, working_set.warm_cuts)
    return SolvePlan(working_set.scope, job)


def uses_every_device(study: Study, outcome: Outcome) -> bool:
    """Whether every device that the solution places has a size."""
    return all(has_size(study, slot, sizes) for slot, sizes in enumerate(outcome.sizes) if sizes)


def has_size(study: Study, slot: int, sizes: Sequence[float]) -> bool:
    """Whether the device in that slot of the study, at these sizes, is more than the least."""
    device = devices_of(study)[slot]
    if device.effect == "circuits":  # which is built whole
        return bool(sizes)
    size = min(sizes, default=0.0) if isinstance(device, Storage) else sum(sizes)
    return size > _NO_SIZE * study.network.base_mva


def least_gain(coordinator: Coordinator, objective: float) -> float:
    """A fall in that objective which is more than the noise of two solves."""
    return (_NOISE_OF_CUTS if coordinator.by_cuts else _NOISE) * abs(objective)


def _candidates(coordinator: Coordinator, history: History, study: Study) -> list[Plan]:
    """The complete plans whose devices do something, the best first.

    One may do much with no size: a series device needs none to hold its line's flow at 0.
    """
    solved = {plan: one for plan, one in history.outcomes.items() if one.status == "solved"}
    fewer = [outcome.objective for plan, outcome in solved.items() if not plan.has_all_devices]
    to_beat = min(fewer) - least_gain(coordinator, min(fewer)) if fewer else math.inf
    return history.ranked(
        plan
        for plan, outcome in solved.items()
        if plan.has_all_devices == bool(study.devices) and not plan.is_relaxed
        if not study.devices
        or uses_every_device(coordinator.study, outcome)
        or outcome.objective < to_beat
    )
