"""The controls of a study at one operating point: all that a power flow needs."""

from collections.abc import Mapping
from dataclasses import dataclass

from .device import Device, Value
from .network import Floats


@dataclass(frozen=True, eq=False)
class Placed:
    device: Device
    index: Value  # of its bus or branch
    settings: Mapping[str, Value]


@dataclass(frozen=True, eq=False)
class Settings:
    """For a population, every array gains a first axis over its members."""

    generator_mw: Floats  # by generator index; the power flow overrules the slack unit's
    generator_voltage: Floats
    generator_mvar: Floats  # says how the units of one bus share its Mvar; NaN leaves it open
    taps: Floats  # in the order of the study's
    capacitor_mvar: Floats
    devices: tuple[Placed, ...] = ()
