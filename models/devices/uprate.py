"""Uprate: new conductors or fittings, which raise a branch's ratings and leave its impedance."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Site, Value
from ...data.schema import Number
from ..ports import Ends


class Uprate(Device):
    """A factor on all of a branch's ratings. Its size is the MVA that it adds to rate A."""

    kind = "uprate"
    effect = "rating"
    held_settings = ("factor",)
    runs_at_size = True

    factor: Number = Field(1.5, gt=1, le=100, description="The most by which the ratings grow")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"factor": (1.0, self.factor)}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        block.factor = pyo.Var(bounds=(self.factor, self.factor), initialize=self.factor)
        return block.factor

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(rating=settings["factor"])

    def full_sizes(self, site: Site) -> tuple[float, ...]:
        return ((self.factor - 1) * site.rating,)

    def promise(self, site: Site, margins: Margins) -> Value:
        return (self.factor - 1) * margins.congestion
