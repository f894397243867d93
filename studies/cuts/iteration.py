"""Repeats the rounds of one plan until nothing more is gained, and adapts their trust regions."""

import math

import numpy as np

from ...data.network import Floats
from .assessment import Assessment
from .jobs import Proposal
from .limits.entries import joined
from .rounds import Cuts, Round, Rounds
from .trust_region import first_region

_MOST_PARTIAL = 6  # rounds in a row that run only some outages
_PATIENCE, _PATIENCE_IF_ROUGH = 5, 3  # rounds without a gain
_STEADY = 5  # tolerances: a smaller change in the objective says that the rounds are settling
_ACCURACY_IF_INSECURE = 1e-3  # of what the broken hard limits cost
_STEEPER = 30  # how the price of hard limits rises, if the rounds end with one broken
_MAJOR = 0.05  # of the worst outage's excess


def estimated(rounds: Rounds, first: Proposal, cuts: Cuts) -> Proposal:
    """Estimates a plan by one more round on the critical outages, with its own controls."""
    point = _first_round(rounds, first, cuts)
    regions = [first_region(solution.span) for solution in first.solutions]
    return rounds.solve(point, rounds.take_cuts(point, regions, 0.0, rounds.pricing)) or first


def secured(rounds: Rounds, first: Proposal, cuts: Cuts, cutoff: float = math.inf) -> Round:
    """Finds the best point at which every outage was run. It gives up if none beats `cutoff`."""
    best = _first_round(rounds, first, cuts)
    if not cuts.cut_sets and best.merit == first.base_objective:
        return best  # the optimum of the base case is secure as it is
    best = _Iteration(rounds, best, cutoff).run()
    # A limit may stay broken only because its price is too low. If a steeper one mends much, a
    # still steeper one may mend the rest.
    for _ in range(2):
        if not best.broken or best.merit > cutoff or not rounds.may_go_on():
            return best
        broken_before = best.broken
        rounds.pricing = rounds.pricing._replace(
            hard=_STEEPER * rounds.pricing.hard, conceded=_hopeless_outages(rounds, best)
        )
        repriced = rounds.judge(best.proposal, best.assessments, is_fully_screened=True)
        best = _Iteration(rounds, repriced, cutoff).run()
        if best.broken > 0.9 * broken_before:
            break
    return best


def _first_round(rounds: Rounds, first: Proposal, cuts: Cuts) -> Round:
    point = rounds.screen(first, cuts, None)
    assert point is not None, "the first round is never cut short"
    return point


def _hopeless_outages(rounds: Rounds, best: Round) -> tuple[int, ...]:
    """The outages that break limits by far, which keep their price as that of the others rises.

    Otherwise the least insecure point would break many limits a little, to ease these a little.
    """
    broken = joined([scenario.estimate.broken(rounds.pricing) for scenario in best.assessments])
    total = np.bincount(broken.outage, broken.excess)
    is_major = total > _MAJOR * total.max()
    has_minor = (total[~is_major] > 0).any()
    return tuple(np.flatnonzero(is_major).tolist()) if has_minor else ()


