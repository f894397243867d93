"""The trade-offs of a planning study. Each point is a whole plan, verified in every state.

Investment is swept by a cap on it. The other terms are traded by their weights, since a cap on a
mean would tie the scenarios together.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...data.derived.economics import capital_of, fixed_capital, hourly, objective_of
from ...data.network import Floats
from ...data.plan import ABSENT, groups_of
from ...data.study import Study
from ..investment.layouts import Layout, Planned
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator
from .planning_gaps import next_cap, next_mix

Axes = Mapping[str, Mapping[str, float]]  # each objective of the front, as weights on terms

_SLIGHT = 1e-5  # of the objective: what a term counts for where it only breaks ties
_FIRST = 1e3  # times the other weights, where investment comes before all else
_TYPICAL_SIZE = 0.1  # p.u.
_LEAST = {"shedding": 1.0}  # that a term's scale is taken to be; otherwise 1e-3


class PlanningFront:
    """The session's study weighs every term of the axes. Its other weights hold throughout."""

    def __init__(
        self, coordinator: Coordinator, axes: Axes, points: int, budget: int | None
    ) -> None:
        self._session = coordinator
        self._study = coordinator.study
        self._budget = budget
        self._axes = [own for name, own in axes.items() if name != "investment"]
        self._invests = "investment" in axes
        mixes = points
        if self._invests:
            mixes = 1 if len(self._axes) == 1 else max(math.isqrt(points), 2)
        self._mixes = mixes
        self._caps = points // mixes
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
            ends += self._between(ends, shares / np.array(size), np.array(size))
        return [layout for own in ends for layout in own]

    def _between(
        self, ends: list[list[Layout]], mixes: Floats, size: Floats
    ) -> Iterator[list[Layout]]:
        tried = list(mixes)
        reached = [self._at(own) for own in ends]
        for _ in range(self._mixes - len(ends)):
            mix = next_mix(np.array(tried), np.array(reached), _SLIGHT * size)
            if mix is None or self._session.is_stopped():
                return
            found = self._swept(mix * size.sum() / (mix @ size))
            tried.append(mix)
            # With no answer, nothing is expected of that mix but what is known.
            reached.append(self._at(found) if found else min(reached, key=mix.__matmul__))
            yield found

    def _at(self, found: Sequence[Layout]) -> Floats:
        """Where the first lies, on the axes other than investment."""
        return np.array([objective_of(self._study, own, found[0].terms) for own in self._axes])

    def _swept(self, mix: Floats, caps: int | None = None) -> list[Layout]:
        """Under one mix of the other terms, from the largest investment to the least."""
        study = self._study
        weights = dict(self._study.weights)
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
        running = weights | {"investment": 0.0}
        operating = objective_of(study, running, cheapest[0].terms)
        price = _SLIGHT * max(abs(operating), 1e-3) / _typical_investment(study)
        found = self._answers(planner.plan(runners_up=0, price=price)) or cheapest
        count = caps or self._caps
        low, high = _least_cap(study, cheapest[0]), found[0].terms["investment"]
        costs = {low: operating, high: objective_of(study, running, found[0].terms)}
        for _ in range(count - 2 if high > low * (1 + 1e-6) else 0):
            if (cap := next_cap(costs)) is None or self._session.is_stopped():
                break
            found += (capped := self._answers(planner.plan(cap, 0, price)))
            below = min(cost for most, cost in costs.items() if most < cap)
            costs[cap] = objective_of(study, running, capped[0].terms) if capped else below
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


def _least_cap(study: Study, cheapest: Layout) -> float:
    """The first dollar that buys any MVA."""
    slots = range(len(groups_of(study)))
    one = min(fixed_capital(study, [ABSENT] * slot + [0]) for slot in slots)
    return max(cheapest.terms["investment"], hourly(study, one))
