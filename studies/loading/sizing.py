"""Device ratings of the order that a network calls for, as a start for a new study."""

from math import floor, log10
from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats, Network
from ...data.study import Study
from ...solvers.flow.single import case_flow

_BUSY = 90  # the percentile of the lines that a series device is sized for


class Ratings(NamedTuple):
    mvar: float
    series_voltage: float
    degrees: float
    reactance: float  # of a converter, on the case's base


def suited_ratings(network: Network) -> Ratings:
    """Ratings that offset the largest load in shunt, and twice a busy line's drop in series."""
    loads = np.hypot(network.buses.pd, network.buses.qd)[network.bus_on]
    mvar = min(loads.max(), loads.sum() / 6) or network.base_mva / 10
    lines = network.branch_on & (network.branches.ratio == 0)
    if not lines.any():
        return Ratings(_round(mvar), 0.1, 5, 0.1)
    current = _line_mva(network, lines, mvar) / network.base_mva
    drop = 2 * np.percentile(current * np.abs(network.branches.x[lines]), _BUSY)
    series = _round(np.clip(drop, 0.01, 0.2))
    # A converter's reactance is about 0.1 p.u. on its own rating.
    reactance = 0.1 / max(np.percentile(current, _BUSY), mvar / network.base_mva)
    return Ratings(_round(mvar), series, _round(np.degrees(series)), _round(reactance))


def _line_mva(network: Network, lines: Bools, usual: float) -> Floats:
    """The lines' flows or, if the case has no power flow, half their ratings."""
    if flow := case_flow(Study("", "", network, {})):
        return np.abs(flow.s_from[0, : len(lines)][lines])
    rating = network.rating[lines]
    return np.where(np.isfinite(rating), rating / 2, usual)


def _round(value: float) -> float:
    """Rounds to the nearest of 1, 2, 5, 10 and so on."""
    power = floor(log10(value))
    return min((float(f"{k}e{power}") for k in (1, 2, 5, 10)), key=lambda near: abs(near - value))
