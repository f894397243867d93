"""The limits that an answer has reached. Prices in different units cannot be compared, so each
kind has its own table, ranked by what a 1% change is worth."""

from collections import defaultdict
from dataclasses import replace

from ..planning_words import measure_of
from ..words import Section, Summary, figure, kind_name
from .device_words import limit_words, reading_name

_DEVICES = "devices"
_BRANCHES = "branch flows"
_GROUPS = {
    "flow": _BRANCHES,
    "voltage": "voltages",
    "output": "generators' MW",
    "prohibited output": "generators' MW",
    "reactive output": "generators' Mvar",
    "angle": "angle differences",
    "tap": "taps",
    "capacitor": "capacitors",
    "L-index": "the L-index",
    "value": "your constraints",
}
_SHOWN = {_DEVICES: None, _BRANCHES: 20}  # on a terminal
_OTHERS_SHOWN = 3
_NOISE = 1e-8  # of the objective


def binding_sections(summary: Summary) -> list[Section]:
    groups = defaultdict(list)
    for limit in sorted(summary["binding"], key=lambda limit: (-_worth(limit), -_price(limit))):
        groups[_group(summary, limit)].append(limit)
    names = sorted(groups, key=lambda name: (name != _DEVICES, name != _BRANCHES))
    sections = [_section(summary, name, groups[name]) for name in names]
    remark = (
        f"1% is worth: the gain in {measure_of(summary).name} if that limit alone were eased by "
        "1% of its value, to first order. Price: the gain for each unit by which it is eased."
    )
    remark += " A dash: not priced." * any(limit["price"] is None for limit in summary["binding"])
    return [replace(own, remark=remark) for own in sections[:1]] + sections[1:]


def _price(limit: Summary) -> float:
    return float(abs(limit["price"] or 0))


def _worth(limit: Summary) -> float:
    return _price(limit) * float(abs(limit["limit"])) / 100


def _group(summary: Summary, limit: Summary) -> str:
    if any(limit["where"] == f"{d['kind']} at {d['at']}" for d in summary["devices"]):
        return _DEVICES
    is_unit = limit["where"].startswith("generator")  # on its capability curve, if nothing else
    return _GROUPS.get(limit["kind"], "generators' Mvar" if is_unit else limit["kind"])


def _section(summary: Summary, name: str, limits: list[Summary]) -> Section:
    measure = measure_of(summary)
    noise = _NOISE * abs(summary["objective"])

    def gain(limit: Summary, value: float) -> str:
        if limit["price"] is None:
            return "–"
        return figure(abs(measure.scale) * value, 4) if value > noise else "0"

    rows = [
        [_where(name, limit), _limit(name, limit)]
        + [gain(limit, _worth(limit)), gain(limit, _price(limit))]
        for limit in limits
    ]
    header = ("where", "limit", measure.heading("1% is worth"), "price")
    title = f"Binding limits on {name}: {len(rows):,}"
    return Section(title, header, rows, "lrrr", most=_SHOWN.get(name, _OTHERS_SHOWN))


def _where(group: str, limit: Summary) -> str:
    if group == _DEVICES:
        kind, _, place = limit["where"].rpartition(" at ")
        return f"{kind_name(kind)} {place}, {reading_name(limit['kind'])}"
    is_plain = limit["kind"] in _GROUPS and limit["kind"] != "prohibited output"
    return str(limit["where"]) + f", {limit['kind']}" * (not is_plain)


def _limit(group: str, limit: Summary) -> str:
    side = {"upper": "≤ ", "lower": "≥ "}.get(limit.get("side", ""), "") * (group != _BRANCHES)
    return side + limit_words(limit)
