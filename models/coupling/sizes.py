"""The devices' sizes, which all the states of a model share."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from ...data.plan import ABSENT, Plan, Sizes, groups_of
from ...data.planning import DeviceCost
from ...data.study import Study
from ..blocks import Model
from ..sizing import part_count
from .state import LEAST_SIZE, PlanningState

LEAST_PRICE = 1.0  # $ for each MVA; a size that cost nothing would grow without end


class SizeVariables:
    """A variable, in p.u., for each converter of each of a study's devices."""

    def __init__(self, model: Model, study: Study) -> None:
        self._base = study.network.base_mva
        self._groups = groups_of(study)
        counts = [part_count(g.device, study.network, g.sites[0]) for g in self._groups]
        keys = [(slot, part) for slot, count in enumerate(counts) for part in range(count)]
        model.size = self._size = pyo.Var(keys, bounds=(0, None), initialize=0.1)
        self._parts = [[model.size[k, part] for part in range(n)] for k, n in enumerate(counts)]
        self._placed: list[int] = []

    def apply(self, states: Iterable[PlanningState], plan: Plan, least: Sizes, fixed: bool) -> None:
        """Holds the states' devices to sizes of at least `least` MVA, or just that if `fixed`.

        The states must have the plan's devices placed.
        """
        self._placed = [slot for slot, site in enumerate(plan.sites) if site != ABSENT]
        for state in states:
            state.hold_to_sizes(self._size, plan)
        for slot in self._placed:
            given = least[slot] if least else ()
            for number, size in enumerate(self._parts[slot]):
                low = max(given[number] / self._base if given else 0.0, LEAST_SIZE)
                size.bounds = low, low if fixed else None

    def of_slot(self, slot: int) -> list[Any]:
        """The variables of one device's converters."""
        return self._parts[slot]

    def total(self) -> Any:
        """The sum of the placed devices' sizes, in p.u."""
        return sum(size for slot in self._placed for size in self._parts[slot])

    def capital(self, per_mva: float | None = None) -> Any:
        """What the sizes cost in $, apart from what does not depend on them."""
        total: Any = 0
        for slot in self._placed:
            cost = self._groups[slot].cost or DeviceCost()
            price = cost.per_mva if per_mva is None else per_mva
            total += max(price, LEAST_PRICE) * self._base * sum(self._parts[slot])
        return total

    def values(self, plan: Plan) -> Sizes:
        """The sizes in MVA, as the variables hold them."""
        return tuple(
            tuple(self._base * size.value for size in self._parts[slot]) if site != ABSENT else ()
            for slot, site in enumerate(plan.sites)
        )
