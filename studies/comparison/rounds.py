"""Whole rounds of one run each, so that a comparison that is cut short is still fair."""

import math
import time
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from ..loading.algorithms import origin_of
from ..running.setup import Progress
from ..running.stop import Stop
from ..running.workers import Runner
from .algorithm_runs import VerifiedRun
from .protocol import ComparisonSetup
from .runs import RunJob, RunOutcome

_SAFE_SHARE = 0.85  # of the time left, that a round may be expected to take
_BRIEF = 0.5  # seconds; a first round this short is run whatever the limit
# The factor by which the budget grows from one trial round to the next.
_LEAST_GROWTH = 1.5
_MOST_GROWTH = 10


class Rounds(NamedTuple):
    """The rounds that every algorithm finished."""

    runs: list[list[VerifiedRun]]  # [round, algorithm]
    evaluations: int  # fewer than were asked for, if no round of those had time
    cut_short: str | None


class _Trial(NamedTuple):
    """A round on a smaller budget, which stands in if no full round is finished."""

    outcomes: list[RunOutcome]
    evaluations: int


class RoundRunner(NamedTuple):
    """Runs the algorithms round by round, until all rounds are done or the time is up."""

    setup: ComparisonSetup
    verify: Callable[[RunOutcome], VerifiedRun]
    progress: Progress | None

    def run(self, journal: Runner, workers: Runner, seconds: float) -> Rounds:
        """Runs as many whole rounds as there is time for in `seconds`.

        `journal` does a job as `workers` does, and keeps it in the checkpoint too.
        """
        size = len(self.setup.algorithms)
        deadline = time.time() + seconds
        evaluations = self.setup.protocol.evaluations
        stop = Stop(time.monotonic(), None)
        trial = None
        runs: list[VerifiedRun] = []
        has_time = True
        jobs = self._jobs(self.setup.protocol.runs, evaluations, deadline)
        with stop:
            if seconds < math.inf:
                trial, has_time = self._trial(journal, workers, deadline, stop)
            if trial is None:  # the first round is stored or brief, so it gets no deadline
                jobs[:size] = self._jobs(1, evaluations, math.inf)
            for outcome in takewhile(bool, journal(jobs) if has_time else ()):
                runs.append(self.verify(outcome))
                if self.progress:
                    self.progress(len(runs), len(jobs))
                has_a_round = len(runs) >= size
                if (trial or has_a_round) and len(runs) < len(jobs):
                    stop.check()
                if has_a_round and time.time() > deadline:
                    break
        reason = stop.reason or (None if len(runs) == len(jobs) else "time limit")
        if len(runs) >= size:
            whole = [runs[k * size : (k + 1) * size] for k in range(len(runs) // size)]
            return Rounds(whole, evaluations, reason)
        if trial is None:
            raise KeyboardInterrupt  # someone else's handler ended it before there was anything
        return Rounds([list(map(self.verify, trial.outcomes))], trial.evaluations, reason)

    def _jobs(self, rounds: int, evaluations: int, deadline: float) -> list[RunJob]:
        protocol = self.setup.protocol
        rules = protocol.population, evaluations, protocol.penalty
        return [
            RunJob(algorithm, (self.setup.seed, k), *rules, origin_of(algorithm), deadline)
            for k in range(rounds)
            for algorithm in self.setup.algorithms.values()
        ]

    def _trial(
        self, journal: Runner, workers: Runner, deadline: float, stop: Stop
    ) -> tuple[_Trial | None, bool]:
        """Runs ever longer rounds, until one shows that a full round has time, or none is left.

        Returns the last of them, if it may be needed, and whether a full round has time.
        A run that is broken off would wrong the algorithms that converge late. A whole run on a
        smaller budget does not, and can be repeated.
        """
        asked = self.setup.protocol.evaluations
        budget = self.setup.protocol.population
        stored = list(journal(self._jobs(1, asked, 0)))  # past its deadline, no run is done anew
        share_to_do = stored.count(None) / len(self.setup.algorithms)
        if asked <= budget or not share_to_do:
            return None, True
        trial = None
        while True:
            started = time.perf_counter()
            outcomes = list(workers(self._jobs(1, budget, deadline if trial else math.inf)))
            if None in outcomes:
                return trial, False
            # By the clock, a first round also holds the start of the workers.
            took = min(time.perf_counter() - started, sum(run.seconds for run in outcomes))
            per_evaluation = took / budget
            trial = _Trial(outcomes, budget)
            if per_evaluation * asked * share_to_do < _BRIEF:
                return None, True
            affordable = _SAFE_SHARE * (deadline - time.time()) / per_evaluation
            if stop.is_due():
                stop.reason = "interrupted"
                return trial, False
            if affordable >= asked * share_to_do:
                return trial, True
            if affordable < _LEAST_GROWTH * budget:
                return trial, False
            budget = int(min(affordable, _MOST_GROWTH * budget))
