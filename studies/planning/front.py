"""The trade-offs of a planning study. Each point is a whole plan, verified in every state.

Investment is swept by a cap on it. The other terms are traded by their weights, since a cap on a
mean would tie the scenarios together.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product

import numpy as np

from ...data.derived.economics import capital_of, fixed_capital, hourly, objective_of
from ...data.network import Floats
from ...data.plan import ABSENT, groups_of
from ...data.study import Study
from .placement import Layout
from .session import Session
from .year import Planned, Planner

Axes = Mapping[str, Mapping[str, float]]  # each objective of the front, as weights on terms

_SLIGHT = 1e-5  # of the objective: what a term counts for where it only breaks ties
_FIRST = 1e3  # times the other weights, where investment comes before all else
_TYPICAL_SIZE = 0.1  # p.u.
_LEAST = {"shedding": 1.0}  # that a term's scale is taken to be; otherwise 1e-3


class PlanningFront:
    """The session's study weighs every term of the axes. Its other weights hold throughout."""

    def __init__(self, session: Session, axes: Axes, points: int, budget: int | None) -> None:
        self._session, self._study, self._budget = session, session.study, budget
        self._axes = [own for name, own in axes.items() if name != "investment"]
        self._invests = "investment" in axes
        mixes = points
        if self._invests:
            mixes = 1 if len(self._axes) == 1 else max(math.isqrt(points), 2)
        self._mixes, self._caps = mixes, points // mixes
        self.unmet: Planned | None = None  # the first plan that had no answer

    def layouts(self) -> list[Layout]:
        """Some may be dominated. After a stop there are only the ends."""
        first = np.ones(len(self._axes))
        if len(self._axes) == 1:
            return self._swept(first)
        if not (found := self._swept(first, caps=1)):
            return []
        size = [
            max(abs(v), _least(own)) for v, own in zip(self._at(found), self._axes, strict=True)
        ]
        shares = np.maximum(np.eye(len(size)), _SLIGHT)
        ends = [own for row in shares if (own := self._swept(row * sum(size) / np.array(size)))]
        if len(ends) == len(size):
            between = self._halving if len(size) == 2 else self._lattice
            ends += between([self._at(own) for own in ends], sum(size), np.array(size))
        return [layout for own in ends for layout in own]

    def _halving(self, ends: list[Floats], total: float, size: Floats) -> Iterator[list[Layout]]:
        """Splits the widest gap, by the weights under which its two sides are equal."""
        known, spread, closed = list(ends), np.abs(ends[0] - ends[1]), set()
        for _ in range(self._mixes - 2 if (spread > _SLIGHT * size).all() else 0):
            gaps = [pair for pair in pairwise(sorted(map(tuple, known))) if pair not in closed]
            if not gaps or self._session.is_stopped():
                return
            closed.add(gap := max(gaps, key=lambda pair: np.hypot(*np.subtract(*pair) / spread)))
            mix = np.abs(np.subtract(*gap))[::-1]
            if found := self._swept(mix * total / (mix @ size)):
                # A point on the chord, or at its ends, says that there is none below it.
                if mix @ (gap[0] - self._at(found)) > 1e-3 * mix.prod():
                    known.append(self._at(found))
                yield found

    def _lattice(self, ends: list[Floats], total: float, size: Floats) -> Iterator[list[Layout]]:
        spread = np.maximum(np.ptp(ends, axis=0), _SLIGHT * size)
        parts = max(k for k in range(1, self._mixes) if math.comb(k + 2, 2) <= self._mixes)
        for shares in product(range(parts), repeat=3):
            if sum(shares) == parts and not self._session.is_stopped():
                mix = np.maximum(shares, _SLIGHT) / spread
                yield self._swept(mix * total / (mix @ size))

    def _at(self, found: Sequence[Layout]) -> Floats:
        """Where the first lies, on the axes other than investment."""
        return np.array([objective_of(self._study, own, found[0].terms) for own in self._axes])

    def _swept(self, mix: Floats, caps: int | None = None) -> list[Layout]:
        """Under one mix of the other terms, from the largest investment to the least."""
        study, weights = self._study, dict(self._study.weights)
        for factor, own in zip(mix.tolist(), self._axes, strict=True):
            weights |= {term: factor * weight for term, weight in own.items()}
        planner = Planner(self._session, weights, self._budget)
        if not self._invests:
            return self._answers(planner.plan(runners_up=0))
        least = planner.plan(0.0, 0)
        if least.best is None:
            least = planner.plan(runners_up=0, price=_FIRST * max(weights.values()))
        if not (cheapest := self._answers(least)):
            return []
        operating = objective_of(study, weights | {"investment": 0.0}, cheapest[0].terms)
        price = _SLIGHT * max(abs(operating), 1e-3) / _typical_investment(study)
        found = self._answers(planner.plan(runners_up=0, price=price)) or cheapest
        count = caps or self._caps
        for cap in _caps(study, cheapest[0], found[0], count - 2):
            if not self._session.is_stopped():
                found += self._answers(planner.plan(cap, 0, price))
        return (found + cheapest)[:count]

    def _answers(self, planned: Planned) -> list[Layout]:
        if planned.best is None:
            self.unmet = self.unmet or planned
        return [planned.best] if planned.best else []


def _least(axis: Mapping[str, float]) -> float:
    return max(weight * _LEAST.get(term, 1e-3) for term, weight in axis.items())


def _typical_investment(study: Study) -> float:
    size = _TYPICAL_SIZE * study.network.base_mva
    return hourly(study, capital_of(study, ((size,),) * len(groups_of(study))))


def _caps(study: Study, cheapest: Layout, dearest: Layout, count: int) -> list[float]:
    """Evenly spread, from the first dollar that buys any MVA."""
    slots = range(len(groups_of(study)))
    one = min(fixed_capital(study, [ABSENT] * slot + [0]) for slot in slots)
    low, high = max(cheapest.terms["investment"], hourly(study, one)), dearest.terms["investment"]
    caps = np.linspace(low, high, max(count, 0) + 2)[1:-1]
    return caps.tolist() if high > low * (1 + 1e-6) else []
