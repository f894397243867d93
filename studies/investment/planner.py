"""From the searched scenarios to all of them: a profile's rows choose the answer, and verify it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...data.derived.representative import stand_ins
from ...data.network import Floats
from ...data.plan import Scope
from ..jobs.coordinator import Coordinator
from ..operation.samples import Sample, samples
from ..operation.scenario_table import ScenarioTable, merged
from ..operation.scenarios import choice_count
from ..search.outer_loop import ALTERNATIVES
from ..security.working_set import WorkingSet
from .finals import Finalist, Finals
from .layouts import Layout, Placement, Planned, hours_of, layout_of, operating, state_count
from .one_state import best_of_search, search_one_state
from .overlooked import other_scope, promises_by_row
from .rows import Rows, oddness
from .siting import place

MOST_FILES = 200  # states that all get a case file
_JOINING = 3  # of the rows that fail, at a time
_PASSES = 12
_FEWEST_FINALISTS = 3  # of one search on a profile, even if only the best is asked for


class _Decided(NamedTuple):
    """The layout in front after every row, or the one whose ledger says which rows it fails on."""

    placement: Placement
    sites: tuple[int, ...]
    ledger: ScenarioTable
    others: tuple[Layout, ...] = ()


class Planner:
    """Plans under one set of weights. What it finds without devices serves every cap."""

    def __init__(
        self, coordinator: Coordinator, weights: Mapping[str, float], budget: int | None
    ) -> None:
        self._session = coordinator
        self._study = coordinator.study
        self._budget = budget
        self._weights = tuple(weights.items())
        self._hours = hours_of(coordinator.study)
        profile = self._study.planning.profile
        self._stand_ins = (
            stand_ins(self._study.network, profile) if profile else np.arange(len(self._hours))
        )
        self._working_set = WorkingSet(Scope((), (), ()))
        self._bare: ScenarioTable | None = None  # of the searched scenarios
        self._bare_year: ScenarioTable | None = None
        self._promises: dict[bytes, Floats] = {}  # by the rows of a sample

    def plan(
        self,
        most_investment: float = math.inf,
        runners_up: int = ALTERNATIVES,
        price: float | None = None,
    ) -> Planned:
        """A `price` takes the place of the weight on investment."""
        if price is not None:
            self._weights = tuple((dict(self._weights) | {"investment": price}).items())
        if not self._study.planning_parts:
            search = search_one_state(
                self._session, WorkingSet(self._scope(math.inf)), self._budget
            )
            return best_of_search(self._session, search)
        joined: list[int] = []
        for _ in range(_PASSES):
            working_set = self._working_set._replace(scope=self._scope(most_investment))
            has_more_rows = len(working_set.scope.scenarios) < len(self._hours)
            wanted = max(runners_up, _FEWEST_FINALISTS - 1) if has_more_rows else runners_up
            placement = place(self._session, working_set, self._budget, self._bare, wanted)
            self._working_set = placement.working_set
            self._bare = placement.bare
            if not placement.ranked:
                return Planned(None, None, placement, tuple(joined), placement.bare.failed)
            leader, *others = placement.ranked
            bare = self._without_devices(placement)
            decided = _Decided(placement, leader.sites, leader.ledger, tuple(others))
            if has_more_rows:
                decided = self._on_every_row(placement, bare)
            ledger = decided.ledger
            failing = ledger.failed or self._worth_joining(leader, ledger, len(joined))
            if not failing:
                return self._planned(decided)._replace(joined=tuple(joined))
            if not self._study.devices:
                break
            joined += (worst := self._most_extreme(failing))
            self._stand_ins[worst] = worst
        return Planned(None, None, placement, tuple(joined), ledger.failed)

    def _worth_joining(self, leader: Layout, ledger: ScenarioTable, joined: int) -> tuple[int, ...]:
        """The rows that are insecure, if devices chosen with them in view might mend that."""
        may_help = self._study.devices and leader.is_secure and joined < _JOINING * (_PASSES - 1)
        return (
            tuple(ledger.insecure.tolist()) if may_help and not self._session.is_stopped() else ()
        )

    def _scope(self, most_investment: float) -> Scope:
        hours = np.bincount(self._stand_ins, self._hours)
        rows = np.flatnonzero(hours)
        shares = tuple((hours[rows] / hours.sum()).tolist())
        outages = self._working_set.scope.outages
        return Scope(
            tuple(rows.tolist()), shares, self._weights, outages, most_investment=most_investment
        )

    def _rows(self) -> Rows:
        keeps_all = state_count(self._study) <= MOST_FILES
        return Rows(self._session, self._working_set, self._stand_ins, self._budget, keeps_all)

    def _without_devices(self, placement: Placement) -> ScenarioTable:
        if placement.baseline is None or len(placement.bare.scenarios) == len(self._hours):
            self._bare_year = placement.bare
        elif self._bare_year is None or set(self._bare_year.failed) & set(
            self._working_set.scope.scenarios
        ):
            self._bare_year = self._rows().completed(placement.baseline)
        return self._bare_year

    def _on_every_row(self, placement: Placement, bare: ScenarioTable) -> _Decided:
        """Runs the finalists beyond the searched rows, and tunes their sizes there."""
        study = self._study
        scope = self._working_set.scope
        rows = self._rows()
        leader = placement.ranked[0]
        if not leader.sites and not (bare.passes and placement.searches):
            return _Decided(placement, (), bare)
        if not leader.is_secure:
            return _Decided(placement, leader.sites, rows.completed(leader, bare))
        costs = operating(study, dict(self._weights), bare) if bare.passes else None
        growing = samples(study, scope.scenarios, costs)
        finalists = self._finalists(placement, bare, growing[0])
        finals = Finals(self._session, scope, self._hours, rows, bare)
        if failing := finals.run(finalists, growing, must_pass=bool(leader.sites)):
            ledger = failing.ledgers[failing.sizes]
            if not ledger.failed:  # but insecure, so it may yet be the answer
                ledger = rows.completed(failing.searched._replace(ledger=ledger), bare)
            return _Decided(placement, failing.searched.sites, ledger)
        finishers = [finalist for finalist in finalists if finalist.sample is growing[-1]]
        winner = min(finishers, key=lambda finalist: finals.layout(finalist).rank, default=None)
        decided = _Decided(placement, (), bare)
        if winner:
            ledger = winner.ledgers[winner.sizes]
            decided = _Decided(winner.placement, winner.searched.sites, ledger)
        others = [one for one in finalists if one is not winner and one.has_passed]
        return decided._replace(others=tuple(finals.layout(one, decided.ledger) for one in others))

    def _finalists(
        self, placement: Placement, bare: ScenarioTable, sample: Sample
    ) -> list[Finalist]:
        """The search's best, and those of a second search if its rows underrated some site."""
        coordinator = self._session
        working_set = self._working_set
        finalists = {
            layout.sites: Finalist.of(placement, layout)
            for layout in placement.ranked
            if layout.sites and layout.is_secure
        }
        if coordinator.is_stopped():
            return list(finalists.values())
        if (key := sample.rows.tobytes()) not in self._promises:
            self._promises[key] = promises_by_row(coordinator, working_set, bare, sample)
        if scope := other_scope(working_set.scope, sample, self._promises[key]):
            second = place(
                coordinator,
                WorkingSet(scope, working_set.watched),
                self._budget,
                None,
                _FEWEST_FINALISTS - 1,
            )
            for layout in second.ranked:
                if layout.sites in finalists:
                    finalists[layout.sites].second_opinion = layout.ledger.sizes
                elif layout.sites and layout.is_secure:
                    finalists[layout.sites] = Finalist.of(second, layout)
        return list(finalists.values())

    def _planned(self, decided: _Decided) -> Planned:
        study = self._study
        scope = self._working_set.scope
        bare = self._bare_year
        placement, sites, ledger, others = decided
        best = layout_of(study, scope, sites, ledger, self._hours)
        baseline = None
        if not best.is_secure:
            return Planned(None, None, placement, least_insecure=best)
        if bare is not None and bare.passes:
            bare = self._with_choices_of(ledger, bare) if sites else bare
            baseline = layout_of(study, scope, (), bare, self._hours)
            # The searched rows may have promised more than the year gives.
            if study.weighs("investment") and baseline.objective <= best.objective:
                best, others = baseline, (best, *others)
        secure = (layout for layout in others if layout.sites and layout.is_secure)
        runners_up = tuple(sorted(secure, key=lambda layout: layout.objective))
        return Planned(best, baseline, placement, runners_up=runners_up)

    def _most_extreme(self, rows: tuple[int, ...]) -> list[int]:
        odd = oddness(self._study)
        return sorted(rows, key=lambda row: -odd[row])[:_JOINING]

    def _with_choices_of(self, ledger: ScenarioTable, bare: ScenarioTable) -> ScenarioTable:
        """Better pieces or steps that were found only with the devices are no gain of theirs."""
        study = self._study
        weights = dict(self._weights)
        if not choice_count(study):
            return bare
        rows = bare.scenarios[(ledger.choices != bare.choices).any(axis=1)]
        if not len(rows):
            return bare
        again = self._rows().without_devices(bare, rows, ledger)
        if not len(again.scenarios):
            return bare
        old, new = (operating(study, weights, one) for one in (bare.only(again.scenarios), again))
        better = np.setdiff1d(again.scenarios[new < old], again.insecure)
        return merged([bare.only(np.setdiff1d(bare.scenarios, better)), again.only(better)])
