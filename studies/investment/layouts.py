"""Layouts of devices, their objectives, and the records in which the search passes them on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import has_prices, hourly, objective_of, present_cost
from ...data.network import Floats
from ...data.plan import Scope
from ...data.study import Study
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import SearchResult
from ..search.outer_loop import default_budget
from ..security.working_set import WorkingSet

LEAST_BUDGET = 10  # solves for any search


class Layout(NamedTuple):
    """Sites, and how every scenario is run with them. The figures are the power flow's."""

    sites: tuple[int, ...]
    table: ScenarioTable
    terms: dict[str, float]
    objective: float

    @property
    def is_secure(self) -> bool:
        return not len(self.table.insecure)

    @property
    def rank(self) -> tuple[int, float, float]:
        """Sorts by the states with no flow, then by the rough excess, and then by the objective."""
        without_flow = int(np.count_nonzero(self.table.column("cause")))
        return without_flow, float(f"{self.table.column('hard_excess').sum():.2g}"), self.objective


class Shortlist(NamedTuple):
    """The best layouts on the scenarios that were searched, which may be few of a profile's."""

    ranked: list[Layout]  # the best first; with a weight on investment, one may have no device
    baseline: Layout | None
    searches: list[SearchResult]
    working_set: WorkingSet
    baseline_table: ScenarioTable  # without devices, whether or not every scenario passed

    @property
    def nearest_sites(self) -> tuple[int, ...]:
        """The sites that came nearest to a solution, of the searches with the most devices."""
        for search in reversed(self.searches):
            if (plan := search.history.least_bad(placed=True)) is not None:
                return search.subproblem.full_plan(plan).sites
        return ()


class Brief(NamedTuple):
    """What an appraisal knows and asks before a search. By default, nothing."""

    baseline_table: ScenarioTable | None = None  # every row without devices, unless some fail
    least_devices: int = 0  # to build, whether or not they pay
    to_beat: Floats | None = None  # by row, an objective that a layout is of no use above
    favourites: tuple[tuple[int, ...], ...] = ()  # by group, its best sites alone


NO_BRIEF = Brief()


class Decision(NamedTuple):
    """What to build, judged on every scenario."""

    shortlist: Shortlist
    best: Layout | None = None  # if no layout is secure, the least insecure
    baseline: Layout | None = None
    runners_up: tuple[Layout, ...] = ()  # the best first; one that lacks some rows is an estimate
    joined: tuple[int, ...] = ()  # the rows that were searched because they had failed
    failed: tuple[int, ...] = ()  # the scenarios to blame, if there is no layout at all
    unsolved: tuple[int, ...] = ()  # the rows of a profile that failed, and were set aside


def hours_of(study: Study) -> Floats:
    """The hours of each scenario."""
    scenarios = study.planning.scenarios
    if isinstance(scenarios, tuple):
        return np.array([scenario.hours for scenario in scenarios])
    return scenarios.hours


def state_count(study: Study) -> int:
    """How many states there are in all the scenarios, with nothing lost and after outages."""
    security = study.security
    return len(study.planning.scenarios) * (1 + len(security.outages)) - len(security.skipped)


def layout_of(
    study: Study,
    scope: Scope,
    sites: tuple[int, ...],
    table: ScenarioTable,
    hours: Floats | None = None,
) -> Layout:
    """Averages the table by the scenarios' `hours`, or else by the scope's shares."""
    if hours is None:
        hours = np.bincount(scope.scenarios, scope.shares, len(study.planning.scenarios))
    terms = table.means(table.terms, hours)
    if has_prices(study) or study.weighs("investment"):
        terms["investment"] = hourly(study, present_cost(study, sites, table.sizes))
    return Layout(sites, table, terms, objective_of(study, dict(scope.weights), terms))


def running_costs(study: Study, weights: Mapping[str, float], table: ScenarioTable) -> Floats:
    """The objective in each of the table's scenarios, without the investment."""
    terms = {"investment": np.zeros(len(table.scenarios)), **table.terms}
    return np.asarray(objective_of(study, weights, terms))


def capital_charge(study: Study, weights: Mapping[str, float], present: float) -> float:
    """What so many $ of present cost add to the objective."""
    return weights.get("investment", 0.0) * float(hourly(study, present))


def gains_over(study: Study, layout: Layout, baseline: Layout) -> Floats:
    """How much less each scenario costs to run with the layout, in the objective's unit."""
    without_devices = running_costs(study, study.weights, baseline.table)
    return without_devices - running_costs(study, study.weights, layout.table)


def scenario_budget(coordinator: Coordinator, scope: Scope, divisor: int = 1) -> int:
    """The number of solves for the pieces and steps of one of the scope's scenarios."""
    states = len(scope.scenarios) + len(scope.outages)
    for_all = default_budget(replace(coordinator.study, devices=()))
    return coordinator.budget or max(for_all // states // divisor, LEAST_BUDGET)
