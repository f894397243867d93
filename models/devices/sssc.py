"""Static synchronous series compensator: a series voltage in quadrature with the line's current.

    I·(r + jx) = Vf − Vt + Vse        Vse = j·k·x·I

So the power flow takes it as the reactance x·(1 − k). Only |Vse| is limited, and k is not: as the
source stops the current and reverses it, k passes through infinity. The model therefore has an
angle in its place, with I = u·cos(angle) and Vse = j·X·u·sin(angle), which is smooth there.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Measured, Reading, Site, Value
from ...data.schema import Positive
from ..phasor import Phasor, equal
from ..ports import Ends, Flows
from .shared.declared import declared
from .shared.margins import behind_shift, series_price

_SEARCHED = (-2.0, 2.0)  # the k that `compare` tries
_SCALE = 3.0  # X, p.u. Ipopt fails more often with one as small as a line's own reactance
_OPEN = 1e9  # a k that leaves no current to speak of, and the largest that a settings file takes


class SSSC(Device):
    kind = "sssc"
    effect = "flows"

    series_voltage: Positive = Field(0.1, description="The largest series source, p.u.")

    @property
    def may_supply_mw(self) -> bool:
        return False

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"compensation": _SEARCHED}

    def declare(self, block: Any, site: Site, ends: Ends) -> Flows:
        u = Phasor.variable(block, "u")
        block.angle = pyo.Var(initialize=0.0)  # any bound would be a false local optimum
        sin, cos = pyo.sin(block.angle), pyo.cos(block.angle)
        i, vse = u * Phasor(cos), u * Phasor(0, _SCALE * sin)
        near, far = ends.near * cmath.rect(1, -math.radians(site.shift)), ends.far

        block.drop = equal(i * complex(site.r, site.x), near - far + vse)
        block.series_limit = pyo.Constraint(expr=(vse / self.series_voltage).squared() <= 1)

        k = _SCALE / float(_compensated(site)) * sin / cos
        block.compensation = pyo.Expression(expr=pyo.Expr_if(abs(k) <= _OPEN, k, _OPEN))
        at_near, at_far = (Phasor(0, site.b / 2 * v.squared()) for v in (ends.near, far))
        return Flows(near * i.conj() - at_near, -far * i.conj() - at_far)

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(inserted=-settings["compensation"] * _compensated(site))

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        vse, _ = _measure_converter(settings, site, measured)
        return {
            "vse": Reading(abs(vse), high=self.series_voltage),
            "vse_degrees": Reading(np.angle(vse, deg=True)),
        }

    def count_sized_parts(self, site: Site) -> int:
        return int("compensation" in self.settings(site.base_mva))  # a subclass may have dropped it

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        u, angle = declared(self, block, "u", "angle")
        return [_SCALE / 2 * pyo.sin(2 * angle) * Phasor(u["re"], u["im"]).squared()]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        vse, i = _measure_converter(settings, site, measured)
        return [vse * np.conj(i)]

    def promise(self, site: Site, margins: Margins) -> Value:
        near, far = behind_shift(site, margins)
        along = 1j * np.exp(1j * np.angle((near - far) / (site.r + 1j * site.x)))
        return self.series_voltage * np.abs((series_price(site, margins) * along).real)


def _compensated(site: Site) -> Value:
    """What k is a share of: the line's reactance, or its resistance if it has none."""
    return np.where(site.x != 0, site.x, site.r)


def _measure_converter(
    settings: Mapping[str, Value], site: Site, measured: Measured
) -> tuple[Value, Value]:
    """Its source voltage and its current."""
    (near, far), cancelled = measured.voltages, settings["compensation"] * _compensated(site)
    across = near * np.exp(-1j * np.radians(site.shift)) - far
    i = across / (site.r + 1j * (site.x - cancelled))
    return 1j * cancelled * i, i
