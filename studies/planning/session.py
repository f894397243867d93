"""What every step of a planning study works with."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...data.study import Study
from ...metaheur import Algorithm
from ...solvers.workers import Runner
from ..running.stop import Stop
from .jobs import Operate, Probe, Respond, Solve, Unmet

_LARGE = 150  # buses


@dataclass
class Session:
    study: Study
    runner: Runner
    algorithm: Algorithm
    seed: int
    stop: Stop
    has_outage_rules: bool
    observer: Callable[[int], None] = lambda solves: None
    solves: int = 0  # jobs for Ipopt, so far
    _probed: dict[Probe, Unmet | None] = field(default_factory=dict)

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
            if isinstance(job, Operate):
                self.solves += result.solves
            self.solves += isinstance(job, Solve | Respond | Probe)
            self.observer(self.solves)
            yield result

    def unmet(self, probes: Iterable[Probe]) -> list[Unmet]:
        """Each is asked only once: a search and its diagnosis have the same questions."""
        listed = list(probes)
        new = [probe for probe in listed if probe not in self._probed]
        self._probed.update(zip(new, self.run(new), strict=True))
        return [found for probe in listed if (found := self._probed[probe])]

    def is_stopped(self) -> bool:
        with self.stop:
            self.stop.check()
        return self.stop.reason is not None
