"""The devices' sizes, which all the states of a model share."""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from ...data.derived.economics import (
    counts_as_mva,
    fixed_cost,
    full_sizes,
    is_sized,
    least_fixed_cost,
    renewal,
    size_price,
)
from ...data.plan import ABSENT, Plan, Sizes, groups_of
from ...data.study import Study
from ..blocks import Model
from ..phasor import Phasor
from ..sizing import part_count, sized_parts
from ..state_model import Attached, StateModel

LEAST_SIZE = 1e-5  # p.u.; at 0, the limit on a converter would have no derivative
LEAST_PRICE = 1.0  # $ for each MVA; a size that cost nothing would grow without end


class SizeVariables:
    """A variable, in p.u., for each size of each of a study's devices."""

    def __init__(self, model: Model, study: Study) -> None:
        self._model = model
        self._study = study
        self._base = study.network.base_mva
        self._groups = groups_of(study)
        counts = [part_count(g.device, study.network, g.sites[0]) for g in self._groups]
        keys = [(slot, part) for slot, count in enumerate(counts) for part in range(count)]
        model.size = pyo.Var(keys, bounds=(0, None), initialize=0.1)
        self.by_slot = [[model.size[k, part] for part in range(n)] for k, n in enumerate(counts)]
        self._has_dearer_sites = any(group.fixed_by_site for group in self._groups)
        if self._has_dearer_sites:
            model.dearer_sites = pyo.Var(initialize=0.0)
            model.dearer_sites.fix()
        self._placed: list[int] = []
        self._limits: dict[tuple[StateModel, int, int], Any] = {}  # blocks, by slot and site too

    def apply(self, states: Iterable[StateModel], plan: Plan, least: Sizes, fixed: bool) -> None:
        """Holds the states' devices to sizes of at least `least` MVA.

        If they are `fixed`, only those that have no price may be larger. Call it once each time
        that the plan's devices have been placed in the states.
        """
        study = self._study
        self._placed = [slot for slot, site in enumerate(plan.sites) if site != ABSENT]
        for state in states:
            for slot, attached in state.by_slot(plan).items():
                if not self._is_built_in_full(slot, attached.site, 0):
                    self._limit(state, slot, attached)
        for slot in self._placed:
            self._bound(slot, plan.sites[slot], least[slot] if least else (), fixed)
        if self._has_dearer_sites:
            dearer = fixed_cost(study, plan.sites) - least_fixed_cost(study, plan.sites)
            self._model.dearer_sites.value = dearer

    def _is_built_in_full(self, slot: int, site: int, part: int) -> bool:
        group = self._groups[slot]
        return bool(full_sizes(self._study, group, site)) and not is_sized(self._study, group, part)

    def _limit(self, state: StateModel, slot: int, attached: Attached) -> None:
        """Keeps a device within its sizes in one state, or at them if it cannot be turned down."""
        device, site, block, _ = attached
        key = state, slot, site
        if key not in self._limits:
            parts = sized_parts(state.m, state.study.network, device, site, block)
            self._limits[key] = _size_limits(parts, self.by_slot[slot], device.runs_at_size)
        state.attach(f"size{slot}_{site}", self._limits[key])
        state.device_ties += self._limits[key].within.values()
        for variable in block.component_data_objects(pyo.Var) if device.runs_at_size else ():
            state.set_bounds(variable, None, None)

    def _bound(self, slot: int, site: int, given: tuple[float, ...], fixed: bool) -> None:
        group = self._groups[slot]
        full = full_sizes(self._study, group, site)
        for part, size in enumerate(self.by_slot[slot]):
            high = full[part] / self._base if full else math.inf
            low = min(max(given[part] / self._base if given else 0.0, LEAST_SIZE), high)
            if self._is_built_in_full(slot, site, part):
                low = high
            size.bounds = low, low if fixed and size_price(group, part) else high

    def total(self) -> Any:
        """The sum of the placed devices' sizes, in p.u."""
        return sum(size for slot in self._placed for size in self.by_slot[slot])

    def cost(self, per_mva: float | None = None) -> Any:
        """The present cost in $, less the `least_fixed_cost`. `per_mva` overrides the prices."""
        total: Any = self._model.dearer_sites if self._has_dearer_sites else 0
        for slot in self._placed:
            group = self._groups[slot]
            for part, size in enumerate(self.by_slot[slot]):
                price = size_price(group, part)
                if per_mva is not None:
                    price = per_mva * counts_as_mva(group, part)
                total += max(price * renewal(self._study, group), LEAST_PRICE) * self._base * size
        return total

    def values(self, plan: Plan) -> Sizes:
        """The sizes in MVA and MWh, as the variables hold them."""
        return tuple(
            tuple(self._base * size.value for size in self.by_slot[slot]) if site != ABSENT else ()
            for slot, site in enumerate(plan.sites)
        )


def _size_limits(parts: list[Any], sizes: list[Any], are_equal: bool) -> Any:
    """A block whose rows keep the powers of a device within their sizes, or equal to them."""
    block = pyo.Block(concrete=True)
    block.within = pyo.ConstraintList()
    for part, most in zip(parts, sizes, strict=False):
        if are_equal:
            block.within.add(part - most == 0)
        elif isinstance(part, Phasor):  # convex in this form, unlike a difference of squares
            block.within.add((part.squared() + (LEAST_SIZE / 2) ** 2) / most - most <= 0)
        else:
            block.within.add(part - most <= 0)
            block.within.add(-part - most <= 0)
    return block
