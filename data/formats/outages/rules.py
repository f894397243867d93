"""Expands the rules of a .con file, such as `SINGLE BRANCH IN AREA 1`, into outages."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, combinations
from math import comb
from typing import NamedTuple

import numpy as np

from ... import caps
from ...errors import InputError
from ...network import Bools, Ints
from ...planning import Outage
from ..text_records import grouped
from .equipment import Equipment
from .selectors import SELECTORS, take_selector
from .statements import Statement, name_in
from .subsystems import Subsystems

_RULE = re.compile(
    r"(SINGLE|DOUBLE|BUSDOUBLE|PARALLEL) (BRANCH|LINE|TIE|UNIT|MACHINE|GENERATOR|BUS)(?:E?S)?"
    r"(?: OUTAGE)? (IN|FROM) (.+?)( 3WLOWVOLTAGE)?"
)
_KINDS = {"LINE": "BRANCH", "MACHINE": "UNIT", "GENERATOR": "UNIT"}
_PLACES = "a rule ends in SYSTEM, SUBSYSTEM and its name, or AREA, ZONE, OWNER or KV and its number"


class Rule(NamedTuple):
    """A statement that stands for many outages, in its parts."""

    statement: Statement
    order: str  # SINGLE, DOUBLE, BUSDOUBLE or PARALLEL
    kind: str  # BRANCH, TIE, UNIT or BUS
    preposition: str
    place: str
    any_winding: bool  # a three-winding transformer counts if one of its buses is inside


class _Element(NamedTuple):
    """One thing that a rule can take out."""

    outage: Outage
    buses: tuple[int, ...]  # where it joins the network


def rule_in(statement: Statement) -> Rule | None:
    """The rule that a statement is, if it is one."""
    if not (match := _RULE.fullmatch(statement.text)):
        return None
    order, kind, preposition, place, any_winding = match.groups()
    return Rule(statement, order, _KINDS.get(kind, kind), preposition, place, bool(any_winding))


class Expander:
    """Makes the outages of rules. `skipped` are branches that no rule takes.

    Under the textbook response, each winding is a branch of its own, and a unit needs Pmax > 0.
    """

    def __init__(self, equipment: Equipment, subsystems: Subsystems, skipped: set[int]) -> None:
        self._equipment = equipment
        self._subsystems = subsystems
        self._skipped = skipped
        self._network = equipment.network

    def outages(self, rule: Rule, already: int) -> list[Outage]:
        """The outages of a rule, unless they and those `already` made would pass the limit."""
        if rule.kind in ("UNIT", "BUS") and rule.order in ("BUSDOUBLE", "PARALLEL"):
            raise rule.statement.unsupported(f"{rule.order} goes with BRANCH or TIE")
        elements = self._elements(rule)
        groups: Iterable[Sequence[_Element]]
        if rule.order == "PARALLEL":
            groups = _parallel(elements)
            count = len(groups)
        else:
            size = 1 if rule.order == "SINGLE" else 2
            pools = _by_bus(elements) if rule.order == "BUSDOUBLE" else [elements]
            count = sum(comb(len(pool), size) for pool in pools)
            groups = chain.from_iterable(combinations(pool, size) for pool in pools)
        if already + count > caps.MAX_OUTAGES:
            raise InputError(
                f"with this rule the file has {already + count:,} outages, and the limit is "
                f"{caps.MAX_OUTAGES:,}; narrow it to a smaller subsystem"
            )
        return [_together(group) for group in groups]

    def _elements(self, rule: Rule) -> list[_Element]:
        words = deque(rule.place.split(" "))
        is_from_bus = rule.preposition == "FROM" and words[0] == "BUS"
        inside = self._place(rule, words)
        beyond = ~inside
        if rule.kind == "TIE" and words and words[0] == "TO":
            words.popleft()
            beyond &= self._place(rule, words)
        elif rule.kind != "TIE" and "KVRANGE" in words:
            if words[0] == "IN":
                words.popleft()
            inside = inside & self._place(rule, words)
        if words:
            raise rule.statement.unsupported(_PLACES)
        if rule.kind == "UNIT":
            return self._units(inside)
        if rule.kind == "BUS":
            return self._buses(inside)
        ends = self._branch_ends
        if rule.kind == "TIE":
            chosen = inside[ends].any(axis=1) & beyond[ends].any(axis=1)
        elif is_from_bus:
            chosen = inside[ends].any(axis=1)
        else:
            chosen = inside[ends].all(axis=1)
            if rule.any_winding:
                chosen |= inside[ends].any(axis=1) & (ends[:, 1] != ends[:, 2])
        return [self._branches[k] for k in np.flatnonzero(chosen).tolist()]

    def _place(self, rule: Rule, words: deque[str]) -> Bools:
        """Takes the name of some buses off the front of `words`."""
        if words and words[0] in SELECTORS:
            written = " ".join(words)
            _, buses = take_selector(words, self._equipment)
            if not buses.any():
                raise InputError(f"the case has no bus in `{name_in(written)[:40]}`")
            return buses
        first = words.popleft() if words else ""
        if first == "SYSTEM" and (not words or words[0] in ("IN", "KVRANGE")):
            return np.ones(len(self._network.buses), bool)
        if first in ("SUBSYSTEM", "SYSTEM") and words:
            return self._subsystems.buses(name_in(words.popleft()))
        raise rule.statement.unsupported(_PLACES)

    def _units(self, inside: Bools) -> list[_Element]:
        network = self._network
        chosen = network.unit_on & inside[network.generator_index]
        if self._equipment.textbook:
            chosen &= network.generators.pmax > 0
        return [
            _Element(Outage(f"generator {k + 1}", generators=(k,)), ())
            for k in np.flatnonzero(chosen).tolist()
        ]

    def _buses(self, inside: Bools) -> list[_Element]:
        equipment = self._equipment
        elements = []
        for bus in np.flatnonzero(inside & self._network.bus_on).tolist():
            if bus not in equipment.stars:
                branches = tuple(sorted(equipment.live_branches_at(bus)))
                outage = Outage(equipment.describe(bus), branches, buses=(bus,))
                elements.append(_Element(outage, ()))
        return elements

    @cached_property
    def _branches(self) -> list[_Element]:
        """Each branch and three-winding transformer in service that is not skipped."""
        network = self._network
        starts = network.from_index.tolist()
        ends = network.to_index.tolist()
        elements = []
        for k in np.flatnonzero(network.branch_on).tolist():
            outage = Outage(f"branch {k + 1}", (k,))
            buses: tuple[int, ...] = starts[k], ends[k]
            if k in (legs := self._equipment.stars.get(ends[k], [])):
                live = tuple(leg for leg in legs if network.branch_on[leg])
                buses = tuple(starts[leg] for leg in live)
                if not self._equipment.textbook:
                    if k != live[0]:
                        continue
                    numbers = "-".join(str(bus) for bus in network.branches.from_bus[legs])
                    outage = Outage(f"transformer {numbers} circuit {network.circuit_ids[k]}", live)
            if self._skipped.isdisjoint(outage.branches):
                elements.append(_Element(outage, buses))
        return elements

    @cached_property
    def _branch_ends(self) -> Ints:
        """Three buses for each of `_branches`. One that has only two repeats the second."""
        ends = [(one.buses[0], one.buses[:2][-1], one.buses[-1]) for one in self._branches]
        return np.array(ends, np.int64).reshape(-1, 3)


def _by_bus(elements: list[_Element]) -> list[list[_Element]]:
    """The elements that meet at each bus."""
    at_bus = grouped((bus, element) for element in elements for bus in dict.fromkeys(element.buses))
    return list(at_bus.values())


def _parallel(elements: list[_Element]) -> list[list[_Element]]:
    """The circuits that join the same buses, wherever there are several."""
    between = grouped((frozenset(element.buses), element) for element in elements)
    return [circuits for circuits in between.values() if len(circuits) > 1]


def _together(elements: Sequence[_Element]) -> Outage:
    """One outage that takes out all the elements."""
    outages = [element.outage for element in elements]
    return Outage(
        " + ".join(outage.name for outage in outages),
        branches=tuple(sorted({k for outage in outages for k in outage.branches})),
        generators=tuple(sorted({k for outage in outages for k in outage.generators})),
        buses=tuple(sorted({k for outage in outages for k in outage.buses})),
    )
