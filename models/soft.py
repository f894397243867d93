"""Soft limits: any may be broken, and the objective is to break as few by as little as can be."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.core as pyo

from .plan_model import PlanModel
from .state_model import StateModel

# Per p.u. A unit's MW limit gives way last, since relaxing it would hide most other causes.
_VOLTAGE = 5.0
_MW = 10.0
_OTHER = 1.0


def soften(model: PlanModel, states: Iterable[StateModel]) -> None:
    """Makes the limits of these states soft for good, in a model whose plan is applied."""
    soft = pyo.Block(concrete=True)
    soft.excess = pyo.VarList(bounds=(0, None), initialize=0.01)
    soft.limit = pyo.ConstraintList()
    prices: list[float] = []

    def give_way(
        body: Any, low: float | None, high: float | None, price: float, scale: float
    ) -> None:
        """Lets `body` pass its limits by `scale` times a new excess, at that price."""
        excess = soft.excess.add()
        # The sum of excesses favours few of them, once ties are broken.
        prices.append(price * (1 + 0.05 * (len(prices) * 0.618 % 1)))
        if low is not None:
            soft.limit.add(body + scale * excess >= low)
        if high is not None:
            soft.limit.add(body - scale * excess <= high)

    for state in states:
        for variables, price, widest in _bounded(state):
            for variable in (v for v in variables if v.has_lb() or v.has_ub()):
                give_way(variable, variable.lb, variable.ub, price, 1.0)
                variable.bounds = widest
        m = state.m
        ratings = list(state.numbered_ratings().values())
        for rating in ratings:  # on the square of the flow, at two ends
            give_way(rating.body, None, rating.ub, _OTHER / 2, 2 * math.sqrt(rating.ub))
        others = [*m.angle.values(), *m.capability.values(), *state.user.constraints.values()]
        if state.switches.count:
            others += m.within_share.values()
        others = [limit for limit in (*others, *m.converter_rating.values()) if limit.active]
        for limit in others:
            give_way(limit.body, limit.lb, limit.ub, _OTHER, 1.0)
        for limit in ratings + others:
            limit.deactivate()
    model.pyomo.objective.deactivate()
    soft.objective = pyo.Objective(
        expr=sum(price * excess for price, excess in zip(prices, soft.excess.values(), strict=True))
    )
    model.pyomo.soft = soft


def _bounded(state: StateModel) -> Iterator[tuple[Iterable[Any], float, tuple[Any, Any]]]:
    """Variables whose bounds are limits, with the price of passing those and the bounds to keep."""
    yield state.m.vm.values(), _VOLTAGE, (0.3, 2.0)
    rows = [row for row in state.m.pg if row - 1 not in state.lost.generators]
    network = state.study.network
    # No equation ties the two ends of a fixed schedule, so it must stay as it is.
    is_fixed = network.is_terminal & (network.generators.pmin == network.generators.pmax)
    yield [state.m.pg[row] for row in rows if not is_fixed[row - 1]], _MW, (None, None)
    yield [state.m.qg[row] for row in rows], _OTHER, (None, None)
    if state.study.needs_l_index:
        yield [state.m.l_index], _OTHER, (0, None)
