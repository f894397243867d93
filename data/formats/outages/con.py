"""Reads a PSS/E contingency file. A statement that an Outage cannot express is refused."""

import re
from collections.abc import Iterator
from pathlib import Path

from ... import caps
from ...errors import InputError, Warn, located, some_of
from .equipment import Equipment
from .events import BUS, CIRCUIT, add_event, cause_of_refusal
from .listing import Entry, Listing
from .rules import Expander, Rule, rule_in
from .statements import Statement, statements
from .subsystems import Subsystems

_START = re.compile(
    r"^[^\S\n]*+(?:CONTINGENCY\b|(?:SINGLE|DOUBLE|BUSDOUBLE|PARALLEL)[^\S\n]++\w)",
    re.IGNORECASE | re.MULTILINE,
)
_CONTINGENCY = re.compile(r"CONTINGENCY\b")
# A quote inside a name does not end it: PowerWorld writes 'L_O'HARE'.
_NAME = re.compile(
    r"""CONTINGENCY\s*+(?:(['"])(.*?)\1\s*+(?:[/!#].*)?|(?!['"])(.*?)(?:(?<=\s)[/!].*)?)""", re.I
)
_STATEMENT_IN_NAME = re.compile(
    r"\s(?:OPEN|TRIP|DISCONNECT|REMOVE|SET|INCREASE|DECREASE|MOVE)\s.*\bBUS\s", re.IGNORECASE
)
_SKIPPED = re.compile(rf"(?:(?:BRANCH|LINE) )?(?:FROM )?{BUS} TO {BUS}(?: TO {BUS})?{CIRCUIT}")
_BUS_MODES = ("BUSNUMBERS", "BUSNAMES")  # each bus shows by itself which it is
_OUTSIDE = (
    "outside `CONTINGENCY name` ... `END` there may be SKIP blocks, and rules such as "
    "`SINGLE BRANCH IN SUBSYSTEM 'name'`, `DOUBLE TIE FROM AREA 1` and `SINGLE UNIT IN SYSTEM`"
)


def is_con(text: str) -> bool:
    return _START.search(text) is not None


def parse_con(text: str, equipment: Equipment, subsystems: Path, warn: Warn) -> Listing:
    """The outages of a .con file. Its rules may name subsystems of the file `subsystems`."""
    listing = Listing(equipment)
    rules: dict[str, Rule] = {}
    skipped: set[int] = set()
    loose_end = 0  # the line of an END that belongs to no block, until a statement follows it
    first_end = 0  # the first such line that a statement has followed
    rest = statements(text)
    for statement in rest:
        place = f"line {statement.line}"
        if statement.text == "END":
            loose_end = loose_end or statement.line
            continue
        if loose_end:
            warn(f"line {loose_end}: PSS/E would stop at this END, but what follows it is read too")
            first_end = first_end or loose_end
            loose_end = 0
        if _CONTINGENCY.match(statement.text):
            with located(place):
                entry = listing.begin(_name(statement.written), place)
            _read_events(entry, list(_block(rest, repr(entry.name), place)))
        elif statement.text == "SKIP":
            if first_end:  # reading on may add outages, but must take none away
                raise InputError(
                    f"{place}: this SKIP follows the END at line {first_end}, where PSS/E would "
                    "stop; remove one of the two"
                )
            for branch in _block(rest, "SKIP", place):
                with located(f"line {branch.line}"):
                    skipped.update(_skipped(branch, equipment))
        elif statement.text not in _BUS_MODES:
            with located(place):
                _add_rule(rules, statement)
    defined = Subsystems(subsystems, equipment, warn)
    _expand(listing, list(rules.values()), Expander(equipment, defined, skipped), warn)
    return listing


def _read_events(entry: Entry, block: list[Statement]) -> None:
    if not block:  # programs write what they cannot export as comments
        raise InputError(
            f"{entry.place}: {entry.name!r} has no statement, so its outage cannot be studied; "
            "say what it takes out, or remove it"
        )
    for event in block:
        with located(f"line {event.line}"):
            add_event(entry, event)


def _block(rest: Iterator[Statement], name: str, place: str) -> Iterator[Statement]:
    """The statements up to the next END."""
    for statement in rest:
        if statement.text == "END":
            return
        if _CONTINGENCY.match(statement.text):
            raise InputError(f"line {statement.line}: {name}, from {place}, has no END before this")
        yield statement
    raise InputError(f"{place}: {name} has no END; the file may be cut short")


def _name(content: str) -> str:
    """The name on a line that starts with CONTINGENCY."""
    match = _NAME.fullmatch(re.sub(r"(?<=\s)[‘“](.*)[’”]", r'"\1"', content, count=1))
    quote, quoted, bare = match.groups("") if match else ("", "", "")
    if not (name := (quoted or bare).strip()):
        raise InputError(f"expected `CONTINGENCY 'name'`, not `{content[:80]}`")
    if not quote and _STATEMENT_IN_NAME.search(name):
        raise InputError(
            f"`{content[:80]}` seems to hold a statement; "
            "put that on a line of its own, or the whole name in quotes"
        )
    return name


def _skipped(statement: Statement, equipment: Equipment) -> list[int]:
    """The branches that a line of a SKIP block names."""
    if not (match := _SKIPPED.fullmatch(statement.text)):
        raise statement.unsupported("a SKIP block holds branches, such as `1 TO 2 CIRCUIT 1`")
    return equipment.branches(*match.groups(""))


def _add_rule(rules: dict[str, Rule], statement: Statement) -> None:
    rule = rule_in(statement)
    if rule is None or statement.text.endswith(" DISPATCH"):
        raise statement.unsupported(cause_of_refusal(statement, _OUTSIDE))
    rules.setdefault(statement.text, rule)
    if len(rules) > caps.MAX_OUTAGE_RULES:
        raise InputError(f"past the limit of {caps.MAX_OUTAGE_RULES:,} rules")


def _expand(listing: Listing, rules: list[Rule], expander: Expander, warn: Warn) -> None:
    """Adds the outages that the rules make. Units come after branches, as in a study file."""
    empty = []
    for rule in sorted(rules, key=lambda rule: rule.kind == "UNIT"):
        with located(f"line {rule.statement.line}"):
            outages = expander.outages(rule, len(listing.entries) + len(listing.generated))
        listing.generated += [(outage, f"line {rule.statement.line}") for outage in outages]
        if not outages:
            empty.append(f"`{rule.statement.written[:80]}` (line {rule.statement.line})")
    if empty:
        warn(f"rules that find nothing to take out: {some_of(empty)}")
