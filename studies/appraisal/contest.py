"""Runs the year without devices once, then each option against it, and then their combinations."""

import logging

from ...data.device import Storage
from ..answer.run_search import decide
from ..diagnosis.no_answer import diagnose
from ..investment.layouts import Brief, running_costs
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable
from .options import option_names
from .standings import Entry, Standings

_log = logging.getLogger("factsopf.rows")

_RUNNERS_UP = 2
_NEARLY_PAYS = 0.5  # of its cost, which a battery must save alone to be tried with the others


class Contest:
    """Plans one study's options in turn, on the same workers."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._planners: dict[tuple[int, ...], Planner] = {}

    def run(self) -> Standings:
        coordinator = self._coordinator
        names = option_names(coordinator.study)
        _log.info("without devices")
        with coordinator.stop.within(1 / (len(names) + 2)):
            alone = coordinator.with_groups(())
            self._nothing = Entry((), alone, *decide(alone))
        coordinator.by_cuts = alone.by_cuts
        options = []
        for number, name in enumerate(names):
            _log.info(f"option {number + 1} of {len(names)}: {name}")
            with coordinator.stop.within(1 / (len(names) + 1 - number)):
                options.append(self._planned((number,), Brief(least_devices=1)))
        combination = self._combined(options)
        return Standings(
            self._nothing,
            list(map(self._against_the_baseline, options)),
            combination and self._against_the_baseline(combination),
        )

    def _planned(self, groups: tuple[int, ...], brief: Brief) -> Entry:
        """The best layout of those groups."""
        if self._coordinator.stop.is_interrupted:
            raise KeyboardInterrupt  # a ranking that lacks some options would mislead
        coordinator = self._coordinator.with_groups(groups)
        study = coordinator.study
        brief = brief._replace(baseline_table=self._baseline_table())
        planner = self._planners[groups] = Planner(coordinator, study.weights, brief=brief)
        decision = planner.plan(runners_up=_RUNNERS_UP)
        if decision.baseline:  # which may have found better choices of units or steps
            improved = self._nothing.decision._replace(
                best=decision.baseline, baseline=decision.baseline
            )
            self._nothing = self._nothing._replace(decision=improved)
        is_unexplained = decision.best is None and brief.least_devices == 1
        failure = diagnose(coordinator, decision) if is_unexplained else None
        return Entry(groups, coordinator, decision, failure)

    def _baseline_table(self) -> ScenarioTable:
        decision = self._nothing.decision
        if decision.best is None:
            return decision.shortlist.baseline_table._replace(failed=decision.failed)
        return decision.best.table._replace(failed=decision.unsolved)

    def _combined(self, options: list[Entry]) -> Entry | None:
        """The best of two or more devices, of any options that may be worth having together."""
        leader = min([self._nothing, *options], key=lambda entry: entry.objective)
        joining = [entry for entry in options if self._may_join(entry, leader)]
        if len(joining) < 2:
            return None
        study = self._coordinator.study
        to_beat = None
        if leader.layout:
            to_beat = running_costs(study, study.weights, leader.layout.table) + leader.paid
        favourites = tuple(entry.sites for entry in joining)
        _log.info("the options together")
        groups = tuple(entry.groups[0] for entry in joining)
        entry = self._planned(groups, Brief(None, 2, to_beat, favourites))
        return entry if entry.layout else None

    def _may_join(self, entry: Entry, leader: Entry) -> bool:
        """Any option may but a battery that is far from paying, which makes every search slow."""
        (group,) = entry.coordinator.study.devices
        if not isinstance(group.device, Storage) or leader.layout is None:
            return True
        if entry.layout is None:
            return False
        reference = self._nothing if self._nothing.layout else leader
        return entry.objective - reference.objective <= (1 - _NEARLY_PAYS) * entry.paid

    def _against_the_baseline(self, entry: Entry) -> Entry:
        """The entry with the final baseline, whose choices it tries where they are new to it."""
        baseline = self._nothing.layout
        decision = entry.decision
        if not (baseline and entry.layout and decision.baseline):
            return entry
        planner = self._planners[entry.groups]
        best = planner.with_choices_of(entry.layout, baseline.table, decision.baseline.table)
        return entry._replace(decision=decision._replace(best=best, baseline=baseline))
