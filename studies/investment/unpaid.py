"""Finds a layout for devices that must be built, where no size of them is worth its price."""

from ...data.plan import Plan, Sizes
from ..jobs.coordinator import Coordinator
from .break_even import best_single_device
from .layouts import Layout, Shortlist, layout_of
from .site_search import run_searched_rows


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
    table = run_searched_rows(coordinator, sized, plan.sites, shortlist.baseline_table)
    return [] if table.failed else [layout_of(study, scope, plan.sites, table)]
