"""Secures one plan: solve, run the outages, cut, and solve again, until nothing more is gained."""

import math

import numpy as np

from ...data.network import Floats
from .assessment import Assessment
from .jobs import Proposal
from .rounds import Cuts, Round, Rounds
from .trust_region import first_trust

_BETWEEN_SWEEPS = 6  # rounds that run only some outages
_PATIENCE = 5  # rounds without a gain
_STEADY = 5  # tolerances: a smaller change in the objective says that the rounds are settling
_ACCURACY_IF_INSECURE = 1e-3  # of what the broken hard limits cost
_STEEPER = 30  # how the price of hard limits rises, if the rounds end with one broken
_MAJOR = 0.05  # of the worst outage's excess


def estimated(rounds: Rounds, first: Proposal, cuts: Cuts) -> Proposal:
    """One round more on the outages that mattered before, now with the plan's own levers."""
    now = rounds.examined(first, cuts, None)
    assert now is not None, "the first round is never cut short"
    trusts = [first_trust(dispatch.span) for dispatch in first.dispatches]
    return rounds.solved(now, rounds.cuts_at(now, trusts, 0.0)) or first


def secured(rounds: Rounds, first: Proposal, cuts: Cuts, cutoff: float = math.inf) -> Round:
    """The best point at which every outage was run. It gives up on reaching only `cutoff`."""
    best = rounds.examined(first, cuts, None)
    assert best is not None, "the first round is never cut short"
    if not cuts.guides and best.merit == first.plain:
        return best  # the optimum with nothing lost is secure as it is
    best = _Descent(rounds, best, cutoff).run()
    # A limit may stay broken only because its price is too low. If a steeper one mends much, a
    # still steeper one may mend the rest.
    for _ in range(2):
        if not best.broken or best.merit > cutoff or not rounds.may_go_on():
            return best
        tariff = rounds.pricing
        before = best
        rounds.pricing = tariff._replace(
            hard=_STEEPER * tariff.hard, conceded=_lost_causes(rounds, best)
        )
        best = _Descent(rounds, rounds.judged(best.proposal, best.assessments, True), cutoff).run()
        if best.broken > 0.9 * before.broken:
            break
    return best


def _lost_causes(rounds: Rounds, best: Round) -> tuple[int, ...]:
    """The outages that break limits by far, which keep their price as that of the others rises.

    Or the least insecure point would break many limits a little, to ease these a little.
    """
    broken = [assessment.estimate.broken(rounds.pricing) for assessment in best.assessments]
    outages, excess = (
        np.concatenate(column)
        for column in zip(*((b.outage, b.excess) for b in broken), strict=True)
    )
    total = np.bincount(outages, excess)
    is_major = total > _MAJOR * total.max()
    has_minor = (total[~is_major] > 0).any()
    return tuple(np.flatnonzero(is_major).tolist()) if has_minor else ()


