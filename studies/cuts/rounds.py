"""The steps of one round: take the cuts, solve under them, run the outages, and judge the point."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.plan import Scope, with_outages_of
from ...data.security.cuts import CutSet
from ...data.study import Study
from ..running.stop import Stop
from ..running.workers import Runner
from ..search.attempts import Job
from .assessment import Assessment
from .cut_selection import select_cuts
from .cut_set import Margins, cut_set_of, within_region
from .estimate import estimate_of, is_large, screening_size
from .flow_jobs import FlowJobs
from .jobs import Optimise, Proposal
from .limits.penalties import Pricing, pricing_of
from .outages.records import RoundSummary, Screening
from .outages.screening import merged
from .trust_region import TrustRegion
from .warm_start import WarmStartCuts

_log = logging.getLogger("factsopf.security")

_ACCURACY, _ACCURACY_IF_LARGE = 2e-6, 2e-5  # of the objective
_ACCURACY_IF_ROUGH = 5e-4
_LONG = 500  # rows of a profile
# Without a time limit, a plan gets fewer rounds as each takes longer: 11 on 10,000 buses.
_WORK = 1e9  # rounds times outages times buses
_LEAST_ROUNDS, _MOST_ROUNDS = 8, 120
_MOST_REMEMBERED = 400  # outages that stay critical, since they once broke some limit the most
_FEW = 0.6  # of the outages; if more are critical, all are run


class Round(NamedTuple):
    """A point, and what the power flows make of it."""

    proposal: Proposal
    assessments: tuple[Assessment, ...]  # by scenario
    is_fully_screened: bool  # whether every outage was run here
    objective: float
    merit: float  # that, with the hard limits at their price
    broken: float  # p.u. beyond those
    without_flow: int  # how many outages have no power flow

    @property
    def insecurity(self) -> tuple[int, bool]:
        return self.without_flow, self.broken > 0

    def rank(self) -> tuple[tuple[int, bool], float]:
        """Sorts the better point first: the more secure one, and then the one of lower merit."""
        return self.insecurity, self.merit


class Cuts(NamedTuple):
    """By scenario: the cuts of the next solve, and the outages to run at its point."""

    cut_sets: Sequence[CutSet]
    critical: Sequence[Sequence[int]] | None = None  # None for all


@dataclass(eq=False)
class Rounds:
    """Takes the steps of one plan's rounds, and keeps count of their number and their time.

    `warm_cuts` go by the scope's scenarios, and there may be none.
    """

    study: Study
    run: Runner
    stop: Stop
    scope: Scope
    job: Job
    warm_cuts: Sequence[WarmStartCuts]

    def __post_init__(self) -> None:
        self.scope = self.scope._replace(outages=())
        self.flow_jobs = FlowJobs(self.study, self.run)
        self.pricing = self.warm_cuts[0].pricing if self.warm_cuts else Pricing(1.0)
        self.summaries: list[RoundSummary] = []
        self.is_unfinished = False  # whether the rounds ran out while there was more to gain
        security = with_outages_of(self.study, self.job.plan.sites).security
        self._outages = [security.applying_to(k) for k in self.scope.scenarios]
        self._is_trial = False
        # By scenario: the outages that were once the worst for some limit, the latest last.
        self._once_worst: list[dict[int, None]] = [{} for _ in self.scope.scenarios]
        self._rounds_left = _MOST_ROUNDS
        if self.stop.seconds_left == math.inf:
            affordable = int(_WORK / screening_size(self.study))
            self._rounds_left = min(max(affordable, _LEAST_ROUNDS), _MOST_ROUNDS)
        self._solve_seconds = self._cut_seconds = self._screening_seconds = 0.0

    @property
    def round_seconds(self) -> float:
        """About how long one more point would take to find and to screen in full."""
        return self._cut_seconds + self._solve_seconds + self._screening_seconds

    @property
    def is_rough(self) -> bool:
        """Whether the last bit of the objective, which takes most of the rounds, is left.

        It is in each row of a long profile, and in rows that together only stand for the others.
        """
        rows = len(self.study.planning.scenarios)
        has_profile = self.study.planning.profile is not None
        return rows > _LONG or (has_profile and 1 < len(self.scope.scenarios) < rows)

    def may_go_on(self) -> bool:
        """Whether the count of rounds and the time allow another round.

        Ask only if one is wanted: a refusal marks the plan as unfinished, or the run as cut short.
        """
        self.is_unfinished = self._rounds_left <= 0
        return not (self.is_unfinished or self.stop.lacks(self.round_seconds))

    def start(self, is_trial: bool = False) -> tuple[Proposal, Cuts]:
        """Makes the first solve, under the warm-start cuts alone.

        A trial ranks the sites too, and is content with the warm starts' critical outages.
        """
        self._is_trial = is_trial
        proposal = self._optimise(self.job, [warm.cut_set for warm in self.warm_cuts])
        has_stalled = bool(self.warm_cuts) and proposal.solved.outcome.status == "failed"
        held_only_some_ratings = self.job.watched is not None and not is_trial
        if not proposal.solutions and (has_stalled or held_only_some_ratings):
            self.warm_cuts = ()
            proposal = self._optimise(Job(self.job.plan), [])
        if proposal.solutions:
            self.pricing = pricing_of(self.study, self.scope, proposal.base_objective)
        cut_sets = [warm.cut_set for warm in self.warm_cuts]
        if is_trial and self.warm_cuts:
            return proposal, Cuts(cut_sets, [warm.watched for warm in self.warm_cuts])
        return proposal, Cuts(cut_sets)

    def tolerance(self, point: Round) -> float:
        """A gain in the objective that is not worth another round."""
        accuracy = _ACCURACY_IF_LARGE if is_large(self.study) else _ACCURACY
        if self.is_rough:
            accuracy = _ACCURACY_IF_ROUGH
        return accuracy * max(abs(point.proposal.base_objective), abs(point.objective), 1e-3)

    def take_cuts(
        self,
        point: Round,
        regions: Sequence[TrustRegion | None],
        margin_scale: float,
        pricing: Pricing,
    ) -> Cuts:
        """Takes the cuts anew at a point, each scenario's within its trust region if it has one.

        At a `margin_scale` of 1, the margins inside the limits cost less than the tolerance.
        """
        started = time.monotonic()
        likelihoods = self.study.security.likelihoods
        margins = Margins(margin_scale / 2, margin_scale * self.tolerance(point) / 3)
        cut_sets = []
        critical = []
        scenarios = zip(point.assessments, regions, self._once_worst, strict=True)
        for assessment, region, once_worst in scenarios:
            selection = select_cuts(assessment, pricing, likelihoods)
            radius = assessment.solution.span if region is None else region.radius
            reach = radius[: len(self.study.network.generators)]
            rows = self.flow_jobs.cut_rows(assessment, selection, pricing, reach)
            cut_set = cut_set_of(rows, assessment, selection, pricing, likelihoods, margins)
            if region is not None:
                cut_set = within_region(cut_set, assessment.solution, region)
            cut_sets.append(cut_set._replace(reach=reach))
            critical.append(sorted({*selection.critical, *list(once_worst)[-_MOST_REMEMBERED:]}))
            for outage in assessment.worst_outages(pricing):
                once_worst.pop(outage, None)
                once_worst[outage] = None
        self._cut_seconds = time.monotonic() - started
        return Cuts(cut_sets, critical)

    def warm_starts(self, last: Round) -> tuple[WarmStartCuts, ...]:
        """Takes the cuts at the last point, for similar plans to start from.

        The hard limits are at their first price: a steeper one would slow every trial.
        """
        pricing = pricing_of(self.study, self.scope, last.proposal.base_objective)
        cut_sets, critical = self.take_cuts(last, [None] * len(last.assessments), 0.0, pricing)
        parts = zip(self.scope.scenarios, cut_sets, last.assessments, critical or (), strict=True)
        return tuple(
            WarmStartCuts(scenario, cut_set, assessment.estimate, tuple(outages), pricing)
            for scenario, cut_set, assessment, outages in parts
        )

    def solve(self, last: Round, cuts: Cuts) -> Proposal | None:
        """Finds the next point. None unless Ipopt finds one in time, which the flow confirms."""
        solved = last.proposal.solved
        self._rounds_left -= 1
        ratings = frozenset(solved.outcome.tight).union(self.job.watched or ())
        self.job = Job(self.job.plan, 0, solved.point, ratings)
        proposal = self._optimise(self.job, cuts.cut_sets, may_give_up=True)
        return proposal if proposal.solutions else None

    def screen(self, proposal: Proposal, cuts: Cuts, last: Round | None) -> Round | None:
        """Runs the critical outages, or all, at a new point.

        None if the time runs out, but never in the first round, which has no `last`.
        """
        started = time.monotonic()
        critical = cuts.critical if self._may_skip_others(cuts.critical) else None
        assessments = []
        for k, solution in enumerate(proposal.solutions):
            cut_set = cuts.cut_sets[k] if cuts.cut_sets else CutSet()
            outages = self._outages[k]
            earlier = None
            if critical is not None:
                outages = list(critical[k]) or outages[:1]
                earlier = last.assessments[k].estimate if last else self.warm_cuts[k].estimate
            actions = last.assessments[k].screening.actions if last else ()
            screenings = self.flow_jobs.screenings(
                solution, cut_set, outages, self.pricing, actions, self._is_trial
            )
            parts = self._in_time(screenings) if last else list(screenings)
            if parts is None:
                return None
            screening = merged(parts)
            estimate = estimate_of(self.study, screening, earlier)
            is_borrowed = last is None and self._has_cuts_of_another_row
            assessments.append(Assessment(solution, cut_set, screening, estimate, is_borrowed))
        if critical is None:
            self._screening_seconds = time.monotonic() - started
        return self._logged(self.judge(proposal, tuple(assessments), critical is None))

    def screen_the_rest(self, point: Round) -> Round | None:
        """Runs the outages that were skipped at a point. None if the time runs out."""
        started = time.monotonic()
        assessments = []
        for partial, outages in zip(point.assessments, self._outages, strict=True):
            rest = np.setdiff1d(outages, partial.screening.states["outage"]).tolist()
            others = self.flow_jobs.screenings(
                partial.solution, partial.cut_set, rest, self.pricing
            )
            if (parts := self._in_time(others)) is None:
                return None
            screening = merged([*parts, partial.screening])
            estimate = estimate_of(self.study, screening, None)
            assessments.append(partial._replace(screening=screening, estimate=estimate))
        self._screening_seconds = time.monotonic() - started
        return self._logged(self.judge(point.proposal, tuple(assessments), True))

    def judge(
        self, proposal: Proposal, assessments: tuple[Assessment, ...], is_fully_screened: bool
    ) -> Round:
        """Adds up a point's objective and its broken limits, at the present prices."""
        pricing = self.pricing
        likelihoods = self.study.security.likelihoods
        estimates = [assessment.estimate for assessment in assessments]
        broken = [estimate.broken(pricing) for estimate in estimates]
        of_outages = self.mean(estimate.cost(pricing, likelihoods) for estimate in estimates)
        of_growth = pricing.size * max(estimate.growth() for estimate in estimates)
        objective = proposal.base_objective + of_outages + of_growth
        merit = objective + self.mean(pricing.costs(limits).sum() for limits in broken)
        excess = sum(float(limits.excess.sum()) for limits in broken)
        no_flow = sum(len(estimate.without_flow) for estimate in estimates)
        return Round(proposal, assessments, is_fully_screened, objective, merit, excess, no_flow)

    def mean(self, by_scenario: Iterable[float]) -> float:
        return float(np.dot(self.scope.shares, list(by_scenario)))

    @property
    def _has_cuts_of_another_row(self) -> bool:
        return any(warm.scenario not in self.scope.scenarios for warm in self.warm_cuts)

    def _may_skip_others(self, critical: Sequence[Sequence[int]] | None) -> bool:
        """Whether a round should run only these outages."""
        if critical is None:
            return False
        are_few = sum(map(len, critical)) < _FEW * sum(map(len, self._outages))
        return self._is_trial or (are_few and is_large(self.study))

    def _optimise(
        self, job: Job, cut_sets: Sequence[CutSet], may_give_up: bool = False
    ) -> Proposal:
        started = time.monotonic()
        unit = self.pricing.unit
        task = Optimise(self.scope, job, tuple(cut_sets), unit, self._is_trial, may_give_up)
        proposal: Proposal = next(self.run([task]))
        self._solve_seconds = time.monotonic() - started
        return proposal

    def _in_time(self, screenings: Iterable[Screening]) -> list[Screening] | None:
        """Gathers the screenings. None if the run has to stop first."""
        parts = []
        for screening in screenings:
            parts.append(screening)
            if self.stop.is_due():
                self.stop.lacks(0.0)  # which records why the run was cut short
                return None
        return parts

    def _logged(self, point: Round) -> Round:
        outages = sum(len(scenario.screening.states["outage"]) for scenario in point.assessments)
        cuts = sum(len(scenario.cut_set.cuts) for scenario in point.assessments)
        self.summaries.append(RoundSummary(point.objective, point.broken, outages, cuts))
        if not (self._is_trial or self.study.planning.profile):  # whose rows are counted instead
            limits = "no hard limit broken"
            if point.broken:
                limits = f"{point.broken:.2g} p.u. past hard limits"
            _log.info(
                f"round {len(self.summaries)}: objective {point.objective:,.9g}, {limits}, "
                f"{outages:,} outages run, {cuts:,} cuts"
            )
        return point
