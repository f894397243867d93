"""What the optimiser is shown of a plan's outages, and what comes of securing it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...data.plan import Plan, Scope
from ..cuts.warm_start import WarmStartCuts
from ..jobs.kinds import Pair, ScenarioResult, Solved


class WorkingSet(NamedTuple):
    """What the optimiser is shown."""

    scope: Scope
    watched: frozenset[int] | None = None  # ratings; None until something has been solved
    warm_cuts: tuple[WarmStartCuts, ...] = ()  # by cuts: one for each scenario, or none

    def watching(self, numbers: Iterable[int]) -> "WorkingSet":
        return self._replace(watched=frozenset(numbers).union(self.watched or ()))

    def with_outages(self, outages: Iterable[Pair]) -> "WorkingSet":
        return self._replace(scope=self.scope._replace(outages=tuple(sorted(set(outages)))))


class SecuredPlan(NamedTuple):
    plan: Plan
    working_set: WorkingSet  # as it ended
    solved: Solved  # the last solve
    results: tuple[
        ScenarioResult, ...
    ] = ()  # with every outage; none if it failed, or was given up
    value: float = math.inf  # Ipopt's objective, with the shedding that it did not see
    newest: tuple[Pair, ...] = ()  # the outages that joined last

    @property
    def is_secure(self) -> bool:
        """Whether every hard limit holds in every state."""
        screened = (own.screened for own in self.results if own.screened is not None)
        return bool(self.results) and not any(own.states["hard_excess"].any() for own in screened)

    @property
    def binding(self) -> list[Pair]:
        return [(own.scenario, outage) for own in self.results for outage in own.binding]
