"""Turns a paper's table into settings for a study, and the figures printed with them."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...data.derived.roles import roles_of
from ...data.errors import InputError
from ...data.files.printed.control_labels import BY_BUS
from ...data.files.printed.numbers import is_plain_number, starts_as_number
from ...data.files.printed.table import Line, PrintedTable
from ...data.files.settings_reader import Row
from ...data.files.settings_writer import control_place, needs_mvar
from ...data.study import Study
from ..results.records.check import OtherLimits
from .numbering import Numbering, numbered
from .printed_devices import DeviceLine, device_line, device_powers, device_rows, with_sites
from .printed_units import Power, Units

_UNITS = {
    "generator_mw": "MW",
    "generator_mvar": "Mvar",
    "generator_voltage": "p.u.",
    "tap": "p.u.",
    "capacitor_mvar": "Mvar",
    "fuel_cost": "$/h",
    "loss": "MW",
    "voltage_deviation": "p.u.",
    "emission": "t/h",
    "l_index": "p.u.",
}
# Rows about the search or its outcome, which papers print below the settings.
_NO_SETTING = re.compile(
    r"\b(time|cpu|iterations?|evaluations?|n?fes?|population|runs?|rank|best|worst|mean|average"
    r"|median|std|sd|deviation|variance|savings?|reduction|improvement|costs?|loss(es)?|q ?loss"
    r"|emissions?|index|tax|total|sum|demand|year|ref(erence)?)\b"
)


class Figure(NamedTuple):
    """A result that is printed with the settings."""

    label: str
    what: str | int  # a term, "objective", or the generator whose Mvar it is
    value: Decimal  # with the digits that were printed


class Column(NamedTuple):
    """The settings of one operating point, and the figures that are printed with them."""

    name: str
    rows: list[Row]
    figures: Sequence[Figure] = ()
    assumed: Sequence[str] = ()
    unknown: Sequence[str] = ()  # the rows that were not understood, and could be settings


class Given(NamedTuple):
    """All that was read from the settings that `check` is given."""

    columns: list[Column]
    assumed: Sequence[str] = ()  # what holds for every column
    unread: Sequence[str] = ()  # the rows and columns that were left out
    other_limits: Sequence[OtherLimits] = ()
    text: str = ""  # of a table that came from no file


class _Control(NamedTuple):
    """A row of the table, with the control of the study that it sets."""

    line: Line
    name: str  # as in a settings file
    item: int  # a generator's index, or a tap's or a capacitor's place in the study
    limits: tuple[float, float]


class _SortedLines(NamedTuple):
    """The rows of the table, by what they give."""

    controls: list[_Control]
    devices: list[DeviceLine]
    terms: dict[str, Line]
    unread: list[Line]


def interpreted(study: Study, table: PrintedTable, numbering: Numbering | None) -> Given:
    """Works out what each row of a table means in this study, and reads its columns."""
    if numbering is None and BY_BUS in table.corner.lower():
        numbering = "bus"
    items, assumed = numbered(study, table.lines, numbering)
    controls = list[_Control]()
    devices = list[DeviceLine]()
    unread = list[Line]()
    terms: dict[str, Line] = {}
    for k, line in enumerate(table.lines):
        if line.label.control:
            controls.append(_control(study, line, items.get(k)))
        elif term := _term(study, line):
            if terms.setdefault(term, line) is not line:
                unread.append(line)
                continue
        elif device := device_line(study, line):
            devices.append(device)
        else:
            unread.append(line)
            continue
        if line.doubt:
            raise InputError(line.doubt)
    devices = with_sites(study, devices)
    units = Units(study, table, [*_powers(controls, terms), *device_powers(study, devices)])
    lines = _SortedLines(controls, devices, terms, unread)
    columns = [_column(study, name, lines, units) for name in table.names]
    if not any(column.rows for column in columns):
        raise InputError("the table gives no control a value")
    left_out = [*(f"the column {name}" for name in table.remarks), *map(_named, unread)]
    return Given(columns, [*table.assumed, *assumed], left_out, _other_limits(controls, units))


def _named(line: Line) -> str:
    return f"{line.place}: {line.label.text or 'a row with no label'}"


def _unknown(unread: list[Line], column: str) -> list[str]:
    """The rows that were not understood, and could hold a setting of this column."""
    return [
        _named(line)
        for line in unread
        if (line.doubt or starts_as_number(line.cells.get(column, "")))
        and not (line.label.term or _NO_SETTING.search(line.label.words))
    ]


def _control(study: Study, line: Line, item: int | None) -> _Control:
    """Finds the place and limits of a row's control. With no `item`, it is the slack's MW."""
    network = study.network
    name = line.label.control
    if item is None:
        slack = roles_of(network).slack_units
        if len(slack) > 1:
            raise InputError(
                f"{line.place}: the case has {len(slack)} slack units; name their buses"
            )
        name = "generator_mw"
        item = int(slack[0])
    if name in ("tap", "capacitor_mvar"):
        control = (study.taps if name == "tap" else study.capacitors)[item]
        return _Control(line, name, item, (control.low, control.high))
    units = network.generators
    buses = network.buses
    bus = network.generator_index[item]
    limits = {
        "generator_mw": (units.pmin[item], units.pmax[item]),
        "generator_mvar": (units.qmin[item], units.qmax[item]),
        "generator_voltage": (buses.vmin[bus], buses.vmax[bus]),
    }
    return _Control(line, name, item, limits[name])


def _term(study: Study, line: Line) -> str:
    """The term that a row prints, or "" if the study lacks its data or has another unit for it."""
    term = line.label.term
    unit = line.label.unit
    if term == "total_cost":
        is_sum = len(study.weights) > 1 and study.weights.get("fuel_cost") == 1
        term = "objective" if is_sum else "fuel_cost"
    is_ours = unit in ("", _UNITS.get(term, unit)) or (term, unit) == ("loss", "p.u.")
    is_known = {"fuel_cost": study.has_costs, "emission": study.has_emission}.get(term, True)
    return term if is_ours and is_known else ""


def _powers(controls: list[_Control], terms: dict[str, Line]) -> list[Power]:
    """The rows in MW or Mvar, once every control's unit is known to be one that fits it."""
    powers = [Power(terms["loss"], "loss")] if "loss" in terms else []
    for control in controls:
        ours = _UNITS[control.name]
        label = control.line.label
        if label.unit not in ("", ours, "p.u."):
            raise InputError(f"{control.line.place}: {label.text} should be in {ours}")
        if ours != "p.u.":
            powers.append(Power(control.line, control.name, control.limits))
    return powers


