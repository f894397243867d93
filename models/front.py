"""The two problems of a front: one term's own optimum, and the first feasible point on a ray.

The second is Pascoletti and Serafini's (1984). Unlike a weighted sum it reaches concave parts of
a front, and unlike caps on the terms it is never infeasible.
"""

from collections.abc import Sequence

import pyomo.core as pyo

from .plan_model import PlanModel

# Every term weighs this much too, so that no point is dominated where one has room to spare.
_NUDGE_AT_END = 1e-6
_NUDGE_ON_RAY = 1e-4


class Front:
    """Takes over a model's objective. Each term is at most its origin + share × its direction."""

    def __init__(self, model: PlanModel, names: Sequence[str]) -> None:
        (state,) = model.states
        terms = [state.m.term[name] for name in names]
        numbers = range(len(names))
        self._sizes = sizes = [max(abs(pyo.value(term)), 0.1) for term in terms]
        model.pyomo.objective.deactivate()
        self._block = front = pyo.Block()
        model.pyomo.front = front
        front.share = pyo.Var(numbers, initialize=1.0)
        front.reach = pyo.Var(initialize=1.0)
        front.origin = pyo.Param(numbers, mutable=True, initialize=0.0)
        front.direction = pyo.Param(numbers, mutable=True, initialize=1.0)
        front.weight = pyo.Param(numbers, mutable=True, initialize=1.0)
        front.reach_weight = pyo.Param(mutable=True, initialize=1.0)
        front.ceiling = pyo.Expression(
            numbers, rule=lambda _, k: front.origin[k] + front.direction[k] * front.share[k]
        )
        front.above = pyo.Constraint(
            numbers, rule=lambda _, k: terms[k] / sizes[k] <= front.ceiling[k]
        )
        front.within = pyo.Constraint(numbers, rule=lambda _, k: front.share[k] <= front.reach)
        shares = sum(front.weight[k] * front.share[k] for k in numbers)
        front.objective = pyo.Objective(expr=front.reach_weight * front.reach + shares)

    def lead(self, term: int) -> None:
        """Aims at one term's own optimum."""
        weights = [1.0 if k == term else _NUDGE_AT_END for k in range(len(self._sizes))]
        self._set([0.0] * len(weights), self._sizes, weights, _NUDGE_AT_END)

    def along(self, origin: Sequence[float], direction: Sequence[float]) -> None:
        """Aims at the first feasible point on a ray, in the terms' own units."""
        self._set(origin, direction, [_NUDGE_ON_RAY] * len(origin), 1.0)

    def _set(
        self,
        origin: Sequence[float],
        direction: Sequence[float],
        weights: Sequence[float],
        reach_weight: float,
    ) -> None:
        front = self._block
        front.reach_weight = reach_weight
        for k, size in enumerate(self._sizes):
            front.origin[k] = origin[k] / size
            front.direction[k] = direction[k] / size
            front.weight[k] = weights[k]

    def ceilings(self) -> tuple[float, ...]:
        """The value that each term is held below. The model must hold the solution."""
        return tuple(size * pyo.value(self._block.ceiling[k]) for k, size in enumerate(self._sizes))
