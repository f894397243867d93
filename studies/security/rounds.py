"""Secures one plan: solve, run the outages, cut, and solve again."""

import logging
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.cuts import Guide
from ...data.plan import Scope
from ...data.study import Study
from ..inner.attempts import Job
from ..running.stop import Stop
from .jobs import Optimise, Proposal
from .tariff import Tariff, tariff_of
from .track import Lesson, Runner, Track, Tracker
from .trust import Trust, first_trust

_log = logging.getLogger("factsopf.security")

_LARGE = 300_000  # outages times buses, from which most rounds run only the outages that matter
_ACCURACY, _ACCURACY_IF_LARGE = 2e-6, 2e-5  # of the objective
_ACCURACY_IF_INSECURE = 1e-3  # of what the broken hard limits cost
_STEADY = 5  # times the accuracy
_MOST_ROUNDS = 60
_BETWEEN_SWEEPS = 5  # rounds
_PATIENCE = 4  # rounds without a gain
_STEEPER = 30  # how the price of hard limits rises, if the rounds end with one broken
_MOST_RISES = 2


def is_large(study: Study) -> bool:
    """Whether running every outage takes longer than a solve."""
    return len(study.security.outages) * len(study.network.buses) > _LARGE


class Round(NamedTuple):
    """A point, and what the power flows make of it."""

    proposal: Proposal
    tracks: tuple[Track, ...]
    is_whole: bool  # whether every outage was run here
    objective: float
    merit: float  # that, with hard limits at their price
    broken: float  # p.u. beyond the hard limits
    without_flow: int

    @property
    def rank(self) -> tuple[int, bool, float]:
        return self.without_flow, self.broken > 0, self.merit


class Record(NamedTuple):
    """One round, for the log and the result."""

    objective: float
    broken: float
    outages: int  # that were run
    cuts: int


