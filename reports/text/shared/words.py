"""Numbers and phrases as both the terminal and the HTML page put them."""

import math
from collections.abc import Sequence

from ....data.errors import some_of, with_article
from ....studies.results.records.state import Device, Site

NOTICED_MWH = 5e-4  # less is the solver's rounding, and is not reported
_KINDS = {"cupfc": "C-UPFC", "battery": "battery", "uprate": "uprate", "circuit": "second circuit"}


def figure(value: float | None, digits: int = 7) -> str:
    """Writes enough significant digits to tell plans apart, with no exponent in ordinary sizes."""
    if value is None or math.isnan(value):
        return "–"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3g}"
    exponent = int(f"{value:e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def fixed(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"  # adding 0 turns −0 into 0


def percent(share: float) -> str:
    """Writes a share in percent, with enough digits that something never shows as nothing."""
    return f"{share:.0%}" if abs(share) >= 0.095 else f"{figure(100 * share, 2)}%"


def mva(size: float, unit: str = "MVA") -> str:
    """Writes a device's size. A small one gets more decimals."""
    if size >= 1:
        return f"{fixed(size, 1)} {unit}"
    return f"{fixed(size, 2 if size >= 0.1 else 3)} {unit}"


def spaced(*parts: str | None) -> str:
    """Joins words or sentences with spaces, and leaves out those that are empty."""
    return " ".join(filter(None, parts))


def with_unit(name: str, unit: str) -> str:
    """Writes the heading of a column or an axis, such as "loss, MW"."""
    return f"{name}, {unit}" if unit else name


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return f"{capitalised(text).removesuffix('.')}."


def counted(number: float, noun: str, plural: str = "") -> str:
    """Writes a count with its noun: "1 plan", "1,200 plans" or "3.2e9 plans"."""
    amount = f"{number:,}"
    if number >= 1e7:
        amount = f"{number:.1e}".replace("e+0", "e").replace("e+", "e")
    return f"{amount} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Writes "a, b and c", or "a, b and 5 more" if there are more than `most`."""
    return some_of(names, most) if names else ""


def agreeing(count: int, verb: str) -> str:
    """A verb, given in the plural, as it goes with so many: "leaves" or "leave", "is" or "are"."""
    singular = "is" if verb == "are" else f"{verb}s"
    return singular if count == 1 else verb


def and_more(count: int) -> str:
    """The remark under a table that was cut by so many rows, or nothing if it was not."""
    return f"and {count:,} more: see --json or --out." if count > 0 else ""


def unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def kind_name(kind: str) -> str:
    """A kind of device as it is written. All but these are initials."""
    return _KINDS.get(kind, kind.upper())


def size_of(device: Device) -> str:
    """Writes a device's size, or nothing if it has none, as a circuit does."""
    if device.size_mva is None or (device.kind == "circuit" and not device.size_mva):
        return ""
    if device.size_mwh is None:
        return mva(device.size_mva)
    return f"{mva(device.size_mva, 'MW')} and {mva(device.size_mwh, 'MWh')}"


def described(device: Device) -> str:
    """Names a device in full, as in "an SVC of 12.5 MVA at bus 30"."""
    size = f" of {size_of(device)}" if device.size_mva else ""
    return f"{with_article(kind_name(device.kind))}{size} {device_place(device)}"


def device_place(device: Site) -> str:
    if device.branch is None:
        return f"at bus {device.at}"
    return f"on {'branch' if device.kind == 'uprate' else 'line'} {device.at}"


def sites(devices: Sequence[Site], all_devices: Sequence[Site] = ()) -> str:
    """Names devices by kind and site, as in "SVC 21, 24; TCSC 3-4".

    Parallel lines are told apart by their rows, where `all_devices` holds more than one.
    """
    by_kind: dict[str, list[str]] = {}
    for device in devices:
        circuits = {other.branch for other in (*devices, *all_devices) if other.at == device.at}
        row = f" (branch {device.branch})" if len(circuits) > 1 else ""
        by_kind.setdefault(device.kind, []).append(f"{device.at}{row}")
    return "; ".join(f"{kind_name(kind)} {', '.join(at)}" for kind, at in by_kind.items())
