"""The best layouts of a given number of devices, with every scenario's pieces and steps.

Sites, pieces and steps depend on each other: a device may pay only because it lets a unit cross a
prohibited zone, or does what a coarse bank cannot. docs/search.md gives the stages.
"""

import math
from itertools import islice
from typing import Self

import numpy as np

from ...data.derived.economics import fixed_capital, hourly
from ...data.derived.pieces import pieces_of
from ...data.derived.states import in_scenario
from ...data.plan import ABSENT, RELAXED, Plan, Sizes
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable, merged, table_of
from ..operation.scenarios import choice_count, operate_all
from ..operation.scope_search import SearchResult, View, has_size, least_gain, search
from ..search.outer_loop import default_budget
from ..security.secure import alone, secure
from ..security.working_set import SecuredPlan, WorkingSet
from .layouts import LEAST_BUDGET, Layout, hours_in, layout_of, scenario_budget
from .views import choices_of, scenario_view, sites_view

EVERY_SITE = "every site"  # the method, if not every combination with the other choices was tried

_FULL_EFFORT = 1500  # buses in all the states of a problem; a larger one gets fewer solves
_NEGLIGIBLE = 1e-5  # of the objective
_SCOUTED = 4  # scenarios that are searched by themselves
_SITES_A_SCOUT = 2
_TURNS = 3  # of choosing sites for the best pieces and steps, and those for the sites


