"""The trade-offs of a planning study. Each point is a whole plan, verified in every state.

Investment is swept by a cap on it. The other terms are traded by their weights, since a cap on a
mean would tie the scenarios together.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...data.derived.economics import fixed_cost_at, hourly, objective_of, present_cost
from ...data.device import Storage
from ...data.network import Floats
from ...data.plan import groups_of
from ...data.study import Study
from ..investment.layouts import Decision, Layout
from ..investment.planner import Planner
from ..jobs.coordinator import Coordinator
from .planning_gaps import next_cap, next_mix

Axes = Mapping[str, Mapping[str, float]]  # each objective of the front, as weights on terms

_SLIGHT = 1e-5  # of the objective: what a term counts for where it only breaks ties
_OVERRIDING = 1e3  # times the other weights, where investment comes before all else
_TYPICAL_SIZE = 0.1  # p.u.
_LEAST_SCALE = {"shedding": 1.0}  # that a term is taken to have; otherwise 1e-3


class PlanningFront:
    """Plans the study under several mixes of weights, and under several caps for each mix.

    The study must weigh every term of the axes. Its other weights hold throughout.
    """

    def __init__(self, coordinator: Coordinator, axes: Axes, points: int) -> None:
        self._coordinator = coordinator
        self._study = coordinator.study
        self._axes = [axis for name, axis in axes.items() if name != "investment"]
        self._invests = "investment" in axes
        self._mixes = points
        if self._invests:
            self._mixes = 1 if len(self._axes) == 1 else max(math.isqrt(points), 2)
        self._caps = points // self._mixes
        self.first_failure: Decision | None = None  # that had no secure layout

    def layouts(self) -> list[Layout]:
        """The points, of which some may be dominated. After a stop there are only the ends."""
        even = np.ones(len(self._axes))
        if len(self._axes) == 1:
            return self._sweep(even)
        if not (balanced := self._sweep(even, caps=1)):
            return []
        least = [_least_scale(axis) for axis in self._axes]
        scales = np.maximum(np.abs(self._position(balanced[0])), least)
        shares = np.maximum(np.eye(len(scales)), _SLIGHT)
        ends = [self._sweep(row * sum(scales.tolist()) / scales) for row in shares]
        if all(ends):
            ends += self._between([end[0] for end in ends], shares / scales, scales)
        return [layout for sweep in ends for layout in sweep]

    def _between(self, ends: list[Layout], mixes: Floats, scales: Floats) -> Iterator[list[Layout]]:
        """Sweeps further mixes, each where the front is least known."""
        tried = list(mixes)
        reached = list(map(self._position, ends))
        for _ in range(self._mixes - len(ends)):
            mix = next_mix(np.array(tried), np.array(reached), _SLIGHT * scales)
            if mix is None or self._coordinator.is_stopped():
                return
            sweep = self._sweep(mix * scales.sum() / (mix @ scales))
            tried.append(mix)
            # With no answer, nothing is expected of that mix but what is known.
            reached.append(self._position(sweep[0]) if sweep else min(reached, key=mix.__matmul__))
            yield sweep

    def _position(self, layout: Layout) -> Floats:
        """Where a layout lies, on the axes other than investment."""
        return np.array([objective_of(self._study, axis, layout.terms) for axis in self._axes])

    def _sweep(self, mix: Floats, caps: int | None = None) -> list[Layout]:
        """The layouts under one mix of the other terms: the dearest first, the cheapest last."""
        study = self._study
        weights = dict(study.weights)
        for factor, axis in zip(mix.tolist(), self._axes, strict=True):
            weights |= {term: factor * weight for term, weight in axis.items()}
        plan = partial(Planner(self._coordinator, weights).plan, runners_up=0)
        if not self._invests:
            return self._secure_layouts(plan())
        decision = plan(most_investment=0.0)
        if not (decision.best and decision.best.is_secure):
            decision = plan(price=_OVERRIDING * max(weights.values()))
        if not (cheapest := self._secure_layouts(decision)):
            return []

        def running_cost(layout: Layout) -> float:
            return float(objective_of(study, weights | {"investment": 0.0}, layout.terms))

        price = _SLIGHT * max(abs(running_cost(cheapest[0])), 1e-3) / _typical_investment(study)
        layouts = self._secure_layouts(plan(price=price)) or cheapest
        count = caps or self._caps
        low = _least_cap(study, cheapest[0])
        high = layouts[0].terms["investment"]
        costs = {low: running_cost(cheapest[0]), high: running_cost(layouts[0])}  # by cap
        for _ in range(count - 2 if high > low * (1 + 1e-6) else 0):
            if (cap := next_cap(costs)) is None or self._coordinator.is_stopped():
                break
            capped = self._secure_layouts(plan(most_investment=cap, price=price))
            layouts += capped
            below = min(cost for lower, cost in costs.items() if lower < cap)
            costs[cap] = running_cost(capped[0]) if capped else below
        return (layouts + cheapest)[:count]

    def _secure_layouts(self, decision: Decision) -> list[Layout]:
        """The decision's best layout, or none if it has no secure one."""
        if decision.best and decision.best.is_secure:
            return [decision.best]
        self.first_failure = self.first_failure or decision
        return []


def _least_scale(axis: Mapping[str, float]) -> float:
    return max(weight * _LEAST_SCALE.get(term, 1e-3) for term, weight in axis.items())


def _typical_investment(study: Study) -> float:
    size = _TYPICAL_SIZE * study.network.base_mva
    groups = groups_of(study)
    sizes = tuple((size, size) if isinstance(g.device, Storage) else (size,) for g in groups)
    return hourly(study, present_cost(study, [group.sites[0] for group in groups], sizes))


def _least_cap(study: Study, cheapest: Layout) -> float:
    """The least investment that buys any MVA, and is no less than the cheapest layout's."""
    one_device = min(fixed_cost_at(study, group) for group in study.devices)
    return max(cheapest.terms["investment"], hourly(study, one_device))
