"""Static synchronous compensator: a reactive current into a bus, so Q = V × setting."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pyomo.core as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Measured, Reading, Site, Value
from ...data.schema import Range
from ..phasor import Phasor
from ..ports import Ends
from .shared.margins import best_of


class STATCOM(Device):
    """A shunt converter, whose Mvar fall only in proportion to the voltage."""

    kind = "statcom"
    effect = "injection"
    may_supply_mw: ClassVar[bool] = False
    priced_limits = (("mvar", "current", 1),)

    mvar: Range = Field((-10.0, 10.0), description="Mvar at 1 p.u.; positive is capacitive")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"mvar": self.mvar}

    def declare(self, block: Any, site: Site, ends: Ends) -> Phasor:
        low, high = (mvar / site.base_mva for mvar in self.mvar)
        block.current = pyo.Var(bounds=(low, high), initialize=min(max(0, low), high))
        block.mvar = pyo.Expression(expr=site.base_mva * block.current)
        return Phasor(0, ends.near.re * block.current)

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(reactive_current=settings["mvar"] / site.base_mva)

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        delivered = Reading(settings["mvar"] * abs(measured.voltages[0]))
        return super().readings(settings, site, measured) | {"q_mvar": delivered}

    def count_sized_parts(self, site: Site) -> int:
        return int("mvar" in self.settings(site.base_mva))  # which a subclass may have dropped

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        return [block.mvar / site.base_mva]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        return [settings["mvar"] / site.base_mva]

    def promise(self, site: Site, margins: Margins) -> Value:
        slope = -margins.prices[0].imag * abs(margins.voltages[0])
        return best_of(slope / site.base_mva, self.mvar)
