"""What the UPFC and the C-UPFC share: voltage sources behind a reactance, on one DC link."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from ...data.device import Device, Margins, Site, Value
from ...data.schema import Positive, PositiveRange
from ..phasor import Phasor
from ._margins import series_price

NODE_VOLTAGE = (0.5, 1.5)  # where a series converter meets its line


class ConverterDevice(Device):
    effect = "flows"

    reactance: Positive = Field(0.1, description="Behind each converter, p.u.")
    series_voltage: Positive = Field(0.2, description="The largest series source, p.u.")
    shunt_voltage: PositiveRange = Field((0.9, 1.1), description="Of the shunt source, p.u.")

    @property
    def may_supply_mw(self) -> bool:
        return False

    def _injection_range(self, base_mva: float) -> tuple[float, float]:
        """The MW or Mvar that the largest series source stands for, near 1 p.u."""
        most = base_mva * 1.1 * self.series_voltage / self.reactance
        return -most, most

    def _injection(self, voltage: Phasor, source: Phasor) -> Phasor:
        """The power of the current source that equals `source` behind the reactance."""
        return voltage * (source / (1j * self.reactance)).conj()

    def _source(self, voltage: Value, injection: Value) -> Value:
        return 1j * self.reactance * np.conj(injection / voltage)

    def promise(self, site: Site, margins: Margins) -> Value:
        # The gain is about the square of a slope over a curvature, and for a series voltage the
        # curvature falls as the loop's impedance, taken as a few times the line's, rises.
        impedance = np.hypot(site.r, site.x)
        series = np.abs(series_price(site, margins)) ** 2 * (impedance + self.reactance)
        return series + sum(price.imag**2 for price in margins.prices) / self.reactance


def declare_powers(block: Any, base_mva: float, **powers: Phasor) -> None:
    """`block.<name>_mw` and `block.<name>_mvar` for each power in p.u."""
    for name, power in powers.items():
        block.add_component(f"{name}_mw", pyo.Expression(expr=base_mva * power.re))
        block.add_component(f"{name}_mvar", pyo.Expression(expr=base_mva * power.im))
