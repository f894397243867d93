"""A power flow as tables, as JSON records and as the files that reproduce it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data import device as device_kinds
from ...data.derived.roles import running_units
from ...data.derived.sites import site_name
from ...data.files.settings_writer import format_settings
from ...data.formats.matpower.m_writer import format_case
from ...data.network import Bools, Floats, Ints, Network
from ...data.plan import mva_of
from ...data.study import Study
from ...solvers.flow.folded import folded_case
from ...solvers.flow.limits import Breach
from ...solvers.flow.sizes import device_sizes
from ...solvers.flow.solved import SolvedFlow
from ...solvers.flow.terms import Terms
from .records.state import (
    CapacitorSetting,
    Controls,
    Device,
    LimitValue,
    Output,
    Site,
    TapSetting,
    Terminal,
    Violation,
)

Table = dict[str, np.ndarray]  # columns of equal length, by their names

_COMPARED = {
    "buses": ("vm", "l_index"),
    "generators": ("mw",),
    "branches": ("loading_percent", "from_mw", "from_mvar"),
}


def rows_of(table: Mapping[str, np.ndarray], rows: Ints | Bools) -> Table:
    """The table with only these rows."""
    return {name: column[rows] for name, column in table.items()}


def stacked(tables: Sequence[Table], *sorted_by: str) -> Table:
    """The rows of all the tables, in the columns that every one of them has."""
    names = [name for name in tables[0] if all(name in table for table in tables)]
    whole = {name: np.concatenate([table[name] for table in tables]) for name in names}
    if not sorted_by:
        return whole
    return rows_of(whole, np.lexsort([whole[name] for name in reversed(sorted_by)]))


def with_scenario(table: Table, scenario: int) -> Table:
    """A table by outage, with one more column that says which scenario it is of."""
    return table | {"scenario": np.full(len(table["outage"]), scenario)}


def flow_tables(study: Study, flow: SolvedFlow) -> dict[str, Table]:
    """The tables of buses, generators and branches. The first column of each is its index."""
    return {
        "buses": _buses(study, flow),
        "generators": _generators(study, flow),
        "branches": _branches(study, flow),
    }


def without_devices(
    study: Study, flow: SolvedFlow, nodal_prices: Floats | None
) -> dict[str, Table]:
    """The columns that the three tables gain from the best flow with no device."""
    tables = flow_tables(study, flow)
    columns = {name: {key: tables[name][key] for key in keys} for name, keys in _COMPARED.items()}
    if nodal_prices is not None:
        columns["buses"]["price_mw"] = nodal_prices
    return {
        name: {f"{key}_without_devices": column for key, column in table.items()}
        for name, table in columns.items()
    }


def voltage_table(bus: Ints, vmin: Floats, vmax: Floats, profiles: Mapping[str, Floats]) -> Table:
    """The table `voltages`. A profile that is named like one of its first columns gets a unit."""
    limits = {"bus": bus, "vmin": vmin, "vmax": vmax}
    named = {f"{name} (p.u.)" if name in limits else name: vm for name, vm in profiles.items()}
    return limits | named


def spread(size: int, where: Any, values: Any) -> Floats:
    """A column that is empty except `where`."""
    column = np.full(size, np.nan)
    column[where] = values
    return column


def _buses(study: Study, flow: SolvedFlow) -> Table:
    network = study.network
    buses = network.buses
    voltage = np.where(network.bus_on, flow.voltage[0], np.nan)
    l_index = np.nan if flow.l_index is None else flow.l_index[0]
    most = study.l_index_limit
    banks = [bank.index for bank in study.capacitors]
    return {
        "bus": buses.number,
        **({"name": np.array(network.bus_names, object)} if network.bus_names else {}),
        "in_service": network.bus_on,
        "vm": np.abs(voltage),
        "va_degrees": np.angle(voltage, deg=True),
        "vmin": buses.vmin,
        "vmax": buses.vmax,
        "load_mw": buses.pd,
        "load_mvar": buses.qd,
        "capacitor_mvar": spread(len(buses), banks, flow.settings.capacitor_mvar),
        "l_index": spread(len(buses), network.is_load_bus, l_index),
        **({"l_index_limit": spread(len(buses), network.is_load_bus, most)} if most else {}),
    }


def _generators(study: Study, flow: SolvedFlow) -> Table:
    network = study.network
    units = network.generators
    parts = Terms(study).costs(flow) if study.has_costs else {}
    names = list(map(network.unit_name, range(len(units))))
    columns = {
        "generator": np.arange(1, len(units) + 1),
        "bus": units.bus,
        **({"name": np.array(names, object)} if network.unit_names else {}),
        "in_service": running_units(network),
        "mw": flow.pg[0],
        "mvar": flow.qg[0],
        "voltage": np.abs(flow.voltage[0, network.generator_index]),
        "min_mw": units.pmin,
        "max_mw": units.pmax,
        "min_mvar": units.qmin,
        "max_mvar": units.qmax,
    }
    if study.shares:
        columns["share_on"] = study.shares.on * running_units(network)
    if parts:
        columns["cost"] = np.sum(list(parts.values()), axis=0)[0]
    if len(parts) > 1:
        columns |= {f"{part}_cost": cost[0] for part, cost in parts.items()}
    return {name: column[: network.unit_count] for name, column in columns.items()}


def _branches(study: Study, flow: SolvedFlow) -> Table:
    network = study.network
    table = network.branches
    s_from = flow.s_from[0]
    s_to = flow.s_to[0]
    is_rated = np.isfinite(network.rating)
    percent = flow.loading(network, full=100)
    return {
        "branch": np.arange(1, len(table) + 1),
        "from_bus": table.from_bus,
        "to_bus": table.to_bus,
        "in_service": network.branch_on,
        "tap": flow.circuit.links.tap[0, : len(table)],
        "from_mw": s_from.real,
        "from_mvar": s_from.imag,
        "to_mw": s_to.real,
        "to_mvar": s_to.imag,
        "loss_mw": (s_from + s_to).real,
        "rating_mva": np.where(is_rated, flow.ratings(network), np.nan),
        "loading_percent": np.where(is_rated, percent, np.nan),
    }


def device_records(study: Study, flow: SolvedFlow) -> list[Device]:
    """The devices of a power flow, with their settings, readings and sizes."""
    records = []
    devices = zip(flow.settings.devices, flow.readings, device_sizes(study, flow), strict=True)
    for placed, readings, sizes in devices:
        values = {name: reading.value for name, reading in readings.items()} | {**placed.settings}
        figures = {name: float(np.ravel(value)[0]) for name, value in values.items()}
        figures.setdefault("size_mva", sum(sizes))
        site = site_record(study, placed.device, placed.index)
        records.append(Device.model_validate(figures | site.as_json()))
    return records


def site_record(study: Study, device: device_kinds.Device, index: int) -> Site:
    """Where a device sits. `index` is that of its bus or branch."""
    site = Site(kind=device.kind, at=site_name(study.network, device, index))
    if device.on_line:
        site.branch = index + 1
    return site


def sized_site(
    study: Study, device: device_kinds.Device, index: int, sizes: Sequence[float]
) -> Device:
    """A device of which only the site and the sizes are known."""
    record = Device(**site_record(study, device, index).given(), size_mva=mva_of(device, sizes))
    if isinstance(device, device_kinds.Storage):
        record.size_mwh = sizes[1]
    return record


def control_records(study: Study, flow: SolvedFlow) -> Controls:
    """The dispatch, taps and capacitors of a power flow."""
    network = study.network
    settings = flow.settings
    controls = Controls(
        dispatch=[_output(network, flow, k) for k in np.flatnonzero(network.unit_on).tolist()],
        taps=[
            TapSetting(branch=tap.index + 1, at=network.branch_label(tap.index), ratio=ratio)
            for tap, ratio in zip(study.taps, settings.taps, strict=True)
        ],
        capacitors=[
            CapacitorSetting(bus=network.buses.number[bank.index], mvar=mvar)
            for bank, mvar in zip(study.capacitors, settings.capacitor_mvar, strict=True)
        ],
    )
    if terminals := terminal_records(network, flow):
        controls.terminals = terminals
    return controls


def terminal_records(network: Network, flow: SolvedFlow) -> list[Terminal]:
    """The ends of the case's DC lines and FACTS devices that are in service."""
    rows = np.flatnonzero(network.generator_on & network.is_terminal).tolist()
    return [
        Terminal(of=network.describe_equipment(k), **_output(network, flow, k).given())
        for k in rows
    ]