def _column(study: Study, name: str, lines: _SortedLines, units: Units) -> Column:
    rows = device_rows(lines.devices, name, units)
    figures = []
    is_mvar_a_control = needs_mvar(study.network)
    for control in (control for control in lines.controls if name in control.line.cells):
        line = control.line
        value = line.number(name) * units.factor(line, name)
        if control.name == "generator_mvar" and not is_mvar_a_control[control.item]:
            figures.append(Figure(line.label.text, control.item, value))
        else:
            at = control_place(study, control.name, control.item)
            rows.append(Row(f"{line.place}, {name}", control.name, at, float(value)))
    for term, line in lines.terms.items():
        if re.search(r"\d", line.cells.get(name, "")):  # a word such as "diverged" claims nothing
            value = line.number(name) * units.factor(line, name)
            figures.append(Figure(line.label.text, term, value))
    return Column(name, rows, figures, units.assumed[name], _unknown(lines.unread, name))


def _other_limits(controls: list[_Control], units: Units) -> list[OtherLimits]:
    """The printed limits that are not the study's, whether they are taken as p.u. or not."""
    others = []
    for control in controls:
        line = control.line
        is_power = _UNITS[control.name] != "p.u."
        factors = sorted({units.factor(line, name) for name in line.cells})
        if is_power and not line.label.unit:
            factors += [Decimal(1), units.base]
        scaled = [(_limit(line.low, factor), _limit(line.high, factor)) for factor in factors]
        if all(_differ(printed, control.limits) for printed in scaled):
            label = line.label.text
            others.append(OtherLimits(control=label, printed=scaled[0], study=control.limits))
    return others


def _limit(cell: str, factor: Decimal) -> float:
    return float(Decimal(cell) * factor) if is_plain_number(cell) else np.nan


def _differ(printed: tuple[float, float], limits: tuple[float, float]) -> bool:
    return bool((np.abs(np.subtract(printed, limits)) > 1e-6 * np.abs(printed) + 1e-9).any())
