"""Runs scenarios one by one. Given the sites and sizes, none depends on another."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ...data.derived.pieces import pieces_of
from ...data.derived.states import in_scenario
from ...data.plan import RELAXED, Plan, Scope, stepped
from ...data.study import Study
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Pair, RunScenarios, ScenarioResult
from ..search.outer_loop import default_budget
from ..search.spaces import Steps
from ..security.secure import alone, secure
from ..security.working_set import SecuredPlan, WorkingSet
from .scenario_table import ScenarioTable, table_of
from .scope_search import View, search

LEAST_SEARCH = 8  # solves for one scenario's pieces and steps


def choice_count(study: Study) -> int:
    """Of pieces and steps, in a scenario with every branch in."""
    return len(pieces_of(study)) + len(stepped(study))


def relaxed_plan(study: Study, scenarios: Sequence[int], sites: tuple[int, ...]) -> Plan:
    out = (study.planning.scenarios[k].branches_out for k in scenarios)
    steps = sum(
        len(stepped(study)) - sum(t.step is not None and t.index in own for t in study.taps)
        for own in out
    )
    return Plan(sites, (RELAXED,) * (len(pieces_of(study)) * len(scenarios)), (RELAXED,) * steps)


def operate_all(
    coordinator: Coordinator,
    working_set: WorkingSet,
    sites: tuple[int, ...],
    groups: Sequence[Sequence[int]],
    budget: int,
    kept: Collection[int],
    *hints: ScenarioTable,
) -> Iterator[ScenarioTable]:
    """A ledger for each group of scenarios.

    The first of the `hints` that has a scenario gives pieces and steps that are worth a try.
    """
    scope = working_set.scope
    share_of = dict(zip(scope.scenarios, scope.shares, strict=True))

    def job(group: Sequence[int]) -> RunScenarios:
        # A row that was not searched starts from the outages that bound in any that was.
        outages = [
            (k, outage)
            for at, outage in scope.outages
            for k in group[:1]
            if (at == k or k not in share_of) and not coordinator.by_cuts
        ]
        shares = tuple(share_of.get(k, 1.0) for k in group)
        own = scope._replace(
            scenarios=tuple(group), shares=shares, outages=tuple(sorted(set(outages)))
        )
        known = tuple(next(filter(None, (h.choices_in(k) for h in hints)), ()) for k in group)
        wanted = frozenset(group) & frozenset(kept)
        return RunScenarios(
            own, sites, working_set.watched, budget, wanted, known, coordinator.by_cuts
        )

    if len(groups) == 1 and len(groups[0]) == 1:  # so that its own solves are spread instead
        return iter([operate(coordinator, job(groups[0]))._replace(solves=0)])
    return coordinator.run(map(job, groups))


def operate(coordinator: Coordinator, job: RunScenarios) -> ScenarioTable:
    """Each scenario starts from the one before it."""
    study = coordinator.study
    spent = coordinator.solves
    outages = [outage for _, outage in job.scope.outages]
    watched = job.watched
    warm: Point | None = None
    results: list[ScenarioResult] = []
    failed: list[int] = []
    blocking: list[Pair] = []
    for scenario, share, choices in zip(
        job.scope.scenarios, job.scope.shares, job.choices, strict=True
    ):
        applying = set(study.security.applying_to(scenario)) if outages else set()
        working_set = WorkingSet(
            _by_itself(study, job.scope, scenario, share, applying & set(outages)), watched
        )
        own = _operated(coordinator, working_set, job, choices, warm)
        watched = own.working_set.watched
        if own.results:
            results += own.results
            outages = [outage for _, outage in own.binding]
            warm = own.solved.point
        else:
            failed.append(scenario)
            blocking += own.working_set.scope.outages
    ledger = table_of(results, job.kept, choice_count(study))
    return ledger._replace(
        failed=tuple(failed),
        blocking=tuple(blocking),
        watched=watched,
        solves=coordinator.solves - spent,
        is_cut_short=coordinator.by_cuts
        and (coordinator.stop.reason is not None or coordinator.stop.was_hurried),
    )


def _by_itself(study: Study, scope: Scope, scenario: int, share: float, outages: set[int]) -> Scope:
    """A larger device is paid for all year, but gains only in this scenario's share of it."""
    weights = tuple(
        (name, weight / share if name == "investment" else weight) for name, weight in scope.weights
    )
    return alone(scope, scenario, outages)._replace(weights=weights)


def _operated(
    coordinator: Coordinator,
    working_set: WorkingSet,
    job: RunScenarios,
    choices: tuple[int, ...],
    warm: Point | None,
) -> SecuredPlan:
    study = coordinator.study
    (scenario,) = working_set.scope.scenarios
    free = relaxed_plan(study, [scenario], job.sites)
    relaxed = secure(coordinator, working_set, free, warm)
    if not (free.is_relaxed and relaxed.results):
        return relaxed
    state = replace(in_scenario(study, study.planning.scenarios[scenario]), devices=())
    view = View(state, lambda plan: plan._replace(sites=job.sites))
    pieces = choices[: len(free.pieces)]
    steps = choices[len(free.pieces) :][: len(free.steps)]
    seeds = [Plan((), pieces, steps)] if choices else []
    working_set = relaxed.working_set.with_outages(relaxed.binding)
    budget = job.budget
    if budget == 0 or (budget == 1 and not free.pieces):
        near = Steps(free._replace(sites=()), stepped(state), relaxed.solved.outcome.controls)
        plans = dict.fromkeys(map(view.whole, seeds + [near.rounded()] * budget))
        tried = [secure(coordinator, working_set, plan, relaxed.solved.point) for plan in plans]
        best = min(tried, key=lambda own: own.value)
        if budget == 0 or (best.results and best.is_secure >= relaxed.is_secure):
            return best
        budget = LEAST_SEARCH
    found = search(coordinator, working_set, view, budget, seeds=seeds)
    if not found.ranked and budget < default_budget(state):
        found = search(coordinator, found.working_set, view, default_budget(state))
    return found.ranked[0] if found.ranked else SecuredPlan(free, found.working_set, relaxed.solved)
