"""Your own kind of device: a STATCOM, whose limit is on its current.

Run it with `python examples/own_device.py`.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from factsopf.models.devices import Device, Ends, Equivalent, Measured, Phasor, Reading, Site
from factsopf.studies import load_study, solve


class STATCOM(Device):
    kind = "statcom"
    effect = "injection"

    rated_mvar: float = 10.0  # at 1 p.u.; each field is a rating that a study may set

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"mvar": (-1.1 * self.rated_mvar, 1.1 * self.rated_mvar)}

    def declare(self, block: Any, site: Site, ends: Ends) -> Phasor:
        """For the optimiser: the power injected into the bus, in p.u."""
        most = self.rated_mvar / site.base_mva
        block.current = pyo.Var(bounds=(-most, most), initialize=0.0)
        reactive = ends.near.re * block.current  # angles count from this bus's
        block.mvar = pyo.Expression(expr=site.base_mva * reactive)
        return Phasor(0, reactive)

    def equivalent(self, settings: Mapping[str, Any], site: Site) -> Equivalent:
        """For the power flow that checks the optimiser, and for `solved.m`."""
        return Equivalent(injection=1j * settings["mvar"] / site.base_mva)

    def readings(
        self, settings: Mapping[str, Any], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """What to report, and the limits to verify."""
        current = settings["mvar"] / site.base_mva / abs(measured.voltages[0])
        most = self.rated_mvar / site.base_mva
        return {"current": Reading(current, -most, most)}


if __name__ == "__main__":
    study = load_study("ieee30", kinds=[STATCOM], devices=[{"kind": "statcom", "rated_mvar": 8}])
    result = solve(study)
    (device,) = result.devices
    print(
        f"{device['mvar']:.2f} Mvar at bus {device['at']} saves {result.baseline['gain']:.3f} $/h"
    )
