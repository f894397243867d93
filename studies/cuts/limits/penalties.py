"""What a broken limit costs in the objective: its weight, or a steep price if it is a hard one."""

import math
from typing import NamedTuple

import numpy as np

from ....data.derived.economics import hourly, renewal, size_price
from ....data.network import Bools, Floats, Ints
from ....data.plan import Scope
from ....data.security.cuts import Penalty
from ....data.study import Study
from ....solvers.flow.limits import TOLERANCE
from .entries import FLOW, KINDS, NO_FLOW, SIZE, VOLTAGE, LimitEntries, kind_of

_STEEP = 100  # a hard limit's price, in the objective's mean for each p.u. of load
_DEARER = 30  # than shedding, or than any limit that has a price
_SEVERITY = {VOLTAGE: 10.0, NO_FLOW: 10.0}  # of a hard limit, beside 1 for a power
_CONCEDED = 1 / 30
_NEGLIGIBLE = 2e-7  # of the objective
_SEGMENTS = 8  # of a pooled cut's penalty


class Pricing(NamedTuple):
    """The prices of broken limits and of shed load, in the objective for each p.u.

    A price of 0 makes a limit hard, and forbids shedding.
    """

    hard: float
    overload: float = 0.0
    voltage: float = 0.0
    shedding: float = 0.0
    size: float = 0.0  # of a device that may still grow
    steps: tuple[tuple[float, float], ...] = ()  # p.u. of overload, and the factor from there on
    negligible: float = 0.0  # a gain that is worth no action
    unit: float = 1.0  # the objective's mean for each p.u. of load
    conceded: tuple[int, ...] = ()  # outages that are past mending, whose hard limits count less

    def price(self, limit: int) -> float:
        """The price of the excess over a limit, or 0 if it is a hard one."""
        by_kind = {FLOW: self.overload, VOLTAGE: self.voltage, SIZE: self.size}
        return by_kind.get(kind_of(limit), 0.0)

    def is_hard(self, limits: Ints) -> Bools:
        return self._prices(limits) == 0

    def penalty(self, limit: int, likelihood: float = 1.0, outage: int = -1) -> Penalty:
        """The penalty on the excess over one limit. A hard one ignores the likelihood."""
        kind = kind_of(limit)
        if not (price := self.price(limit)):
            hard = self.hard * (_CONCEDED if outage in self.conceded else 1.0)
            return Penalty(0.0, (math.inf,), (hard * _SEVERITY.get(kind, 1.0),))
        steps = self.steps if kind == FLOW else ()
        widths = np.diff([0.0, *(start for start, _ in steps), math.inf])
        slopes = likelihood * price * np.array([1.0, *(factor for _, factor in steps)])
        return Penalty(0.0, tuple(widths[widths > 0].tolist()), tuple(slopes[widths > 0].tolist()))

    def stepped(self, overload: Floats) -> Floats:
        """What overloads count for in p.u., with the factors of their steps."""
        counted = np.maximum(overload, 0)
        factor = 1.0
        for start, steeper in self.steps:
            counted += (steeper - factor) * np.maximum(overload - start, 0)
            factor = steeper
        return counted

    def costs(self, entries: LimitEntries, likelihoods: Floats | float = 1.0) -> Floats:
        """What each entry costs, at its likelihood. Rounding breaks no hard limit."""
        kind = entries.kind
        excess = np.maximum(entries.excess, 0)
        prices = self._prices(entries.limit)
        severity = np.array([_SEVERITY.get(k, 1.0) for k in range(KINDS)])[kind]
        severity *= np.where(np.isin(entries.outage, self.conceded), _CONCEDED, 1.0)
        if_priced = prices * likelihoods * np.where(kind == FLOW, self.stepped(excess), excess)
        if_hard = np.where(excess <= TOLERANCE, 0.0, self.hard * severity * excess)
        return np.where(prices > 0, if_priced, if_hard)

    def pooled(self, members: LimitEntries, likelihoods: Floats, reach: float) -> Penalty:
        """The penalty on a change that several outages' excesses over one limit all share.

        It joins some points of their summed penalty, closest together about no change at all.
        """
        start = -float(members.excess.max())
        spread = reach * np.geomspace(1 / 256, 1, _SEGMENTS // 2 + 1)
        points = np.r_[-spread, 0, spread]
        points = np.r_[start, np.sort(points[points > start + 1e-9]), max(start, reach) + reach]
        totals = [
            self.costs(members._replace(excess=members.excess + point), likelihoods).sum()
            for point in points
        ]
        slopes = np.maximum.accumulate(np.diff(totals) / np.diff(points))
        return Penalty(start, (*np.diff(points)[:-1].tolist(), math.inf), tuple(slopes.tolist()))

    def _prices(self, limits: Ints) -> Floats:
        return np.array([self.price(kind) for kind in range(KINDS)])[limits % KINDS]


def pricing_of(study: Study, scope: Scope, objective: float) -> Pricing:
    """Sets the prices from the study's weights, and from the base case's `objective` for scale."""
    network = study.network
    base = network.base_mva
    weights = dict(scope.weights)

    def weight(term: str) -> float:
        return weights.get(term, 0.0) if study.weighs(term) else 0.0

    overload = base * weight("overload")
    shedding = base * weight("shedding")
    voltage = weight("voltage_excess")
    size = 0.0
    if study.weighs("investment") and not scope.sizes_fixed and scope.most_investment == math.inf:
        dearest = max((size_price(g, 0) * renewal(study, g) for g in study.devices), default=0.0)
        per_mva = max(dearest if scope.per_mva is None else scope.per_mva, 1.0)
        size = weights["investment"] * hourly(study, base * per_mva)
    scale = max(abs(objective), 1e-3)
    load = max(np.abs(network.buses.pd[network.bus_on]).sum() / base, 1.0)
    hard = max(_STEEP * scale / load, _DEARER * max(overload, shedding, voltage / 10, size))
    steps = tuple((mva / base, factor) for mva, factor in study.security.overload_steps)
    negligible = _NEGLIGIBLE * scale
    return Pricing(hard, overload, voltage, shedding, size, steps, negligible, scale / load)
