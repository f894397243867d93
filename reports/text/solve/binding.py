"""The limits that an answer has reached.

Prices in different units cannot be compared, so each kind of limit has its own table, ranked by
what a 1% change is worth.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from ....data.limit_kinds import LimitKind
from ....studies.results.records.solve import SolveSummary
from ....studies.results.records.state import BindingLimit, Device
from ..shared.device_words import limit_words, reading_name
from ..shared.objective import measure_of
from ..shared.outline import Section
from ..shared.words import kind_name, with_unit


class _Group(NamedTuple):
    """The limits that share a table."""

    name: str
    most: int | None = 3  # rows on a terminal


_DEVICES = _Group("devices", None)
_BRANCHES = _Group("branch flows", 20)
_MW = _Group("generators' MW")
_MVAR = _Group("generators' Mvar")
_GROUPS: dict[str, _Group] = {
    LimitKind.FLOW: _BRANCHES,
    LimitKind.VOLTAGE: _Group("voltages"),
    LimitKind.MW: _MW,
    LimitKind.MVAR: _MVAR,
    LimitKind.ANGLE: _Group("angle differences"),
    LimitKind.TAP: _Group("taps"),
    LimitKind.CAPACITOR: _Group("capacitors"),
    LimitKind.L_INDEX: _Group("the L-index"),
    LimitKind.USER: _Group("your constraints"),
}
# These share another kind's table, so each of their rows names its kind.
_GUESTS: dict[str, _Group] = {
    LimitKind.PROHIBITED_ZONE: _MW,
    LimitKind.POWER_FACTOR: _MVAR,
    LimitKind.UPPER_CAPABILITY: _MVAR,
    LimitKind.LOWER_CAPABILITY: _MVAR,
}
_SIGNS = {"upper": "≤ ", "lower": "≥ ", None: ""}
_NOISE = 1e-8  # of the objective


def binding_sections(summary: SolveSummary) -> list[Section]:
    """A table for each group: devices, branch flows, and then the others, the dearest first."""
    measure = measure_of(summary)
    devices = {device.where: device for device in summary.devices}
    noise = _NOISE * abs(summary.objective or 0)

    def gain(limit: BindingLimit, value: float) -> str:
        if limit.price is None:
            return "–"
        return measure.gain(value) if value > noise else "0"

    rows = defaultdict(list)
    for limit in sorted(summary.binding, key=lambda limit: (-_worth(limit), -_price(limit))):
        group, where = _group_and_place(limit, devices.get(limit.where))
        sign = "" if group is _BRANCHES else _SIGNS[limit.side]
        value = sign + limit_words(limit.limit, limit.unit)
        rows[group].append([where, value, gain(limit, _worth(limit)), gain(limit, _price(limit))])
    header = ("where", "limit", with_unit("1% is worth", measure.unit), "price")
    sections = []
    for group in sorted(rows, key=lambda group: (group is not _DEVICES, group is not _BRANCHES)):
        title = f"Binding limits on {group.name}: {len(rows[group]):,}"
        sections.append(Section(title, header, rows[group], "lrrr", most=group.most))
    remark = (
        f"1% is worth: the gain in {measure.name} if that limit alone were eased by "
        "1% of its value, to first order. Price: the gain for each unit by which it is eased."
    )
    if any(limit.price is None for limit in summary.binding):
        remark += " A dash: not priced."
    return [replace(first, remark=remark) for first in sections[:1]] + sections[1:]


def _price(limit: BindingLimit) -> float:
    return abs(limit.price or 0.0)


def _worth(limit: BindingLimit) -> float:
    return _price(limit) * abs(limit.limit) / 100


def _group_and_place(limit: BindingLimit, device: Device | None) -> tuple[_Group, str]:
    """The table that a limit belongs in, and what its row is called there."""
    if device:
        return _DEVICES, f"{kind_name(device.kind)} {device.at}, {reading_name(limit.kind)}"
    if limit.kind in _GROUPS:
        return _GROUPS[limit.kind], limit.where
    return _GUESTS.get(limit.kind, _Group(limit.kind)), f"{limit.where}, {limit.kind}"
