"""The steps of one round: take the cuts, solve under them, run the outages, and judge the point."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...data.plan import Scope
from ...data.security.cuts import CutSet
from ...data.study import Study
from ..running.stop import Stop
from ..search.attempts import Job
from .assessment import Assessment
from .flow_jobs import FlowJobs, Runner
from .jobs import Optimise, Proposal
from .limits.penalties import Pricing, pricing_of
from .outages.screening import Screening
from .trust_region import TrustRegion
from .warm_start import WarmStartCuts

_log = logging.getLogger("factsopf.security")

_LARGE = 300_000  # outages times buses
_ACCURACY, _ACCURACY_IF_LARGE = 2e-6, 2e-5  # of the objective
# Without a time limit, a plan gets fewer rounds as each takes longer: 11 on 10,000 buses.
_MOST_ROUNDS, _LEAST_ROUNDS, _WORK = 120, 8, 1e9  # the last in rounds times outages times buses
_MOST_REMEMBERED = 400  # outages that stay watched, since they once broke some limit the most
_FEW = 0.6  # of the outages; with more to watch, all are run


def is_large(study: Study) -> bool:
    """Whether running every outage takes longer than a solve, so that most rounds run only some."""
    return len(study.security.outages) * len(study.network.buses) > _LARGE


class Round(NamedTuple):
    """A point, and what the power flows make of it."""

    proposal: Proposal
    assessments: tuple[Assessment, ...]
    is_whole: bool  # whether every outage was run here
    objective: float
    merit: float  # that, with the hard limits at their price
    broken: float  # p.u. beyond those
    without_flow: int

    @property
    def rank(self) -> tuple[int, bool, float]:
        return self.without_flow, self.broken > 0, self.merit


class RoundSummary(NamedTuple):
    """One round, for the log and the result."""

    objective: float
    broken: float
    outages: int  # that were run
    cuts: int


class Cuts(NamedTuple):
    """By scenario: what the next solve is told, and the outages to run at its point."""

    guides: Sequence[CutSet]
    watched: Sequence[Sequence[int]] | None = None  # None for all


class Rounds:
    """Of one plan. `lessons` go by the scope's scenarios, and there may be none."""

    def __init__(
        self,
        study: Study,
        run: Runner,
        stop: Stop,
        scope: Scope,
        job: Job,
        lessons: Sequence[WarmStartCuts] = (),
    ) -> None:
        self._study = study
        self._run = run
        self._job = job
        self._lessons = lessons
        self.scope = scope._replace(outages=())
        self.stop = stop
        self.flow_jobs = FlowJobs(study, run)
        self.pricing = Pricing(1.0)
        self.records: list[RoundSummary] = []
        self._outages = [study.security.applying_to(k) for k in scope.scenarios]
        self._is_trial = False
        self._troublesome: list[dict[int, None]] = [{} for _ in scope.scenarios]
        self._rounds_left = _MOST_ROUNDS
        if stop.seconds_left == math.inf:
            affordable = int(_WORK / (len(study.security.outages) * len(study.network.buses)))
            self._rounds_left = min(max(affordable, _LEAST_ROUNDS), _MOST_ROUNDS)
        self.is_unfinished = False  # whether the rounds ran out while there was more to gain
        self._solve_seconds = self._cut_seconds = self._sweep_seconds = 0.0

    @property
    def round_seconds(self) -> float:
        """About how long one more point would take to find and to judge in full."""
        return self._cut_seconds + self._solve_seconds + self._sweep_seconds

    def may_go_on(self) -> bool:
        """Whether there is room for another round, which is wanted."""
        self.is_unfinished = self._rounds_left <= 0
        return not (self.is_unfinished or self.stop.lacks(self.round_seconds))

    def start(self, is_trial: bool = False) -> tuple[Proposal, Cuts]:
        """The first solve, with only the lessons' cuts.

        A trial ranks the sites too, and is content with the outages that the lessons watched.
        """
        self._is_trial = is_trial
        cuts = Cuts([lesson.guide for lesson in self._lessons])
        if self._lessons:
            self.pricing = self._lessons[0].tariff
        proposal = self._optimise(self._job, cuts.guides)
        has_stalled = bool(self._lessons) and proposal.solved.outcome.status == "failed"
        was_hasty = self._job.watched is not None and not is_trial
        if not proposal.dispatches and (has_stalled or was_hasty):
            self._lessons = ()
            cuts = Cuts([])
            proposal = self._optimise(Job(self._job.plan), [])
        if proposal.dispatches:
            self.pricing = pricing_of(self._study, self.scope, proposal.plain)
        if is_trial and self._lessons:
            cuts = cuts._replace(watched=[lesson.watched for lesson in self._lessons])
        return proposal, cuts

    def tolerance(self, now: Round) -> float:
        """A gain in the objective that is not worth another round."""
        accuracy = _ACCURACY_IF_LARGE if is_large(self._study) else _ACCURACY
        return accuracy * max(abs(now.proposal.plain), abs(now.objective), 1e-3)

    def cuts_at(self, now: Round, trusts: Sequence[TrustRegion | None], care: float) -> Cuts:
        """`care` scales the margins inside the limits. At 1 they cost less than the tolerance."""
        guides = []
        watched = []
        started = time.monotonic()
        spare = care * self.tolerance(now) / 3
        for assessment, trust, troublesome in zip(
            now.assessments, trusts, self._troublesome, strict=True
        ):
            choice = self.flow_jobs.choice(assessment, self.pricing)
            guides.append(
                self.flow_jobs.guide(assessment, choice, trust, self.pricing, care / 2, spare)
            )
            watched.append(sorted({*choice.watched, *list(troublesome)[-_MOST_REMEMBERED:]}))
            for outage in assessment.worst_outages(self.pricing):
                troublesome.pop(outage, None)
                troublesome[outage] = None
        self._cut_seconds = time.monotonic() - started
        return Cuts(guides, watched)

    def warm_starts(self, last: Round) -> tuple[WarmStartCuts, ...]:
        """With the hard limits at their first price: a steeper one would slow every trial."""
        tariff = self.pricing
        self.pricing = pricing_of(self._study, self.scope, last.proposal.plain)
        guides, watched = self.cuts_at(last, [None] * len(last.assessments), 0.0)
        parts = zip(self.scope.scenarios, guides, last.assessments, watched or (), strict=True)
        lessons = tuple(
            WarmStartCuts(scenario, guide, assessment.estimate, tuple(own), self.pricing)
            for scenario, guide, assessment, own in parts
        )
        self.pricing = tariff
        return lessons

    def solved(self, now: Round, cuts: Cuts) -> Proposal | None:
        """The next point, if Ipopt finds one in time that the power flow confirms."""
        outcome, point = now.proposal.solved[:2]
        self._rounds_left -= 1
        ratings = frozenset(outcome.tight).union(self._job.watched or ())
        self._job = Job(self._job.plan, 0, point, ratings)
        proposal = self._optimise(self._job, cuts.guides, optional=True)
        return proposal if proposal.dispatches else None

    def examined(self, proposal: Proposal, cuts: Cuts, before: Round | None) -> Round | None:
        """Runs the watched outages, or all. None if the time runs out, but never at first."""
        watched = self._worth_watching(cuts.watched)
        assessments = []
        started = time.monotonic()
        for k, dispatch in enumerate(proposal.dispatches):
            guide = cuts.guides[k] if cuts.guides else CutSet()
            outages = self._outages[k] if watched is None else watched[k] or self._outages[k][:1]
            earlier = before.assessments[k].screening.actions if before else ()
            found = self.flow_jobs.examined(
                dispatch, guide, outages, self.pricing, earlier, self._is_trial
            )
            if (parts := self._in_time(found) if before else list(found)) is None:
                return None
            known = None
            if watched is not None:
                known = before.assessments[k].estimate if before else self._lessons[k].estimate
            assessments.append(self.flow_jobs.assessment(dispatch, guide, parts, known))
        if watched is None:
            self._sweep_seconds = time.monotonic() - started
        return self._logged(self.judged(proposal, tuple(assessments), watched is None))

    def swept(self, now: Round) -> Round | None:
        """The same point, with the rest of the outages run too. None if the time runs out."""
        assessments = []
        started = time.monotonic()
        for assessment, every in zip(now.assessments, self._outages, strict=True):
            rest = np.setdiff1d(every, assessment.screening.states["outage"]).tolist()
            found = self.flow_jobs.examined(
                assessment.solution, assessment.guide, rest, self.pricing
            )
            if (parts := self._in_time(found)) is None:
                return None
            parts.append(assessment.screening)
            assessments.append(
                self.flow_jobs.assessment(assessment.solution, assessment.guide, parts, None)
            )
        self._sweep_seconds = time.monotonic() - started
        return self._logged(self.judged(now.proposal, tuple(assessments), True))

    def judged(
        self, proposal: Proposal, assessments: tuple[Assessment, ...], is_whole: bool
    ) -> Round:
        tariff = self.pricing
        likelihoods = self._study.security.likelihoods
        estimates = [assessment.estimate for assessment in assessments]
        broken = [estimate.broken(tariff) for estimate in estimates]
        objective = proposal.plain + self.mean(own.cost(tariff, likelihoods) for own in estimates)
        objective += tariff.size * max(estimate.growth() for estimate in estimates)
        merit = objective + self.mean(tariff.costs(own).sum() for own in broken)
        excess = sum(float(own.excess.sum()) for own in broken)
        without_flow = sum(len(estimate.without_flow) for estimate in estimates)
        return Round(proposal, assessments, is_whole, objective, merit, excess, without_flow)

    def mean(self, by_scenario: Iterable[float]) -> float:
        return float(np.dot(self.scope.shares, list(by_scenario)))

    def _worth_watching(
        self, watched: Sequence[Sequence[int]] | None
    ) -> Sequence[Sequence[int]] | None:
        if watched is None or self._is_trial:
            return watched
        is_few = sum(map(len, watched)) < _FEW * sum(map(len, self._outages))
        return watched if is_few and is_large(self._study) else None

    def _optimise(self, job: Job, guides: Sequence[CutSet], optional: bool = False) -> Proposal:
        started = time.monotonic()
        task = Optimise(self.scope, job, tuple(guides), self.pricing.unit, self._is_trial, optional)
        proposal: Proposal = next(self._run([task]))
        self._solve_seconds = time.monotonic() - started
        return proposal

    def _in_time(self, screenings: Iterable[Screening]) -> list[Screening] | None:
        parts = []
        for screening in screenings:
            parts.append(screening)
            if self.stop.is_due():
                self.stop.lacks(0.0)
                return None
        return parts

    def _logged(self, now: Round) -> Round:
        outages = sum(len(assessment.screening.states["outage"]) for assessment in now.assessments)
        cuts = sum(len(assessment.guide.cuts) for assessment in now.assessments)
        self.records.append(RoundSummary(now.objective, now.broken, outages, cuts))
        if not self._is_trial:
            broken = (
                f"{now.broken:.2g} p.u. past hard limits" if now.broken else "no hard limit broken"
            )
            _log.info(
                f"round {len(self.records)}: objective {now.objective:,.9g}, {broken}, "
                f"{outages:,} outages run, {cuts:,} cuts"
            )
        return now
