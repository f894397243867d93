"""Stops a store from charging and discharging at once.

The model allows both, which burns energy. That is optimal only where power is worth nothing or
less, and each row is then given one direction.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.network import Bools, Floats
from ...models.coupling.joint import JointModel
from ...models.coupling.storage import Store
from ...solvers.bridge import Point, Solution
from ..search.attempts import Attempts, Job

_HARMLESS = 5e-7  # p.u. hours of both at once, which the verification's tolerance covers
_NEGLIGIBLE = 1e-6  # of the objective


def one_way(
    model: JointModel, attempts: Attempts, job: Job, point: Point, objective: float
) -> Solution | None:
    """Solves again with one direction in each row. None if `point` has that already.

    `point` has just solved the job with that `objective`.
    """
    stores = [store for store in model.stores.placed if store.device.opposed]
    if not stores:
        return None
    with attempts.bridge.holding(point, just_solved=True):
        powers = [_opposed_powers(store) for store in stores]
        fills = [_is_filling(store) for store in stores]
    both = (
        np.dot(store.hours, power.min(axis=1)) for store, power in zip(stores, powers, strict=True)
    )
    if max(both) <= _HARMLESS:
        return None
    again = job._replace(
        start_seed=0, warm=point, watched=frozenset(attempts.limits.tight_ratings(point))
    )
    ranges = [
        (variable, variable.bounds)
        for store in stores
        for pair in _pairs(store)
        for variable in pair
    ]

    def solved(directions: Sequence[Bools]) -> Solution:
        for variable, bounds in ranges:
            variable.bounds = bounds
        for store, is_filling in zip(stores, directions, strict=True):
            for (charge, discharge), fills in zip(_pairs(store), is_filling, strict=True):
                model.before[0].set_bounds(discharge if fills else charge, 0.0, 0.0)
        return attempts.first_success(again)

    # Where power is free, the same energies in the store cost the same.
    same_energies = solved(fills)
    if same_energies.status == "solved" and (
        same_energies.objective <= objective + _NEGLIGIBLE * abs(objective)
    ):
        return same_energies
    # Where it is worth less than nothing, to charge and discharge by turns burns it too.
    by_turns = solved(
        [_by_turns(power, store.hours) for store, power in zip(stores, powers, strict=True)]
    )
    return min(same_energies, by_turns, key=lambda one: (one.status != "solved", one.objective))


def _pairs(store: Store) -> Iterator[list[Any]]:
    """The variable that fills the store and the one that empties it, by row."""
    return ([block.component(name) for name in store.device.opposed] for block in store.blocks)


def _opposed_powers(store: Store) -> Floats:
    return np.array([[variable.value for variable in pair] for pair in _pairs(store)])


def _is_filling(store: Store) -> Bools:
    return np.array([pyo.value(power) > 0 for power in store.filling])


def _by_turns(powers: Floats, hours: Sequence[float]) -> Bools:
    """Whether to charge in each row, so that the time spent on it keeps up with the powers' shares.

    This is Sager's sum-up rounding.
    """
    shares = powers[:, 0] / np.maximum(powers.sum(axis=1), 1e-300)
    is_charging = np.zeros(len(shares), bool)
    owed = 0.0
    for row, (share, length) in enumerate(zip(shares, hours, strict=True)):
        is_charging[row] = share > 0.5
        if powers[row].min() > _HARMLESS:
            owed += share * length
            is_charging[row] = owed > length / 2
            owed -= length * is_charging[row]
    return is_charging