def _output(network: Network, flow: SolvedFlow, index: int) -> Output:
    return Output(
        generator=index + 1,
        bus=network.generators.bus[index],
        mw=flow.pg[0, index],
        mvar=flow.qg[0, index],
        voltage=abs(flow.voltage[0, network.generator_index[index]]),
    )


def limit_value(breach: Breach) -> dict[str, Any]:
    """The keys that the records of a broken limit and of a binding one share."""
    return {name: getattr(breach, name) for name in LimitValue.model_fields}


def breach_record(breach: Breach) -> Violation:
    """A broken limit as a result reports it."""
    return Violation(**limit_value(breach), amount=breach.amount, message=str(breach))


def cost_parts(study: Study, flow: SolvedFlow) -> dict[str, float]:
    """The parts of the fuel cost, each summed over the units."""
    parts = Terms(study).costs(flow) if study.has_costs else {}
    return {part: float(cost.sum()) for part, cost in parts.items()}


def replayed_settings(study: Study, flow: SolvedFlow) -> str:
    """The text of a settings file, with the outputs that the power flow found."""
    settings = replace(flow.settings, generator_mw=flow.pg[0], generator_mvar=flow.qg[0])
    return format_settings(study, settings)


def solution_files(study: Study, flow: SolvedFlow) -> dict[str, str]:
    """The texts of the files that reproduce a power flow, by their names."""
    case = replace(folded_case(study, flow), name="solved")
    comment = f"{study.title}\nSolved by factsopf. A power flow of this case gives the solution."
    return {
        "settings.csv": format_settings(study, flow.settings),
        "solved.m": format_case(case, comment),
    }
