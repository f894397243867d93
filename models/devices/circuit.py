"""Second circuit: a new line beside one that stands, and just like it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.device import Device, Equivalent, Margins, Site, Value
from ..ports import Ends
from .shared.margins import behind_shift, series_price


class Circuit(Device):
    """A line's twin. The two share their flow equally, and an outage takes one of them."""

    kind = "circuit"
    effect = "circuits"
    held_settings = ("circuits",)

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"circuits": (2.0, 2.0)}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        block.circuits = pyo.Var(bounds=(2, 2), initialize=2.0)
        return block.circuits

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(circuits=settings["circuits"])

    def full_sizes(self, site: Site) -> tuple[float, ...]:
        return (0.0,)

    def promise(self, site: Site, margins: Margins) -> Value:
        # Twice the admittance drives the current that twice the voltage across the line would.
        near, far = behind_shift(site, margins)
        more_flow = (series_price(site, margins) * (near - far)).real
        return np.maximum(margins.congestion - more_flow, 0.0)
