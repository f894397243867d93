"""What a device does, in sentences."""

from collections.abc import Callable

from ..words import Summary, fixed, listed, sentence, unbroken

SYMBOLS = {name: name.capitalize() for name in ("vj", "vk", "vn", "vs", "vr", "vse", "vsh")}
_READINGS = {"compensation": "compensation", "degrees": "shift", "mvar": "setting"} | SYMBOLS
_UNITS = {"mw": " MW", "mvar": " Mvar", "mva": " MVA", "degrees": "°"}
PLACE_AND_SIZE = ("kind", "at", "branch", "size_mva")
_IDLE = 0.005  # MW or Mvar


def what_it_does(device: Summary, effect: Summary) -> str:
    """`effect` is its entry of `device_effects`, or empty in a result that has none."""
    said = [_own_words(device, effect), _at_bus(effect), _on_line(effect)]
    return " ".join(filter(None, said))


def rating_words(effect: Summary) -> str:
    limits = [
        f"{100 * own['limit']:.6g}% compensation"
        if own["reading"] == "compensation"
        else f"{reading_name(own['reading'])} {limit_words(own)}"
        for own in effect.get("at_rating", ())
    ]
    return sentence(f"it is at its rating: {listed([*map(unbroken, limits)])}") if limits else ""


def reading_name(reading: str) -> str:
    return _READINGS.get(reading, reading.replace("_", " "))


def limit_words(limit: Summary) -> str:
    return f"{limit['limit']:,.6g} {limit['unit']}".replace(" °", "°").strip()


def _own_words(device: Summary, effect: Summary) -> str:
    values = {k: v for k, v in device.items() if k not in PLACE_AND_SIZE}
    words, needs, tells = _KINDS.get(device["kind"], (None, "", ""))
    if not (words and effect.get("built_in", True) and {*needs.split()} <= values.keys()):
        return " ".join(filter(None, [_supplied(effect), _listing(values)]))
    told = (*needs.split(), *tells.split())
    rest = {k: v for k, v in values.items() if not (k in told or "_converter_" in k)}
    return f"{words(device, effect)} {_listing(rest)}".strip()


def _listing(values: Summary) -> str:
    parts = []
    for name, value in values.items():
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


def _is(symbol: str, value: float, unit: str = "p.u.") -> str:
    return unbroken(f"{symbol} = {fixed(value, 4 if unit == 'p.u.' else 3)} {unit}")


def _bus(effect: Summary, end: int) -> str:
    names = effect["bus_names"]
    return f"bus {effect['buses'][end]}" + (f" ({names[end]})" if names and names[end] else "")


def _supplied(effect: Summary) -> str:
    if "supplied_mvar" not in effect:
        return ""
    mw = [_gives(effect["supplied_mw"], "MW")] * (abs(effect["supplied_mw"]) >= _IDLE)
    return sentence(listed([*mw, _gives(effect["supplied_mvar"])]))


def _at_bus(effect: Summary) -> str:
    if "voltage" not in effect:
        return ""
    text = f"{_bus(effect, 0)} is at {unbroken(fixed(effect['voltage'], 4) + ' p.u.')}"
    if (before := effect["voltage_without_devices"]) is not None:
        text += f", against {fixed(before, 4)} without devices"
    return sentence(text)


def _on_line(effect: Summary) -> str:
    if "line_mw" not in effect:
        return ""
    now = effect["line_mw"]
    before = effect["line_mw_without_devices"]
    start, end = (_bus(effect, k) for k in ((0, 1) if now >= 0 else (1, 0)))
    text = f"The line carries {_amount(now, 'MW')} from {start} to {end}"
    if before is not None:
        turned = (before >= 0) != (now >= 0) and abs(before) >= _IDLE
        text += f", against {_amount(before, 'MW')}{' the other way' * turned} without devices"
    return f"{text}."


def _shunt(what: str) -> Callable[[Summary, Summary], str]:
    def words(device: Summary, effect: Summary) -> str:
        setting = f"{what} of {unbroken(fixed(device['mvar'], 3) + ' Mvar at 1 p.u.')}"
        if "supplied_mvar" not in effect:
            return f"Acts as a {setting}"
        return sentence(f"{_gives(effect['supplied_mvar'])}, as a {setting}")

    return words


def _compensating(k: float) -> str:
    if abs(k) < 5e-5:
        return "leaves the line's reactance as it is"
    return (
        f"cancels {k:.2%} of the line's reactance"
        if k > 0
        else f"adds {-k:.2%} to the line's reactance"
    )


def _tcsc(device: Summary, _: Summary) -> str:
    return sentence(_compensating(device["compensation"]))


def _tcps(device: Summary, _: Summary) -> str:
    if abs(degrees := device["degrees"]) < 5e-4:
        return "Adds no phase shift."
    return f"{'Delays' if degrees > 0 else 'Advances'} the phase by {fixed(abs(degrees), 3)}°."


def _sssc(device: Summary, _: Summary) -> str:
    effect = _compensating(device["compensation"])
    return f"Puts a voltage {_is('Vse', device['vse'])} in series, which {effect}."


def _shunt_converter(device: Summary, where: str) -> str:
    if "shunt_mvar" not in device:  # a result of the first release
        return sentence(f"{_gives(device['net_mvar'])} in all")
    return sentence(f"{_gives(device['shunt_mvar'])} at {where}")


def _upfc(device: Summary, effect: Summary) -> str:
    return (
        f"{_shunt_converter(device, _bus(effect, 0) if effect else 'its from bus')} "
        f"Puts {_is('Vse', device['vse'])} in series, to send {_is('P', device['p_mw'], 'MW')} "
        f"and {_is('Q', device['q_mvar'], 'Mvar')} into the line."
    )


def _cupfc(device: Summary, _: Summary) -> str:
    where = f"the line's midpoint, which it holds at {_is('Vj', device['vj'])}"
    points = [_is("Psp", device["psp_mw"], "MW")]
    points += [_is(name, device[f"{name.lower()}_mvar"], "Mvar") for name in ("Qs", "Qr")]
    return (
        f"{_shunt_converter(device, where)} Puts {_is('Vs', device['vs'])} and "
        f"{_is('Vr', device['vr'])} in series, to set {listed(points)}."
    )


# Each kind's sentences, the keys that they need, and those that are left to the JSON.
_OF_CONVERTERS = "shunt_mvar vsh vsh_degrees vk dc_link_mw"
_KINDS: dict[str, tuple[Callable[[Summary, Summary], str] | None, str, str]] = {
    "svc": (_shunt("susceptance"), "mvar", ""),
    "statcom": (_shunt("reactive current"), "mvar", "q_mvar"),
    "tcsc": (_tcsc, "compensation", ""),
    "tcps": (_tcps, "degrees", ""),
    "sssc": (_sssc, "compensation vse", "vse_degrees"),
    "upfc": (
        _upfc,
        "net_mvar vse p_mw q_mvar",
        f"{_OF_CONVERTERS} vse_degrees series_mw series_mvar",
    ),
    "cupfc": (
        _cupfc,
        "net_mvar vj vs vr psp_mw qs_mvar qr_mvar",
        f"{_OF_CONVERTERS} vn vs_degrees vr_degrees sending_mw sending_mvar receiving_mw "
        "receiving_mvar",
    ),
}
