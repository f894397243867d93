"""What a device does, in sentences."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from ....studies.results.records.state import Device, DeviceEffect, RatingReached
from .words import fixed, listed, sentence, spaced, unbroken

Figures = Mapping[str, float]  # a device's settings and readings, by name

SYMBOLS = {name: name.capitalize() for name in ("vj", "vk", "vn", "vs", "vr", "vse", "vsh")}
_READINGS = {"degrees": "shift", "mvar": "setting", "p_mw": "P", "q_mvar": "Q"} | SYMBOLS
_UNITS = {"mw": " MW", "mvar": " Mvar", "mva": " MVA", "degrees": "°"}
_IDLE = 0.005  # MW or Mvar


def what_it_does(device: Device, effect: DeviceEffect) -> str:
    """Says how a device is set, and what that does to its bus or its line."""
    return spaced(_how_it_is_set(device, effect), _at_bus(effect), _on_line(effect))


def rating_words(effect: DeviceEffect) -> str:
    """A sentence on the ratings that a device has reached, or nothing."""
    limits = [unbroken(_rating(rating)) for rating in effect.at_rating]
    return sentence(f"it is at its rating: {listed(limits)}") if limits else ""


def _rating(rating: RatingReached) -> str:
    if rating.reading == "compensation":
        return f"{100 * rating.limit:.6g}% compensation"
    unit = "" if rating.reading == "factor" else rating.unit
    return f"{reading_name(rating.reading)} {limit_words(rating.limit, unit)}"


def reading_name(reading: str) -> str:
    return _READINGS.get(reading, reading.replace("_", " "))


def limit_words(limit: float, unit: str) -> str:
    return f"{limit:,.6g} {unit}".replace(" °", "°").strip()


def _how_it_is_set(device: Device, effect: DeviceEffect) -> str:
    """A built-in kind has sentences of its own. Figures that those do not cover are listed."""
    figures = device.figures
    kind = _KINDS.get(device.kind)
    if not (kind and effect.built_in and set(kind.needs.split()) <= figures.keys()):
        return spaced(_supplied(effect), _listing(figures))
    covered = f"{kind.needs} {kind.omits}".split()
    others = {k: v for k, v in figures.items() if k not in covered and "_converter_" not in k}
    return spaced(kind.words(figures, effect), _listing(others))


def _listing(figures: Figures) -> str:
    parts = []
    for name, value in figures.items():
        stem, _, suffix = name.rpartition("_")
        unit = _UNITS.get(suffix, "")
        label = (stem if unit and stem else name).replace("_", " ")
        parts.append(unbroken(f"{label} {fixed(value, 3 if unit else 4)}{unit}"))
    return f"Settings: {', '.join(parts)}." if parts else ""


def _amount(value: float, unit: str) -> str:
    return unbroken(f"{fixed(abs(value), 1 if abs(value) >= 100 else 2)} {unit}")


def _gives(value: float, unit: str = "Mvar") -> str:
    if abs(value) < _IDLE:
        return f"exchanges no {unit}"
    return f"{'supplies' if value > 0 else 'absorbs'} {_amount(value, unit)}"


def _equation(symbol: str, value: float, unit: str = "p.u.") -> str:
    return unbroken(f"{symbol} = {fixed(value, 4 if unit == 'p.u.' else 3)} {unit}")


def _bus(effect: DeviceEffect, end: int) -> str:
    name = effect.bus_names[end] if effect.bus_names else ""
    return f"bus {effect.buses[end]} ({name})" if name else f"bus {effect.buses[end]}"


def _supplied(effect: DeviceEffect) -> str:
    if effect.supplied_mvar is None:
        return ""
    text = _gives(effect.supplied_mvar)
    if effect.supplied_mw and abs(effect.supplied_mw) >= _IDLE:
        text = f"{_gives(effect.supplied_mw, 'MW')} and {text}"
    return sentence(text)


def _at_bus(effect: DeviceEffect) -> str:
    if effect.voltage is None:
        return ""
    text = f"{_bus(effect, 0)} is at {unbroken(fixed(effect.voltage, 4) + ' p.u.')}"
    if (before := effect.voltage_without_devices) is not None:
        text += f", against {fixed(before, 4)} without devices"
    return sentence(text)


def _on_line(effect: DeviceEffect) -> str:
    if (mw := effect.line_mw) is None:
        return ""
    start, end = (0, 1) if mw >= 0 else (1, 0)
    text = f"The line carries {_amount(mw, 'MW')} from {_bus(effect, start)} to {_bus(effect, end)}"
    if (before := effect.line_mw_without_devices) is not None:
        is_reversed = (before >= 0) != (mw >= 0) and abs(before) >= _IDLE
        direction = " the other way" if is_reversed else ""
        text += f", against {_amount(before, 'MW')}{direction} without devices"
    return f"{text}."


def _shunt(acts_as: str, figures: Figures, effect: DeviceEffect) -> str:
    setting = f"{acts_as} of {unbroken(fixed(figures['mvar'], 3) + ' Mvar at 1 p.u.')}"
    if effect.supplied_mvar is None:
        return f"Acts as a {setting}"
    return sentence(f"{_gives(effect.supplied_mvar)}, as a {setting}")


def _compensating(share: float) -> str:
    if abs(share) < 5e-5:
        return "leaves the line's reactance as it is"
    if share > 0:
        return f"cancels {share:.2%} of the line's reactance"
    return f"adds {-share:.2%} to the line's reactance"


def _tcsc(figures: Figures, _: DeviceEffect) -> str:
    return sentence(_compensating(figures["compensation"]))


def _tcps(figures: Figures, _: DeviceEffect) -> str:
    if abs(degrees := figures["degrees"]) < 5e-4:
        return "Adds no phase shift."
    return f"{'Delays' if degrees > 0 else 'Advances'} the phase by {fixed(abs(degrees), 3)}°."


def _sssc(figures: Figures, _: DeviceEffect) -> str:
    compensates = _compensating(figures["compensation"])
    return f"Puts a voltage {_equation('Vse', figures['vse'])} in series, which {compensates}."


def _upfc(figures: Figures, effect: DeviceEffect) -> str:
    bus = _bus(effect, 0) if effect.buses else "its from bus"
    return spaced(
        sentence(f"{_gives(figures['shunt_mvar'])} at {bus}"),
        f"Puts {_equation('Vse', figures['vse'])} in series, to send",
        f"{_equation('P', figures['p_mw'], 'MW')} and",
        f"{_equation('Q', figures['q_mvar'], 'Mvar')} into the line.",
    )


def _cupfc(figures: Figures, _: DeviceEffect) -> str:
    midpoint = f"the line's midpoint, which it holds at {_equation('Vj', figures['vj'])}"
    set_points = [_equation("Psp", figures["psp_mw"], "MW")]
    set_points += [_equation(q, figures[f"{q.lower()}_mvar"], "Mvar") for q in ("Qs", "Qr")]
    return spaced(
        sentence(f"{_gives(figures['shunt_mvar'])} at {midpoint}"),
        f"Puts {_equation('Vs', figures['vs'])} and {_equation('Vr', figures['vr'])} in series,",
        f"to set {listed(set_points)}.",
    )


def _battery(figures: Figures, _: DeviceEffect) -> str:
    mw = figures["p_mw"]
    text = f"{'discharges' if mw > 0 else 'charges'} at {_amount(mw, 'MW')}"
    text = text if abs(mw) >= _IDLE else "neither charges nor discharges"
    return sentence(f"{text}, and {_gives(figures['q_mvar'])}" if "q_mvar" in figures else text)


def _uprate(figures: Figures, _: DeviceEffect) -> str:
    return f"Raises the branch's ratings by {figures['factor'] - 1:.1%}."


def _circuit(figures: Figures, _: DeviceEffect) -> str:
    return "Runs beside the line, and takes half of its flow. Figures are of the two together."


class _Kind(NamedTuple):
    words: Callable[[Figures, DeviceEffect], str]
    needs: str  # the names of the figures that its words use
    omits: str = ""  # and of those that are left to the JSON


_OF_CONVERTERS = "net_mvar vsh vsh_degrees vk dc_link_mw"
_KINDS = {
    "svc": _Kind(partial(_shunt, "susceptance"), "mvar"),
    "statcom": _Kind(partial(_shunt, "reactive current"), "mvar", "q_mvar"),
    "battery": _Kind(_battery, "p_mw", "q_mvar"),
    "uprate": _Kind(_uprate, "factor"),
    "circuit": _Kind(_circuit, "circuits"),
    "tcsc": _Kind(_tcsc, "compensation"),
    "tcps": _Kind(_tcps, "degrees"),
    "sssc": _Kind(_sssc, "compensation vse", "vse_degrees"),
    "upfc": _Kind(
        _upfc, "shunt_mvar vse p_mw q_mvar", f"{_OF_CONVERTERS} vse_degrees series_mw series_mvar"
    ),
    "cupfc": _Kind(
        _cupfc,
        "shunt_mvar vj vs vr psp_mw qs_mvar qr_mvar",
        f"{_OF_CONVERTERS} vn vs_degrees vr_degrees sending_mw sending_mvar receiving_mw "
        "receiving_mvar",
    ),
}
