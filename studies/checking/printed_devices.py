"""The rows of a paper's table that place and set devices, such as "SVC2 bus" or "TCSC (3-4)"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...data.device import per_unit, unit_of
from ...data.errors import InputError
from ...data.files.printed.table import Line
from ...data.files.settings_reader import Row
from ...data.study import DeviceGroup, Study
from ...data.tabular.cells import key
from ...models.devices import KINDS
from ..judging.replay_devices import device_names
from .printed_units import Power, Units

_SITE_ROW = re.compile(
    r"(optimal|best)?((location|site|position|line|branch|bus|at)(no|number)?)+(of)?"
)
_ENDS = r"\d{1,15} ?[-,] ?\d{1,15}"
# A site that a label names beyond doubt: after a word such as "bus", or by a line's two ends.
_NAMED_SITE = re.compile(
    rf"(?:(?:\b(?:at|on|in) )?\(?\b(?:bus|line|branch)(?: no\.?)?|\bat|@) ?\(?({_ENDS}|\d{{1,15}})"
    rf"|(?<!\d)({_ENDS})"
)
_IN_BRACKETS = re.compile(r"[(\[] ?(\d{1,15}) ?[)\]]")
# What stands for a device's one setting, by its unit.
_SOLE = {"Mvar": ("q", "output", "qinj"), "°": ("angle", "shift"), "p.u.": ("k",)}


class DeviceLine(NamedTuple):
    """A row that gives a device's site, or one of its settings or readings."""

    line: Line
    kind: str
    number: int | None  # after the kind: its count among those of its kind, or else its site
    name: str  # of a setting or a reading; "" for the site
    site: str = ""  # if the label names it

    @property
    def device(self) -> tuple[str, int | str]:
        """What tells this row's device from the table's others."""
        return self.kind, self.site or self.number or 1


def device_line(study: Study, line: Line) -> DeviceLine | None:
    """Reads a row's label as that of a device, or returns None if it is not one.

    The label may leave out the kind where the study has only one.
    """
    groups = {group.device.kind: group for group in study.devices}
    words = line.label.words
    named = [kind for kind in {*groups, *KINDS} if key(kind) in key(words)]
    if not named and len(groups) != 1:
        return None
    kind = max(named or groups, key=len)
    if kind not in groups:
        raise InputError(
            f"{line.place}: {line.label.text}: the study has no {kind}; add one, as with "
            f"--device {kind}"
        )
    rest, number, site = _parts(words, kind)
    if _SITE_ROW.fullmatch(rest) and not site:
        return DeviceLine(line, kind, number, "")
    name = _setting(study, groups[kind], rest, line.label.unit) if named or rest else ""
    return DeviceLine(line, kind, number, name, site) if name else None


def _parts(words: str, kind: str) -> tuple[str, int | None, str]:
    """Splits a label into its words without the kind, the number after the kind, and any site."""
    site = ""
    numbers = []
    if named := _NAMED_SITE.search(words):
        site = re.sub(r" ?[-,] ?", "-", named[1] or named[2])
        words = words.replace(named[0], " ", 1)
    if bracket := _IN_BRACKETS.search(words):
        numbers.append(bracket[1])
        words = words.replace(bracket[0], " ", 1)
    rest = key(words)
    if with_kind := re.search(rf"{re.escape(key(kind))}(\d{{0,15}})", rest):
        rest = rest.replace(with_kind[0], "", 1)
        numbers = [number for number in (with_kind[1], *numbers) if number]
    if len(numbers) == 2 and not site:  # as in "SVC2 (30)"
        site = numbers[1]
    return rest, int(numbers[0]) if numbers else None, site


def _setting(study: Study, group: DeviceGroup, rest: str, printed: str) -> str:
    """The setting or reading that these words and this unit stand for, or ""."""
    settings = list(group.device.settings(study.network.base_mva))
    for name in device_names(study, group):
        unit = unit_of(name)
        stem = key(name if unit == "p.u." else name.rpartition("_")[0])
        units = ("", unit, "p.u.", "%") if name == "compensation" else ("", unit, "p.u.")
        if printed not in units:
            continue
        is_named = bool(rest) and rest in (key(name), stem)
        # A series device's bare "p.u." is as likely its reactance as its compensation.
        is_sole = settings == [name] and not printed == unit == "p.u."
        is_sole |= not stem and printed == unit
        if is_named or (is_sole and rest in ("", *_SOLE.get(unit, ()))):
            return name
    return ""


def with_sites(study: Study, devices: Sequence[DeviceLine]) -> list[DeviceLine]:
    """Takes the number in a label such as "SVC (24)" as the site, if no row gives that kind's."""
    sited = list(devices)
    kinds_with_site_row = {device.kind for device in devices if not device.name}
    for kind in {device.kind for device in devices} - kinds_with_site_row:
        numbered = {
            k: device
            for k, device in enumerate(devices)
            if device.kind == kind and not device.site and device.number is not None
        }
        numbers = {device.number for device in numbered.values()}
        if numbers and numbers == set(range(1, len(numbers) + 1)):
            line = next(iter(numbered.values())).line
            on_line = next(g.device.on_line for g in study.devices if g.device.kind == kind)
            example = f"{kind} ({'branch' if on_line else 'bus'} 1)"
            raise InputError(
                f"{line.place}: the number in {line.label.text} could be a site or a count; "
                f"write a site as in '{example}', or add a row such as '{kind}1 location'"
            )
        for k, device in numbered.items():
            sited[k] = device._replace(site=str(device.number))
    return sited


def device_powers(study: Study, devices: Sequence[DeviceLine]) -> list[Power]:
    """The devices' rows that are in MW or Mvar."""
    base = study.network.base_mva
    ranges = {group.device.kind: group.device.settings(base) for group in study.devices}
    return [
        Power(d.line, "device", ranges[d.kind].get(d.name, (0, float("inf"))))
        for d in devices
        if unit_of(d.name) in ("MW", "Mvar")
    ]


def device_rows(devices: Sequence[DeviceLine], column: str, units: Units) -> list[Row]:
    """The devices' settings in one column, as the rows of a settings file."""
    given = [device for device in devices if column in device.line.cells]
    sites: dict[tuple[str, int | str], str] = {}
    for device in given:
        site = device.site if device.name else _site_in(device.line.cells[column])
        if site and sites.setdefault(device.device, site) != site:
            raise InputError(
                f"{device.line.place}, {column}: this {device.kind} has a second site; "
                f"number the devices, as in '{device.kind}2 location'"
            )
    rows = []
    for device in given:
        line = device.line
        kind = device.kind
        place = f"{line.place}, {column}"
        if device.device not in sites:
            raise InputError(
                f"{place}: {line.label.text} needs a row for the site, such as '{kind} location'"
            )
        if device.name:
            value = float(line.number(column)) * _factor(device, column, units)
            rows.append(Row(place, f"{kind}_{device.name}".lower(), sites[device.device], value))
        elif not any(other.name and other.device == device.device for other in given):
            raise InputError(f"{place}: this {kind} has a site, but no setting that could be read")
    return rows


def _site_in(cell: str) -> str:
    """The bare site in a cell such as "Line (3-4)" or "24.0"."""
    return re.sub(r"(?i)^(line|branch|bus)? ?\(?|(\.0+|\))$", "", cell)


def _factor(device: DeviceLine, column: str, units: Units) -> float:
    """What turns a printed value into the unit of the device's setting."""
    printed = device.line.label.unit
    if printed == "%":
        return 0.01
    if (unit_of(device.name), printed) == ("°", "p.u."):
        return per_unit("°", 1)
    return float(units.factor(device.line, column))
