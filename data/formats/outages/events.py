"""Reads the statements between `CONTINGENCY` and `END` in a PSS/E contingency file."""

import re
from collections.abc import Callable, Sequence

from ...errors import InputError, some_of
from ...network import BusPart, SwitchedShunt
from ..text_records import number
from .equipment import Equipment
from .listing import Entry
from .statements import Statement, name_in

BUS = r"(?:BUS )?(\S+)"
CIRCUIT = r"(?: (?:CIRCUITS?|CIRCUT|CKT) (\S+))?"  # files in wide use have that misspelling
_OPEN = "(?:OPEN|TRIP|DISCONNECT)"
_REMOVE = f"(?:REMOVE|{_OPEN})"
_AMOUNT = r"([-+]?[\d.]+(?:[ED][-+]?\d+)?) ?(MW|MVAR|PERCENT|%)"
_SIGNS = {"INCREASE": 1, "RAISE": 1, "DECREASE": -1, "REDUCE": -1}
_CHANGE = "|".join((*_SIGNS, "SET", "CHANGE", "ALTER", "MODIFY"))

_BRANCH = re.compile(rf"{_OPEN} (?:BRANCH|LINE) FROM {BUS} TO {BUS}(?: TO {BUS})?{CIRCUIT}")
_WINDING = re.compile(rf"{_OPEN} THREEWINDING AT {BUS} TO {BUS} TO {BUS}{CIRCUIT}")
_DISCONNECT = re.compile(rf"{_OPEN} BUS (\S+)")
_UNIT = re.compile(rf"{_REMOVE} (?:UNIT|MACHINE) (\S+) (?:FROM|AT) {BUS}")
_PART = re.compile(rf"{_REMOVE} (LOAD|SHUNT|SWSHUNT)(?: (\S+))? (?:FROM|AT) {BUS}")
_BUS_CHANGE = re.compile(rf"({_CHANGE}) BUS (\S+) (LOAD|GENERATION|GEN|SHUNT) (BY|TO) {_AMOUNT}")
_MOVE = re.compile(
    rf"MOVE {_AMOUNT} (?:(ACTIVE|REACTIVE) )?(LOAD|GENERATION|GEN) FROM {BUS} TO {BUS}"
)

# What PSS/E has and an Outage cannot say, by the words that give it away.
_CAUSES = {
    r"\bDISPATCH\b": "units share a loss as `pickup` under [security] says, so remove the block",
    r"^(?:CLOSE|ADD|UNBLOCK)\b": "an outage cannot put equipment into service",
    r"^BLOCK\b|\b(?:TWOTERMDC|MULTITERMDC|VSCDC|FACTS|INDUCTION)\b": (
        "an outage cannot take out or change DC lines, FACTS devices or induction machines"
    ),
    r"^(?:ISOLATE|STUCK)\b|\b(?:SUBSTATION|NODE|BREAKER|TERMINAL)\b": (
        "breakers and the nodes inside substations are not modelled; open whole branches"
    ),
}
_KNOWN = (
    "an outage may hold statements such as `OPEN BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 1`, "
    "`REMOVE UNIT 1 FROM BUS 2`, `DISCONNECT BUS 3` and `INCREASE BUS 4 LOAD BY 10 PERCENT`"
)


def cause_of_refusal(statement: Statement, otherwise: str) -> str:
    """Why a statement is not supported, if its words tell."""
    causes = (cause for words, cause in _CAUSES.items() if re.search(words, statement.text))
    return next(causes, otherwise)


