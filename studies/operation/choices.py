"""Chooses the units, pieces and steps of one scenario, or of one day that a store ties together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...data.plan import Plan, stepped, stores_in
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import RunScenarios
from ..search.outer_loop import default_budget
from ..search.spaces import Steps
from ..security.secure import alone, secure
from ..security.working_set import SecuredPlan, WorkingSet
from .commitment import whole_commitments
from .plans import joined, relaxed_plan, scenario_study, with_choices
from .scope_search import Subproblem, search_and_secure

LEAST_SEARCH = 8  # solves for one scenario's pieces and steps

Choices = tuple[int, ...]  # as in a row of a `ScenarioTable`; () if none are known


def best_plan(
    coordinator: Coordinator,
    working_set: WorkingSet,
    job: RunScenarios,
    choices: Sequence[Choices],
    warm: Point | None,
) -> SecuredPlan:
    """The best plan that is found for the working set's rows. Their `choices` are tried first."""
    study = coordinator.study
    rows = working_set.scope.scenarios
    if len(rows) == 1:
        return _of_one_row(coordinator, working_set, job, choices[0], warm)
    relaxed = secure(coordinator, working_set, relaxed_plan(study, rows, job.sites), warm)
    if not (relaxed.plan.is_relaxed and relaxed.results):
        return relaxed
    plans = []
    if all(choices):
        open_plans = (relaxed_plan(study, [row], job.sites) for row in rows)
        plans.append(joined(job.sites, list(map(with_choices, open_plans, choices))))
    by_row = list(_row_by_row(coordinator, relaxed, job, choices)) if job.budget else []
    if len(by_row) == len(rows):
        plans.append(joined(job.sites, by_row))
    start = relaxed.solved.point
    tried = [secure(coordinator, relaxed.working_set, plan, start) for plan in dict.fromkeys(plans)]
    failure = SecuredPlan(relaxed.plan, relaxed.working_set, relaxed.solved)
    return min(tried, key=lambda secured: secured.value, default=failure)


def _row_by_row(
    coordinator: Coordinator, relaxed: SecuredPlan, job: RunScenarios, choices: Sequence[Choices]
) -> Iterator[Plan]:
    """Each row's plan, with the stores held to the `relaxed` day's schedule, until one fails."""
    scope, watched, warm_cuts = relaxed.working_set
    sized = scope._replace(sizes=relaxed.solved.outcome.sizes, sizes_fixed=True)
    stores = stores_in(coordinator.study, job.sites)
    warm = None
    for k, (result, hint) in enumerate(zip(relaxed.results, choices, strict=True)):
        settings = result.pre_outage().before.devices
        schedule = tuple(
            (slot, tuple((settings[slot] or {})[name] for name in device.held_settings))
            for slot, device in stores.items()
        )
        of_row = alone(sized, result.scenario)._replace(schedule=schedule)
        working_set = WorkingSet(of_row, watched, warm_cuts[k : k + 1])
        secured = _of_one_row(coordinator, working_set, job, hint, warm)
        if not secured.results:
            return
        warm = secured.solved.point
        yield secured.plan


def _of_one_row(
    coordinator: Coordinator,
    working_set: WorkingSet,
    job: RunScenarios,
    choices: Choices,
    warm: Point | None,
) -> SecuredPlan:
    """Chooses one scenario's units, pieces and steps. The given `choices` are tried first."""
    plan = relaxed_plan(coordinator.study, working_set.scope.scenarios, job.sites)
    relaxed = secure(coordinator, working_set, plan, warm)
    hint = with_choices(plan, choices) if choices else None
    if not (plan.running and relaxed.results):
        return _with_pieces_and_steps(coordinator, relaxed, job, hint)
    committed = whole_commitments(coordinator, relaxed, hint, job.budget)
    tried = [_with_pieces_and_steps(coordinator, one, job, hint) for one in committed]
    failure = SecuredPlan(plan, relaxed.working_set, relaxed.solved)
    return min(tried, key=lambda secured: secured.value, default=failure)


def _with_pieces_and_steps(
    coordinator: Coordinator, relaxed: SecuredPlan, job: RunScenarios, hint: Plan | None
) -> SecuredPlan:
    """Chooses the pieces and steps that a plan has relaxed. Its units stay on or off."""
    if not (relaxed.plan.is_relaxed and relaxed.results):
        return relaxed
    (scenario,) = relaxed.working_set.scope.scenarios
    state = replace(scenario_study(coordinator.study, scenario), devices=())
    running = relaxed.plan.running
    subproblem = Subproblem(state, lambda plan: plan._replace(sites=job.sites, running=running))
    unplaced = relaxed.plan._replace(sites=(), running=())
    seeds = [hint._replace(sites=(), running=())] if hint else []
    working_set = relaxed.working_set.with_outages(relaxed.binding)
    budget = job.budget
    if budget == 0 or (budget == 1 and not unplaced.pieces):
        rounded = Steps(unplaced, stepped(state), relaxed.solved.outcome.controls).rounded()
        plans = dict.fromkeys(map(subproblem.full_plan, [*seeds, rounded] if budget else seeds))
        tried = [secure(coordinator, working_set, plan, relaxed.solved.point) for plan in plans]
        best = min(tried, key=lambda secured: secured.value)
        if budget == 0 or (best.results and (best.is_secure or not relaxed.is_secure)):
            return best
        budget = LEAST_SEARCH
    search = search_and_secure(coordinator, working_set, subproblem, budget, seeds=seeds)
    if not search.ranked and budget < (ample := default_budget(state)):
        search = search_and_secure(coordinator, search.working_set, subproblem, ample)
    if not search.ranked:
        return SecuredPlan(relaxed.plan, search.working_set, relaxed.solved)
    return search.ranked[0]
