"""Numbers and phrases as both the terminal and the HTML page put them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Summary = Mapping[str, Any]

_TERMS = {
    "fuel_cost": ("fuel cost", "$/h"),
    "loss": ("loss", "MW"),
    "voltage_deviation": ("voltage deviation", "p.u."),
    "emission": ("emission", "t/h"),
    "l_index": ("L-index", ""),
}


@dataclass(frozen=True)
class Section:
    """A heading over a table, a remark, or both."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    align: str = ""  # "l" or "r" for each column
    remark: str = ""
    most: int | None = 20  # rows that fit on a terminal


@dataclass(frozen=True)
class Outline:
    """A result in words and tables. It opens with the answer, and whether that can be trusted."""

    title: str
    answer: str
    verdict: str
    good: bool
    sections: list[Section] = field(default_factory=list)


def term_name(term: str) -> str:
    return _TERMS.get(term, (term,))[0]


def term_unit(term: str) -> str:
    return _TERMS.get(term, ("", ""))[1]


def objective_name(weights: Mapping[str, float]) -> tuple[str, str]:
    """Its name and unit."""
    if list(weights.values()) == [1]:
        return term_name(*weights), term_unit(*weights)
    return "weighted objective", ""


def figure(value: float | None, digits: int = 7) -> str:
    """Enough significant digits to tell plans apart, and no exponent in ordinary sizes."""
    if value is None:
        return "–"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3g}"
    exponent = int(f"{value:e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def fixed(value: float | None, decimals: int) -> str:
    return "–" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return f"{capitalised(text).removesuffix('.')}."


def counted(number: float, noun: str, plural: str = "") -> str:
    amount = (
        f"{number:,}" if number < 1e7 else f"{number:.1e}".replace("e+0", "e").replace("e+", "e")
    )
    return f"{amount} {noun if number == 1 else plural or noun + 's'}"


def kind_name(kind: str) -> str:
    return "C-UPFC" if kind == "cupfc" else kind.upper()


def device_place(device: Summary) -> str:
    return f"on line {device['at']}" if "branch" in device else f"at bus {device['at']}"


def sites(devices: Sequence[Summary], all_devices: Sequence[Summary] = ()) -> str:
    """Parallel lines are told apart by their rows, where `all_devices` holds more than one."""
    by_kind: dict[str, list[str]] = {}
    for device in devices:
        twins = {d.get("branch") for d in (*devices, *all_devices) if d["at"] == device["at"]}
        row = f" (branch {device['branch']})" if len(twins) > 1 else ""
        by_kind.setdefault(device["kind"], []).append(f"{device['at']}{row}")
    return "; ".join(f"{kind_name(kind)} {', '.join(at)}" for kind, at in by_kind.items())


def violations(summary: Summary, title: str = "Broken limits") -> list[Section]:
    rows = [
        [v["where"], v["kind"], figure(v["value"], 6), f"{v['limit']:.6g}"]
        + [f"{figure(v['amount'], 3)} {v['unit']}"]
        for v in summary.get("violations", [])
    ]
    header = ("where", "what", "value", "limit", "by")
    return [Section(title, header, rows, "llrrr")] if rows else []
