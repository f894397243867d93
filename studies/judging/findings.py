"""The state with nothing lost, in the columns that a screening has for its outages."""

import numpy as np

from ...data.network import Network
from ...data.plan import NOTHING_LOST
from ...data.study import Study
from ...solvers.flow.limits import Limits
from ...solvers.flow.solved import SolvedFlow
from ..results.tables import Table
from .verify import extremes, per_unit_excess

_COLUMNS = {"kind": "O", "where": "O", "unit": "O", "item": "i8", "value": "f8", "limit": "f8"}


def intact_figures(network: Network, flow: SolvedFlow | None, cause: str = "") -> Table:
    """The state's one row of figures. Without a flow it has only the `cause`."""
    max_loading, min_voltage, max_voltage = extremes(network, flow) if flow else [np.nan] * 3
    return {
        "outage": np.array([NOTHING_LOST]),
        "cause": np.array([cause], object),
        "max_loading": np.array([max_loading]),
        "min_voltage": np.array([min_voltage]),
        "max_voltage": np.array([max_voltage]),
        "lost_load_mw": np.zeros(1),
        "lost_generation_mw": np.zeros(1),
    }


def intact_violations(study: Study, flow: SolvedFlow, tolerance: float) -> Table:
    """The state's broken limits, a row each."""
    broken = Limits(study).broken(flow, tolerance)
    table: Table = {
        name: np.array([getattr(breach, name) for breach in broken], dtype)
        for name, dtype in _COLUMNS.items()
    }
    table["excess"] = np.array([per_unit_excess(one, study.network.base_mva) for one in broken])
    table["outage"] = np.full(len(broken), NOTHING_LOST)
    return table