class _Iteration:
    """The rounds at one price of the hard limits.

    It goes on from each new point, even a worse one, since the next cuts mend what that broke.
    """

    def __init__(self, rounds: Rounds, start: Round, cutoff: float) -> None:
        self._rounds = rounds
        self._cutoff = cutoff
        self._start = start
        self._current = start
        self._leader = start  # the best point by what is known of it
        self._best = start  # the best point with every outage run
        self._regions = [first_region(scenario.solution.span) for scenario in start.assessments]
        self._patience = _PATIENCE_IF_ROUGH if rounds.is_rough else _PATIENCE
        self._margin_scale = 1.0
        self._idle_rounds = 0  # since a gain
        self._partial_rounds = 0  # since every outage was run
        self._returned_at = math.inf  # the objective of the last point that it went back to
        self._lowest_mild_merit = math.inf

    def run(self) -> Round:
        """Runs rounds while they gain, and returns the best point with every outage run."""
        rounds = self._rounds
        while rounds.may_go_on():
            current = self._current
            cuts = rounds.take_cuts(current, self._regions, self._margin_scale, rounds.pricing)
            if (proposal := rounds.solve(current, cuts)) is None:
                self._narrow(0.25)
                self._idle_rounds += 2
                if self._idle_rounds > self._patience:
                    break
                continue
            if (new := rounds.screen(proposal, cuts, current)) is None:
                break
            is_steady = abs(new.objective - current.objective) < _STEADY * rounds.tolerance(new)
            is_done = self._advance(new, is_steady)
            is_settling_unconfirmed = is_steady and self._best is self._start
            is_due = self._partial_rounds >= _MOST_PARTIAL or is_settling_unconfirmed
            if is_done or is_due or self._leader.is_fully_screened:
                is_done &= self._confirm_leader()
            if is_done and not self._return_to_best():
                break
        if self._leader.rank() < self._best.rank():
            self._confirm_leader()
        return self._best

    def _advance(self, new: Round, is_steady: bool) -> bool:
        """Moves to the new point. Returns whether there is no use in going on."""
        before = self._current
        pricing = self._rounds.pricing
        is_mendable = not any(scenario.is_past_mending(pricing) for scenario in new.assessments)
        tolerance = self._tolerance(new)
        mild_merit = self._mild_merit(new, new, is_mendable)
        self._record_progress(new, mild_merit, tolerance)

        steps = list(map(_step, before.assessments, new.assessments))
        is_held_back = any(
            region.is_at_edge(step).any() or scenario.has_action_at_edge(region)
            for region, step, scenario in zip(self._regions, steps, new.assessments, strict=True)
        )
        mild_before = self._mild_merit(before, new, is_mendable)
        ratio = _gain_ratio(mild_before, mild_merit, new.proposal.expected, tolerance)
        self._regions = [
            region.after(step, ratio) for region, step in zip(self._regions, steps, strict=True)
        ]

        if new.proposal.expected > self._cutoff and not is_held_back:
            return True
        if new.broken and is_mendable:
            if is_steady or self._idle_rounds >= self._patience:
                self._narrow(0.3)
                self._margin_scale *= 1.5
            # Until some point is secure, even rough rounds get all the time that they need.
            patience = 3 * _PATIENCE if self._leader.broken else 1.5 * self._patience
            return self._idle_rounds >= patience
        return self._idle_rounds >= self._patience or self._has_converged(before, new, is_held_back)

    def _record_progress(self, new: Round, mild_merit: float, tolerance: float) -> None:
        has_gained = (
            new.insecurity < self._leader.insecurity
            or new.merit < self._leader.merit - tolerance
            or mild_merit < self._lowest_mild_merit - _STEADY * tolerance
        )
        self._idle_rounds = 0 if has_gained else self._idle_rounds + 1
        self._partial_rounds += 1
        self._leader = min(self._leader, new, key=Round.rank)
        self._lowest_mild_merit = min(self._lowest_mild_merit, mild_merit)
        self._current = new

    def _narrow(self, factor: float) -> None:
        self._regions = [region.narrowed(factor) for region in self._regions]

    def _return_to_best(self) -> bool:
        """Goes back to the best point with shorter steps, if the rounds have strayed from it.

        Returns whether it did. Long steps that all failed do not show that a point is an optimum.
        """
        best = self._best
        clear_gain = _STEADY * self._tolerance(best)
        has_given_up = self._idle_rounds >= self._patience and not best.broken
        has_strayed = self._current.objective > best.objective + clear_gain
        last_return_paid = best.objective < self._returned_at - _STEADY * clear_gain
        if not (has_given_up and has_strayed and last_return_paid):
            return False
        self._current = best
        self._idle_rounds = 0
        self._returned_at = best.objective
        self._narrow(0.25)
        return True

    def _mild_merit(self, point: Round, latest: Round, is_mendable: bool) -> float:
        """A point's merit, with hard limits at about what it would cost to mend them.

        At their full price, the slightest curvature would make every long step look like a loss.
        """
        if not is_mendable:
            return point.merit
        pricing = self._rounds.pricing
        share = max(scenario.share_of_hard_price(pricing) for scenario in latest.assessments)
        return point.objective + min(share, 1.0) * (point.merit - point.objective)

    def _has_converged(self, before: Round, new: Round, is_held_back: bool) -> bool:
        """Whether the cuts were right, and the step was not held back or gained next to nothing."""
        tolerance = self._tolerance(new)
        expected = new.proposal.expected
        margins = self._rounds.mean(scenario.margin_cost() for scenario in new.assessments)
        attainable = expected if new.broken else expected - margins
        highest = attainable + (1 + self._margin_scale) * tolerance
        if not attainable - tolerance <= new.merit <= highest:
            return False
        # A point that broke a limit was cheap for that reason, so to leave it is a gain.
        gain = (before.merit if new.broken or before.broken else before.objective) - expected
        return gain < tolerance or not is_held_back

    def _confirm_leader(self) -> bool:
        """Runs the rest of the leader's outages. Returns whether they brought no surprise."""
        guessed = self._leader
        if not guessed.is_fully_screened:
            if (screened := self._rounds.screen_the_rest(guessed)) is None:
                return True
            self._current = self._leader = screened
            self._idle_rounds = min(self._idle_rounds, self._patience - 3)
            self._lowest_mild_merit = math.inf
        if self._current.is_fully_screened:
            self._partial_rounds = 0
        self._best = min(self._best, self._leader, key=Round.rank)
        is_as_guessed = self._leader.merit < guessed.merit + 3 * self._tolerance(guessed)
        return is_as_guessed and self._leader.insecurity <= guessed.insecurity

    def _tolerance(self, point: Round) -> float:
        of_broken_limits = _ACCURACY_IF_INSECURE * (point.merit - point.objective)
        return max(self._rounds.tolerance(point), of_broken_limits)


def _gain_ratio(before: float, after: float, expected: float, tolerance: float) -> float:
    """A step's gain over what the cuts promised. If they promised none, it is middling or 0."""
    if before - expected > tolerance:
        return (before - after) / (before - expected)
    return 0.5 if after < before + tolerance else 0.0


def _step(before: Assessment, after: Assessment) -> Floats:
    """How far each control of the base case has moved."""
    moved = after.solution.values - before.solution.values
    return moved[: len(after.solution.span)] * after.solution.is_control
