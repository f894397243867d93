"""Finds a layout for devices that must be built, where no size of them is worth its price."""

from ...data.plan import Plan, Sizes
from ..jobs.coordinator import Coordinator
from ..operation.periods import periods_with
from ..operation.run_scenarios import run_in_groups
from ..operation.scenario_table import merged
from .break_even import best_single_device
from .layouts import Layout, Shortlist, layout_of, scenario_budget


def nearest_to_paying(coordinator: Coordinator, shortlist: Shortlist) -> list[Layout]:
    """The single device that would break even at the highest price, or else the least bad one.

    The list is empty if that has no solution in some searched row.
    """
    if miss := best_single_device(coordinator, shortlist):
        return _at_sizes(coordinator, shortlist, miss.plan, miss.sizes)
    for search in shortlist.searches:
        history = search.history
        for plan in history.ranked(plan for plan in history.outcomes if plan.sites)[:1]:
            sizes = history.outcomes[plan].sizes
            return _at_sizes(coordinator, shortlist, search.subproblem.full_plan(plan), sizes)
    return []


def _at_sizes(
    coordinator: Coordinator, shortlist: Shortlist, plan: Plan, sizes: Sizes
) -> list[Layout]:
    study = coordinator.study
    scope = shortlist.working_set.scope
    sized = shortlist.working_set._replace(scope=scope._replace(sizes=sizes, sizes_fixed=True))
    periods = periods_with(study, plan.sites, scope.scenarios)
    budget = scenario_budget(coordinator, scope, divisor=3)
    hint = shortlist.baseline_table
    table = merged(
        *run_in_groups(coordinator, sized, plan.sites, periods, budget, scope.scenarios, hint)
    )
    return [] if table.failed else [layout_of(study, scope, plan.sites, table)]
