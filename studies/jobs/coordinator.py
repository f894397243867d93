"""Hands out the jobs of a study's search, and keeps count of its solves and its time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ...data.plan import Scope
from ...data.study import Study
from ...metaheur import Algorithm
from ..cuts.jobs import Optimise
from ..loading.devices import with_groups
from ..running.stop import Stop
from ..running.workers import Runner
from .kinds import (
    CheckFeasibility,
    EstimatePlan,
    FindResponse,
    RunScenarios,
    SolvePlan,
    Unmet,
    WithGroups,
    unwrapped,
)
from .scope_solver import ScopeSolver

_LARGE = 150  # buses
_SOLVED_BY_IPOPT = (SolvePlan, FindResponse, CheckFeasibility, Optimise, EstimatePlan)


@dataclass
class Coordinator:
    """What every step of a search works with: the study, its workers and its time limit."""

    study: Study
    runner: Runner
    solver_here: Callable[[Scope], ScopeSolver]  # in this process, for work that is not stored
    algorithm: Algorithm
    seed: int
    stop: Stop
    has_outage_rules: bool  # whether users' constraints hold after outages
    by_cuts: bool  # or else the outages that bind are states of the model
    budget: int | None = None  # solves for each search, if it is not left to the search itself
    observer: Callable[[int], None] = lambda solves: None
    solves: int = 0  # jobs for Ipopt, so far
    solves_ahead: int = 0  # that the present run through a profile's rows should still take
    round_seconds: float = 0.0  # that the latest round of cuts took, with every outage run
    _checks: dict[CheckFeasibility, Unmet | None] = field(default_factory=dict)

    @property
    def is_large(self) -> bool:
        """Whether Ipopt takes minutes to give up on several states together."""
        return int(self.study.network.bus_on.sum()) > _LARGE

    def run(self, jobs: Iterable[Any]) -> Iterator[Any]:
        """Gives the jobs' results in their order, as they arrive."""
        listed = list(jobs)
        for job, result in zip(map(unwrapped, listed), self.runner(listed), strict=False):
            if isinstance(job, RunScenarios):
                self.solves += result.solves
                self.stop.was_hurried |= result.is_cut_short
            elif isinstance(job, _SOLVED_BY_IPOPT):
                self.solves += 1
            self.observer(self.solves)
            yield result

    def with_groups(self, groups: tuple[int, ...]) -> "Coordinator":
        """A coordinator of the study with only those groups of devices, on the same workers."""

        def run(jobs: Iterable[Any]) -> Iterator[Any]:
            return self.run(WithGroups(groups, job) for job in jobs)

        study = with_groups(self.study, groups)
        return replace(self, study=study, runner=run, observer=lambda solves: None, _checks={})

    def unmet(self, checks: Iterable[CheckFeasibility]) -> list[Unmet]:
        """The states among those checks that cannot be met.

        Each check runs only once, since a search and its diagnosis have the same questions.
        """
        listed = list(checks)
        new = [check for check in listed if check not in self._checks]
        self._checks.update(zip(new, self.run(new), strict=True))
        return [unmet for check in listed if (unmet := self._checks[check])]

    def is_stopped(self) -> bool:
        """Whether the time limit has passed, or the user has interrupted."""
        return self.stop.lacks(0.0)

    def is_out_of_time(self) -> bool:
        """Whether to stop, since not even one more point could be found and judged."""
        return self.stop.lacks(self.round_seconds)


def needs_cuts(study: Study) -> bool:
    """Whether the study's outages must be met by cuts.

    Only the textbook's states, with hard limits, can be written as smooth equations. They keep
    the units, the ratings and the whole load that they were written with, and a device in them
    keeps either all of its settings or none.
    """
    has_priced_limits = study.weighs("overload") or study.weighs("voltage_excess")
    varies = study.switched_units or study.rerated_branches or study.weighs("unserved")
    is_held = any(group.device.is_wire or group.device.held_settings for group in study.devices)
    is_smooth = study.security.is_textbook and not (
        has_priced_limits or varies or is_held or study.has_storage
    )
    return bool(study.security.outages) and not is_smooth
