"""What pandapower adds to a PYPOWER case: further keys, and further columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..derived.omissions import with_omissions
from ..errors import Warn
from ..network import Floats, Network, Omission, VaryingLoad
from .extensions import Case

# The columns of each device's table that say whether it is in service.
_STATUS = {"svc": 5, "tcsc": 6, "ssc": 5}
BRANCH_KEYS = ("branch_r_asym", "branch_x_asym", "branch_g", "branch_g_asym", "branch_b_asym")
# `to_ppc` gives those as keys, and `net._ppc` holds them as the last columns of `branch`.
_BRANCH_WIDTH = 26
# By the width of `bus`: the columns of a load's current and impedance shares, for MW and for Mvar.
_SHARES = {15: ([13, 14], [13, 14]), 16: ([13, 14], [13, 14]), 18: ([13, 14], [16, 17])}


def devices_in_service(case: Case) -> dict[str, Floats]:
    """pandapower's tables of FACTS devices, without the rows that are out of service."""
    if not _is_pandapowers(case):
        return {}
    tables = {key: case[key] for key in _STATUS if isinstance(case.get(key), np.ndarray)}
    return {
        key: table[table[:, _STATUS[key]] != 0]
        for key, table in tables.items()
        if table.ndim == 2 and table.shape[1] > _STATUS[key]
    }


def with_pandapower_data(network: Network, case: Case, warn: Warn) -> Network:
    """The network with the branches' conductances and the loads' shares, where there are any."""
    columns = _branch_columns(case)
    if (conductance := columns.pop("branch_g", None)) is not None:
        network = _with_conductances(network, conductance, warn)
    network = with_omissions(network, [Omission("branch_asymmetry", key) for key in columns])
    return _with_varying_loads(network, case) if _is_pandapowers(case) else network


def _is_pandapowers(case: Case) -> bool:
    return "internal" in case


def _branch_columns(case: Case) -> dict[str, Floats]:
    """pandapower's further branch data that is not all 0, by row of `branch` if that is known."""
    table = case["branch"]
    columns = {}
    if _is_pandapowers(case) and table.shape[1] == _BRANCH_WIDTH:
        columns = dict(zip(BRANCH_KEYS, table.T[-len(BRANCH_KEYS) :], strict=True))
    internal = case.get("internal")
    # `to_ppc` takes the branches that are out of service from the table, but not from these.
    is_kept = np.asarray(internal.get("branch_is", ()) if isinstance(internal, Mapping) else ())
    for key in BRANCH_KEYS:
        if key in case:
            values = case[key].ravel()
            is_longer = len(values) > len(table) and is_kept.shape == values.shape
            columns[key] = values[is_kept.astype(bool)] if is_longer else values
    return {key: values for key, values in columns.items() if values.any()}


def _with_conductances(network: Network, conductance: Floats, warn: Warn) -> Network:
    """The network with `branch_g`, mostly iron losses, as a bus shunt of half at each end."""
    branches = network.branches
    buses = network.buses
    ends = np.concatenate([branches.from_bus, branches.to_bus])
    if len(conductance) != len(branches) or not np.isin(ends, buses.number).all():
        place = f"branch_g, with {len(conductance)} values for {len(branches)} branches"
        return with_omissions(network, [Omission("unread_data", place)])
    gs = buses.gs.copy()
    with np.errstate(all="ignore"):
        half = np.where(network.branch_on, conductance * network.base_mva / 2, 0.0)
        np.add.at(gs, network.from_index, half / network.tap**2)
        np.add.at(gs, network.to_index, half)
    warn("branch conductances (branch_g) become bus shunts, outside the loss")
    return replace(network, buses=replace(buses, gs=gs))


def _with_varying_loads(network: Network, case: Case) -> Network:
    table = case["bus"]
    buses = network.buses
    if table.shape[1] not in _SHARES or "f" in case:  # an OPF leaves its prices in these columns
        return network
    of_mw, of_mvar = (table[:, columns] for columns in _SHARES[table.shape[1]])
    with np.errstate(all="ignore"):
        parts = np.nan_to_num(buses.pd[:, None] * of_mw + 1j * buses.qd[:, None] * of_mvar)
    varying = np.flatnonzero(parts.any(axis=1) & network.bus_on).tolist()
    loads = tuple(VaryingLoad(bus, parts[bus, 0], parts[bus, 1], 1.0) for bus in varying)
    noted = [Omission("load_voltage_dependence", f"bus {buses.number[bus]}") for bus in varying]
    return with_omissions(replace(network, varying_loads=loads), noted)
