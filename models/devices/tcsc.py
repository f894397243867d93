"""Thyristor-controlled series capacitor: a line's reactance x becomes x·(1 − k)."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pydantic import Field, field_validator

from ...data.device import Device, Equivalent, Margins, Site, Value
from ...data.schema import Range
from ..ports import Ends
from .shared.margins import behind_shift, best_of, series_price


class TCSC(Device):
    """A variable reactance in series with a line."""

    kind = "tcsc"
    effect = "reactance"
    priced_limits = (("compensation", "compensation", 1),)

    compensation: Range = Field((0.0, 0.5), description="The range of k; negative is inductive")

    @field_validator("compensation")
    @classmethod
    def _below_resonance(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if limits[1] >= 1:
            raise ValueError("must stay below 1, which cancels the line's reactance")
        return limits

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"compensation": self.compensation}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        low, high = self.compensation
        block.compensation = pyo.Var(bounds=(low, high), initialize=min(max(0, low), high))
        return 1 - block.compensation

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(reactance=1 - settings["compensation"])

    def reach(self, base_mva: float) -> tuple[float, float]:
        return 1 - self.compensation[1], 1 - self.compensation[0]

    def promise(self, site: Site, margins: Margins) -> Value:
        near, far = behind_shift(site, margins)
        drop = 1j * site.x * (near - far) / (site.r + 1j * site.x)
        return best_of((series_price(site, margins) * drop).real, self.compensation)
