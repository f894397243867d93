"""The hybrid search on a few states. Its values are lower bounds, so only its best are secured."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...data.plan import Plan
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

_PASSES = 4
_EXPLORING = 0.4  # of the time that is left, so that the best plans can still be secured by cuts
_TOKEN_BUDGET = 3  # after a stop
_NOISE, _NOISE_OF_CUTS = 1e-5, 1e-3  # of the objective
_NO_SIZE = 1e-4  # p.u.; a device this small is one that the optimiser would rather not have


class View(NamedTuple):
    """The choices that one search makes, as a study that has only those."""

    study: Study
    whole: Callable[[Plan], Plan]  # adds the other choices to one of its plans


class SearchResult(NamedTuple):
    ranked: list[SecuredPlan]  # the best first, at different sites; each passes in every state
    working_set: WorkingSet
    view: View
    history: History  # of the last pass
    coverage: Coverage


def search(
    coordinator: Coordinator,
    working_set: WorkingSet,
    view: View,
    budget: int,
    wanted: int = 1,
    seeds: Sequence[Plan] = (),
    hints: Iterable[ScenarioResult] = (),
) -> SearchResult:
    """`hints` are the scenarios as they are run without devices. Their responses may still do."""
    responses = {own.scenario: {state.outage: state for state in own.states[1:]} for own in hints}
    tried: dict[Plan, SecuredPlan] = {}
    for _ in range(_PASSES):
        with coordinator.stop.within(_EXPLORING if coordinator.by_cuts else 1.0):
            solves = min(budget, _TOKEN_BUDGET) if coordinator.is_stopped() else budget
            history, coverage = explored(coordinator, working_set, view, solves, seeds)
        shown = working_set.scope.outages
        room = wanted + 2 if coordinator.by_cuts else 3 * wanted + 4
        for plan in _candidates(coordinator, history, view.study):
            leaders = _best_at_each_site(tried)
            best = [own.value for own in leaders.values()][
                : 1 if coordinator.is_stopped() else wanted
            ]
            cutoff = (
                best[-1] if len(best) == wanted or (best and coordinator.stop.reason) else math.inf
            )
            if room == 0 or history.outcomes[plan].objective >= cutoff:
                break
            if coordinator.by_cuts and tried and coordinator.is_out_of_time():
                break
            rival = leaders.get(plan.sites)
            is_outdone = rival is not None and rival.value <= history.outcomes[plan].objective
            if plan not in tried and not is_outdone:
                known = defaultdict(dict, {k: dict(own) for k, own in responses.items()})
                whole = view.whole(plan)
                warm = history.nearest(plan)
                room = room - 1
                own = tried[plan] = secure(
                    coordinator, working_set, whole, warm, cutoff=cutoff, known=known
                )
                learnt = own.binding if own.results else own.newest
                working_set = working_set.with_outages([*working_set.scope.outages, *learnt])
                working_set = working_set.watching(own.working_set.watched or ())
        has_learnt = working_set.scope.outages != shown and not coordinator.by_cuts
        if not has_learnt or (room and coverage.method == "enumerated"):
            break
    ranked = [own for own in _best_at_each_site(tried).values() if own.results]
    return SearchResult(ranked[:wanted], working_set, view, history, coverage)


def _best_at_each_site(tried: Mapping[Plan, SecuredPlan]) -> dict[tuple[int, ...], SecuredPlan]:
    """By the sites that the search chose, the best first."""
    leaders: dict[tuple[int, ...], SecuredPlan] = {}
    for plan in sorted(tried, key=lambda plan: tried[plan].value):
        leaders.setdefault(plan.sites, tried[plan])
    return leaders


def trial(coordinator: Coordinator, working_set: WorkingSet, job: Job) -> SolvePlan | EstimatePlan:
    """The job that says about what a plan is worth, with the outages that are known to matter."""
    if coordinator.by_cuts:
        return EstimatePlan(working_set.scope._replace(outages=()), job, working_set.warm_cuts)
    return SolvePlan(working_set.scope, job)


def is_useful(study: Study, outcome: Any) -> bool:
    """Whether every device that it places has a size."""
    return all(has_size(study, converters) for converters in outcome.sizes if converters)


def has_size(study: Study, converters: Sequence[float]) -> bool:
    """Whether a device whose converters have these MVA is more than the optimiser's least."""
    return sum(converters) > _NO_SIZE * study.network.base_mva


def explored(
    coordinator: Coordinator,
    working_set: WorkingSet,
    view: View,
    budget: int,
    seeds: Sequence[Plan],
) -> tuple[History, Coverage]:
    """Runs the outer loop on the view's choices, after the `seeds`."""

    def run(jobs: Iterable[Job]) -> Iterator[tuple[Outcome, Point | None]]:
        return (
            solved[:2]
            for solved in coordinator.run(trial(coordinator, working_set, whole(j)) for j in jobs)
        )

    def whole(job: Job) -> Job:
        watched = job.watched
        if watched is not None or not job.start_seed:
            watched = (
                working_set.watching(watched).watched
                if watched is not None
                else working_set.watched
            )
        return job._replace(plan=view.whole(job.plan), watched=watched)

    history = History(view.study, run, budget + len(seeds), coordinator.stop)
    loop = OuterLoop(view.study, history, coordinator.algorithm, coordinator.seed)
    with coordinator.stop:
        history.solve(seeds, history.budget)
    if budget:
        loop.run()
        history.second_opinion(
            bool(view.study.devices), lambda job: _from_cold(coordinator, working_set, view, job)
        )
    return history, loop.coverage


def _from_cold(
    coordinator: Coordinator, working_set: WorkingSet, view: View, job: Job
) -> tuple[Outcome, Point | None]:
    (solved,) = coordinator.run([trial(coordinator, working_set, Job(view.whole(job.plan)))])
    return solved.outcome, solved.point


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
        if not study.devices or is_useful(study, outcome) or outcome.objective < to_beat
    )
