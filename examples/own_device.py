"""Your own kind of device: a distributed series reactor, which pushes current off its line.

Run it with `python examples/own_device.py`.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from factsopf.models.devices import Device, Ends, Equivalent, Measured, Reading, Site
from factsopf.studies import load_study, solve


class SeriesReactor(Device):
    kind = "dsr"
    effect = "reactance"

    # Each field is a rating that a study may set.
    most_added: float = 1.0  # as a share of the line's own reactance
    most_drop: float = 0.02  # p.u. across the modules, whose cores saturate beyond it

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"added": (0.0, self.most_added)}

    def declare(self, block: Any, site: Site, ends: Ends) -> Any:
        """States the device for the optimiser, and returns the factor on the line's reactance."""
        block.added = pyo.Var(bounds=(0, self.most_added), initialize=0.0)
        across = ends.near * cmath.rect(1, -math.radians(site.shift)) - ends.far
        squared_current = across.squared() / (site.r**2 + (site.x * (1 + block.added)) ** 2)
        loading = (site.x * block.added / self.most_drop) ** 2 * squared_current
        block.saturation = pyo.Constraint(expr=loading <= 1)
        return 1 + block.added

    def equivalent(self, settings: Mapping[str, Any], site: Site) -> Equivalent:
        """States the device for the power flow that checks the optimiser, and for `solved.m`."""
        return Equivalent(reactance=1 + settings["added"])

    def readings(
        self, settings: Mapping[str, Any], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """Returns the values to report, with the limits to verify."""
        far = abs(measured.voltages[1])
        current = abs(measured.s_to + 0.5j * site.b * far**2) / far
        drop = Reading(abs(site.x * settings["added"]) * current, high=self.most_drop)
        return super().readings(settings, site, measured) | {"drop": drop}


if __name__ == "__main__":
    wanted = {"kind": "dsr", "most_drop": 0.01}
    result = solve(load_study("ieee30", kinds=[SeriesReactor], devices=[wanted]))
    (device,) = result.devices
    print(
        f"{device['added']:.0%} more reactance on line {device['at']}, from "
        f"{device['size_mva']:.2f} MVA of modules, saves {result.baseline['gain']:.3f} $/h"
    )
