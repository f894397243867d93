"""Reads a PSS/E contingency file. A statement that is not an outage is refused."""

import re
from collections.abc import Iterator

from ...errors import InputError, Warn, located
from ...network import Network
from ..text_records import numbered_lines, printable
from .equipment import Equipment
from .listing import Entry, Listing

_START = re.compile(r"^[^\S\n]*+(?:CONTINGENCY\b|(?:SINGLE|DOUBLE) ++\w)", re.I | re.MULTILINE)
_COMMENT = re.compile(r"[/!#]|@!|COM\b", re.IGNORECASE)
_QUOTES = str.maketrans("‘’“”", "''\"\"")
_WORD = re.compile(r"""(?:/|!|#\s).*|'([^']*)'|"([^"]*)"|([^\s,/]+)""")
# A quote inside a name does not end it: PowerWorld writes 'L_O'HARE'.
_NAME = re.compile(
    r"""CONTINGENCY\s*+(?:(['"])(.*?)\1\s*+(?:[/!#].*)?|(?!['"])(.*?)(?:(?<=\s)[/!].*)?)""", re.I
)

_OPEN = "(?:OPEN|TRIP|DISCONNECT)"
_BUS = r"(?:BUS )?(\d{1,18})"
_CIRCUIT = r"(?: (?:CIRCUIT|CKT) (\S+))?"
_BRANCH = re.compile(rf"{_OPEN} (?:BRANCH|LINE) FROM {_BUS} TO {_BUS}(?: TO {_BUS})?{_CIRCUIT}")
_WINDING = re.compile(rf"{_OPEN} THREEWINDING AT {_BUS} TO {_BUS} TO {_BUS}{_CIRCUIT}")
_UNIT = re.compile(rf"(?:REMOVE|{_OPEN}) (?:UNIT|MACHINE) (\S+) (?:FROM|AT) {_BUS}")
_EVERY = re.compile(r"SINGLE (?:(BRANCH|LINE)|UNIT|MACHINE) IN SYSTEM")

_INSIDE = (
    "an outage may hold `OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 1` and "
    "`REMOVE UNIT 1 FROM BUS 2`, with buses by number"
)
_OUTSIDE = (
    "outside `CONTINGENCY name` ... `END`, only `SINGLE BRANCH IN SYSTEM` and "
    "`SINGLE UNIT IN SYSTEM` are read"
)


def is_con(text: str) -> bool:
    return _START.search(text) is not None


def parse_con(text: str, network: Network, warn: Warn) -> Listing:
    listing, equipment = Listing(), Equipment(network)
    entry: Entry | None = None
    closed = 0  # the line of an END that belongs to no contingency
    for line, content, statement in _statements(text):
        if closed and statement != "END":
            warn(f"line {closed}: PSS/E would stop at this END, but what follows it is read too")
            closed = 0
        with located(f"line {line}"):
            if statement == "END":
                closed, entry = closed or (0 if entry else line), None
            elif re.match(r"CONTINGENCY\b", statement):
                if entry:
                    raise InputError(f"{entry.name!r}, from {entry.place}, has no END before this")
                entry = listing.begin(_name(content), f"line {line}")
            elif entry:
                _add_loss(entry, statement, equipment, content)
            else:
                _add_rule(listing, statement, content)
    if entry:
        raise InputError(f"{entry.place}: {entry.name!r} has no END; the file may be cut short")
    return listing


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each as it is written, and in capitals without its quotes, padding and comment."""
    for line, written in numbered_lines(text):
        content = printable(written)
        if content and not _COMMENT.match(content):
            words = ("".join(parts).strip() for parts in _WORD.findall(content.translate(_QUOTES)))
            yield line, content, " ".join(filter(None, words)).upper() or content


def _name(content: str) -> str:
    found = _NAME.fullmatch(re.sub(r"(?<=\s)[‘“](.*)[’”]", r'"\1"', content, count=1))
    if not found or not (name := (found[2] or found[3] or "").strip()):
        raise InputError(f"expected `CONTINGENCY 'name'`, not `{content[:80]}`")
    return name


def _add_loss(entry: Entry, statement: str, equipment: Equipment, content: str) -> None:
    if found := _UNIT.fullmatch(statement):
        entry.generators.add(equipment.unit(int(found[2]), found[1]))
        return
    if not (found := _BRANCH.fullmatch(statement) or _WINDING.fullmatch(statement)):
        raise InputError(f"`{content[:80]}` is not supported: {_INSIDE}")
    buses, circuit = tuple(int(bus) for bus in found.groups()[:3] if bus), found[4] or "1"
    if found.re is _WINDING:
        entry.branches.add(equipment.winding(buses, circuit))
    elif len(buses) == 3:
        entry.branches.update(equipment.transformer(buses, circuit))
        entry.windings.update(equipment._legs[equipment._to[equipment.winding(buses, circuit)]])
    else:
        entry.branches.add(equipment.branch(buses[0], buses[1], circuit))


def _add_rule(listing: Listing, statement: str, content: str) -> None:
    if every := _EVERY.fullmatch(statement):
        listing.every_branch |= bool(every[1])
        listing.every_unit |= not every[1]
    elif statement != "BUSNUMBERS":  # which is how buses are read anyway
        raise InputError(f"`{content[:80]}` is not supported: {_OUTSIDE}")
