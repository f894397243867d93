"""`capacitors.buses = "case"`: a RAW case's switched shunts become controls."""

from collections import defaultdict
from dataclasses import replace
from math import isfinite

from ....data.errors import InputError
from ....data.network import Network, SwitchedShunt
from ....data.study import Control


def switched_shunts_as_controls(network: Network) -> tuple[Network, tuple[Control, ...]]:
    """Takes the shunts' Mvar out of the network, and gives each bus of theirs one control."""
    if not network.bus_owners:
        raise InputError(
            '"case" takes the switched shunts of a PSS/E RAW case, and this case has another '
            "format; list the buses, and give `mvar`"
        )
    by_bus: dict[int, list[SwitchedShunt]] = defaultdict(list)
    for shunt in network.switched_shunts:
        if shunt.on and network.bus_on[shunt.bus]:
            by_bus[shunt.bus].append(shunt)
    controls = tuple(_control(network, bus, shunts) for bus, shunts in by_bus.items())
    bs = network.buses.bs.copy()
    for control in controls:
        bs[control.index] -= control.initial
    # Bs holds none of their Mvar now, so an outage of one has none to take from it.
    shunts = tuple(shunt._replace(initial=0.0) for shunt in network.switched_shunts)
    return replace(network, buses=replace(network.buses, bs=bs), switched_shunts=shunts), controls


def _control(network: Network, bus: int, shunts: list[SwitchedShunt]) -> Control:
    low = sum(shunt.low for shunt in shunts)
    high = sum(shunt.high for shunt in shunts)
    if not isfinite(high - low):
        raise InputError(
            f"a block of the switched shunt at bus {network.buses.number[bus]} is not a number"
        )
    return Control(bus, low, high, initial=sum(shunt.initial for shunt in shunts))
