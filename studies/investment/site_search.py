"""The best layouts of a given number of devices, with every scenario's pieces and steps.

Sites, pieces and steps depend on each other: a device may pay only because it lets a unit cross a
prohibited zone, or does what a coarse bank cannot. docs/search.md gives the stages.
"""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from ...data.derived.economics import least_fixed_cost
from ...data.derived.pieces import pieces_of
from ...data.derived.sites import assign_sites
from ...data.plan import ABSENT, RELAXED, Plan, Sizes, stepped
from ...data.study import Study
from ..jobs.coordinator import Coordinator
from ..operation.periods import periods_with
from ..operation.plans import choice_count, scenario_study
from ..operation.run_scenarios import run_in_groups
from ..operation.scenario_table import ScenarioTable, merged, table_of
from ..operation.scope_search import (
    SearchResult,
    Subproblem,
    has_size,
    least_gain,
    search_and_secure,
)
from ..search.outer_loop import default_budget
from ..security.secure import alone, secure
from ..security.working_set import SecuredPlan, WorkingSet
from .layouts import (
    LEAST_BUDGET,
    NO_BRIEF,
    Brief,
    Layout,
    capital_charge,
    layout_of,
    scenario_budget,
)
from .subproblems import choices_of, scenario_subproblem, sites_subproblem

EVERY_SITE = "every site"  # the method, if not every combination with the other choices was tried
NO_LAYOUT = (math.inf, math.inf, math.inf)  # behind any layout's rank

_FULL_EFFORT = 1500  # buses in all the states of a problem; a larger one gets fewer solves
_EFFORT_TO_APPRAISE = 300  # the same, for a shortlist of which many are made and all rows decide
_NEGLIGIBLE = 1e-5  # of the objective
_SEARCHED_ALONE = 4  # scenarios
_SITES_FROM_EACH = 2  # of those scenarios
_TURNS = 3  # of choosing sites for the best pieces and steps, and those for the sites