class Shortlist:
    """`counts` goes by the study's groups of devices, and `bare` is the ledger without any."""

    def __init__(
        self,
        coordinator: Coordinator,
        working_set: WorkingSet,
        budget: int | None,
        bare: ScenarioTable,
        counts: list[int],
        wanted: int,
    ) -> None:
        self._session = coordinator
        self._study = coordinator.study
        self._budget = budget
        self._bare = bare
        self._wanted = wanted
        self._scope = working_set.scope
        self._is_sized = self._study.weighs("investment")
        self._is_shared = self._is_sized and len(working_set.scope.scenarios) > 1
        if working_set.scope.per_mva is not None:  # the devices are taken to be free
            weights = dict(working_set.scope.weights) | {"investment": 0.0}
            self._scope = working_set.scope._replace(weights=tuple(weights.items()))
        self._baseline = None if bare.failed else self._layout((), bare)
        self._searches: dict[Plan, SearchResult] = {}  # by the pieces and steps that were held
        self._settled: set[tuple[tuple[int, ...], tuple[float, ...]]] = set()
        self.working_set = working_set
        self.counts = counts
        self.layouts: list[Layout] = []  # one with no sites has only better pieces or steps
        self.method = "none"
        self.least_violation = 0.0
        self.is_conclusive = False  # whether no other pieces or steps could change the ranking

    @property
    def searches(self) -> list[SearchResult]:
        """Those of sites alone. The first held the baseline's choices."""
        return list(self._searches.values())

    @property
    def leader(self) -> Layout | None:
        placed = (layout for layout in self.layouts if layout.sites)
        return min(placed, key=lambda layout: layout.rank, default=None)

    def searched(self) -> Self:
        held = self._choices(self._bare)
        relaxed = held._replace(steps=(RELAXED,) * len(held.steps))
        first = self._search_sites(relaxed)
        self.least_violation = min(
            (outcome.violation for outcome in first.history.outcomes.values()), default=0.0
        )
        self.method = first.coverage.method
        if choice_count(self._study) and self.method == "enumerated":
            self.method = EVERY_SITE
        self.is_conclusive = self._is_conclusive(first)
        if self.is_conclusive or self._session.is_stopped():
            return self
        if relaxed != held:
            del self._searches[relaxed]  # its values are out of reach
            self._search_sites(held)
        for position in self._scouted():
            self._scout(position)
        self._take_turns()
        return self

    def adopt(self, layout: Layout) -> None:
        """Tries a layout that was found at another price."""
        self._resize(layout.sites, layout.ledger)
        self._settle(layout.sites, layout.ledger.sizes, layout.ledger)
        self._take_turns()

    def _is_conclusive(self, relaxed: SearchResult) -> bool:
        """Without a choice of pieces, no site does better than it did with the steps relaxed."""
        if not choice_count(self._study):
            return True
        if any(len(pieces) > 1 for pieces in pieces_of(self._study).values()):
            return False
        estimates = [outcome.objective for outcome in relaxed.history.outcomes.values()]
        least = relaxed.ranked[0].value if relaxed.ranked else min(estimates, default=math.inf)
        reached = [layout.objective - self._fixed_cost(layout.sites) for layout in self.layouts]
        if self._is_sized and self._baseline:
            reached.append(self._baseline.objective)
        return min(reached, default=math.inf) <= least + _NEGLIGIBLE * abs(least)

    def _search_sites(self, choices: Plan) -> SearchResult:
        """With those pieces and steps held. Its best sites then get choices of their own."""
        view = sites_view(self._study, self.counts, choices)
        found = self._searches[choices] = self._search(self.working_set, view, self._wanted)
        self.working_set = found.working_set
        for secured in found.ranked:
            if not secured.plan.is_relaxed:
                self._enter(secured)
        is_first = not self._settled
        for secured in found.ranked[: None if is_first else 1]:
            if choice_count(self._study) and not (self.layouts and self._session.is_stopped()):
                self._settle(secured.plan.sites, secured.solved.outcome.sizes)
        return found

    def _scouted(self) -> list[int]:
        """A few scenarios, by position: some that fail without devices, and a range of loads."""
        study = self._study
        scenarios = self._scope.scenarios
        states = (in_scenario(study, study.planning.scenarios[k]) for k in scenarios)
        by_load = np.argsort([-state.network.buses.pd.sum() for state in states], kind="stable")
        spread = by_load[np.linspace(0, len(scenarios) - 1, _SCOUTED).round().astype(int)]
        failing = [position for position, k in enumerate(scenarios) if k in self._bare.failed]
        return list(dict.fromkeys([*failing[: _SCOUTED // 2], *spread.tolist()]))

    def _scout(self, position: int) -> None:
        """Searches one scenario's sites, pieces and steps together, as if it lasted all year.

        A device that pays over all the scenarios pays like that in at least one.
        """
        if self._session.is_stopped():
            return
        scope = self.working_set.scope
        scenario = self._scope.scenarios[position]
        outages = (outage for at, outage in scope.outages if at == scenario)
        warm_cuts = self.working_set.warm_cuts[position : position + 1]
        working_set = WorkingSet(
            alone(scope, scenario, outages), self.working_set.watched, warm_cuts
        )
        view = scenario_view(self._study, self.counts, scenario)
        if len(scope.scenarios) == 1:
            found = self._search(working_set, view, self._wanted)
            self.working_set = found.working_set
            self.method = found.coverage.method
            has_all = self.counts == [group.count for group in self._study.devices]
            self.is_conclusive = has_all and self.method == "enumerated"
            for secured in found.ranked:
                self._enter(secured)
            return
        for secured in self._search(working_set, view, _SITES_A_SCOUT).ranked:
            self._settle(secured.plan.sites, secured.solved.outcome.sizes, self._ledger(secured))

    def _take_turns(self) -> None:
        for _ in range(_TURNS):
            leader = self.leader
            if leader is None or self._session.is_stopped():
                return
            if (choices := self._choices(leader.ledger)) in self._searches:
                return
            self._search_sites(choices)

    def _search(self, working_set: WorkingSet, view: View, wanted: int) -> SearchResult:
        states = len(working_set.scope.scenarios) + len(working_set.scope.outages)
        share = min(_FULL_EFFORT / (states * self._study.network.bus_on.sum()), 1.0)
        solves = self._budget or max(int(share * default_budget(view.study)), LEAST_BUDGET)
        return search(self._session, working_set, view, solves, wanted, hints=self._bare.kept)

    def _settle(self, sites: tuple[int, ...], sizes: Sizes, *hints: ScenarioTable) -> None:
        """Searches each scenario's pieces and steps, with devices of at least those sizes."""
        scope = self.working_set.scope
        sizes = sizes if self._is_shared else ()
        key = sites, tuple(float(f"{sum(converters):.2g}") for converters in sizes)
        if key in self._settled:
            return
        self._settled.add(key)
        working_set = self.working_set._replace(scope=scope._replace(sizes=sizes))
        effort = self._budget or max(scenario_budget(self._study, scope, None) // 3, LEAST_BUDGET)
        groups = [[k] for k in scope.scenarios]
        hints = (*hints, self._bare)
        ledgers = operate_all(
            self._session, working_set, sites, groups, effort, scope.scenarios, *hints
        )
        ledger = merged(list(ledgers))
        if not ledger.failed:
            self._add(sites, ledger)
            if self._is_shared and not self._session.is_stopped():
                self._resize(sites, ledger)

    def _resize(self, sites: tuple[int, ...], ledger: ScenarioTable) -> None:
        """Finds the best sizes for the ledger's pieces and steps, in all the scenarios at once."""
        plan = self._choices(ledger)._replace(sites=sites)
        secured = secure(self._session, self.working_set.with_outages(ledger.binding()), plan)
        if secured.results:
            self._enter(secured)

    def _enter(self, secured: SecuredPlan) -> None:
        self._add(secured.plan.sites, self._ledger(secured))

    def _add(self, sites: tuple[int, ...], ledger: ScenarioTable) -> None:
        """Keeps a layout if it is within the cap, and each of its devices does some good."""
        layout = self._layout(sites, ledger)
        if not self._is_sized:
            self.layouts.append(layout)
            return
        investment = layout.terms["investment"]
        rivals = []
        if self._baseline and self._baseline.is_secure:
            rivals.append(self._baseline)
            running = layout.objective - dict(self._scope.weights)["investment"] * investment
            if running >= self._baseline.objective:
                return
        if (needed := self._needed(sites, ledger.sizes)) != sites:
            self._resize(needed, ledger)
            rivals += [other for other in self.layouts if other.sites == needed and other.is_secure]
            to_match = layout.objective + least_gain(self._session, layout.objective)
            if any(rival.objective <= to_match for rival in rivals):
                return
        if investment <= self._scope.most_investment * (1 + _NEGLIGIBLE):
            self.layouts.append(layout)

    def _needed(self, sites: tuple[int, ...], sizes: Sizes) -> tuple[int, ...]:
        """The sites, less those whose device has no size."""
        pairs = zip(sites, sizes, strict=False)
        kept = iter(site if has_size(self._study, mva) else ABSENT for site, mva in pairs)
        needed = tuple(
            site
            for group in self._study.devices
            for site in sorted(islice(kept, group.count), key=lambda site: site == ABSENT)
        )
        return needed if set(needed) != {ABSENT} else ()

    def _choices(self, ledger: ScenarioTable) -> Plan:
        return choices_of(self._study, self._scope.scenarios, ledger)

    def _ledger(self, secured: SecuredPlan) -> ScenarioTable:
        return table_of(secured.results, self._scope.scenarios, choice_count(self._study))

    def _layout(self, sites: tuple[int, ...], ledger: ScenarioTable) -> Layout:
        hours = hours_in(self._study, self._scope)
        return layout_of(self._study, self._scope, sites, ledger, hours)

    def _fixed_cost(self, sites: tuple[int, ...]) -> float:
        """What the devices add to the objective whatever their size."""
        weight = dict(self._scope.weights)["investment"] if self._is_sized else 0.0
        return weight * float(hourly(self._study, fixed_capital(self._study, sites)))
