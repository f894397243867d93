"""Picks buses as PSS/E's subsystem and contingency files do: by number, area, zone, owner or kV."""

from collections import deque

import numpy as np

from ...errors import InputError
from ...network import Bools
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


def take_selector(words: deque[str], equipment: Equipment) -> tuple[str, Bools]:
    """Takes a selector, as `AREA 1`, off the front of `words`. Returns its property and buses."""
    network = equipment.network
    buses = network.buses
    word = words.popleft()
    kind, count = SELECTORS[word]
    if len(words) < count:
        needed = "a value" if count == 1 else "its first and last value"
        raise InputError(f"{word} needs {needed}")
    values = [words.popleft() for _ in range(count)]
    if word == "BUS":
        return kind, buses.number == buses.number[equipment.bus(values[0])]
    low, high = (number(value, f"the {kind}") for value in (values[0], values[-1]))
    if low > high:
        raise InputError(f"{word} needs its lower end first, but {high:g} follows {low:g}")
    if kind == "owner" and not network.bus_owners:
        raise InputError("only a RAW case has owners")
    columns = {"bus": buses.number, "area": buses.area, "zone": buses.zone, "kV": buses.base_kv}
    column = np.array(network.bus_owners) if kind == "owner" else columns[kind]
    return kind, (column >= low - _ROUNDING) & (column <= high + _ROUNDING)
