"""Runs periods one by one. Given the sites and sizes, none depends on another."""

from collections.abc import Collection, Iterator, Sequence

from ...solvers.bridge import Point
from ..cuts.warm_start import WarmStartCuts
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Pair, RunScenarios, ScenarioResult
from ..security.secure import alone
from ..security.working_set import WorkingSet
from .choices import best_plan
from .periods import periods_with, scope_of_period
from .plans import choice_count
from .scenario_table import ScenarioTable, table_of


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
    """Runs the job's periods. Each starts from the point, outages and cuts of the one before.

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
    share_of = dict(zip(job.scope.scenarios, job.scope.shares, strict=True))
    choices_of = dict(zip(job.scope.scenarios, job.choices, strict=True))
    for rows in periods_with(study, job.sites, job.scope.scenarios):
        # A larger device is paid for all year, but gains only in this period's share of it.
        share = min(sum(share_of[row] for row in rows), 1.0)
        weights = tuple((k, w / share if k == "investment" else w) for k, w in job.scope.weights)
        applying = outages.intersection(study.security.applying_to(rows[0])) if outages else ()
        scope = scope_of_period(study, job.scope, rows, applying)._replace(weights=weights)
        working_set = WorkingSet(scope, watched, warm_cuts if len(warm_cuts) == len(rows) else ())
        secured = best_plan(coordinator, working_set, job, [choices_of[row] for row in rows], warm)
        watched = secured.working_set.watched
        if secured.results:
            runs += secured.results
            outages = {outage for _, outage in secured.binding}
            warm = secured.solved.point
            warm_cuts = secured.working_set.warm_cuts
        else:
            failed += rows
            blocking += secured.working_set.scope.outages
    return table_of(runs, job.kept, choice_count(study))._replace(
        failed=tuple(failed),
        blocking=tuple(blocking),
        watched=watched,
        solves=coordinator.solves - solves_before,
        is_cut_short=coordinator.by_cuts and (stop.reason is not None or stop.was_hurried),
    )
