"""Picks buses as PSS/E's subsystem and contingency files do: by number, area, zone, owner or kV."""

from collections import deque
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...network import Bools, Floats
from ..text_records import number
from .equipment import Equipment

# Each word, with the property that it goes by and how many values follow it.
SELECTORS = {
    "BUS": ("bus", 1),
    "BUSES": ("bus", 2),
    "AREA": ("area", 1),
    "AREAS": ("area", 2),
    "ZONE": ("zone", 1),
    "ZONES": ("zone", 2),
    "OWNER": ("owner", 1),
    "OWNERS": ("owner", 2),
    "KV": ("kV", 1),
    "KVRANGE": ("kV", 2),
}
_ROUNDING = 1e-4  # of a base voltage, in kV


class Selectors:
    """Reads selectors such as `AREA 1` or `KVRANGE 100 500`, against one network."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        self.network = equipment.network

    def take(self, words: deque[str]) -> tuple[str, Bools]:
        """Takes one selector off the front of `words`. Returns its property, and its buses."""
        word = words.popleft()
        kind, count = SELECTORS[word]
        if len(words) < count:
            needed = "a value" if count == 1 else "its first and last value"
            raise InputError(f"{word} needs {needed}")
        values = [words.popleft() for _ in range(count)]
        if word == "BUS":
            chosen = np.zeros(len(self.network.buses), bool)
            chosen[self._equipment.bus(values[0])] = True
            return kind, chosen
        low, high = (number(value, f"the {kind}") for value in (values[0], values[-1]))
        if low > high:
            raise InputError(f"{word} needs its lower end first, but {high:g} follows {low:g}")
        if kind == "owner" and not self.network.bus_owners:
            raise InputError("only a RAW case has owners")
        column = self._columns[kind]
        return kind, (column >= low - _ROUNDING) & (column <= high + _ROUNDING)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        buses = self.network.buses
        owners = np.array(self.network.bus_owners, float)
        return {
            "bus": buses.number,
            "area": buses.area,
            "zone": buses.zone,
            "owner": owners,
            "kV": buses.base_kv,
        }
