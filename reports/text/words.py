"""Numbers and phrases as both the terminal and the HTML page put them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

Summary = Mapping[str, Any]

_FEW_BROKEN = 12
_TERMS = {
    "fuel_cost": ("fuel cost", "$/h"),
    "loss": ("loss", "MW"),
    "voltage_deviation": ("voltage deviation", "p.u."),
    "emission": ("emission", "t/h"),
    "l_index": ("L-index", ""),
    "shedding": ("load shed", "MW"),
    "overload": ("overload", "MVA"),
    "voltage_excess": ("voltage excess", "p.u."),
    "loadability": ("load factor", ""),
    "investment": ("investment", "$/h"),
    "operating_cost": ("operating cost", "$/h"),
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
    leads: bool = False  # on the page, it comes before the figures
    figures: Sequence[str] = ()  # the names of those that follow it there, if it leads
    links: Sequence[tuple[str, str]] = ()  # on the page: words, and a file in the result's folder
    is_prose: bool = False  # each row is a name and a paragraph
    is_wide: bool = False  # on the page, it takes a whole row however few its columns


@dataclass(frozen=True)
class Outline:
    """A result in words and tables. It opens with the answer, and whether that can be trusted."""

    title: str
    answer: str
    verdict: str
    good: bool
    sections: list[Section] = field(default_factory=list)
    is_mixed: bool = False  # good, but only in part

    @property
    def tone(self) -> str:
        return "bad" if not self.good else "mixed" if self.is_mixed else "good"


def own_terms(summary: Summary) -> Collection[str]:
    """Users' terms. One may have the name of a planning term, and means something else by it."""
    return tuple(summary.get("options", {}).get("terms", ()))


def weight_of(summary: Summary, term: str) -> float:
    """That of the built-in term."""
    return 0.0 if term in own_terms(summary) else float(summary["weights"].get(term, 0))


def term_name(term: str, own: Collection[str] = ()) -> str:
    return term if term in own else _TERMS.get(term, (term,))[0]


def term_unit(term: str, own: Collection[str] = ()) -> str:
    return "" if term in own else _TERMS.get(term, ("", ""))[1]


def objective_name(weights: Mapping[str, float], own: Collection[str] = ()) -> tuple[str, str]:
    """Its name and unit. The load factor is subtracted, so it is never the objective itself."""
    term = next(iter(weights), "")
    if list(weights.values()) == [1] and (term != "loadability" or term in own):
        return term_name(term, own), term_unit(term, own)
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


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = [*names[:most], *[f"{len(names) - most:,} more"] * (len(names) > most)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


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


def share(part: float, whole: float) -> str:
    """In brackets. Something is never shown as nothing."""
    if not whole:
        return ""
    percent = 100 * part / abs(whole)
    return f" ({percent:.3f}%)" if abs(percent) >= 0.001 or not part else f" ({percent:.1g}%)"


def breach_figures(breach: Summary) -> tuple[str, str]:
    """The value with its unit, and the limit, with enough digits to tell them apart."""
    value = breach["value"]
    limit = breach["limit"]
    digits = 4 if figure(value, 4) != figure(limit, 4) else 7
    allowed = "–" if limit is None else f"{limit:,.{digits + 1}g}"
    return unbroken(f"{figure(value, digits)} {breach['unit']}".strip()), allowed


def _worst_of_each_kind_first(broken: Sequence[Summary]) -> list[Summary]:
    """Amounts of different kinds cannot be compared, and one kind must not hide the others."""
    ranked = sorted(broken, key=lambda own: -(own["amount"] or 0))
    counts = defaultdict[str, Iterator[int]](count)
    return sorted(ranked, key=lambda own: next(counts[own["kind"]]))


def violations(summary: Summary, title: str = "Broken limits") -> list[Section]:
    broken = summary.get("violations", [])
    is_long = len(broken) > _FEW_BROKEN
    rows = [
        [v["where"], v["kind"], figure(v["value"], 6), f"{v['limit']:.6g}"]
        + [f"{figure(v['amount'], 3)} {v['unit']}"]
        for v in (_worst_of_each_kind_first(broken) if is_long else broken)
    ]
    remark = "The worst of each kind come first." * is_long
    header = ("where", "what", "value", "limit", "by")
    return [Section(title, header, rows, "llrrr", remark, leads=True)] if rows else []
