"""What every step of a study's search works with."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...data.plan import Scope
from ...data.study import Study
from ...metaheur import Algorithm
from ..cuts.jobs import Optimise
from ..running.stop import Stop
from ..running.workers import Runner
from .kinds import CheckFeasibility, EstimatePlan, FindResponse, RunScenarios, SolvePlan, Unmet
from .scope_solver import ScopeSolver

_LARGE = 150  # buses


@dataclass
class Coordinator:
    study: Study
    runner: Runner
    solver_here: Callable[[Scope], ScopeSolver]  # in this process, for work that is not stored
    algorithm: Algorithm
    seed: int
    stop: Stop
    has_outage_rules: bool
    by_cuts: bool  # or else the outages that bind are states of the model
    observer: Callable[[int], None] = lambda solves: None
    solves: int = 0  # jobs for Ipopt, so far
    round_seconds: float = 0.0  # that the latest round of cuts took, with every outage run
    _probed: dict[CheckFeasibility, Unmet | None] = field(default_factory=dict)

    @property
    def may_correct(self) -> bool:
        """Whether anything but devices may move after an outage."""
        return bool(self.study.security.redispatch or self.study.security.corrective)

    @property
    def is_large(self) -> bool:
        """Whether Ipopt takes minutes to give up on several states together."""
        return int(self.study.network.bus_on.sum()) > _LARGE

    def run(self, jobs: Iterable[Any]) -> Iterator[Any]:
        listed = list(jobs)
        for job, result in zip(listed, self.runner(listed) if listed else (), strict=False):
            if isinstance(job, RunScenarios):
                self.solves += result.solves
                self.stop.was_hurried |= result.is_cut_short
            self.solves += isinstance(
                job, SolvePlan | FindResponse | CheckFeasibility | Optimise | EstimatePlan
            )
            self.observer(self.solves)
            yield result

    def unmet(self, probes: Iterable[CheckFeasibility]) -> list[Unmet]:
        """Each is asked only once: a search and its diagnosis have the same questions."""
        listed = list(probes)
        new = [probe for probe in listed if probe not in self._probed]
        self._probed.update(zip(new, self.run(new), strict=True))
        return [found for probe in listed if (found := self._probed[probe])]

    def is_stopped(self) -> bool:
        with self.stop:
            self.stop.check()
        return self.stop.reason is not None

    def is_out_of_time(self) -> bool:
        """Whether to stop, since not even one more point could be found and judged."""
        return self.stop.lacks(self.round_seconds) if self.by_cuts else self.is_stopped()


def needs_cuts(study: Study) -> bool:
    """Only the textbook's states, with hard limits, can be written as smooth equations."""
    has_priced_limits = study.weighs("overload") or study.weighs("voltage_excess")
    return bool(study.security.outages) and (has_priced_limits or not study.security.is_textbook)