class Events:
    """Adds each statement to its entry. With `keep_whole`, a transformer's loss cuts off no bus."""

    def __init__(self, equipment: Equipment, keep_whole: bool) -> None:
        self._equipment = equipment
        self._keep_whole = keep_whole
        self._network = equipment.network
        self._readers: dict[re.Pattern[str], Callable[..., None]] = {
            _BRANCH: self._open_branch,
            _UNIT: self._remove_unit,
            _WINDING: self._open_winding,
            _DISCONNECT: self._disconnect_bus,
            _PART: self._remove_part,
            _BUS_CHANGE: self._change_bus,
            _MOVE: self._move,
        }

    def add(self, entry: Entry, statement: Statement) -> None:
        for pattern, reader in self._readers.items():
            if match := pattern.fullmatch(statement.text):
                reader(entry, *match.groups(""))
                return
        raise statement.unsupported(cause_of_refusal(statement, _KNOWN))

    def _open_branch(self, entry: Entry, one: str, other: str, third: str, circuit: str) -> None:
        branches = self._equipment.branches(one, other, third, circuit)
        if third and self._keep_whole:
            branches = self._equipment.without_a_split(branches)
        entry.branches.update(branches)

    def _open_winding(self, entry: Entry, at: str, second: str, third: str, circuit: str) -> None:
        buses = tuple(map(self._equipment.bus, (at, second, third)))
        entry.branches.add(self._equipment.winding(buses, name_in(circuit) or "1"))

    def _remove_unit(self, entry: Entry, name: str, at: str) -> None:
        entry.generators.add(self._equipment.unit(self._equipment.bus(at), name_in(name)))

    def _disconnect_bus(self, entry: Entry, at: str) -> None:
        entry.disconnect(self._equipment.bus(at), self._equipment)

    def _remove_part(self, entry: Entry, kind: str, name: str, at: str) -> None:
        bus = self._equipment.bus(at)
        if not self._network.bus_on[bus]:
            entry.names_idle = True
        elif kind == "LOAD":
            self._remove_load(entry, bus, name_in(name))
        elif kind == "SHUNT":
            self._remove_shunt(entry, bus, name_in(name))
        else:
            self._remove_switched_shunt(entry, bus, name_in(name))

    def _take(
        self, entry: Entry, kind: str, bus: int, there: Sequence[BusPart | SwitchedShunt], name: str
    ) -> list[int]:
        """Removes the parts with that id, or all if none is given. Returns those newly removed."""
        named = [k for k, part in enumerate(there) if name in ("", part.id)]
        if not there:
            raise InputError(f"{self._equipment.describe(bus)} has no {kind}")
        if not named:
            raise InputError(
                f"the case has no {kind} {name!r} at {self._equipment.describe(bus)}, "
                f"only {some_of([repr(part.id) for part in there])}"
            )
        taken = [k for k in named if (kind, bus, k) not in entry.changes.removed]
        entry.changes.removed.update((kind, bus, k) for k in taken)
        return taken

    def _remove_load(self, entry: Entry, bus: int, name: str) -> None:
        """Removes a load as its share of the bus's, so that it follows the scenario."""
        changes = entry.changes
        loads = self._equipment.loads_at(bus)
        lost = sum((loads[k].power for k in self._take(entry, "load", bus, loads, name)), 0j)
        left = [
            load.power for k, load in enumerate(loads) if ("load", bus, k) not in changes.removed
        ]
        # A profile may give a load to a bus that has none in the case.
        if not lost and (left or bus not in self._equipment.profiled):
            entry.names_idle = True
            return
        if not any(left):
            changes.scale_load(bus, 0.0)
            return
        kept = sum(left, 0j)
        for quantity, part, rest in (
            (changes.load_mw, lost.real, kept.real),
            (changes.load_mvar, lost.imag, kept.imag),
        ):
            if part and abs(part + rest) < 1e-9 * abs(part):
                raise InputError(
                    f"the loads at {self._equipment.describe(bus)} cancel each other, so load "
                    f"{name!r} is no share of their sum; change the bus's load in MW instead"
                )
            if part:
                quantity.scale_original(bus, rest / (part + rest))

    def _remove_shunt(self, entry: Entry, bus: int, name: str) -> None:
        shunts = self._equipment.fixed_shunts_at(bus)
        lost = entry.changes.fixed_shunts
        taken = [shunts[k].power for k in self._take(entry, "fixed shunt", bus, shunts, name)]
        if all(("fixed shunt", bus, k) in entry.changes.removed for k in range(len(shunts))):
            lost[bus] = sum((shunt.power for shunt in shunts), 0j)  # whatever was changed before
        else:
            lost[bus] = lost.get(bus, 0j) + sum(taken)
        if not any(taken):
            entry.names_idle = True

    def _remove_switched_shunt(self, entry: Entry, bus: int, name: str) -> None:
        """Removes a switched shunt. The study's capacitor at a bus counts as one."""
        changes = entry.changes
        shunts = self._equipment.switched_shunts_at(bus)
        is_control = bus in self._equipment.capacitors
        if is_control and not shunts:
            changes.capacitors.add(bus)
            return
        taken = [shunts[k] for k in self._take(entry, "switched shunt", bus, shunts, name)]
        if not any(shunt.on for shunt in taken):
            entry.names_idle = True
            return
        mvar = sum(shunt.initial for shunt in taken)
        changes.switched_mvar[bus] = changes.switched_mvar.get(bus, 0.0) + mvar
        if is_control and any(shunt.on and name not in ("", shunt.id) for shunt in shunts):
            raise InputError(
                f"the switched shunts at {self._equipment.describe(bus)} are one control of the "
                "study, so they can only be lost together; leave out the id"
            )
        if is_control:
            changes.capacitors.add(bus)

    def _change_bus(
        self, entry: Entry, verb: str, at: str, what: str, how: str, amount: str, unit: str
    ) -> None:
        bus = self._equipment.bus(at)
        size = number(amount, "the amount")
        is_share = unit in ("PERCENT", "%")
        if how == "BY" and verb == "SET":
            raise InputError("SET goes with TO; for a change BY an amount, write CHANGE")
        if how == "TO" and verb in _SIGNS:
            raise InputError(f"{verb} goes with BY; for a change TO an amount, write SET")
        if size < 0 and (verb in _SIGNS or (how == "TO" and is_share)):
            raise InputError(f"the amount is {size:g}, and cannot be below 0 after {verb}")
        if not is_share and unit != (expected := "MVAR" if what == "SHUNT" else "MW"):
            raise InputError(f"a change of {what} is in {expected} or PERCENT, not in {unit}")
        # The new value is `factor` times the old one, plus `added`.
        size *= _SIGNS.get(verb, 1)
        factor = 1.0 if how == "BY" else 0.0
        added = size
        if is_share:
            factor += size / 100
            added = 0.0
        if not self._network.bus_on[bus]:
            entry.names_idle = True
        elif what == "LOAD" and is_share:
            entry.changes.scale_load(bus, factor)
        elif what == "LOAD":
            entry.changes.change_load(bus, factor, added)
        elif what == "SHUNT":
            self._change_shunt(entry, bus, factor, added, is_share)
        else:
            self._change_generation(entry, bus, factor, added)

    def _change_shunt(
        self, entry: Entry, bus: int, factor: float, mvar: float, is_share: bool
    ) -> None:
        lost = entry.changes.fixed_shunts
        before = sum((shunt.power for shunt in self._equipment.fixed_shunts_at(bus)), 0j)
        now = before - lost.get(bus, 0j)
        after = factor * now if is_share else complex(now.real, factor * now.imag + mvar)
        lost[bus] = before - after

    def _change_generation(self, entry: Entry, bus: int, factor: float, mw: float) -> None:
        if not (units := self._running_units(entry, bus, needed=bool(mw))):
            entry.names_idle = True
            return
        for unit, share in entry.changes.shares_of(units).items():
            entry.changes.unit_mw.change(unit, factor, share * mw)

    def _running_units(self, entry: Entry, bus: int, needed: bool) -> list[int]:
        on = self._network.generator_on
        units = [k for k in self._equipment.units_at(bus) if on[k] and k not in entry.generators]
        if needed and not units:
            raise InputError(f"no unit is in service at {self._equipment.describe(bus)}")
        return units

    def _move(
        self, entry: Entry, amount: str, unit: str, part: str, what: str, start: str, end: str
    ) -> None:
        source = self._equipment.bus(start)
        target = self._equipment.bus(end)
        size = number(amount, "the amount")
        is_share = unit in ("PERCENT", "%")
        if size < 0:
            raise InputError(f"the amount is {size:g}, and cannot be below 0 after MOVE")
        if source == target:
            raise InputError(f"it moves from {self._equipment.describe(source)} to the same bus")
        for bus in (source, target):
            if not self._network.bus_on[bus]:
                raise InputError(f"{self._equipment.describe(bus)} is out of service")
        if what != "LOAD" and (part == "REACTIVE" or unit == "MVAR"):
            raise InputError("a unit's Mvar follows its voltage, and cannot be moved")
        if not is_share and (unit == "MVAR") != (part == "REACTIVE"):
            raise InputError(
                "REACTIVE LOAD moves in MVAR or PERCENT, and other load in MW or PERCENT"
            )
        share, power = (size / 100, 0.0) if is_share else (0.0, size)
        if what == "LOAD":
            _move_load(entry, source, target, part, share, power)
        else:
            self._move_generation(entry, source, target, share, power)

    def _move_generation(
        self, entry: Entry, source: int, target: int, share: float, mw: float
    ) -> None:
        changes = entry.changes
        givers = changes.shares_of(self._running_units(entry, source, needed=True))
        takers = changes.shares_of(self._running_units(entry, target, needed=True))
        for taker, part in takers.items():
            changes.unit_mw.change(taker, 1.0, part * mw)
            for giver in givers:
                changes.unit_mw.add_share_of(giver, part * share, taker)
        for giver, part in givers.items():
            changes.unit_mw.change(giver, 1 - share, -part * mw)


def _move_load(
    entry: Entry, source: int, target: int, part: str, share: float, power: float
) -> None:
    """Moves a share of the load, or that much power. Without a `part`, MW and Mvar both go."""
    changes = entry.changes
    if part == "ACTIVE":
        moved = [(changes.load_mw, power)]
    elif part == "REACTIVE":
        moved = [(changes.load_mvar, power)]
    else:
        mvar = power * (changes.mvar_per_mw(source) or 0.0)
        moved = [(changes.load_mw, power), (changes.load_mvar, mvar)]
    for quantity, amount in moved:
        quantity.add_share_of(source, share, target)
        quantity.change(target, 1.0, amount)
        quantity.change(source, 1 - share, -amount)
