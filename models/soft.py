"""Soft limits: any may be broken, and the objective is to break as few by as little as can be."""

import math
from typing import Any

import pyomo.environ as pyo

from .plan_model import PlanModel

# Per p.u. A unit's MW limit gives way last, since relaxing it would hide most other causes.
_VOLTAGE, _MW, _OTHER = 5.0, 10.0, 1.0


def soften(planned: PlanModel) -> None:
    """Changes the model for good, as it stands with its plan applied."""
    m, soft = planned.state, pyo.Block(concrete=True)
    soft.excess, soft.limit = pyo.VarList(bounds=(0, None), initialize=0.01), pyo.ConstraintList()
    prices: list[float] = []

    def give(body: Any, low: float | None, high: float | None, price: float, scale: float) -> None:
        excess = soft.excess.add()
        # The sum of excesses favours few of them, once ties are broken.
        prices.append(price * (1 + 0.05 * (len(prices) * 0.618 % 1)))
        if low is not None:
            soft.limit.add(body + scale * excess >= low)
        if high is not None:
            soft.limit.add(body - scale * excess <= high)

    for name, price in (("vm", _VOLTAGE), ("pg", _MW), ("qg", _OTHER), ("l_index", _OTHER)):
        for variable in () if m.component(name) is None else m.component(name).values():
            give(variable, variable.lb, variable.ub, price, 1.0)
            variable.bounds = {"vm": (0.3, 2.0), "l_index": (0, None)}.get(name, (None, None))
    ratings = [*m.rating_from.values(), *m.rating_to.values()]
    for rating in ratings:  # on the square of the flow, at two ends
        give(rating.body, None, rating.ub, _OTHER / 2, 2 * math.sqrt(rating.ub))
    others = [*m.angle.values(), *m.capability.values(), *planned.own_constraints.values()]
    for limit in others:
        give(limit.body, limit.lb, limit.ub, _OTHER, 1.0)
    for limit in ratings + others:
        limit.deactivate()
    planned.model.objective.deactivate()
    soft.objective = pyo.Objective(
        expr=sum(price * excess for price, excess in zip(prices, soft.excess.values(), strict=True))
    )
    planned.model.soft = soft