@dataclass(eq=False)
class SiteSearch:
    """Seeks the `wanted` best layouts with `counts` devices from each of the study's groups."""

    coordinator: Coordinator
    working_set: WorkingSet  # which grows as the search learns
    baseline_table: ScenarioTable
    counts: list[int]
    wanted: int
    brief: Brief = NO_BRIEF

    def __post_init__(self) -> None:
        scope = self.working_set.scope
        self._study = self.coordinator.study
        self._weights = dict(scope.weights)
        if scope.per_mva is not None:  # the devices are taken to be free
            self._weights["investment"] = 0.0
        self._scope = scope._replace(weights=tuple(self._weights.items()))
        self._is_priced = self._study.weighs("investment")
        self._baseline = None
        if not self.baseline_table.failed:
            self._baseline = layout_of(self._study, self._scope, (), self.baseline_table)
        self._tuned: set[tuple[tuple[int, ...], tuple[float, ...]]] = set()  # sites and sizes
        # The searches of sites alone, by the pieces and steps that they held: the baseline's first.
        self.searches: dict[Plan, SearchResult] = {}
        self.layouts: list[Layout] = []  # one with no sites has only better pieces or steps
        self.method = "none"
        self.least_violation = 0.0
        self.is_conclusive = False  # whether no other pieces or steps could change the ranking

    @property
    def leader(self) -> Layout | None:
        """The best layout that has devices."""
        placed = (layout for layout in self.layouts if layout.sites)
        return min(placed, key=lambda layout: layout.rank, default=None)

    @property
    def rank(self) -> tuple[float, float, float]:
        return self.leader.rank if self.leader else NO_LAYOUT

    def run(self) -> Self:
        """Searches the sites with units and steps relaxed, and on if steps or pieces count."""
        held = self._choices(self.baseline_table)
        relaxed = held._replace(
            steps=(RELAXED,) * len(held.steps), running=(RELAXED,) * len(held.running)
        )
        first = self._search_sites(relaxed)
        violations = (outcome.violation for outcome in first.history.outcomes.values())
        self.least_violation = min(violations, default=0.0)
        self.method = first.coverage.method
        if choice_count(self._study) and self.method == "enumerated":
            self.method = EVERY_SITE
        self.is_conclusive = self._is_conclusive(first)
        if self.is_conclusive or self.coordinator.is_stopped():
            return self
        if relaxed != held:
            del self.searches[relaxed]  # its values are out of reach
            self._search_sites(held)
        for position in () if self._study.has_storage else self._telling_scenarios():
            if not self.coordinator.is_stopped():
                self._search_scenario_alone(position)
        self._take_turns()
        return self

    def adopt(self, layout: Layout) -> None:
        """Tries a layout that was found at another price."""
        self._resize(layout.sites, layout.table)
        self._tune_scenarios(layout.sites, layout.table.sizes, layout.table)
        self._take_turns()

    def _is_conclusive(self, relaxed: SearchResult) -> bool:
        """Whether a layout does as well as the best with steps relaxed, which none can beat."""
        study = self._study
        # Held on or off as they are without devices, units would hide what a site is worth.
        if not (pieces_of(study) or stepped(study)):
            return True
        if any(len(pieces) > 1 for pieces in pieces_of(study).values()):
            return False
        estimates = [outcome.objective for outcome in relaxed.history.outcomes.values()]
        least = relaxed.ranked[0].value if relaxed.ranked else min(estimates, default=math.inf)
        # The model's objective leaves out what devices cost whatever their size.
        reached = [
            one.objective - capital_charge(study, self._weights, least_fixed_cost(study, one.sites))
            for one in self.layouts
        ]
        if self._is_priced and self._baseline:
            reached.append(self._baseline.objective)
        return min(reached, default=math.inf) <= least + _NEGLIGIBLE * abs(least)

    def _search_sites(self, choices: Plan) -> SearchResult:
        """Searches the sites with those pieces and steps held. The best then get theirs tuned."""
        subproblem = sites_subproblem(self._study, self.counts, choices)
        search = self.searches[choices] = self._search(self.working_set, subproblem, self.wanted)
        self.working_set = search.working_set
        for secured in search.ranked:
            if not secured.plan.is_relaxed:
                self._offer(secured.plan.sites, self._table_of(secured))
        for secured in search.ranked[:1] if self._tuned else search.ranked:
            if choice_count(self._study) and not (self.layouts and self.coordinator.is_stopped()):
                self._tune_scenarios(secured.plan.sites, secured.solved.outcome.sizes)
        return search

    def _telling_scenarios(self) -> list[int]:
        """A few scenarios, by position: some that fail without devices, and a range of loads."""
        scenarios = self._scope.scenarios
        loads = [scenario_study(self._study, k).network.buses.pd.sum() for k in scenarios]
        by_load = np.argsort(np.negative(loads), kind="stable")
        spread = by_load[np.linspace(0, len(scenarios) - 1, _SEARCHED_ALONE).round().astype(int)]
        failing = [at for at, k in enumerate(scenarios) if k in self.baseline_table.failed]
        return list(dict.fromkeys([*failing[: _SEARCHED_ALONE // 2], *spread.tolist()]))

    def _search_scenario_alone(self, position: int) -> None:
        """Searches one scenario's sites, pieces and steps together, as if it lasted all year.

        A device that pays over all the scenarios pays like that in at least one.
        """
        scope, watched, warm_cuts = self.working_set
        scenario = scope.scenarios[position]
        by_itself = alone(scope, scenario, (outage for k, outage in scope.outages if k == scenario))
        working_set = WorkingSet(by_itself, watched, warm_cuts[position : position + 1])
        running = choices_of(self._study, [scenario], self.baseline_table).running
        subproblem = scenario_subproblem(self._study, self.counts, scenario, running)
        if len(scope.scenarios) > 1:
            for secured in self._search(working_set, subproblem, _SITES_FROM_EACH).ranked:
                sizes = secured.solved.outcome.sizes
                self._tune_scenarios(secured.plan.sites, sizes, self._table_of(secured))
            return
        search = self._search(working_set, subproblem, self.wanted)
        self.working_set = search.working_set
        self.method = search.coverage.method
        has_all = self.counts == [group.count for group in self._study.devices]
        self.is_conclusive = has_all and self.method == "enumerated"
        for secured in search.ranked:
            self._offer(secured.plan.sites, self._table_of(secured))

    def _take_turns(self) -> None:
        """Searches the sites again with the leader's pieces and steps, while those are new."""
        for _ in range(_TURNS):
            leader = self.leader
            if leader is None or self.coordinator.is_stopped():
                return
            if (choices := self._choices(leader.table)) in self.searches:
                return
            self._search_sites(choices)

    def _search(self, working_set: WorkingSet, subproblem: Subproblem, wanted: int) -> SearchResult:
        coordinator = self.coordinator
        states = len(working_set.scope.scenarios) + len(working_set.scope.outages)
        effort: float = _FULL_EFFORT
        is_sampled = len(working_set.scope.scenarios) < len(self._study.planning.scenarios)
        if self.brief.least_devices and is_sampled:
            # Several devices start at their best sites alone, and need only a few moves.
            effort = _EFFORT_TO_APPRAISE / sum(self.counts) ** 2
        share = min(effort / (states * self._study.network.bus_on.sum()), 1.0)
        default = max(int(share * default_budget(subproblem.study)), LEAST_BUDGET)
        solves = coordinator.budget or default
        hints = self.baseline_table.kept
        seeds = self._favourites(subproblem.study)
        return search_and_secure(coordinator, working_set, subproblem, solves, wanted, seeds, hints)

    def _favourites(self, part: Study) -> list[Plan]:
        """The plan with each device at the best site that it had alone, if only sites are open."""
        if not self.brief.favourites or pieces_of(part) or stepped(part):
            return []
        pairs = zip(part.devices, self.brief.favourites, strict=True)
        wishes = [(*liked, *group.sites) for group, liked in pairs for _ in range(group.count)]
        sites = iter(assign_sites(part.devices, wishes) or ())
        in_order = (site for group in part.devices for site in sorted(islice(sites, group.count)))
        return [Plan(tuple(in_order), (), ())]

    def _tune_scenarios(self, sites: tuple[int, ...], sizes: Sizes, *hints: ScenarioTable) -> None:
        """Searches each scenario's pieces and steps, with devices of at least those sizes."""
        coordinator = self.coordinator
        scope = self.working_set.scope
        shares_sizes = self._is_priced and len(scope.scenarios) > 1
        sizes = sizes if shares_sizes else ()
        roughly = sites, tuple(float(f"{sum(converters):.2g}") for converters in sizes)
        if roughly in self._tuned:
            return
        self._tuned.add(roughly)
        sized = self.working_set._replace(scope=scope._replace(sizes=sizes))
        table = run_searched_rows(coordinator, sized, sites, *hints, self.baseline_table)
        if not table.failed:
            self._offer(sites, table)
            if shares_sizes and not coordinator.is_stopped():
                self._resize(sites, table)

    def _resize(self, sites: tuple[int, ...], table: ScenarioTable) -> None:
        """Finds the best sizes for the table's pieces and steps, in all the scenarios at once."""
        plan = self._choices(table)._replace(sites=sites)
        secured = secure(self.coordinator, self.working_set.with_outages(table.binding()), plan)
        if secured.results:
            self._offer(sites, self._table_of(secured))

    def _offer(self, sites: tuple[int, ...], table: ScenarioTable) -> None:
        """Keeps a layout if it is within the cap, and each of its devices does some good."""
        layout = layout_of(self._study, self._scope, sites, table)
        if not self._is_priced:
            self.layouts.append(layout)
            return
        investment = layout.terms["investment"]
        rivals = []
        if self._baseline and self._baseline.is_secure:
            rivals.append(self._baseline)
            running_cost = layout.objective - self._weights["investment"] * investment
            if running_cost >= self._baseline.objective:
                return
        if (needed := self._sites_in_use(sites, table.sizes)) != sites:
            self._resize(needed, table)
            rivals += [other for other in self.layouts if other.sites == needed and other.is_secure]
            to_match = layout.objective + least_gain(self.coordinator, layout.objective)
            if any(rival.objective <= to_match for rival in rivals):
                return
        if investment <= self._scope.most_investment * (1 + _NEGLIGIBLE):
            self.layouts.append(layout)

    def _sites_in_use(self, sites: tuple[int, ...], sizes: Sizes) -> tuple[int, ...]:
        """The sites, less those whose device has no size. The absent come last in each group."""
        pairs = enumerate(zip(sites, sizes, strict=False))
        slots = iter(site if has_size(self._study, k, mva) else ABSENT for k, (site, mva) in pairs)
        in_use = tuple(
            site
            for group in self._study.devices
            for site in sorted(islice(slots, group.count), key=lambda site: site == ABSENT)
        )
        return in_use if set(in_use) != {ABSENT} else ()

    def _choices(self, table: ScenarioTable) -> Plan:
        return choices_of(self._study, self._scope.scenarios, table)

    def _table_of(self, secured: SecuredPlan) -> ScenarioTable:
        return table_of(secured.results, self._scope.scenarios, choice_count(self._study))


def run_searched_rows(
    coordinator: Coordinator, working_set: WorkingSet, sites: tuple[int, ...], *hints: ScenarioTable
) -> ScenarioTable:
    """Runs each period of the working set by itself, with devices at those sites."""
    rows = working_set.scope.scenarios
    budget = scenario_budget(coordinator, working_set.scope, divisor=3)
    periods = periods_with(coordinator.study, sites, rows)
    return merged(*run_in_groups(coordinator, working_set, sites, periods, budget, rows, *hints))
