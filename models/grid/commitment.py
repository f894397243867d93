"""Units that may be off, or on by a share u. Their limits are then u times their own."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.network import Floats, Network
from ...data.plan import RELAXED
from ..blocks import Grid
from .network import constraints

# A curved cost divides by a unit's share, which is kept this far from 0.
_LEAST_DIVISOR = 1e-5
_IDLE = 1.0  # p.u. of leeway, which puts a row out of play
NARROW = 2e-7  # p.u., between two rows that would leave no interior
_NEGLIGIBLE = 1e-7  # p.u. of a unit's largest limit; an interior point never quite reaches a bound


def declare_switches(m: Grid, switched: Collection[int]) -> None:
    """Declares the share by which each of those units is on."""
    if switched:
        m.on = pyo.Var([index + 1 for index in switched], bounds=(0, 1), initialize=0.5)
        m.leeway = pyo.Var(list(m.on), initialize=0.0)
        m.leeway.fix()


def is_switched(m: Grid, row: int) -> bool:
    return m.component("on") is not None and row in m.on


def share_on(m: Grid, row: int) -> Any:
    """The share by which a unit is on: a variable, or 1 if nothing switches it."""
    return m.on[row] if is_switched(m, row) else 1


def share_as_divisor(m: Grid, row: int) -> Any:
    """What a curve divides a unit's power by, to have u·f(P/u). It is exact for a whole unit."""
    return _LEAST_DIVISOR + (1 - _LEAST_DIVISOR) * m.on[row] if is_switched(m, row) else 1


def constrain_shares(m: Grid, network: Network, committed: Sequence[int]) -> None:
    """Holds the MW and Mvar of the units that the study commits within their shares of the limits.

    Once a unit is on or off, the bounds of its variables do that, and its rows get leeway.
    """
    if not committed:
        return
    rows = [index + 1 for index in committed]
    m.least_mw = pyo.Var(rows, initialize=0.0)  # fixed, since a profile may change them
    m.most_mw = pyo.Var(rows, initialize=0.0)
    m.least_mw.fix()
    m.most_mw.fix()
    relations = {}
    for row in rows:
        on = m.on[row]
        leeway = m.leeway[row]
        relations[row, "pmin"] = m.pg[row] - m.least_mw[row] * on + leeway >= 0
        relations[row, "pmax"] = m.pg[row] - m.most_mw[row] * on - leeway <= 0
        qmin = float(network.generators.qmin[row - 1]) / network.base_mva
        qmax = float(network.generators.qmax[row - 1]) / network.base_mva
        if qmin:  # at 0, the variable's own bound says the same
            relations[row, "qmin"] = m.qg[row] - qmin * on + leeway >= 0
        if qmax:
            relations[row, "qmax"] = m.qg[row] - qmax * on - leeway <= 0
    m.within_share = constraints(relations)


class Switches:
    """Sets which of a model's switched units are on, off or left open, and reads their shares."""

    def __init__(self, m: Grid, switched: Sequence[int], committed: Sequence[int]) -> None:
        self._m = m
        self.units = np.array(switched, int)
        self._is_committed = np.isin(switched, committed)
        self._is_set = np.full((len(switched), 5), np.nan)  # as `choose` last left each unit
        self.count = len(committed)

    def choose(self, network: Network, running: Sequence[int], pieces: Mapping[int, Any]) -> None:
        """Applies a state's limits, and a plan's choice for each committed unit: 0, 1 or RELAXED.

        With no choices, all are relaxed. `pieces` has the range in p.u. of units with cost pieces.
        """
        table = network.generators
        limits = np.array([table.pmin, table.pmax, table.qmin, table.qmax]) / network.base_mva
        for index, bounds in pieces.items():
            limits[:2, index] = bounds
        choices = np.ones(len(self.units))
        choices[self._is_committed] = running or RELAXED
        choices[np.isin(self.units, network.units_off)] = 0
        wanted = np.c_[choices, limits[:, self.units].T]
        # Others write to the bounds of a unit with pieces.
        is_stale = (wanted != self._is_set).any(axis=1) | np.isin(self.units, list(pieces))
        for index, row in zip(
            self.units[is_stale].tolist(), wanted[is_stale].tolist(), strict=True
        ):
            self._set(index + 1, *row)
        self._is_set = wanted

    def _set(
        self, row: int, choice: float, pmin: float, pmax: float, qmin: float, qmax: float
    ) -> None:
        m = self._m
        if choice != RELAXED:
            m.on[row].bounds = choice, choice
            m.pg[row].bounds = (pmin, pmax) if choice else (0.0, 0.0)
            m.qg[row].bounds = (qmin, qmax) if choice else (0.0, 0.0)
            m.leeway[row].value = _IDLE
        else:
            m.on[row].bounds = 0.0, 1.0
            m.pg[row].bounds = 0.0, pmax
            m.qg[row].bounds = min(qmin, 0.0), max(qmax, 0.0)
            m.leeway[row].value = NARROW if pmin == pmax or qmin == qmax != 0 else 0.0
        if m.component("least_mw") is not None and row in m.least_mw:
            m.least_mw[row].value = pmin
            m.most_mw[row].value = pmax

    def shares(self, network: Network) -> Floats | None:
        """By generator, the share by which the variables have it on. None if none is committed."""
        if not self.count:
            return None
        shares = np.ones(len(network.generators))
        values = np.array(list(self._m.on.extract_values().values()), float)
        size = np.maximum(np.abs(self._is_set[:, 1:]).max(axis=1), 1e-2)
        is_whole = np.abs(values - values.round()) * size <= _NEGLIGIBLE
        shares[self.units] = np.where(is_whole, values.round(), values) + 0.0
        return shares
