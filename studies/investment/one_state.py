"""Chooses the sites, pieces and steps of a study of one state, all in one search.

With no outages to learn and no sizes to share between scenarios, it needs no stages.
"""

from itertools import islice

from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import Solved, SolvePlan
from ..operation.plans import choice_count
from ..operation.scenario_table import table_of
from ..operation.scope_search import SearchResult, Subproblem, run_outer_loop
from ..search.attempts import Job
from ..search.outer_loop import ALTERNATIVES, default_budget
from ..search.plan_solver import PlanResult
from ..security.working_set import WorkingSet
from .layouts import Decision, Layout, Shortlist, layout_of


def search_one_state(coordinator: Coordinator, scope: Scope) -> SearchResult:
    """Runs the outer loop on all of the study's choices."""
    working_set = WorkingSet(scope)
    everything = Subproblem(coordinator.study, lambda plan: plan)
    solves = coordinator.budget or default_budget(coordinator.study)
    history, coverage = run_outer_loop(coordinator, working_set, everything, solves)
    return SearchResult([], working_set, everything, history, coverage)


def best_of_search(coordinator: Coordinator, search: SearchResult) -> Decision:
    """The best plans of that search which the power flow confirms, with and without devices."""
    has_devices = bool(coordinator.study.devices)
    ranked = _confirmed(coordinator, search, has_devices, 1 + ALTERNATIVES)
    baseline = None
    if ranked and has_devices:
        baseline = next(iter(_confirmed(coordinator, search, placed=False, most=1)), None)
    baseline_table = baseline.table if baseline else table_of((), (), 0)
    shortlist = Shortlist(ranked, baseline, [search], search.working_set, baseline_table)
    return Decision(shortlist, next(iter(ranked), None), baseline, tuple(ranked[1:]))


def _confirmed(
    coordinator: Coordinator, search: SearchResult, placed: bool, most: int
) -> list[Layout]:
    """The first few of the best plans that pass, in the order of the power flow's objectives."""
    study = coordinator.study
    scope = search.working_set.scope
    candidates = search.history.results.best(placed=placed)
    checked = (_judged(coordinator, scope, one) for one in candidates)
    layouts = []
    for solved in islice((one for one in checked if one.is_feasible), most):
        table = table_of(solved.results, scope.scenarios, choice_count(study))
        layouts.append(layout_of(study, scope, solved.results[0].plan.sites, table))
    return sorted(layouts, key=lambda layout: layout.objective)


def _judged(coordinator: Coordinator, scope: Scope, candidate: PlanResult) -> Solved:
    """A solution with its verdict, or else the same plan's from a cold start.

    A converter's optimum is not unique, and the power flow may find some but not others.
    """
    solver = coordinator.solver_here(scope)
    solved = solver.judge(scope, candidate)
    if solved.is_feasible or solved.outcome.status != "solved" or not candidate.plan.sites:
        return solved
    return solver(SolvePlan(scope, Job(candidate.plan), judged=True))
