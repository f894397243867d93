"""What a screening keeps of the power flow with nothing lost: its extremes and broken limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...data.derived.ratings import loading
from ...data.network import Floats, Network
from ...data.plan import NOTHING_LOST
from ...data.study import Study
from ...solvers.flow.limits import Limit, Limits
from ...solvers.flow.solved import SolvedFlow


def intact_figures(network: Network, flow: SolvedFlow | None, cause: str = "") -> dict[str, Any]:
    """One row, in the columns that the outages have. Without a flow it has only the `cause`."""
    row = dict.fromkeys(("max_loading", "min_voltage", "max_voltage"), np.nan)
    if flow is not None:
        size = np.abs(flow.voltage[0, network.bus_on])
        row |= {"min_voltage": size.min(), "max_voltage": size.max()}
        if (rated := network.branch_on & np.isfinite(network.rating)).any():
            shares = loading(network, flow.s_from[0], flow.s_to[0], flow.voltage[0])
            row["max_loading"] = 100 * shares[rated].max()
    row |= {"lost_load_mw": 0.0, "lost_generation_mw": 0.0}
    columns = {name: np.array([value]) for name, value in row.items()}
    return columns | {"outage": np.array([NOTHING_LOST]), "cause": np.array([cause], object)}


def intact_violations(study: Study, flow: SolvedFlow, tolerance: float) -> Iterator[dict[str, Any]]:
    """A table for each kind of limit that is broken, in the columns that the outages have."""
    limits = Limits(study)
    for limit in (*limits.of_flow(flow), *limits.of_controls(flow)):
        excess = limits.excess(limit)[0]
        # A value that is not a number breaks its limit, and by more than any other.
        excess = np.where(np.isnan(excess), np.inf, excess)
        if (excess > tolerance).any():
            yield _broken(limit, excess, tolerance)


def _broken(limit: Limit, excess: Floats, tolerance: float) -> dict[str, Any]:
    broken = np.flatnonzero(excess > tolerance)
    parts = np.broadcast_arrays(limit.value, limit.low, limit.high)
    value, low, high = (part[0, broken] for part in parts)
    items = np.asarray(limit.items)[broken]
    return {
        "outage": np.full(len(broken), NOTHING_LOST),
        "kind": np.full(len(broken), limit.kind, object),
        "where": np.array([limit.describe(item) for item in items.tolist()], object),
        "unit": np.full(len(broken), limit.unit, object),
        "item": items if limit.device is None else np.full(len(broken), -1),
        "value": value,
        "limit": np.where(value < low, low, high),
        "excess": excess[broken],
    }
