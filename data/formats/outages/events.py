"""Reads the statements between `CONTINGENCY` and `END` in a PSS/E contingency file."""

import re
from collections.abc import Callable, Sequence
from math import inf

from ...errors import InputError, some_of
from ...network import BusPart, SwitchedShunt
from ..text_records import number
from .listing import Entry
from .statements import Statement, name_in

BUS = r"(?:BUS )?(\S+)"
CIRCUIT = r"(?: (?:CIRCUITS?|CIRCUT|CKT) (\S+))?"  # files in wide use have that misspelling
_OPEN = "(?:OPEN|TRIP|DISCONNECT)"
_REMOVE = f"(?:REMOVE|{_OPEN})"
_AMOUNT = r"([-+]?[\d.]+(?:[ED][-+]?\d+)?) ?(MW|MVAR|PERCENT|%)"
_SIGNS = {"INCREASE": 1, "RAISE": 1, "DECREASE": -1, "REDUCE": -1}
_CHANGE = "|".join((*_SIGNS, "SET", "CHANGE", "ALTER", "MODIFY"))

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


def add_event(entry: Entry, statement: Statement) -> None:
    """Adds what a statement does to its entry."""
    for pattern, reader in _READERS.items():
        if match := re.fullmatch(pattern, statement.text):
            reader(entry, *match.groups(""))
            return
    raise statement.unsupported(cause_of_refusal(statement, _KNOWN))


def _open_branch(entry: Entry, one: str, other: str, third: str, circuit: str) -> None:
    branches = entry.equipment.branches(one, other, third, circuit)
    if third and entry.equipment.textbook:  # that response allows no bus to be cut off
        branches = entry.equipment.without_a_split(branches)
    entry.branches.update(branches)


def _open_winding(entry: Entry, at: str, second: str, third: str, circuit: str) -> None:
    buses = tuple(map(entry.equipment.bus, (at, second, third)))
    entry.branches.add(entry.equipment.winding(buses, circuit))


def _remove_unit(entry: Entry, name: str, at: str) -> None:
    entry.generators.add(entry.equipment.unit(entry.equipment.bus(at), name))


def _disconnect_bus(entry: Entry, at: str) -> None:
    entry.disconnect(entry.equipment.bus(at))


def _remove_part(entry: Entry, kind: str, name: str, at: str) -> None:
    bus = entry.equipment.bus(at)
    if not entry.network.bus_on[bus]:
        entry.names_idle = True
    elif kind == "LOAD":
        _remove_load(entry, bus, name_in(name))
    elif kind == "SHUNT":
        _remove_shunt(entry, bus, name_in(name))
    else:
        _remove_switched_shunt(entry, bus, name_in(name))


def _take(
    entry: Entry, kind: str, bus: int, there: Sequence[BusPart | SwitchedShunt], name: str
) -> list[int]:
    """Removes the parts with that id, or all if none is given. Returns those newly removed."""
    named = [k for k, part in enumerate(there) if name in ("", part.id)]
    if not there:
        raise InputError(f"{entry.equipment.describe(bus)} has no {kind}")
    if not named:
        raise InputError(
            f"the case has no {kind} {name!r} at {entry.equipment.describe(bus)}, "
            f"only {some_of([repr(part.id) for part in there])}"
        )
    taken = [k for k in named if (kind, bus, k) not in entry.removed]
    entry.removed.update((kind, bus, k) for k in taken)
    return taken


def _remove_load(entry: Entry, bus: int, name: str) -> None:
    """Removes a load as its share of the bus's, so that it follows the scenario."""
    loads = entry.equipment.loads_at(bus)
    lost = sum((loads[k].power for k in _take(entry, "load", bus, loads, name)), 0j)
    left = [load.power for k, load in enumerate(loads) if ("load", bus, k) not in entry.removed]
    # A profile may give a load to a bus that has none in the case.
    if not lost and (left or bus not in entry.equipment.profiled):
        entry.names_idle = True
        return
    if not any(left):
        entry.scale_load(bus, 0.0)
        return
    kept = sum(left, 0j)
    for quantity, part, rest in (
        (entry.load_mw, lost.real, kept.real),
        (entry.load_mvar, lost.imag, kept.imag),
    ):
        if part and abs(part + rest) < 1e-9 * abs(part):
            raise InputError(
                f"the loads at {entry.equipment.describe(bus)} cancel each other, so load "
                f"{name!r} is no share of their sum; change the bus's load in MW instead"
            )
        if part:
            quantity.scale_original(bus, rest / (part + rest))


def _remove_shunt(entry: Entry, bus: int, name: str) -> None:
    shunts = entry.equipment.fixed_shunts_at(bus)
    lost = entry.fixed_shunts
    taken = [shunts[k].power for k in _take(entry, "fixed shunt", bus, shunts, name)]
    if all(("fixed shunt", bus, k) in entry.removed for k in range(len(shunts))):
        lost[bus] = sum((shunt.power for shunt in shunts), 0j)  # whatever was changed before
    else:
        lost[bus] += sum(taken)
    if not any(taken):
        entry.names_idle = True


def _remove_switched_shunt(entry: Entry, bus: int, name: str) -> None:
    """Removes a switched shunt. The study's capacitor at a bus counts as one."""
    shunts = entry.equipment.switched_shunts_at(bus)
    is_control = bus in entry.equipment.capacitors
    if is_control and not shunts:
        entry.capacitors.add(bus)
        return
    taken = [shunts[k] for k in _take(entry, "switched shunt", bus, shunts, name)]
    if not any(shunt.on for shunt in taken):
        entry.names_idle = True
        return
    entry.switched_mvar[bus] += sum(shunt.initial for shunt in taken)
    if is_control and any(shunt.on and name not in ("", shunt.id) for shunt in shunts):
        raise InputError(
            f"the switched shunts at {entry.equipment.describe(bus)} are one control of the "
            "study, so they can only be lost together; leave out the id"
        )
    if is_control:
        entry.capacitors.add(bus)


