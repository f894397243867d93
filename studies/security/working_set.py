"""The part of a study that the optimiser is given, and what comes of securing a plan."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...data.plan import Plan, Scope
from ..cuts.warm_start import WarmStartCuts
from ..jobs.kinds import Pair, ScenarioResult, Solved, binding_pairs


class WorkingSet(NamedTuple):
    """The states, ratings and cuts that a solve starts with. Others are added as they bind."""

    scope: Scope
    watched: frozenset[int] | None = None  # ratings; None until something has been solved
    warm_cuts: tuple[WarmStartCuts, ...] = ()  # by cuts: one for each scenario, or none

    def watching(self, numbers: Iterable[int]) -> "WorkingSet":
        """The same, with these ratings too."""
        return self._replace(watched=frozenset(numbers).union(self.watched or ()))

    def with_outages(self, outages: Iterable[Pair]) -> "WorkingSet":
        """The same, with states for these outages and no others."""
        return self._replace(scope=self.scope._replace(outages=tuple(sorted(set(outages)))))


class SecuredPlan(NamedTuple):
    """What came of securing one plan. It has no `results` if that failed, or was given up."""

    plan: Plan
    working_set: WorkingSet  # as it ended
    solved: Solved  # the last solve
    results: tuple[ScenarioResult, ...] = ()  # with every outage
    value: float = math.inf  # Ipopt's objective, with the shedding that it did not see
    newest: tuple[Pair, ...] = ()  # the outages that joined last

    @property
    def is_secure(self) -> bool:
        """Whether every hard limit holds in every state."""
        tables = (result.screened.states for result in self.results if result.screened is not None)
        return bool(self.results) and not any(table["hard_excess"].any() for table in tables)

    @property
    def binding(self) -> list[Pair]:
        return binding_pairs(self.results)
