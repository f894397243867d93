"""Plans a study: searches some scenarios, then lets all of them choose and verify a layout."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import is_sized
from ...data.network import Floats
from ...data.plan import Scope
from ...data.study import Study
from ..jobs.coordinator import Coordinator
from ..operation.balance import balance_of
from ..operation.periods import first_rows, periods_of, whole_periods
from ..operation.profile_samples import Sample, samples
from ..operation.representative import mw_from_median, stand_ins
from ..operation.scenario_table import ScenarioTable, merged
from ..search.outer_loop import ALTERNATIVES
from ..security.working_set import WorkingSet
from .device_count import shortlist_layouts
from .finalist_sizes import Finalist
from .finalists import FinalistComparison
from .layouts import (
    NO_BRIEF,
    Brief,
    Decision,
    Layout,
    Shortlist,
    hours_of,
    layout_of,
    running_costs,
)
from .one_state import best_of_search, search_one_state
from .profile_rows import RowRunner
from .underrated_sites import fairer_scope, predicted_gains_by_period
from .unpaid import nearest_to_paying

_JOINING = 3  # of the rows that fail, how many join the searched ones at a time
_PASSES = 12
_FEWEST_RUNNERS_UP = 2  # of a search on a profile, even if only the best is asked for


class _Leader(NamedTuple):
    """The layout in front after every row was run, or after some had failed with it."""

    shortlist: Shortlist  # that it comes from
    sites: tuple[int, ...]
    table: ScenarioTable
    others: tuple[Layout, ...] = ()


class Planner:
    """Plans under one set of weights. What it finds without devices serves every cap."""

    def __init__(
        self,
        coordinator: Coordinator,
        weights: Mapping[str, float],
        sets_aside: bool = False,
        brief: Brief = NO_BRIEF,
    ) -> None:
        """If it `sets_aside` the rows of a profile that fail, it plans for the others."""
        self._coordinator = coordinator
        self._study = study = coordinator.study
        self._weights = dict(weights)
        self._sets_aside = sets_aside and study.planning.profile is not None
        self._hours = hours_of(study)
        self._rows = np.arange(len(self._hours))  # but those that are set aside
        self._brief = brief
        self._full_baseline = self._brief.baseline_table
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Picks the rows to search, of which nothing is known yet."""
        self._stand_ins = np.arange(len(self._hours))  # for each row, the searched one like it
        if profile := self._study.planning.profile:
            like = stand_ins(self._study.network, profile.only(self._rows))
            self._stand_ins[self._rows] = self._rows[like]
        self._working_set = WorkingSet(Scope((), (), ()))
        self._searched_baseline: ScenarioTable | None = None
        self._predicted_gains: dict[bytes, Floats] = {}  # by the rows of a sample

    def plan(
        self,
        most_investment: float = math.inf,
        runners_up: int = ALTERNATIVES,
        price: float | None = None,
    ) -> Decision:
        """Searches some scenarios and runs all. Those that fail join the next search.

        A `price` takes the place of the weight on investment, in this call and later ones.
        """
        coordinator = self._coordinator
        if price is not None:
            self._weights["investment"] = price
        if not self._study.planning_parts:
            search = search_one_state(coordinator, self._scope(math.inf))
            return best_of_search(coordinator, search)
        self._set_aside_unmatched()
        failing: tuple[int, ...] = ()
        given = self._brief.baseline_table
        joined = self._join([*given.failed, *given.insecure.tolist()]) if given else ()
        for _ in range(_PASSES):
            working_set = self._working_set._replace(scope=self._scope(most_investment))
            has_more_rows = len(working_set.scope.scenarios) < len(self._rows)
            wanted = max(runners_up, _FEWEST_RUNNERS_UP) if has_more_rows else runners_up
            shortlist = self._shortlist(working_set, wanted)
            self._working_set = shortlist.working_set
            self._searched_baseline = shortlist.baseline_table
            if not shortlist.ranked:
                if self._set_aside_failing(shortlist, shortlist.nearest_sites, ()):
                    continue
                return Decision(shortlist, joined=joined, failed=shortlist.baseline_table.failed)
            first, *others = shortlist.ranked
            baseline_table = self._baseline_on_every_row(shortlist)
            leader = _Leader(shortlist, first.sites, first.table, tuple(others))
            if has_more_rows:
                leader = self._leader_on_every_row(shortlist, baseline_table)
            if self._brief.least_devices and not leader.sites:  # none could beat its rival
                return Decision(shortlist)
            failing = leader.table.failed
            # Devices that are chosen with the insecure rows in view might mend them.
            may_mend = first.is_secure and len(joined) < _JOINING * (_PASSES - 1)
            if not failing and self._study.devices and may_mend and not coordinator.is_stopped():
                failing = tuple(leader.table.insecure.tolist())
            if not failing:
                unsolved = tuple(np.setdiff1d(np.arange(len(self._hours)), self._rows).tolist())
                decision = self._decision(leader, baseline_table)
                return decision._replace(joined=joined, unsolved=unsolved)
            # Before a row is given up, other devices get a chance at it.
            has_had_chance = not self._study.devices or len(self._rows) < len(self._hours)
            if has_had_chance and self._set_aside_failing(
                shortlist, leader.sites, leader.table.failed
            ):
                continue
            if not self._study.devices:
                break
            joined += self._join(failing)
        return Decision(shortlist, joined=joined, failed=failing)

    def _shortlist(self, working_set: WorkingSet, runners_up: int) -> Shortlist:
        coordinator = self._coordinator
        known = self._searched_baseline
        shortlist = shortlist_layouts(coordinator, working_set, known, runners_up, self._brief)
        if self._brief.least_devices == 1 and shortlist.baseline and not shortlist.ranked:
            return shortlist._replace(ranked=nearest_to_paying(coordinator, shortlist))
        return shortlist

    def _join(self, failing: Sequence[int]) -> tuple[int, ...]:
        """Lets a few of those rows stand for their own periods, and returns them."""
        study = self._study
        if not study.planning.profile:  # every scenario is searched
            return ()
        distance = mw_from_median(study.network, study.planning.profile)
        by_distance = sorted(failing, key=lambda row: -distance[row])
        count = 1 if study.has_storage else _JOINING  # a day is a large problem
        farthest = [period[0] for period in periods_of(study, by_distance)[:count]]
        rows = whole_periods(study, farthest)
        self._stand_ins[rows] = first_rows(study)[rows]
        return tuple(farthest)

    def _set_aside_unmatched(self) -> None:
        """Sets aside the rows that fail because the units cannot match the load.

        No site would mend those, so none is sought for them.
        """
        study = self._study
        may_supply = any(group.device.may_supply_mw for group in study.devices)
        if not self._sets_aside or may_supply or study.weighs("loadability"):
            return
        if len(rows := np.flatnonzero(balance_of(study).is_unmatched)):
            self._working_set = WorkingSet(self._scope(math.inf))
            self._set_aside(self._row_runner().run_each((), rows).failed)

    def _set_aside_failing(
        self, shortlist: Shortlist, sites: tuple[int, ...], failing: tuple[int, ...]
    ) -> bool:
        """Sets aside the rows that fail with devices at those sites. Returns whether there are any.

        They are sought among those that are `failing`, and those that fail without devices.
        """
        if not self._sets_aside or self._coordinator.stop.reason == "interrupted":
            return False
        runner = self._row_runner()
        baseline = self._known_baseline(shortlist.baseline_table)
        if len(rest := np.setdiff1d(self._rows, [*baseline.scenarios, *baseline.failed])):
            baseline = merged(baseline, runner.run_each((), rest))
        self._full_baseline = baseline
        failed = baseline.failed
        if sites and (suspects := sorted({*failing, *failed})):
            failed = runner.run_each(sites, whole_periods(self._study, suspects)).failed
        return self._set_aside(failed)

    def _set_aside(self, failed: tuple[int, ...]) -> bool:
        """Goes on without those rows' periods, unless they are none or all. Says if it does."""
        rows = whole_periods(self._study, failed).tolist()
        rest = np.setdiff1d(self._rows, rows).astype(int)
        if len(rest) in (0, len(self._rows)):
            return False
        if self._full_baseline:
            # A new first row is run again, since the answer needs its prices.
            again = rest[:1].tolist() if rest[0] != self._rows[0] else []
            self._full_baseline = self._full_baseline.without([*rows, *again])
        self._rows = rest
        self._start_afresh()
        return True

    def _scope(self, most_investment: float) -> Scope:
        """The rows to search, each with the share of the hours that it stands for."""
        first = first_rows(self._study)
        stood_for = np.bincount(self._stand_ins[self._rows], self._hours[self._rows], len(first))
        hours = stood_for[first] * (self._hours / np.bincount(first, self._hours)[first])
        rows = np.flatnonzero(hours)
        total = hours[: rows[-1] + 1].sum()  # more terms would round otherwise than in checkpoints
        return Scope(
            scenarios=tuple(rows.tolist()),
            shares=tuple((hours[rows] / total).tolist()),
            weights=tuple(self._weights.items()),
            outages=self._working_set.scope.outages,
            most_investment=most_investment,
            priced=int(self._rows[0]),
        )

    def _row_runner(self) -> RowRunner:
        return RowRunner(self._coordinator, self._working_set, self._stand_ins, self._rows)

    def _known_baseline(self, searched: ScenarioTable) -> ScenarioTable:
        """The rows that have been run without devices, and in their place any just `searched`."""
        if self._full_baseline is None:
            return searched
        return merged(
            searched, self._full_baseline.without([*searched.scenarios, *searched.failed])
        )

    def _baseline_on_every_row(self, shortlist: Shortlist) -> ScenarioTable:
        """Runs the rows without devices, unless some are known to fail. None is run twice."""
        if given := self._brief.baseline_table:
            own = shortlist.baseline
            if not (own and given.passes and len(own.table.scenarios) == len(self._hours)):
                return given
            # A search of every row may have come upon a better way to run them without devices.
            known = layout_of(self._study, self._working_set.scope, (), given)
            return min(known, own, key=lambda layout: layout.rank).table
        table = self._known_baseline(shortlist.baseline_table)
        if shortlist.baseline and not table.failed:
            table = self._row_runner().complete(shortlist.baseline._replace(table=table))
        self._full_baseline = table
        return table

    def _leader_on_every_row(self, shortlist: Shortlist, baseline_table: ScenarioTable) -> _Leader:
        """Runs the finalists beyond the searched rows, and tunes their sizes there."""
        study = self._study
        scope = self._working_set.scope
        runner = self._row_runner()
        first = shortlist.ranked[0]
        leader = _Leader(shortlist, (), baseline_table)  # until some devices do better than none
        if not first.sites and not (baseline_table.passes and shortlist.searches):
            return leader
        if not first.is_secure:
            return _Leader(shortlist, first.sites, runner.complete(first, baseline_table))
        costs = None
        if baseline_table.passes:
            costs = running_costs(study, self._weights, baseline_table)
        growing = samples(study, self._rows, scope.scenarios, costs)
        finalists = self._finalists(shortlist, baseline_table, growing[0])
        comparison = FinalistComparison(runner, baseline_table, self._brief)
        if failing := comparison.run(finalists, growing, must_pass=bool(first.sites)):
            table = failing.table
            if not table.failed:  # but insecure, so it may yet be the answer
                table = runner.complete(failing.searched._replace(table=table), baseline_table)
            return _Leader(shortlist, failing.searched.sites, table)
        finishers = [finalist for finalist in finalists if finalist.sample is growing[-1]]
        winner = min(finishers, key=lambda one: comparison.layout(one).rank, default=None)
        if winner:
            leader = _Leader(winner.shortlist, winner.searched.sites, winner.table)
        others = [one for one in finalists if one is not winner and one.has_passed]
        return leader._replace(others=tuple(comparison.layout(one, leader.table) for one in others))

    def _finalists(
        self, shortlist: Shortlist, baseline_table: ScenarioTable, sample: Sample
    ) -> list[Finalist]:
        """The search's best, and those of a second search if its rows underrated some site."""
        coordinator = self._coordinator
        scope = self._working_set.scope
        finalists = {
            layout.sites: Finalist(shortlist, layout)
            for layout in shortlist.ranked
            if layout.sites and layout.is_secure
        }
        # Favourites have been judged on every row already.
        is_settled = self._brief.favourites or not _has_a_choice(self._study)
        if coordinator.is_stopped() or (finalists and is_settled):
            return list(finalists.values())
        gains = self._predicted_gains
        if (rows := sample.rows.tobytes()) not in gains:
            gains[rows] = predicted_gains_by_period(coordinator, scope, baseline_table, sample)
        if fairer := fairer_scope(scope, sample, gains[rows]):
            afresh = WorkingSet(fairer, self._working_set.watched)
            second = shortlist_layouts(coordinator, afresh, None, _FEWEST_RUNNERS_UP, self._brief)
            for layout in second.ranked:
                if layout.sites in finalists:
                    finalists[layout.sites].other_sizes.append(layout.table.sizes)
                elif layout.sites and layout.is_secure:
                    finalists[layout.sites] = Finalist(second, layout)
        return list(finalists.values())

    def _decision(self, leader: _Leader, baseline_table: ScenarioTable) -> Decision:
        """Takes the leader, unless it turns out not to pay on every row."""
        study = self._study
        scope = self._working_set.scope
        shortlist, sites, table, others = leader
        best = layout_of(study, scope, sites, table, self._hours)
        if not best.is_secure:
            return Decision(shortlist, best)
        baseline = None
        if baseline_table.passes:
            baseline = layout_of(study, scope, (), baseline_table, self._hours)
            if sites:
                baseline = self.with_choices_of(baseline, table)
            may_build_nothing = study.weighs("investment") and not self._brief.least_devices
            if may_build_nothing and baseline.objective <= best.objective:
                others = (best, *others)
                best = baseline
        secure = (layout for layout in others if layout.sites and layout.is_secure)
        runners_up = tuple(sorted(secure, key=lambda layout: layout.objective))
        return Decision(shortlist, best, baseline, runners_up)

    def with_choices_of(
        self, layout: Layout, other: ScenarioTable, tried: ScenarioTable | None = None
    ) -> Layout:
        """A layout on every row, with the other's units, pieces and steps where those do better."""
        table = self._row_runner().with_choices_of(layout, other, tried)
        return layout_of(self._study, self._working_set.scope, layout.sites, table, self._hours)


def _has_a_choice(study: Study) -> bool:
    """Whether there is more to choose than one device at one site, whose size has no price."""
    group, *others = study.devices
    return bool(others) or len(group.sites) > 1 or any(is_sized(study, group, k) for k in (0, 1))
