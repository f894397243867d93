"""Reads a PSS/E subsystem file (.sub), which names the sets of buses that a .con file draws on.

One file often serves other analyses too, so only the subsystems that are asked for are resolved.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from pathlib import Path

import numpy as np

from ...disk.text import read_text
from ...errors import InputError, Warn, located, some_of
from ...network import Bools
from .equipment import Equipment
from .selectors import SELECTORS, take_selector
from .statements import Statement, name_in, statements

_OPENERS = ("SUBSYSTEM", "SYSTEM")
_GROUPS = ("JOIN", "PARTICIPATE")
_KNOWN = (
    "a subsystem may hold BUS, AREA, ZONE, OWNER and KV, their ranges BUSES, AREAS, ZONES, OWNERS "
    "and KVRANGE, JOIN groups of those, and SKIP before one of them"
)

Line = tuple[Statement, list[str]]  # with those of its words that belong to a block


@dataclass
class _Subsystem:
    name: str
    line: int
    ungrouped: list[Line]  # its lines outside any JOIN group
    joins: list[list[Line]] = field(default_factory=list)


class Subsystems:
    """The subsystems of a file, which is read, and must exist, only once one is asked for."""

    def __init__(self, path: Path, equipment: Equipment, warn: Warn) -> None:
        self._path = path
        self._equipment = equipment
        self._warn = warn
        self._resolved: dict[str, Bools] = {}

    def buses(self, name: str) -> Bools:
        """The buses of the subsystem with that name."""
        if name not in self._resolved:
            subsystem = self._named(name)
            with located(str(self._path)):
                self._resolved[name] = self._buses(subsystem)
        return self._resolved[name]

    def _named(self, name: str) -> _Subsystem:
        if not self._path.exists():
            raise InputError(
                f"the subsystem {name!r} needs a .sub file, and there is no {self._path}; "
                "name it as `subsystems` under [security]"
            )
        matching = [subsystem for subsystem in self._defined if subsystem.name == name]
        if not matching:
            names = some_of([repr(subsystem.name) for subsystem in self._defined])
            raise InputError(f"{self._path} has no subsystem {name!r}, only {names}")
        if len(matching) > 1:
            raise InputError(
                f"{self._path}: line {matching[1].line}: {name!r} is defined at line "
                f"{matching[0].line} too"
            )
        return matching[0]

    @cached_property
    def _defined(self) -> list[_Subsystem]:
        text = read_text(self._path)
        with located(str(self._path)):
            return _parse(text)

    def _buses(self, subsystem: _Subsystem) -> Bools:
        """The buses that a subsystem's selectors and groups pick, less those that it skips."""
        picked, skipped = self._picked(subsystem.ungrouped)
        if "kV" in picked and len(picked) > 1:
            self._warn(
                f"{self._path.name}: line {subsystem.line}: {subsystem.name!r} takes every bus of "
                "its kV, wherever it is; to narrow its other selectors, put both in a JOIN group"
            )
        parts = list(picked.values())
        for join in subsystem.joins:
            joined, not_joined = self._picked(join)
            if joined:
                parts.append(reduce(np.logical_and, joined.values()) & ~not_joined)
        buses = reduce(np.logical_or, parts, np.zeros_like(skipped)) & ~skipped
        if not buses.any():
            raise InputError(f"line {subsystem.line}: {subsystem.name!r} holds no bus of the case")
        return buses

    def _picked(self, lines: list[Line]) -> tuple[dict[str, Bools], Bools]:
        """The buses that the lines pick by each property, and those that they skip."""
        picked: dict[str, Bools] = {}
        skipped = np.zeros(len(self._equipment.network.buses), bool)
        for statement, listed in lines:
            words = deque(listed)
            with located(f"line {statement.line}"):
                while words:
                    if is_skip := words[0] == "SKIP":
                        words.popleft()
                    if not words or words[0] not in SELECTORS:
                        raise statement.unsupported(_KNOWN)
                    kind, buses = take_selector(words, self._equipment)
                    if is_skip:
                        skipped |= buses
                    else:
                        picked[kind] = buses | picked.get(kind, False)
        return picked, skipped


def _parse(text: str) -> list[_Subsystem]:
    subsystems: list[_Subsystem] = []
    blocks: list[list[Line]] = []  # those that are open: a subsystem's lines, then a group's
    for statement, (first, *rest) in _clauses(text):
        with located(f"line {statement.line}"):
            if first == "END":
                del blocks[-1:]
            elif first in _OPENERS:
                if blocks:
                    last = subsystems[-1]
                    raise InputError(
                        f"{last.name!r}, from line {last.line}, has no END before this"
                    )
                if not rest:
                    raise InputError(f"expected `SUBSYSTEM 'name'`, not `{statement.written[:80]}`")
                blocks.append([(statement, rest[1:])])
                subsystems.append(_Subsystem(name_in(rest[0]), statement.line, blocks[-1]))
            elif not blocks:
                raise statement.unsupported("it is outside `SUBSYSTEM name` ... `END`")
            elif first in _GROUPS:
                if len(blocks) > 1:
                    raise InputError("the group above has no END before this")
                blocks.append([(statement, _group_words(first, rest))])
                subsystems[-1].joins.append(blocks[-1])
            else:
                blocks[-1].append((statement, [first, *rest]))
    if blocks:
        last = subsystems[-1]
        raise InputError(f"line {last.line}: {last.name!r} has no END; the file may be cut short")
    if not subsystems:
        raise InputError("the file holds no `SUBSYSTEM name` ... `END`")
    return subsystems


def _group_words(first: str, rest: list[str]) -> list[str]:
    """The selectors on a group's first line, which may follow its name."""
    if first != "JOIN":
        return [first]  # to be refused, if its subsystem is ever used
    return rest if rest and rest[0] in SELECTORS else rest[1:]


def _clauses(text: str) -> Iterator[Line]:
    """Each statement, cut where a block opens or ends, since a whole one may be on a line."""
    for statement in statements(text):
        clause: list[str] = []
        for word in statement.text.split(" "):
            is_name = len(clause) == 1 and clause[0] in _OPENERS
            if clause and not is_name and (word in ("END", *_GROUPS) or clause == ["END"]):
                yield statement, clause
                clause = []
            clause.append(word)
        yield statement, clause