class Rounds:
    """`lessons` go by the scope's scenarios. There may be none."""

    def __init__(
        self,
        study: Study,
        run: Runner,
        stop: Stop,
        scope: Scope,
        job: Job,
        lessons: Sequence[Lesson] = (),
    ) -> None:
        self._study, self._run, self._stop, self._job = study, run, stop, job
        self._scope, self._lessons = scope._replace(outages=()), lessons
        self.tracker = Tracker(study, run)
        self._outages = [study.security.applying_to(k) for k in scope.scenarios]
        self.is_large = is_large(study)
        self._ranking, self._sweep_seconds, self._round_seconds = False, 0.0, 0.0
        self.records: list[Record] = []
        self.tariff = Tariff(1.0)

    @property
    def round_seconds(self) -> float:
        """About how long one more point would take to find and to judge in full."""
        return self._round_seconds + self._sweep_seconds

    def start(self, ranking: bool = False) -> Proposal:
        """The first solve, with only the lessons' cuts."""
        self._ranking, started = ranking, time.monotonic()
        proposal = self._optimise(self._job, [lesson.guide for lesson in self._lessons])
        # The steep prices in an insecure point's lessons can stall Ipopt.
        has_stalled = bool(self._lessons) and proposal.solved.outcome.status == "failed"
        if has_stalled or (
            not proposal.dispatches and self._job.watched is not None and not ranking
        ):
            self._lessons = ()
            proposal = self._optimise(Job(self._job.plan), [])
        self._round_seconds = time.monotonic() - started
        if proposal.dispatches:
            self.tariff = tariff_of(self._study, self._scope, proposal.plain)
        return proposal

    def estimate(self, first: Proposal, rounds: int) -> Proposal:
        """A few rounds on the outages that mattered in the lessons. None is judged in full."""
        watched = [list(lesson.watched) for lesson in self._lessons] or None
        proposal, before, trusts = first, None, self._first_trusts(first)
        guides = [lesson.guide for lesson in self._lessons]
        for _ in range(rounds):
            now = self._examine(proposal, guides, watched, before)
            if now is None or (
                abs(now.merit - proposal.expected) < self._tolerance(now) and before
            ):
                break
            trusts = trusts if before is None else self._trusts_after(trusts, before, now)
            guides, watched = self._guides(now, trusts, 0.0)
            if not (following := self._next(now, guides)):
                break
            proposal, before = following, now
        return proposal

    def secure(self, first: Proposal, cutoff: float = math.inf) -> Round:
        """The best point at which every outage was run. It gives up on reaching only `cutoff`."""
        now = self._examine(first, [lesson.guide for lesson in self._lessons], None, None)
        assert now is not None, "the first round is never cut short"
        best = now
        if not self._lessons and now.merit == now.proposal.plain and not self._acts(now):
            return now
        for rises in range(_MOST_RISES + 1):
            before, best = best, self._descend(best, cutoff)
            if (
                not best.broken
                or self._stop.reason
                or (rises and best.broken > 0.9 * before.broken)
            ):
                break
            self.tariff = self.tariff._replace(hard=_STEEPER * self.tariff.hard)
            best = self._judged(best.proposal, best.tracks, True)
        return best

    def lessons(self, last: Round) -> tuple[Lesson, ...]:
        guides, watched = self._guides(last, [None] * len(last.tracks), 0.0, everything=False)
        parts = zip(self._scope.scenarios, guides, last.tracks, watched or (), strict=True)
        return tuple(
            Lesson(k, guide, track.estimate, tuple(own), self.tariff.unit)
            for k, guide, track, own in parts
        )

    def _descend(self, start: Round, cutoff: float) -> Round:
        """Goes on from each new point, even a worse one: the next cuts mend what it broke."""
        best = now = leader = start
        trusts, idle, unswept, care = self._first_trusts(start.proposal), 0, 0, 1.0
        for _ in range(_MOST_ROUNDS):
            if self._stop.lacks(self.round_seconds):
                break
            started = time.monotonic()
            guides, watched = self._guides(now, trusts, care)
            if not (proposal := self._next(now, guides)):
                if self._stop.lacks(0.0) or (idle := idle + 2) > _PATIENCE:
                    break
                trusts = [trust.narrowed(0.25) for trust in trusts]
                continue
            if (new := self._examine(proposal, guides, watched, now)) is None:
                break
            self._round_seconds = time.monotonic() - started - self._sweep_seconds * new.is_whole
            tolerance = self._tolerance(new)
            has_gained = new.rank[:2] < leader.rank[:2] or new.merit < leader.merit - tolerance
            idle, unswept = 0 if has_gained else idle + 1, unswept + 1
            leader = min(leader, new, key=lambda own: own.rank)
            is_steady = abs(new.objective - now.objective) < _STEADY * tolerance
            is_mendable = not any(track.unmet(self.tariff) for track in new.tracks)
            if new.broken and is_mendable:
                is_done = idle >= (3 if leader.broken else 1) * _PATIENCE
            else:
                is_done = idle >= _PATIENCE or self._has_converged(trusts, now, new, care)
            is_done |= proposal.expected > cutoff and not self._presses(trusts, now, new)
            trusts, now = self._trusts_after(trusts, now, new), new
            if new.broken and is_mendable and (is_steady or idle >= _PATIENCE):
                trusts, care = [trust.narrowed(0.3) for trust in trusts], 1.5 * care
            is_due = unswept >= _BETWEEN_SWEEPS or (is_steady and best is start)
            if not leader.is_whole and (is_done or is_due):
                if (swept := self._swept(leader)) is None:
                    break
                is_done &= swept.rank[:2] <= leader.rank[:2] and swept.merit < leader.merit + 3 * tolerance
                now = leader = swept
                idle, unswept = min(idle, _PATIENCE - 2), 0
            if leader.is_whole:
                best = min(best, leader, key=lambda own: own.rank)
            if is_done:
                return best
        if not leader.is_whole and leader.rank < best.rank and (swept := self._swept(leader)):
            best = min(best, swept, key=lambda own: own.rank)
        return best

    def _has_converged(self, trusts: Sequence[Trust], before: Round, now: Round, care: float) -> bool:
        """The cuts were right, and either nothing held the step back or it gained next to nothing."""
        tolerance = self._tolerance(now)
        margins = np.dot(self._scope.shares, [own.margin_cost(self.tariff) for own in now.tracks])
        attainable = now.proposal.expected - margins * (not now.broken)
        if now.merit - attainable > (1 + care) * tolerance:
            return False
        gain = (before.merit if now.broken else before.objective) - now.proposal.expected
        return gain < tolerance or not self._presses(trusts, before, now)

    def _acts(self, now: Round) -> bool:
        return any(track.screening.actions for track in now.tracks) and bool(self.tariff.size)

    def _tolerance(self, now: Round) -> float:
        accuracy = _ACCURACY_IF_LARGE if self.is_large else _ACCURACY
        size = max(abs(now.proposal.plain), abs(now.objective), 1e-3)
        return max(accuracy * size, _ACCURACY_IF_INSECURE * (now.merit - now.objective))

    def _first_trusts(self, proposal: Proposal) -> list[Trust]:
        return [first_trust(dispatch.span) for dispatch in proposal.dispatches]

    def _steps(self, before: Round, now: Round) -> list[np.ndarray]:
        """By scenario and input: a control's own move, or else the largest of its levers'."""
        steps = []
        for old, new in zip(before.tracks, now.tracks, strict=True):
            dispatch = new.dispatch
            step = (dispatch.values - old.dispatch.values)[
                : len(dispatch.span)
            ] * dispatch.is_control
            for lever, value in zip(new.guide.levers, dispatch.levers.tolist(), strict=True):
                if not dispatch.is_control[lever.number]:
                    step[lever.number] = max(step[lever.number], value - lever.value, key=abs)
            steps.append(step)
        return steps

    def _presses(self, trusts: Sequence[Trust], before: Round, now: Round) -> bool:
        pairs = zip(trusts, self._steps(before, now), strict=True)
        return any(trust.presses(step).any() for trust, step in pairs)

    def _trusts_after(self, trusts: Sequence[Trust], before: Round, now: Round) -> list[Trust]:
        promised = before.merit - now.proposal.expected
        ratio = (before.merit - now.merit) / promised if promised > 0 else -1.0
        pairs = zip(trusts, self._steps(before, now), strict=True)
        return [trust.after(step, ratio > 0.6, ratio < 0.1) for trust, step in pairs]

    def _guides(
        self, now: Round, trusts: Sequence[Trust | None], care: float, everything: bool = True
    ) -> tuple[list[Guide], list[list[int]] | None]:
        """The next cuts, and the outages to run with them; None for all."""
        guides, watched, spare = [], [], self._tolerance(now._replace(merit=now.objective)) / 3
        for track, trust in zip(now.tracks, trusts, strict=True):
            choice = self.tracker.choice(track, self.tariff)
            guides.append(self.tracker.guide(track, choice, trust, self.tariff, care / 2, care * spare))
            watched.append(sorted({*choice.watched, *np.flatnonzero(track.estimate.shed).tolist()}))
        is_few = self.is_large and sum(map(len, watched)) < 0.6 * sum(map(len, self._outages))
        return guides, watched if is_few or not everything else None

    def _optimise(self, job: Job, guides: Sequence[Guide], optional: bool = False) -> Proposal:
        unit = self._lessons[0].unit if self._lessons else self.tariff.unit
        (proposal,) = self._run(
            [Optimise(self._scope, job, tuple(guides), unit, self._ranking, optional)]
        )
        return proposal

    def _next(self, now: Round, guides: Sequence[Guide]) -> Proposal | None:
        outcome, point = now.proposal.solved[:2]
        watched = frozenset(outcome.tight).union(self._job.watched or ())
        self._job = Job(self._job.plan, 0, point, watched)
        proposal = self._optimise(self._job, guides, optional=True)
        return proposal if proposal is not None and proposal.dispatches else None

    def _examine(
        self,
        proposal: Proposal,
        guides: Sequence[Guide],
        watched: Sequence[Sequence[int]] | None,
        before: Round | None,
    ) -> Round | None:
        """Runs the watched outages, or all. None if the time ran out, after a first round."""
        tracks, started = [], time.monotonic()
        for k, dispatch in enumerate(proposal.dispatches):
            guide, parts = guides[k] if guides else Guide(), []
            outages = self._outages[k] if watched is None else watched[k] or self._outages[k][:1]
            earlier = before.tracks[k].screening.actions if before else ()
            for screening in self.tracker.examined(dispatch, guide, outages, self.tariff, earlier):
                parts.append(screening)
                if before and self._stop.lacks(0.0):
                    return None
            known = None
            if watched is not None:
                known = before.tracks[k].estimate if before else self._lessons[k].estimate
            tracks.append(self.tracker.track(dispatch, guide, parts, known))
        if watched is None:
            self._sweep_seconds = time.monotonic() - started
        return self._logged(self._judged(proposal, tuple(tracks), watched is None))

    def _swept(self, now: Round) -> Round | None:
        """The same point, with the rest of the outages run too."""
        tracks, started = [], time.monotonic()
        for track, every in zip(now.tracks, self._outages, strict=True):
            rest, parts = (
                np.setdiff1d(every, track.screening.states["outage"]).tolist(),
                [track.screening],
            )
            for screening in self.tracker.examined(track.dispatch, track.guide, rest, self.tariff):
                parts.append(screening)
                if self._stop.is_due():
                    self._stop.lacks(0.0)
                    return None
            tracks.append(self.tracker.track(track.dispatch, track.guide, parts, None))
        self._sweep_seconds = time.monotonic() - started
        return self._logged(self._judged(now.proposal, tuple(tracks), True))

    def _judged(self, proposal: Proposal, tracks: tuple[Track, ...], is_whole: bool) -> Round:
        tariff, likelihoods = self.tariff, self._study.security.likelihoods
        estimates = [track.estimate for track in tracks]
        costs = [estimate.cost(tariff, likelihoods) for estimate in estimates]
        merit = proposal.plain + float(np.dot(self._scope.shares, costs))
        merit += tariff.size * max(estimate.growth() for estimate in estimates)
        broken = sum(float(estimate.broken(tariff).excess.sum()) for estimate in estimates)
        without_flow = sum(len(estimate.without_flow) for estimate in estimates)
        hard = [float(tariff.costs(estimate.broken(tariff)).sum()) for estimate in estimates]
        return Round(proposal, tracks, is_whole, merit - float(np.dot(self._scope.shares, hard)), merit, broken, without_flow)

    def _logged(self, now: Round) -> Round:
        record = Record(
            now.objective,
            now.broken,
            sum(len(track.screening.states["outage"]) for track in now.tracks),
            sum(len(track.guide.cuts) for track in now.tracks),
        )
        self.records.append(record)
        _log.info(
            "round %d: objective %s, %.2g p.u. past hard limits, %d outages run, %d cuts"
            + f" | merit {now.merit:.2f} exp {now.proposal.expected:.2f} nf {now.without_flow}",
            len(self.records),
            f"{record.objective:,.9g}",
            *record[1:],
        )
        return now
