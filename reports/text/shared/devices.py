"""The devices of an answer: what each does, how large it is, and its converters."""

from collections.abc import Sequence

from ....studies.results.records.check import CheckSummary
from ....studies.results.records.solve import SolveSummary
from ....studies.results.records.state import Device, DeviceEffect
from .device_words import SYMBOLS, rating_words, what_it_does
from .outline import Column, Section, by_column
from .states import first_state, planning_of, state_words
from .words import capitalised, device_place, fixed, kind_name, sites, size_of, spaced, unbroken

# Each converter, and the reading that is its source voltage.
_SOURCES = {"series": "vse", "sending": "vs", "receiving": "vr", "shunt": "vsh"}
_DEFINITIONS = {
    "upfc": "Vse and Vsh are the source voltages of a UPFC's series and shunt converters, and P "
    "and Q flow from the series one into the line.",
    "cupfc": "Vs, Vr and Vsh are the source voltages of a C-UPFC's sending, receiving and shunt "
    "converters. Psp is the power through it, Qs the Mvar into the line at its from bus, and Qr "
    "the Mvar out of it at its to bus.",
}


def device_sections(summary: SolveSummary | CheckSummary, title: str = "Devices") -> list[Section]:
    """A paragraph on each device, and the table of their converters if they have any."""
    pairs = list(zip(summary.devices, summary.device_effects, strict=True))
    if not pairs:
        return []
    state = first_state(summary) if isinstance(summary, SolveSummary) else ""
    rows = [[_name(device), _paragraph(summary, device, effect)] for device, effect in pairs]
    remark = f"A size is the most that any state needs. The rest is the state {state}."
    section = Section(title, (), rows, "ll", remark if state else "", None, True, is_prose=True)
    return [section, *_converter_sections(pairs, state)]


def _name(device: Device) -> str:
    row = "" if device.branch is None else f" (branch {device.branch})"
    size = f", {unbroken(size_of(device))}" if size_of(device) else ""
    return f"{capitalised(kind_name(device.kind))} {device_place(device)}{row}{size}"


def _paragraph(summary: SolveSummary | CheckSummary, device: Device, effect: DeviceEffect) -> str:
    is_out = device.branch is not None and not device.figures and effect.line_mw is None
    does = "It is out with its line." if is_out else what_it_does(device, effect)
    elsewhere = (
        _in_other_states(summary, device, effect) if isinstance(summary, SolveSummary) else ""
    )
    return spaced(does, rating_words(effect), elsewhere)


def _in_other_states(summary: SolveSummary, device: Device, effect: DeviceEffect) -> str:
    """Says in how many states a device is at its rating, though it may idle with nothing lost."""
    states = planning_of(summary).states
    count = effect.states_at_rating
    if states == 1 or not count or device.kind == "uprate":  # which is the same in every state
        return ""
    if effect.at_rating or not effect.first_at_rating:
        return f"That is so in {count:,} of the {states:,} states."
    where = state_words(summary, effect.first_at_rating)
    if count > 1:
        where = f"such as {where}"
    return f"It is at its rating in {count:,} of the {states:,} states, {where}."


def _converter_sections(pairs: Sequence[tuple[Device, DeviceEffect]], state: str) -> list[Section]:
    pairs = [
        (device, effect)
        for device, effect in pairs
        if device.kind in _DEFINITIONS and "shunt_converter_mw" in device.figures
    ]
    if not pairs:
        return []
    devices = [device for device, _ in pairs]
    rows = []
    for device, effect in pairs:
        readings = device.figures
        parts = [part for part in _SOURCES if f"{part}_converter_mw" in readings]
        sizes = dict(zip(parts, effect.converter_sizes_mva or (), strict=False))
        for part in parts:
            name = f"{sites([device], devices)}, {part}" if len(devices) > 1 else part
            powers = [readings.get(f"{part}_converter_{unit}") for unit in ("mw", "mvar", "mva")]
            source = f"{SYMBOLS[_SOURCES[part]]} {fixed(readings.get(_SOURCES[part]), 4)}"
            rows.append([name, *(fixed(value, 3) for value in (*powers, sizes.get(part))), source])
    headings = ("converter", "MW", "Mvar", "MVA", "size", "source, p.u.")
    columns = list(map(Column, headings, zip(*rows, strict=True), "lrrrrr"))
    if not state:  # with only one, a converter's size is its MVA
        del columns[headings.index("size")]
    kinds = {device.kind for device in devices}
    remark = spaced(
        "What each source supplies, behind its own reactance; below 0 it absorbs. The MW pass "
        "through the DC link, and the device's size is the sum of its converters'.",
        *(words for kind, words in _DEFINITIONS.items() if kind in kinds),
    )
    title = f"Converters ({state})" if state else "Converters"
    return [Section(title, *by_column(columns), remark, most=30, leads=True)]
