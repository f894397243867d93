"""Whole rounds of one run each, so that a comparison that is cut short is still fair."""

import math
import time
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from ..loading.algorithms import origin_of
from ..running.setup import Progress
from ..running.stop import Stop
from ..running.workers import Runner
from .entrant import JudgedRun
from .protocol import Entry, Protocol
from .runs import RunJob, RunOutcome

_SAFE = 0.85  # of the time left, that a round may be expected to take
_BRIEF = 0.5  # seconds; a first round this short is run whatever the limit
_GROWTH = 1.5, 10  # the least and the most, from one trial round to the next


class Rounds(NamedTuple):
    runs: list[list[JudgedRun]]  # [round, entry]
    evaluations: int  # fewer than were asked for, if no round of those had time
    cut_short: str | None


class _Trial(NamedTuple):
    outcomes: list[RunOutcome]
    evaluations: int


class Race(NamedTuple):
    entries: Sequence[Entry]
    protocol: Protocol
    seed: int
    judge: Callable[[RunOutcome], JudgedRun]
    progress: Progress | None

    def run(self, journal: Runner, workers: Runner, seconds: float) -> Rounds:
        """`journal` keeps what `workers` do. No run goes on for more than `seconds` from now."""
        size = len(self.entries)
        deadline = time.time() + seconds
        evaluations = self.protocol.evaluations
        stop = Stop(time.monotonic(), None)
        trial = None
        runs = list[JudgedRun]()
        has_time = True
        jobs = self._jobs(self.protocol.runs, evaluations, deadline)
        with stop:
            if seconds < math.inf:
                trial, has_time = self._trial(journal, workers, deadline, stop)
            if trial is None:  # the first round is stored, or brief
                jobs[:size] = self._jobs(1, evaluations, math.inf)
            for outcome in takewhile(bool, journal(jobs) if has_time else ()):
                runs.append(self.judge(outcome))
                if self.progress:
                    self.progress(len(runs), len(jobs))
                if (trial or size <= len(runs)) and len(runs) < len(jobs):
                    stop.check()
                if size <= len(runs) and time.time() > deadline:
                    break
        reason = stop.reason or (None if len(runs) == len(jobs) else "time limit")
        if len(runs) >= size:
            whole = [runs[k * size : (k + 1) * size] for k in range(len(runs) // size)]
            return Rounds(whole, evaluations, reason)
        if trial is None:
            raise KeyboardInterrupt  # someone else's handler ended it before there was anything
        return Rounds([list(map(self.judge, trial.outcomes))], trial.evaluations, reason)

    def _jobs(self, rounds: int, evaluations: int, deadline: float) -> list[RunJob]:
        population = self.protocol.population
        penalty = self.protocol.penalty
        return [
            RunJob(a, (self.seed, k), population, evaluations, penalty, origin_of(a), deadline)
            for k in range(rounds)
            for _, a in self.entries
        ]

    def _trial(
        self, journal: Runner, workers: Runner, deadline: float, stop: Stop
    ) -> tuple[_Trial | None, bool]:
        """Ever longer rounds, until one shows that a full one has time, or the time is used.

        A run that is broken off would wrong the algorithms that converge late. A whole run on a
        smaller budget does not, and can be repeated.
        """
        asked = self.protocol.evaluations
        budget = self.protocol.population
        missing = list(journal(self._jobs(1, asked, 0))).count(None) / len(self.entries)
        if asked <= budget or not missing:
            return None, True
        found = None
        until = math.inf
        while True:
            started = time.perf_counter()
            outcomes = list(workers(self._jobs(1, budget, until)))
            if None in outcomes:
                return found, False
            # By the clock, a first round also holds the start of the workers.
            each = min(time.perf_counter() - started, sum(o.seconds for o in outcomes)) / budget
            found = _Trial(outcomes, budget)
            until = deadline
            if each * asked * missing < _BRIEF:
                return None, True
            room = _SAFE * (deadline - time.time()) / each
            if room >= asked * missing and not stop.is_due():
                return found, True
            if room < _GROWTH[0] * budget or stop.is_due():
                stop.reason = "interrupted" if stop.is_due() else None
                return found, False
            budget = int(min(room, _GROWTH[1] * budget))