def _change_bus(
    entry: Entry, verb: str, at: str, what: str, how: str, amount: str, unit: str
) -> None:
    bus = entry.equipment.bus(at)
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
    if not entry.network.bus_on[bus]:
        entry.names_idle = True
    elif what == "LOAD" and is_share:
        entry.scale_load(bus, factor)
    elif what == "LOAD":
        entry.change_load(bus, factor, added)
    elif what == "SHUNT":
        _change_shunt(entry, bus, factor, added, is_share)
    else:
        _change_generation(entry, bus, factor, added)


def _change_shunt(entry: Entry, bus: int, factor: float, mvar: float, is_share: bool) -> None:
    lost = entry.fixed_shunts
    before = sum((shunt.power for shunt in entry.equipment.fixed_shunts_at(bus)), 0j)
    now = before - lost[bus]
    after = factor * now if is_share else complex(now.real, factor * now.imag + mvar)
    lost[bus] = before - after


def _change_generation(entry: Entry, bus: int, factor: float, mw: float) -> None:
    if not (shares := _running_shares(entry, bus, needed=bool(mw))):
        entry.names_idle = True
    for unit, share in shares.items():
        entry.unit_mw.change(unit, factor, share * mw)


def _running_shares(entry: Entry, bus: int, needed: bool) -> dict[int, float]:
    """How the units that still run at a bus divide MW among them: by Pmax, or else equally."""
    on = entry.network.generator_on
    units = [k for k in entry.equipment.units_at(bus) if on[k] and k not in entry.generators]
    if needed and not units:
        raise InputError(f"no unit is in service at {entry.equipment.describe(bus)}")
    sizes = {unit: max(float(entry.network.generators.pmax[unit]), 0.0) for unit in units}
    total = sum(sizes.values())
    if not 0 < total < inf:
        return {unit: 1 / len(units) for unit in units}
    return {unit: size / total for unit, size in sizes.items()}


def _move(entry: Entry, amount: str, unit: str, part: str, what: str, start: str, end: str) -> None:
    source = entry.equipment.bus(start)
    target = entry.equipment.bus(end)
    size = number(amount, "the amount")
    is_share = unit in ("PERCENT", "%")
    if size < 0:
        raise InputError(f"the amount is {size:g}, and cannot be below 0 after MOVE")
    if source == target:
        raise InputError(f"it moves from {entry.equipment.describe(source)} to the same bus")
    for bus in (source, target):
        if not entry.network.bus_on[bus]:
            raise InputError(f"{entry.equipment.describe(bus)} is out of service")
    if what != "LOAD" and (part == "REACTIVE" or unit == "MVAR"):
        raise InputError("a unit's Mvar follows its voltage, and cannot be moved")
    if not is_share and (unit == "MVAR") != (part == "REACTIVE"):
        raise InputError("REACTIVE LOAD moves in MVAR or PERCENT, and other load in MW or PERCENT")
    share, power = (size / 100, 0.0) if is_share else (0.0, size)
    if what == "LOAD":
        _move_load(entry, source, target, part, share, power)
    else:
        _move_generation(entry, source, target, share, power)


def _move_generation(entry: Entry, source: int, target: int, share: float, mw: float) -> None:
    givers = _running_shares(entry, source, needed=True)
    takers = _running_shares(entry, target, needed=True)
    for taker, part in takers.items():
        entry.unit_mw.change(taker, 1.0, part * mw)
        for giver in givers:
            entry.unit_mw.add_share_of(giver, part * share, taker)
    for giver, part in givers.items():
        entry.unit_mw.change(giver, 1 - share, -part * mw)


def _move_load(
    entry: Entry, source: int, target: int, part: str, share: float, power: float
) -> None:
    """Moves a share of the load, or that much power. Without a `part`, MW and Mvar both go."""
    if part == "ACTIVE":
        moved = [(entry.load_mw, power)]
    elif part == "REACTIVE":
        moved = [(entry.load_mvar, power)]
    else:
        mvar = power * (entry.mvar_per_mw(source) or 0.0)
        moved = [(entry.load_mw, power), (entry.load_mvar, mvar)]
    for quantity, amount in moved:
        quantity.add_share_of(source, share, target)
        quantity.change(target, 1.0, amount)
        quantity.change(source, 1 - share, -amount)


# Each form of statement, with the function that is given its groups.
_READERS: dict[str, Callable[..., None]] = {
    rf"{_OPEN} (?:BRANCH|LINE) FROM {BUS} TO {BUS}(?: TO {BUS})?{CIRCUIT}": _open_branch,
    rf"{_REMOVE} (?:UNIT|MACHINE) (\S+) (?:FROM|AT) {BUS}": _remove_unit,
    rf"{_OPEN} THREEWINDING AT {BUS} TO {BUS} TO {BUS}{CIRCUIT}": _open_winding,
    rf"{_OPEN} BUS (\S+)": _disconnect_bus,
    rf"{_REMOVE} (LOAD|SHUNT|SWSHUNT)(?: (\S+))? (?:FROM|AT) {BUS}": _remove_part,
    rf"({_CHANGE}) BUS (\S+) (LOAD|GENERATION|GEN|SHUNT) (BY|TO) {_AMOUNT}": _change_bus,
    rf"MOVE {_AMOUNT} (?:(ACTIVE|REACTIVE) )?(LOAD|GENERATION|GEN) FROM {BUS} TO {BUS}": _move,
}
