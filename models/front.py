"""The ε-constraint form: minimise one term, with caps on the others."""

from collections.abc import Sequence

import pyomo.environ as pyo

from .plan_model import PlanModel

# The capped terms weigh this much too, so that no point is dominated where a cap does not bind.
_NUDGE = 1e-6


class Front:
    """Takes over a model's objective. Each term has a ceiling, in units of its starting size."""

    def __init__(self, model: PlanModel, names: Sequence[str]) -> None:
        (state,) = model.states
        terms, numbers = [state.m.term[name] for name in names], range(len(names))
        self._sizes = sizes = [max(abs(pyo.value(term)), 0.1) for term in terms]
        model.pyomo.objective.deactivate()
        self._block = front = pyo.Block()
        model.pyomo.front = front
        front.ceiling = pyo.Var(numbers, initialize=1.0)
        front.weight = pyo.Param(numbers, mutable=True, initialize=1.0)
        front.above = pyo.Constraint(
            numbers, rule=lambda _, k: terms[k] / sizes[k] <= front.ceiling[k]
        )
        front.objective = pyo.Objective(
            expr=sum(front.weight[k] * front.ceiling[k] for k in numbers)
        )

    def aim(self, lead: int, caps: Sequence[float | None]) -> None:
        for k, cap in enumerate(caps):
            self._block.weight[k] = 1.0 if k == lead else _NUDGE
            self._block.ceiling[k].setub(None if cap is None else cap / self._sizes[k])

    def ceilings(self) -> tuple[float, ...]:
        return tuple(size * self._block.ceiling[k].value for k, size in enumerate(self._sizes))
