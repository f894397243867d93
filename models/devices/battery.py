"""Battery: takes power in some hours of a day, and gives most of it back in others."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pydantic import Field

from ...data.device import Equivalent, Measured, Site, Storage, Value
from ...data.schema import Positive, Range
from ..phasor import Phasor
from ..ports import Ends


class Battery(Storage):
    """A store behind a converter. Its `p_mw` is positive while it discharges."""

    kind = "battery"
    held_settings = ("p_mw",)
    opposed = ("charge", "discharge")

    efficiency: Positive = Field(0.92, le=1, description="Of charging, and again of discharging")
    mvar: Range = Field((0.0, 0.0), description="The Mvar that it can give, at any MW")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"p_mw": (-self.mw, self.mw)} | ({"q_mvar": self.mvar} if any(self.mvar) else {})

    def declare(self, block: Any, site: Site, ends: Ends) -> Phasor:
        base = site.base_mva
        block.charge = pyo.Var(bounds=(0, self.mw / base), initialize=0.0)
        block.discharge = pyo.Var(bounds=(0, self.mw / base), initialize=0.0)
        block.p_mw = pyo.Expression(expr=base * (block.discharge - block.charge))
        low, high = (mvar / base for mvar in self.mvar)
        block.reactive = pyo.Var(bounds=(low, high), initialize=min(max(0, low), high))
        block.q_mvar = pyo.Expression(expr=base * block.reactive)
        return Phasor(block.discharge - block.charge, block.reactive)

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        power = settings["p_mw"] + 1j * settings.get("q_mvar", 0.0)
        return Equivalent(injection=power / site.base_mva)

    def express_filling(self, block: Any, site: Site) -> Any:
        return self.efficiency * block.charge - block.discharge / self.efficiency

    def measure_filling(self, supplied: float, site: Site) -> float:
        return -supplied / self.efficiency if supplied > 0 else -supplied * self.efficiency

    def count_sized_parts(self, site: Site) -> int:
        return 1

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        return [block.charge + block.discharge]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        return [settings["p_mw"] / site.base_mva]
