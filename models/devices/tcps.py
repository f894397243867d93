"""Thyristor-controlled phase shifter: adds to a line's shift. A positive shift is a delay."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Site, Value
from ...data.schema import Range
from ..ports import Ends
from .shared.margins import behind_shift, best_of, series_price

_DEGREE = math.pi / 180


class TCPS(Device):
    """A variable phase shift on a line."""

    kind = "tcps"
    effect = "shift"
    priced_limits = (("degrees", "shift", 1),)

    degrees: Range = Field((-5.0, 5.0), description="The range of the added shift")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"degrees": self.degrees}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        low, high = (degrees * _DEGREE for degrees in self.degrees)
        block.shift = pyo.Var(bounds=(low, high), initialize=min(max(0, low), high))
        block.degrees = pyo.Expression(expr=block.shift / _DEGREE)
        return block.shift

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(shift=settings["degrees"])

    def promise(self, site: Site, margins: Margins) -> Value:
        slope = (series_price(site, margins) * -1j * behind_shift(site, margins)[0]).real
        return best_of(slope * _DEGREE, self.degrees)
