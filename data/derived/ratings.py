"""Holds branch flows against their ratings, which may be of MVA or of current.

Flows are in MVA by branch, and voltages in p.u. by bus. Both may have a first axis over the
members of a population. `factor` is what devices multiply each rating by.
"""

import numpy as np

from ..network import Complexes, Floats, Network

Factor = Floats | float


def end_limits(network: Network, voltage: Complexes, factor: Factor = 1.0) -> tuple[Floats, Floats]:
    """The MVA that each branch may carry at its from end and at its to end, at these voltages."""
    by_current = network.is_current_rated & network.branch_on & np.isfinite(network.rating)
    size = np.abs(voltage)
    size = np.where(size > 0, size, 1.0)  # a dark bus has no flow to limit
    at_from = np.where(by_current, size[..., network.from_index], 1.0)
    at_to = np.where(by_current, size[..., network.to_index], 1.0)
    return network.rating * factor * at_from, network.rating * factor * at_to


def loading(
    network: Network,
    s_from: Complexes,
    s_to: Complexes,
    voltage: Complexes,
    factor: Factor = 1.0,
    full: float = 1.0,
) -> Floats:
    """Each branch's flow over its limit, at the more loaded end. It is 0 with no rating.

    `full` is the figure for a branch at its limit: 100 gives percentages.
    """
    from_limit, to_limit = end_limits(network, voltage, factor)
    return np.maximum(full * np.abs(s_from) / from_limit, full * np.abs(s_to) / to_limit)


def worse_end(
    network: Network, s_from: Complexes, s_to: Complexes, voltage: Complexes, factor: Factor = 1.0
) -> tuple[Floats, Floats]:
    """Each branch's MVA and its limit, at the end with the least room or the most overload."""
    from_mva = np.abs(s_from)
    to_mva = np.abs(s_to)
    if not network.current_ratings:
        return np.maximum(from_mva, to_mva), network.rating * factor
    from_limit, to_limit = end_limits(network, voltage, factor)
    is_from = from_mva - from_limit >= to_mva - to_limit
    return np.where(is_from, from_mva, to_mva), np.where(is_from, from_limit, to_limit)
