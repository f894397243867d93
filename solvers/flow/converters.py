"""The converters of the FACTS devices that a case holds, as a power flow finds them."""

from typing import NamedTuple

import numpy as np

from ...data.derived.terminals import in_service
from ...data.limit_kinds import LimitKind
from ...data.network import Complexes, Floats, Network

Range = tuple[float, float]


class Rating(NamedTuple):
    """A converter's loading beside its limit. A current counts in MVA at 1 p.u."""

    kind: str
    unit: str
    value: Floats
    most: float


def ratings(network: Network, first: int, voltage: Complexes, output: Complexes) -> list[Rating]:
    """The ratings of the device with that first terminal.

    The last axis of `voltage` goes by bus, and that of `output` by generator, in MVA.
    """
    device = network.terminals[first]
    if device.kind == "DC line":
        return []
    near = voltage[..., network.generator_index[first]]
    far = voltage[..., network.generator_index[network.other_end[first]]]
    delivered = _delivered(network, first)
    from_shunt = output[..., first] + delivered * near / far
    shunt_current = np.abs(from_shunt) / np.abs(near)
    shunt = Rating(LimitKind.SHUNT_CURRENT, "MVA", shunt_current, device.shunt_mva)
    if device.kind == "STATCOM":
        return [shunt]
    return [
        shunt,
        Rating("bridge power", "MW", np.abs(from_shunt.real), device.bridge_mw),
        Rating("series current", "MVA", abs(delivered) / np.abs(far), device.series_mva),
        Rating("series voltage", "p.u.", np.abs(far - near), device.series_voltage),
    ]


def shunt_range(rating: float, delivered: complex, near: complex, far: complex) -> Range:
    """The least and the most Mvar of a terminal with a shunt converter, at these voltages.

    `delivered` is what the device gives to its far bus, in the rating's unit.
    """
    into_series = delivered * near / far
    active = into_series.real - delivered.real
    reach = max((rating * abs(near)) ** 2 - active**2, 0.0) ** 0.5
    return -into_series.imag - reach, -into_series.imag + reach


def shunt_ranges(network: Network, voltage: Complexes) -> dict[int, Range]:
    """The least and the most Mvar of each of the case's FACTS devices, by its first terminal."""
    at = network.generator_index
    return {
        first: shunt_range(
            device.shunt_mva,
            _delivered(network, first),
            voltage[at[first]],
            voltage[at[network.other_end[first]]],
        )
        for first, device in in_service(network).items()
        if device.kind != "DC line"
    }


def _delivered(network: Network, first: int) -> complex:
    """The MVA that a device gives to its far bus, if it has one."""
    if network.terminals[first].ends == 1:
        return 0j
    return complex(network.generators.pg[first + 1], network.generators.qg[first + 1])
