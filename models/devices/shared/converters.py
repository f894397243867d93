"""What the UPFC and the C-UPFC share: voltage sources behind a reactance, on one DC link."""

from typing import ClassVar

import numpy as np
import pyomo.core as pyo
from pydantic import Field

from ....data.device import Device, Margins, Reading, Site, Value
from ....data.schema import Positive, PositiveRange
from ...blocks import Block
from ...phasor import Phasor
from .margins import behind_shift, series_price

NODE_VOLTAGE = (0.5, 1.5)  # where a series converter meets its line


class ConverterDevice(Device):
    """A device whose converters take a line over, and exchange MW through a lossless link."""

    effect = "flows"
    may_supply_mw: ClassVar[bool] = False

    reactance: Positive = Field(0.1, description="Behind each converter, p.u.")
    series_voltage: Positive = Field(0.2, description="The largest series source, p.u.")
    shunt_voltage: PositiveRange = Field(
        (0.9, 1.1), description="The range of the shunt source's voltage, p.u."
    )

    def _injection_range(self, base_mva: float) -> tuple[float, float]:
        """The MW or Mvar that the largest series source stands for, near 1 p.u."""
        most = base_mva * 1.1 * self.series_voltage / self.reactance
        return -most, most

    def _injection(self, voltage: Phasor, source: Phasor) -> Phasor:
        """The power of the current source that equals `source` behind the reactance."""
        return voltage * (source / (1j * self.reactance)).conj()

    def _source(self, voltage: Value, injection: Value) -> Value:
        """The source voltage for which `_injection` gives that power."""
        return 1j * self.reactance * np.conj(injection / voltage)

    def _has_nodes(self, count: int, site: Site) -> bool:
        """Whether its circuit adds that many nodes.

        A subclass with another circuit has other converters, and is sized by its effect.
        """
        return len(self.resting_equivalent(site).node_injections) == count

    def promise(self, site: Site, margins: Margins) -> Value:
        """Takes turns among the best sites for each of three ways to help.

        No one measure finds the best site on every network: docs/speed.md has the ranks.
        """
        near, far = behind_shift(site, margins)
        slope = series_price(site, margins) * near
        impedance = np.hypot(site.r, site.x)
        is_meshed = np.abs(margins.loop) < 1e3 * impedance
        loop: Value = np.where(is_meshed, margins.loop, impedance)
        # A series voltage drives a current round the loop, which pays until its own loss does not.
        reach = np.abs(loop) ** 2 / np.maximum(loop.real, 0.02 * np.abs(loop))
        steering = slope.imag**2 * reach
        boosting = np.abs(slope) ** 2 * reach
        supporting = sum(price.imag**2 for price in margins.prices)
        # As the line's current drops more across X than the source can make up, it comes to hinder.
        drop = self.reactance * np.abs(near - far) / impedance
        able = np.clip(3 - 2 * drop / self.series_voltage, 0, 1)
        gains = able * np.array([steering, boosting, supporting])
        ranks = np.argsort(np.argsort(-gains)) + 1.0
        return np.sqrt((able * boosting).max()) * (1 / ranks).sum(axis=0)


def converter_readings(base_mva: float, **powers: Value) -> dict[str, Reading]:
    """What each source supplies, given in p.u., and the DC link's balance."""
    readings = {
        f"{name}_converter_{unit}": Reading(base_mva * part(power))
        for name, power in powers.items()
        for unit, part in (("mw", np.real), ("mvar", np.imag), ("mva", np.abs))
    }
    return readings | {"dc_link_mw": Reading(base_mva * sum(powers.values()).real, 0, 0)}


def declare_powers(block: Block, base_mva: float, **powers: Phasor) -> None:
    """Declares `block.<name>_mw` and `block.<name>_mvar` for each power in p.u."""
    for name, power in powers.items():
        block.add_component(f"{name}_mw", pyo.Expression(expr=base_mva * power.re))
        block.add_component(f"{name}_mvar", pyo.Expression(expr=base_mva * power.im))
