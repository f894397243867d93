"""What a row's label in a paper's table stands for, as far as that needs no study."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_UNITS = {
    "MW": "mw",
    "Mvar": r"mvars?",
    "p.u.": r"p[.,]?\s?u[.,]?",
    "$/h": r"\\?\$\s?(?:/|per)\s?h(?:ou)?r?",
    "t/h": r"t(?:on(?:ne)?s?)?\s?/\s?h(?:ou)?r?",
    "°": r"°|deg(?:rees?)?\.?",
    "%": r"\\?%",
}
_UNIT = re.compile(
    rf"(?:[(\[]\s*|(?<=[\s,/])(?:in )?)({'|'.join(_UNITS.values())})\s*[)\]]?[\s$}}]*$"
)
_MARKUP = re.compile(r"</?(?:su[bp]|[ibp])>|\\(?:math|text)[a-z]*|\\(?:rm|bf|it)\b|[${}|*\\]")
_NUMBER = r" ?[-(]? ?(?P<number>\d{1,15})\)?(?: ?# ?(?P<unit>\d{1,8}))?(?: ?\((?:slack|swing)\))?"
# The bus may follow a count, as in "PG3 (bus 5)".
_AT_BUS = r" ?(?:\d{1,8} ?)?\(?(?:at |@ ?)?bus(?: no\.?)? ?(?P<bus>\d{1,15})\)?"
_PLACE = rf"(?:{_NUMBER}|{_AT_BUS})"
_SOURCE = r"(?:(?P<thermal>tg|thg?|gt)|(?P<wind>w[gs]?|wind)|(?P<solar>s[gs]|pv|solar)|g|gen)"
_TAP = r"(?:t|ts|tp|tr|tc|tap)"
_ENDS = r"\(?(?P<one>\d{1,15}) ?[-, ] ?(?P<other>\d{1,15})\)?"
_CONTROLS = [
    (control, re.compile(pattern))
    for control, pattern in (
        ("generator_mw", rf"p ?{_SOURCE}?{_PLACE}"),
        ("generator_voltage", rf"[vu] ?{_SOURCE}?{_PLACE}"),
        ("generator_mvar", rf"q ?{_SOURCE}{_PLACE}"),
        ("capacitor_mvar", rf"(?:q ?(?:c|sh|cap|comp)|c|cap){_PLACE}"),
        ("tap", rf"{_TAP} ?\d{{1,15}} ?(?=\(){_ENDS}"),
        ("tap", rf"{_TAP} ?{_ENDS}"),
        ("tap", rf"{_TAP}{_NUMBER}"),
        ("slack_mw", r"(?:p ?g? ?)?\(?(?:slack|swing)\)?(?: bus)?(?: power| output| generation)?"),
    )
]
_TERMS = {
    "total_cost": r"total ?cost",
    "fuel_cost": r"(total )?(fuel|generation|generating|production|operating)? ?costs?|t?fc",
    "loss": r"(total )?(active |real )?(power|transmission|p)? ?loss(es)?|p ?l",
    "voltage_deviation": r"(total )?voltage deviations?|[ts]?vd",
    "emission": r"(total )?emissions?",
    "l_index": r"(max )?l[- ]?index( ?\(?max\)?)?|l ?max",
    "objective": r"(objective|fitness)( function)?( value)?|f ?obj",
}


class Label(NamedTuple):
    """A row's label, and the control or the term that it names."""

    text: str  # as printed
    words: str  # in lower case, without markup or unit
    unit: str  # "" if none is printed
    control: str = ""  # of a settings file, or "slack_mw"
    term: str = ""  # of the objective, "objective" or "total_cost"
    number: int = 0  # a bus, a row, or a place in the order
    generator: int = 1  # among those at the bus
    source: str = ""  # "thermal", "wind" or "solar", if the label says so
    ends: tuple[int, int] | None = None
    names_bus: bool = False  # it says that its number is a bus

    @property
    def is_known(self) -> bool:
        """Whether it names a control or a term."""
        return bool(self.control or self.term)


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label:
    """Reads a label such as `PG2 (MW)`. Any other text gives one with no control and no term."""
    words = unicodedata.normalize("NFKC", text[:200]).lower().replace("~", " ").strip()
    words = re.sub("[‐‑‒–—−]", "-", words)
    unit = ""
    if ending := _UNIT.search(words):
        unit = next(name for name, pattern in _UNITS.items() if re.fullmatch(pattern, ending[1]))
        words = words[: ending.start()]
    words = " ".join(_MARKUP.sub("", words).replace("_", " ").split()).strip(" ,:/")
    for control, pattern in _CONTROLS:
        if match := pattern.fullmatch(words):
            parts = {key: value for key, value in match.groupdict().items() if value}
            return Label(
                text,
                words,
                unit,
                control,
                number=int(parts.get("number", parts.get("bus", 0))),
                generator=int(parts.get("unit", 1)),
                source=next((key for key in ("thermal", "wind", "solar") if key in parts), ""),
                ends=(int(parts["one"]), int(parts["other"])) if "one" in parts else None,
                names_bus="bus" in parts,
            )
    term = next((term for term, pattern in _TERMS.items() if re.fullmatch(pattern, words)), "")
    return Label(text, words, unit, term=term)
