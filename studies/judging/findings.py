"""What a screening keeps of each state's power flow: its extremes and its broken limits."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...data.derived.ratings import loading
from ...data.network import Floats, Network
from ...data.study import Study
from ...solvers.flow.limits import Breach, Limit, Limits
from ...solvers.flow.solved import SolvedFlow


class Broken(NamedTuple):
    excess: float  # p.u.
    breach: Breach


@dataclass(frozen=True)
class Finding:
    max_loading_percent: float = np.nan
    min_voltage: float = np.nan
    max_voltage: float = np.nan
    broken: list[Broken] = field(default_factory=list)
    cause: str = ""  # of there being no flow


def findings(
    study: Study, flow: SolvedFlow, tolerance: float, controls: bool = False
) -> list[Finding]:
    """One for each member. With `controls`, the settings of taps and capacitors count too."""
    network, limits = study.network, Limits(study)
    size = np.abs(flow.voltage[:, network.bus_on])
    extremes = np.transpose([_max_loading(network, flow), size.min(axis=1), size.max(axis=1)])
    found = [Finding(*row) for row in extremes.tolist()]
    for limit in (*limits.of_flow(flow), *(limits.of_controls(flow) if controls else ())):
        # A device's setting is one number for all the members.
        excess = np.broadcast_to(limits.excess(limit), (len(found), len(limit.items)))
        for member, broken in _broken(limit, excess, tolerance):
            found[member].broken.append(broken)
    return found


def _max_loading(network: Network, flow: SolvedFlow) -> Floats:
    rated = network.branch_on & np.isfinite(network.rating)
    if not rated.any():
        return np.full(len(flow.voltage), np.nan)
    return 100 * loading(network, flow.s_from, flow.s_to, flow.voltage)[:, rated].max(axis=1)


def _broken(limit: Limit, excess: Floats, tolerance: float) -> Iterable[tuple[int, Broken]]:
    """A value that is not a number breaks its limit, and by more than any other."""
    members, items = at = np.nonzero(~(excess <= tolerance))
    if not len(members):
        return
    value, low, high = (
        np.broadcast_to(part, excess.shape)[at] for part in (limit.value, limit.low, limit.high)
    )
    names = {item: limit.describe(limit.items[item]) for item in set(items.tolist())}
    beyond = np.where(np.isnan(excess[at]), np.inf, excess[at])
    columns = members, items, beyond, value, np.where(value < low, low, high)
    for member, item, by, found, bound in zip(*(c.tolist() for c in columns), strict=True):
        yield member, Broken(by, Breach(limit.kind, names[item], found, bound, limit.unit))