class _Descent:
    """Goes on from each new point, even a worse one: the next cuts mend what it broke.

    `leader` is the best point by what is known of it, and `best` the best with every outage run.
    """

    def __init__(self, rounds: Rounds, start: Round, cutoff: float) -> None:
        self._rounds = rounds
        self._cutoff = cutoff
        self._start = self._best = self._leader = self._now = start
        self._trusts = [first_trust(assessment.solution.span) for assessment in start.assessments]
        self._care = 1.0  # as in `Rounds.cuts_at`
        self._idle = self._unswept = 0  # rounds since a gain, and since every outage was run
        self._returned_at = math.inf  # the objective of the last point that it went back to
        self._lowest = math.inf  # of the mild merits

    def run(self) -> Round:
        rounds = self._rounds
        while rounds.may_go_on():
            cuts = rounds.cuts_at(self._now, self._trusts, self._care)
            if (proposal := rounds.solved(self._now, cuts)) is None:
                self._trusts = [trust.narrowed(0.25) for trust in self._trusts]
                self._idle += 2
                if self._idle > _PATIENCE:
                    break
                continue
            if (new := rounds.examined(proposal, cuts, self._now)) is None:
                break
            is_steady = abs(new.objective - self._now.objective) < _STEADY * rounds.tolerance(new)
            is_done = self._advance(new, is_steady)
            is_due = self._unswept >= _BETWEEN_SWEEPS or (is_steady and self._best is self._start)
            if is_done or is_due or self._leader.is_whole:
                is_done &= self._confirm()
            if is_done and not self._return_to_best():
                break
        if self._leader.rank < self._best.rank:
            self._confirm()
        return self._best

    def _advance(self, new: Round, is_steady: bool) -> bool:
        """Moves to the new point. Returns whether there is no use in going on."""
        rounds = self._rounds
        before = self._now
        tolerance = self._tolerance(new)
        steps = [_step(*pair) for pair in zip(before.assessments, new.assessments, strict=True)]
        is_held_back = any(
            t.presses(step).any() for t, step in zip(self._trusts, steps, strict=True)
        )
        is_held_back |= any(map(Assessment.presses_levers, new.assessments, self._trusts))
        is_mendable = not any(assessment.unmet(rounds.pricing) for assessment in new.assessments)
        mild = self._mild_merit(new, new, is_mendable)
        has_gained = (
            new.rank[:2] < self._leader.rank[:2] or new.merit < self._leader.merit - tolerance
        )
        has_gained |= mild < self._lowest - _STEADY * tolerance
        self._idle = 0 if has_gained else self._idle + 1
        self._unswept = self._unswept + 1
        self._leader = min(self._leader, new, key=lambda own: own.rank)
        self._lowest = min(self._lowest, mild)
        self._now = new

        was = self._mild_merit(before, new, is_mendable)
        promised = was - new.proposal.expected
        ratio = (
            (was - mild) / promised if promised > tolerance else float(mild < was + tolerance) / 2
        )
        self._trusts = [t.after(step, ratio) for t, step in zip(self._trusts, steps, strict=True)]
        if new.proposal.expected > self._cutoff and not is_held_back:
            return True
        if new.broken and is_mendable:
            if is_steady or self._idle >= _PATIENCE:
                self._trusts = [trust.narrowed(0.3) for trust in self._trusts]
                self._care *= 1.5
            return self._idle >= (3 if self._leader.broken else 1.5) * _PATIENCE
        return self._idle >= _PATIENCE or self._has_converged(before, new, is_held_back)

    def _return_to_best(self) -> bool:
        """Goes back there with shorter steps, if the rounds have strayed. Returns whether it did.

        Long steps that all failed do not show that the point is an optimum.
        """
        best = self._best
        clear = _STEADY * self._tolerance(self._best)
        has_given_up = self._idle >= _PATIENCE and not best.broken
        has_strayed = self._now.objective > best.objective + clear
        has_paid = best.objective < self._returned_at - _STEADY * clear
        if not (has_given_up and has_strayed and has_paid):
            return False
        self._now = best
        self._idle = 0
        self._returned_at = best.objective
        self._trusts = [trust.narrowed(0.25) for trust in self._trusts]
        return True

    def _mild_merit(self, point: Round, latest: Round, is_mendable: bool) -> float:
        """With hard limits at about what it would cost to mend them.

        At their own price, the slightest curvature would make every long step look like a loss.
        """
        if not is_mendable:
            return point.merit
        share = max(
            assessment.share_of_price(self._rounds.pricing) for assessment in latest.assessments
        )
        return point.objective + min(share, 1.0) * (point.merit - point.objective)

    def _has_converged(self, before: Round, now: Round, is_held_back: bool) -> bool:
        """The cuts were right, and the step was not held back or gained next to nothing."""
        rounds = self._rounds
        tolerance = self._tolerance(now)
        expected = now.proposal.expected
        margins = rounds.mean(
            assessment.margin_cost(rounds.pricing) for assessment in now.assessments
        )
        attainable = expected if now.broken else expected - margins
        if (
            now.merit < attainable - tolerance
            or now.merit > attainable + (1 + self._care) * tolerance
        ):
            return False
        gain = (before.merit if now.broken else before.objective) - expected
        return gain < tolerance or not is_held_back

    def _confirm(self) -> bool:
        """Runs the rest of the leader's outages. Returns whether they brought no surprise."""
        guessed = self._leader
        if not guessed.is_whole:
            if (swept := self._rounds.swept(guessed)) is None:
                return True
            self._now = self._leader = swept
            self._idle = min(self._idle, _PATIENCE - 3)
            self._lowest = math.inf
        self._unswept = 0 if self._now.is_whole else self._unswept
        self._best = min(self._best, self._leader, key=lambda own: own.rank)
        is_as_guessed = self._leader.merit < guessed.merit + 3 * self._tolerance(guessed)
        return is_as_guessed and self._leader.rank[:2] <= guessed.rank[:2]

    def _tolerance(self, now: Round) -> float:
        return max(self._rounds.tolerance(now), _ACCURACY_IF_INSECURE * (now.merit - now.objective))


def _step(before: Assessment, now: Assessment) -> Floats:
    """How far each control with nothing lost has moved."""
    moved = now.solution.values - before.solution.values
    return moved[: len(now.solution.span)] * now.solution.is_control
