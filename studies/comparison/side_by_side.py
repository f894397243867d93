"""The best settings of each algorithm in one table, as papers print them and `check` reads them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.device import unit_of
from ...data.files.printed.control_labels import CORNER, TERM_LABELS, device_labels, plain_labels
from ...data.files.printed.headings import limit_or_unit
from ...data.files.settings_writer import needs_mvar
from ...data.study import Study
from ..results.records.state import Controls, Device
from ..results.saved import TEXT_OF_COMPARE
from ..results.tables import Table

OPTIMUM = "Ipopt"  # the column of the best known settings
# Voltages and taps need six decimals, or their rounding alone can break a limit.
_DECIMALS = 6
_POWER_DECIMALS = 4  # for MW, Mvar and $/h


class OperatingPoint(NamedTuple):
    """What one column of the table shows."""

    objective: float | None
    terms: Mapping[str, float]
    devices: Sequence[Device]
    controls: Controls


class RowHeading(NamedTuple):
    """The control or figure in one row of the table."""

    label: str
    decimals: int
    low: float = np.nan
    high: float = np.nan


SettingsRow = tuple[RowHeading, dict[str, float | None]]  # with its values, by column
_Cells = Iterator[tuple[RowHeading, float | None]]


def is_reserved(name: str) -> bool:
    """Whether a column of this name would replace one of ours, or be read as one."""
    return name.strip().lower() in (OPTIMUM.lower(), *TEXT_OF_COMPARE) or bool(limit_or_unit(name))


def side_by_side(study: Study, points: Mapping[str, OperatingPoint]) -> list[SettingsRow]:
    """The rows of a table that has a column for each point."""
    rows: dict[str, SettingsRow] = {}
    for name, point in points.items():
        for heading, value in _cells(study, point):
            _, values = rows.setdefault(heading.label, (heading, {}))
            values[name] = value
    return list(rows.values())


def settings_table(names: Sequence[str], rows: Sequence[SettingsRow]) -> Table:
    """The rows as the table `best_settings`. An infinite limit is left empty."""
    labels = np.array([heading.label for heading, _ in rows], object)
    limits = np.array([(heading.low, heading.high) for heading, _ in rows], float)
    low, high = np.where(np.isfinite(limits), limits, np.nan).T
    columns = {name: np.array([values.get(name) for _, values in rows], float) for name in names}
    return {CORNER: labels, "Min": low, "Max": high, **columns}


def _cells(study: Study, point: OperatingPoint) -> _Cells:
    """One column, from top to bottom."""
    labels = plain_labels(study)
    yield from _generator_cells(study, point.controls, labels)
    for label, control, tap in zip(labels["tap"], study.taps, point.controls.taps, strict=True):
        yield RowHeading(label, _DECIMALS, control.low, control.high), tap.ratio
    banks = zip(labels["capacitor_mvar"], study.capacitors, point.controls.capacitors, strict=True)
    for label, control, bank in banks:
        yield RowHeading(f"{label} (Mvar)", _POWER_DECIMALS, control.low, control.high), bank.mvar
    yield from _device_cells(study, point.devices)
    for term, value in point.terms.items():
        if term in TERM_LABELS:  # an investment that is only reported is no figure of the settings
            decimals = _POWER_DECIMALS if term in ("fuel_cost", "loss") else _DECIMALS
            yield RowHeading(TERM_LABELS[term], decimals), value
    if list(study.weights.values()) != [1]:
        yield RowHeading(TERM_LABELS["objective"], _DECIMALS), point.objective


def _generator_cells(study: Study, controls: Controls, labels: Mapping[str, list[str]]) -> _Cells:
    network = study.network
    units = network.generators
    outputs = {output.generator - 1: output for output in (*controls.dispatch, *controls.terminals)}
    is_mvar_a_control = needs_mvar(network)
    for k, output in outputs.items():
        label = f"{labels['generator_mw'][k]} (MW)"
        yield RowHeading(label, _POWER_DECIMALS, units.pmin[k], units.pmax[k]), output.mw
    for k, output in outputs.items():
        if is_mvar_a_control[k]:
            label = f"{labels['generator_mvar'][k]} (Mvar)"
            yield RowHeading(label, _POWER_DECIMALS, units.qmin[k], units.qmax[k]), output.mvar
    for k, output in outputs.items():
        label = f"{labels['generator_voltage'][k]} (p.u.)"
        bus = network.generator_index[k]
        limits = network.buses.vmin[bus], network.buses.vmax[bus]
        yield RowHeading(label, _DECIMALS, *limits), output.voltage


def _device_cells(study: Study, devices: Sequence[Device]) -> _Cells:
    kinds = {group.device.kind: group.device for group in study.devices}
    labels = device_labels([device.kind for device in devices])
    for label, device in zip(labels, devices, strict=True):
        if device.branch is None:
            yield RowHeading(f"{label}_bus", 0), int(device.at)
        else:
            yield RowHeading(f"{label}_branch", 0), device.branch
        for name in kinds[device.kind].settings(study.network.base_mva):
            decimals = _POWER_DECIMALS if unit_of(name) in ("MW", "Mvar") else _DECIMALS
            yield RowHeading(f"{label}_{name}", decimals), dict(device)[name]
