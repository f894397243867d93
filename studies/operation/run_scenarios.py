"""Runs scenarios one by one. Given the sites and sizes, none depends on another."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from ...data.derived.pieces import pieces_of
from ...data.derived.states import in_scenario
from ...data.plan import RELAXED, Plan, stepped
from ...data.study import Study
from ...solvers.bridge import Point
from ..cuts.warm_start import WarmStartCuts
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Pair, RunScenarios, ScenarioResult
from ..search.outer_loop import default_budget
from ..search.spaces import Steps
from ..security.secure import alone, secure
from ..security.working_set import SecuredPlan, WorkingSet
from .commitment import whole_commitments
from .scenario_table import ScenarioTable, table_of
from .scope_search import Subproblem, search_and_secure

LEAST_SEARCH = 8  # solves for one scenario's pieces and steps


def scenario_study(study: Study, scenario: int) -> Study:
    """The study with the loads and equipment of the scenario of that number."""
    return in_scenario(study, study.planning.scenarios[scenario])


def choice_count(study: Study) -> int:
    """How many units, pieces and steps there are to choose, in a scenario with every branch in."""
    return len(study.commitment.whole_units) + len(pieces_of(study)) + len(stepped(study))


def relaxed_plan(study: Study, scenarios: Sequence[int], sites: tuple[int, ...]) -> Plan:
    """The plan with those sites in which every scenario's other choices are relaxed."""
    listed = study.planning.listed
    outs = [listed[k].branches_out for k in scenarios] if listed else []
    taps_out = sum(tap.step is not None and tap.index in out for out in outs for tap in study.taps)
    pieces = len(pieces_of(study)) * len(scenarios)
    steps = len(stepped(study)) * len(scenarios) - taps_out
    units = len(study.commitment.whole_units) * len(scenarios)
    return Plan(sites, (RELAXED,) * pieces, (RELAXED,) * steps, (RELAXED,) * units)


def with_choices(plan: Plan, choices: tuple[int, ...]) -> Plan:
    """A plan of one scenario, with the choices of a row of a `ScenarioTable`."""
    remaining = iter(choices)
    running, pieces, steps = (
        tuple(islice(remaining, len(part))) for part in (plan.running, plan.pieces, plan.steps)
    )
    return Plan(plan.sites, pieces, steps, running)


def run_in_groups(
    coordinator: Coordinator,
    working_set: WorkingSet,
    sites: tuple[int, ...],
    groups: Sequence[Sequence[int]],
    budget: int,
    kept: Collection[int],
    *hints: ScenarioTable,
) -> Iterator[ScenarioTable]:
    """Gives each group of scenarios to a worker, and yields their tables.

    The first of the `hints` that has a scenario gives pieces and steps that are worth a try.
    """
    scope = working_set.scope
    by_cuts = coordinator.by_cuts
    share_of = dict(zip(scope.scenarios, scope.shares, strict=True))

    def job(group: Sequence[int]) -> RunScenarios:
        first = group[0]
        # A row that was not searched starts from the outages that bound in any that was.
        outages = [outage for k, outage in scope.outages if k == first or first not in share_of]
        of_group = alone(scope, first, () if by_cuts else outages)._replace(
            scenarios=tuple(group), shares=tuple(share_of.get(k, 1.0) for k in group)
        )
        choices = tuple(next(filter(None, (h.choices_in(k) for h in hints)), ()) for k in group)
        to_keep = frozenset(group).intersection(kept)
        return RunScenarios(of_group, sites, working_set.watched, budget, to_keep, choices, by_cuts)

    if len(groups) == 1 and len(groups[0]) == 1:  # run it here, so that its solves are spread
        return iter([run_in_turn(coordinator, job(groups[0]))._replace(solves=0)])
    return coordinator.run(map(job, groups))


def run_in_turn(
    coordinator: Coordinator, job: RunScenarios, warm: Point | None = None
) -> ScenarioTable:
    """Runs the job's scenarios. Each starts from the point, outages and cuts of the one before.

    The first starts from `warm`.
    """
    study = coordinator.study
    stop = coordinator.stop
    solves_before = coordinator.solves
    outages = {outage for _, outage in job.scope.outages}
    watched = job.watched
    warm_cuts: tuple[WarmStartCuts, ...] = ()
    runs: list[ScenarioResult] = []
    failed: list[int] = []
    blocking: list[Pair] = []
    for scenario, share, choices in zip(
        job.scope.scenarios, job.scope.shares, job.choices, strict=True
    ):
        applying = outages.intersection(study.security.applying_to(scenario)) if outages else ()
        # A larger device is paid for all year, but gains only in this scenario's share of it.
        weights = tuple((k, w / share if k == "investment" else w) for k, w in job.scope.weights)
        scope = alone(job.scope, scenario, applying)._replace(weights=weights)
        secured = _best_plan(coordinator, WorkingSet(scope, watched, warm_cuts), job, choices, warm)
        watched = secured.working_set.watched
        if secured.results:
            runs += secured.results
            outages = {outage for _, outage in secured.binding}
            warm = secured.solved.point
            warm_cuts = secured.working_set.warm_cuts
        else:
            failed.append(scenario)
            blocking += secured.working_set.scope.outages
    return table_of(runs, job.kept, choice_count(study))._replace(
        failed=tuple(failed),
        blocking=tuple(blocking),
        watched=watched,
        solves=coordinator.solves - solves_before,
        is_cut_short=coordinator.by_cuts and (stop.reason is not None or stop.was_hurried),
    )


def _best_plan(
    coordinator: Coordinator,
    working_set: WorkingSet,
    job: RunScenarios,
    choices: tuple[int, ...],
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
