"""Static var compensator: a variable susceptance at a bus."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Site, Value
from ...data.schema import Range
from ..ports import Ends
from .shared.margins import best_of


class SVC(Device):
    """A variable susceptance, whose Mvar go with the square of the voltage."""

    kind = "svc"
    effect = "susceptance"
    priced_limits = (("mvar", "susceptance", 1),)

    mvar: Range = Field((-10.0, 10.0), description="Mvar at 1 p.u.; positive is capacitive")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"mvar": self.mvar}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        low, high = (mvar / site.base_mva for mvar in self.mvar)
        block.susceptance = pyo.Var(bounds=(low, high), initialize=min(max(0, low), high))
        block.mvar = pyo.Expression(expr=site.base_mva * block.susceptance)
        return block.susceptance

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(susceptance=settings["mvar"] / site.base_mva)

    def reach(self, base_mva: float) -> tuple[float, float]:
        return self.mvar[0] / base_mva, self.mvar[1] / base_mva

    def promise(self, site: Site, margins: Margins) -> Value:
        return best_of(-margins.prices[0].imag / site.base_mva, self.mvar)
