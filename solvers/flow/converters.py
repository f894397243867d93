"""The converters of the FACTS devices that a case holds, as a power flow finds them."""

from typing import NamedTuple

import numpy as np

from ...data.derived.terminals import in_service
from ...data.limit_kinds import LimitKind
from ...data.network import Complexes, Floats, Network

Range = tuple[float, float]


class Rating(NamedTuple):
    """A current counts in MVA at 1 p.u."""

    kind: str
    unit: str
    value: Floats
    most: float


def ratings(network: Network, first: int, voltage: Complexes, output: Complexes) -> list[Rating]:
    """Of the device with that first terminal. The last axes go by bus, and by generator in MVA."""
    item = network.terminals[first]
    near = voltage[..., network.generator_index[first]]
    if item.kind == "DC line":
        return []
    far = voltage[..., network.generator_index[network.other_end[first]]]
    delivered = _delivered(network, first)
    from_shunt = output[..., first] + delivered * near / far
    shunt = Rating(
        LimitKind.SHUNT_CURRENT, "MVA", np.abs(from_shunt) / np.abs(near), item.shunt_mva
    )
    if item.kind == "STATCOM":
        return [shunt]
    return [
        shunt,
        Rating("bridge power", "MW", np.abs(from_shunt.real), item.bridge_mw),
        Rating("series current", "MVA", abs(delivered) / np.abs(far), item.series_mva),
        Rating("series voltage", "p.u.", np.abs(far - near), item.series_voltage),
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
    """Those of the case's devices, by terminal."""
    at = network.generator_index
    return {
        first: shunt_range(
            item.shunt_mva,
            _delivered(network, first),
            voltage[at[first]],
            voltage[at[network.other_end[first]]],
        )
        for first, item in in_service(network).items()
        if item.kind != "DC line"
    }


def _delivered(network: Network, first: int) -> complex:
    """The MVA that a device gives to its far bus, if it has one."""
    if network.terminals[first].ends == 1:
        return 0j
    return complex(network.generators.pg[first + 1], network.generators.qg[first + 1])
