"""The energy in a store, which ties the states of each day together."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import pyomo.core as pyo

from ...data.device import Storage
from ...data.plan import Plan, Scope, stores_in
from ...data.study import Study
from ..blocks import StoreBlock
from ..state_model import StateModel
from .held_devices import hold_device

Hours = tuple[tuple[float, ...], ...]  # of each state, day by day


class Store(NamedTuple):
    """A placed store, in a model of whole days."""

    slot: int
    device: Storage
    blocks: list[Any]  # the device's own, by state
    filling: list[Any]  # the power into the store, by state
    hours: list[float]
    days: list[slice]  # of the states
    energy: StoreBlock


class Stores:
    """Ties the placed stores through the days of a scope."""

    def __init__(self, study: Study, states: Sequence[StateModel]) -> None:
        self._study = study
        self._states = states
        self._known: dict[tuple[int, int, Hours], StoreBlock] = {}  # by slot and site too
        self.placed: list[Store] = []

    def apply(self, plan: Plan, scope: Scope, energy_sizes: dict[int, Any]) -> None:
        """Ties the plan's stores, which the states have just placed.

        `energy_sizes` has, by slot, the variables that limit their energy. In a scope of single
        rows they keep to its `schedule`, or else are limited by their power alone.
        """
        self.placed = []
        for slot, values in scope.schedule:
            (state,) = self._states
            attached = state.by_slot(plan)[slot]
            held = zip(attached.device.held_settings, values, strict=True)
            hold_device(state, slot, attached, {name: (value, 1.0) for name, value in held})
        stores = stores_in(self._study, plan.sites)
        profile = self._study.planning.profile
        if not (stores and profile and (days := profile.whole_days(scope.scenarios))):
            return
        hours = profile.hours[list(scope.scenarios)].tolist()
        by_day = tuple(tuple(hours[day]) for day in days)
        for slot, device in stores.items():
            site = plan.sites[slot]
            blocks = [state.by_slot(plan)[slot].block for state in self._states]
            seen = device.site(self._study.network, site)
            filling = [device.express_filling(block, seen) for block in blocks]
            if (key := (slot, site, by_day)) not in self._known:
                most = device.mwh / seen.base_mva
                self._known[key] = _energy(filling, by_day, most, energy_sizes.get(slot))
            self._states[0].attach(f"energy{slot}_{site}", self._known[key])
            self.placed.append(Store(slot, device, blocks, filling, hours, days, self._known[key]))


def _energy(filling: Sequence[Any], days: Hours, most: float, size: Any) -> StoreBlock:
    """The rows that carry a store's energy from state to state, within `most` or its `size`."""
    block = StoreBlock(concrete=True)
    block.level = pyo.Var(range(len(filling)), initialize=0.0)
    block.carried = pyo.ConstraintList()
    block.within = pyo.ConstraintList()
    last_of_day = {count - 1 for count in accumulate(map(len, days))}
    before = 0
    for row, hours in enumerate(chain(*days)):
        level = block.level[row]
        block.carried.add(level - before - hours * filling[row] == 0)
        before = 0 if row in last_of_day else level
        if row in last_of_day:
            level.bounds = 0.0, 0.0
        elif size is None:
            level.bounds = -most / 2, most / 2
        else:
            block.within.add(2 * level - size <= 0)
            block.within.add(-2 * level - size <= 0)
    return block
