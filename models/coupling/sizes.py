"""The devices' sizes, which all the states of a model share."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from ...data.plan import ABSENT, Plan, Sizes, groups_of
from ...data.planning import DeviceCost
from ...data.study import Study
from ..blocks import Model
from ..phasor import Phasor
from ..sizing import part_count, sized_parts
from ..state_model import StateModel

LEAST_SIZE = 1e-5  # p.u.; at 0, the limit on a converter would have no derivative
LEAST_PRICE = 1.0  # $ for each MVA; a size that cost nothing would grow without end


class SizeVariables:
    """A variable, in p.u., for each converter of each of a study's devices."""

    def __init__(self, model: Model, study: Study) -> None:
        self._base = study.network.base_mva
        self._groups = groups_of(study)
        counts = [part_count(g.device, study.network, g.sites[0]) for g in self._groups]
        keys = [(slot, part) for slot, count in enumerate(counts) for part in range(count)]
        model.size = pyo.Var(keys, bounds=(0, None), initialize=0.1)
        self.by_slot = [[model.size[k, part] for part in range(n)] for k, n in enumerate(counts)]
        self._placed: list[int] = []
        self._limits: dict[tuple[StateModel, int, int], Any] = {}  # blocks, by slot and site too

    def apply(self, states: Iterable[StateModel], plan: Plan, least: Sizes, fixed: bool) -> None:
        """Holds the states' devices to sizes of at least `least` MVA, or just that if `fixed`.

        Call it once each time that the plan's devices have been placed in the states.
        """
        self._placed = [slot for slot, site in enumerate(plan.sites) if site != ABSENT]
        for state in states:
            for slot, (device, site, block, _) in state.by_slot(plan).items():
                key = state, slot, site
                if key not in self._limits:
                    parts = sized_parts(state.m, state.study.network, device, site, block)
                    self._limits[key] = _size_limits(parts, self.by_slot[slot])
                state.attach(f"size{slot}_{site}", self._limits[key])
                state.device_ties += self._limits[key].within.values()
        for slot in self._placed:
            given = least[slot] if least else ()
            for number, size in enumerate(self.by_slot[slot]):
                low = max(given[number] / self._base if given else 0.0, LEAST_SIZE)
                size.bounds = low, low if fixed else None

    def total(self) -> Any:
        """The sum of the placed devices' sizes, in p.u."""
        return sum(size for slot in self._placed for size in self.by_slot[slot])

    def capital(self, per_mva: float | None = None) -> Any:
        """What the sizes cost in $, apart from what does not depend on them."""
        total: Any = 0
        for slot in self._placed:
            cost = self._groups[slot].cost or DeviceCost()
            price = cost.per_mva if per_mva is None else per_mva
            total += max(price, LEAST_PRICE) * self._base * sum(self.by_slot[slot])
        return total

    def values(self, plan: Plan) -> Sizes:
        """The sizes in MVA, as the variables hold them."""
        return tuple(
            tuple(self._base * size.value for size in self.by_slot[slot]) if site != ABSENT else ()
            for slot, site in enumerate(plan.sites)
        )


def _size_limits(parts: list[Any], sizes: list[Any]) -> Any:
    """A block whose rows keep the parts of a device within their sizes."""
    block = pyo.Block(concrete=True)
    block.within = pyo.ConstraintList()
    for part, most in zip(parts, sizes, strict=True):
        if isinstance(part, Phasor):  # convex in this form, unlike a difference of squares
            block.within.add((part.squared() + (LEAST_SIZE / 2) ** 2) / most - most <= 0)
        else:
            block.within.add(part - most <= 0)
            block.within.add(-part - most <= 0)
    return block
