"""What every step of a planning study works with."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...data.study import Study
from ...metaheur import Algorithm
from ...solvers.workers import Runner
from ..running.stop import Stop
from .jobs import Operate, Probe, Respond, Solve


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

    @property
    def may_correct(self) -> bool:
        """Whether anything but devices may move after an outage."""
        return bool(self.study.security.redispatch or self.study.security.corrective)

    def run(self, jobs: Iterable[Any]) -> Iterator[Any]:
        listed = list(jobs)
        for job, result in zip(listed, self.runner(listed) if listed else (), strict=False):
            if isinstance(job, Operate):
                self.solves += result.solves
            self.solves += isinstance(job, Solve | Respond | Probe)
            self.observer(self.solves)
            yield result

    def is_stopped(self) -> bool:
        with self.stop:
            self.stop.check()
        return self.stop.reason is not None
