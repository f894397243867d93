"""The devices of an answer: what each does, how large it is, and its converters."""

from ..planning_words import first_state, mva, state_words
from ..words import Section, Summary, device_place, fixed, kind_name, sites, unbroken
from .device_words import PLACE_AND_SIZE, SYMBOLS, rating_words, what_it_does

_SOURCES = {"series": "vse", "sending": "vs", "receiving": "vr", "shunt": "vsh"}
_DEFINED = {
    "upfc": "Vse and Vsh are the source voltages of a UPFC's series and shunt converters, and P "
    "and Q flow from the series one into the line.",
    "cupfc": "Vs, Vr and Vsh are the source voltages of a C-UPFC's sending, receiving and shunt "
    "converters. Psp is the power through it, Qs the Mvar into the line at its from bus, and Qr "
    "the Mvar out of it at its to bus.",
}


def device_sections(summary: Summary, title: str = "Devices") -> list[Section]:
    devices = summary["devices"]
    effects = summary.get("device_effects") or [{}] * len(devices)
    pairs = list(zip(devices, effects, strict=True))
    if not pairs:
        return []
    rows = [[_name(device), _words(summary, device, effect)] for device, effect in pairs]
    state = first_state(summary) if "planning" in summary else ""
    remark = f"A size is the most that any state needs. The rest is the state {state}."
    section = Section(title, (), rows, "ll", remark * bool(state), None, True, is_prose=True)
    return [section, *_converters(pairs, state)]


def _name(device: Summary) -> str:
    row = f" (branch {device['branch']})" if "branch" in device else ""
    size = f", {unbroken(mva(device['size_mva']))}" if "size_mva" in device else ""
    return f"{kind_name(device['kind'])} {device_place(device)}{row}{size}"


def _words(summary: Summary, device: Summary, effect: Summary) -> str:
    is_out = device.keys() <= set(PLACE_AND_SIZE) and "line_mw" not in effect
    is_out &= "planning" in summary and "branch" in device
    does = "It is out with its line." if is_out else what_it_does(device, effect)
    return " ".join(filter(None, [does, rating_words(effect), _elsewhere(summary, effect)]))


def _elsewhere(summary: Summary, effect: Summary) -> str:
    """A device may idle with nothing lost, and need all that it has after an outage."""
    states = summary.get("planning", {}).get("states", 1)
    if states == 1 or not (count := effect.get("states_at_rating")):
        return ""
    if effect["at_rating"]:
        return f"That is so in {count:,} of the {states:,} states."
    where = state_words(summary, effect["first_at_rating"])
    where = "such as " * (count > 1) + where
    return f"It is at its rating in {count:,} of the {states:,} states, {where}."


def _converters(pairs: list[tuple[Summary, Summary]], state: str) -> list[Section]:
    owners = [(d, e) for d, e in pairs if d["kind"] in _DEFINED and "shunt_converter_mw" in d]
    every = [device for device, _ in owners]
    rows = []
    for device, effect in owners:
        parts = [part for part in _SOURCES if f"{part}_converter_mw" in device]
        sizes = dict(zip(parts, effect.get("converter_sizes_mva", ()), strict=False))
        for part in parts:
            name = f"{sites([device], every)}, {part}" if len(owners) > 1 else part
            powers = (device.get(f"{part}_converter_{unit}") for unit in ("mw", "mvar", "mva"))
            source = f"{SYMBOLS[_SOURCES[part]]} {fixed(device.get(_SOURCES[part]), 4)}"
            size = [fixed(sizes.get(part), 3)] * bool(state)
            rows.append([name, *(fixed(power, 3) for power in powers), *size, source])
    remarks = [
        "What each source supplies, behind its own reactance; below 0 it absorbs. The MW pass "
        "through the DC link, and the device's size is the sum of its converters'.",
        *(words for kind, words in _DEFINED.items() if any(d["kind"] == kind for d in every)),
    ]
    header = ["converter", "MW", "Mvar", "MVA", *["size"] * bool(state), "source, p.u."]
    title = f"Converters ({state})" if state else "Converters"
    align = "l" + "r" * (len(header) - 1)
    return [Section(title, header, rows, align, " ".join(remarks), 30, True)] if rows else []
