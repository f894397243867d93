"""Chooses the sites, pieces and steps of a study of one state, all in one search.

With no outages to learn and no sizes to share between scenarios, it needs no stages.
"""

from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import table_of
from ..operation.scenarios import choice_count
from ..operation.scope_search import SearchResult, View, explored
from ..search.outer_loop import ALTERNATIVES, default_budget
from ..search.plan_solver import PlanResult
from ..security.working_set import WorkingSet
from .layouts import Layout, Placement, Planned, hours_of, layout_of


def search_one_state(
    coordinator: Coordinator, working_set: WorkingSet, budget: int | None
) -> SearchResult:
    """Runs the outer loop on all of the study's choices."""
    study = coordinator.study
    view = View(study, lambda plan: plan)
    history, coverage = explored(
        coordinator, working_set, view, budget or default_budget(study), ()
    )
    return SearchResult([], working_set, view, history, coverage)


def best_of_search(coordinator: Coordinator, search: SearchResult) -> Planned:
    """The best plans of that search which the power flow confirms, with and without devices."""
    study = coordinator.study
    scope = search.working_set.scope
    best = search.history.results.best
    has_devices = bool(study.devices)
    ranked = _confirmed(coordinator, scope, best(placed=has_devices, relaxed=False), ALTERNATIVES)
    baseline = None
    if ranked and has_devices:
        layouts = _confirmed(coordinator, scope, best(placed=False, relaxed=False), 0)
        baseline = next(iter(layouts), None)
    without_devices = baseline.ledger if baseline else table_of((), (), 0)
    placement = Placement(ranked, baseline, [search], search.working_set, without_devices)
    return Planned(next(iter(ranked), None), baseline, placement, runners_up=tuple(ranked[1:]))


def _confirmed(
    coordinator: Coordinator, scope: Scope, candidates: list[PlanResult], runners_up: int
) -> list[Layout]:
    """The first few candidates that pass, in the order of the power flow's objectives."""
    study = coordinator.study
    layouts: list[Layout] = []
    for candidate in candidates:
        if len(layouts) > runners_up:
            break
        judged = coordinator.solver_here(scope).judge(scope, candidate)
        if judged.is_feasible:
            table = table_of(judged.results, scope.scenarios, choice_count(study))
            layouts.append(layout_of(study, scope, candidate.plan.sites, table, hours_of(study)))
    return sorted(layouts, key=lambda layout: layout.objective)
