"""How a state after an outage moves with the shares by which its units are on.

A share acts only through the unit's limits, and through its part in the pickup.
"""

from typing import NamedTuple

import numpy as np

from ....data.network import Bools, Floats
from ....data.study import Shares
from .arrays import AT_QMAX, AT_QMIN, FIXED_MVAR, Grid, State

_MOVED = 1e-9  # p.u. of voltage


class ShareEffects(NamedTuple):
    """By unit: the p.u. that it gives after the outage, for each unit of its share."""

    mw: Floats
    mvar: Floats
    keeps_mvar: Bools  # whether it is off, and would still give any Mvar that it gave before


def share_effects(
    shares: Shares, regulates: Bools, grid: Grid, state: State, follows: Floats, by_pmax: bool
) -> ShareEffects:
    """The effects in one state. `regulates` marks the units that hold a voltage when they are on.

    `follows` is as in `Sensitivities`. If units pick up `by_pmax`, more of one picks up more.
    """
    units = grid.units
    table = shares.whole.generators
    limits = np.array([table.pmin, table.pmax, table.qmin, table.qmax]) / shares.whole.base_mva
    pmin, pmax, qmin, qmax = np.where(np.isfinite(limits), limits, 0.0)

    delta = state.delta[grid.nodes.island[units.node]]
    mw = (1 - follows) * np.where(delta > 0, pmax, pmin)
    if by_pmax and (largest := units.mw_limits[units.share > 0, 1].max(initial=0)):
        may_fall = shares.on > 0
        mw += follows * np.where(may_fall, delta, np.maximum(delta, 0)) * pmax / largest

    # Where all are off, the least bit of a unit would go to the limit that opposes the change.
    mode = state.mode[units.node]
    rise = (np.abs(state.voltage) - np.abs(grid.nodes.voltage))[units.node]
    is_at_max = regulates & ((mode == AT_QMAX) | ((mode == FIXED_MVAR) & (rise < -_MOVED)))
    is_at_min = regulates & ((mode == AT_QMIN) | ((mode == FIXED_MVAR) & (rise > _MOVED)))
    mvar = np.select([is_at_max, is_at_min], [qmax, qmin]) * state.unit_on
    keeps_mvar = state.unit_on & (shares.on == 0) & ~is_at_max & ~is_at_min
    return ShareEffects(mw * state.picks_up * state.unit_on, mvar, keeps_mvar)
