"""Adds up what one outage does to loads, units' MW and shunts, one statement after another.

Loads differ by scenario and a unit's MW is yet to be optimised, so each new value is kept as a
constant plus shares of the values before the outage.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...network import Floats, Network
from ...planning import Change

_NEGLIGIBLE = 1e-12
_MOST_SHARES = 100  # in one value; a chain of moves would otherwise take quadratic time


@dataclass
class _Value:
    """A constant, plus shares of items' values from before the outage."""

    added: float = 0.0
    shares: dict[int, float] = field(default_factory=dict)


class Quantity:
    """The MW of each load, its Mvar, or the MW of each unit."""

    def __init__(self, in_case: Floats) -> None:
        self._in_case = in_case
        self._values: dict[int, _Value] = {}

    def _value(self, item: int) -> _Value:
        return self._values.setdefault(item, _Value(shares={item: 1.0}))

    def now(self, item: int) -> float:
        """An item's value so far, at the loads and dispatch of the case."""
        value = self._value(item)
        shared = (share * float(self._in_case[k]) for k, share in value.shares.items())
        return value.added + sum(shared)

    def change(self, item: int, factor: float, added: float = 0.0) -> None:
        """Multiplies an item's value by the factor, and then adds to it."""
        value = self._value(item)
        value.added = factor * value.added + added
        value.shares = {k: factor * share for k, share in value.shares.items()}

    def scale_original(self, item: int, factor: float) -> None:
        """Scales what an item had before the outage, but not what the outage has moved to it."""
        self._value(item).shares[item] *= factor

    def add_share_of(self, source: int, share: float, target: int) -> None:
        """Adds a share of one item's value to another's. The source keeps its value."""
        given = self._value(source)
        taker = self._value(target)
        taker.added += share * given.added
        for k, part in given.shares.items():
            taker.shares[k] = taker.shares.get(k, 0.0) + share * part
        if len(taker.shares) > _MOST_SHARES:
            raise InputError(f"power moves to one place from more than {_MOST_SHARES}, the limit")

    def changes(self) -> tuple[Change, ...]:
        """The change of each item that ends up other than it began."""
        changes = []
        for item, value in sorted(self._values.items()):
            if not np.isfinite([value.added, *value.shares.values()]).all():
                raise InputError("its changes add up to more than a number can hold")
            shares = tuple((k, s) for k, s in sorted(value.shares.items()) if abs(s) > _NEGLIGIBLE)
            if value.added or shares != ((item, 1.0),):
                changes.append(Change(item, value.added + 0.0, shares))
        return tuple(changes)


class Changes:
    """What one outage has done so far to loads, units' MW and shunts."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.load_mw = Quantity(network.buses.pd)
        self.load_mvar = Quantity(network.buses.qd)
        self.unit_mw = Quantity(network.generators.pg)
        self.fixed_shunts = defaultdict[int, complex](complex)  # by bus, the Gs + jBs that it loses
        self.switched_mvar = defaultdict[int, float](float)  # by bus, the Mvar that it loses
        self.capacitors: set[int] = set()
        self.removed: set[tuple[str, int, int]] = set()  # kind, bus and place among those there

    def mvar_per_mw(self, bus: int) -> float | None:
        """The ratio of a bus's Mvar to its MW, or None where it has no MW."""
        mw = self.load_mw.now(bus)
        return self.load_mvar.now(bus) / mw if abs(mw) > _NEGLIGIBLE else None

    def scale_load(self, bus: int, factor: float) -> None:
        self.load_mw.change(bus, factor)
        self.load_mvar.change(bus, factor)

    def change_load(self, bus: int, kept: float, mw: float) -> None:
        """Keeps a share of the load and adds MW to it, at its power factor if it has one."""
        if (ratio := self.mvar_per_mw(bus)) is not None:
            self.load_mvar.change(bus, kept, mw * ratio)
        self.load_mw.change(bus, kept, mw)

    def lost_shunts(self) -> tuple[tuple[int, float, float], ...]:
        """Each bus that loses a shunt, with the Gs and Bs that it loses."""
        lost = self.fixed_shunts.copy()
        for bus, mvar in self.switched_mvar.items():
            lost[bus] += 1j * mvar
        if not np.isfinite(list(lost.values())).all():
            raise InputError("its changes add up to more than a number can hold")
        return tuple((bus, lost[bus].real, lost[bus].imag) for bus in sorted(lost) if lost[bus])
