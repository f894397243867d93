"""The controls of a study at one operating point: all that a power flow needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .device import Device, Value
from .network import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Placed:
    """A device at its site, with its settings."""

    device: Device
    index: Value  # of its bus or branch
    settings: Mapping[str, Value]


@dataclass(frozen=True, eq=False)
class Settings:
    """The value of every control. For a population, each array has a first axis of members."""

    generator_mw: Floats  # by generator index; the power flow overrules the slack unit's
    generator_voltage: Floats
    generator_mvar: Floats  # says how the units of one bus share its Mvar; NaN leaves it open
    taps: Floats  # in the order of the study's
    capacitor_mvar: Floats
    devices: tuple[Placed, ...] = ()


class OperatingPoint(NamedTuple):
    """How one state of a planning study is run. Plain numbers, so that it travels and is stored."""

    mw: Floats  # these five as in Settings
    voltage: Floats
    mvar: Floats
    taps: Floats
    capacitors: Floats
    devices: tuple[Mapping[str, float] | None, ...]  # for each of a plan's sites; None if it is out
    buses: Complexes  # the voltages that should follow
    load_factor: float = 1.0
    shed: Floats | None = None  # the share of each bus's load
    on: Floats | None = None  # the share by which each generator is on, if the study commits units
