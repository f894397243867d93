"""Static synchronous series compensator: a series voltage in quadrature with the line's current.

    I·(r + jx) = Vf − Vt + Vse        Vse = j·k·x·I

So the power flow takes it as the reactance x·(1 − k). Only |Vse| is limited, and k is not: as the
source stops the current and reverses it, k passes through infinity. So the model's variable is Vse.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo
from pydantic import Field

from ...data.device import Device, Equivalent, Margins, Measured, Reading, Site, Value
from ...data.schema import Positive
from ..blocks import Block
from ..phasor import Phasor
from ..ports import Ends, Flows
from .shared.declared import declared_phasors
from .shared.margins import behind_shift, series_price

_SEARCHED = (-2.0, 2.0)  # the k that `compare` tries
_NO_CURRENT = 1e-30  # p.u.; it keeps k a number
_OPEN = 1e9  # a k that leaves no current to speak of, and the largest that a settings file takes


class SSSC(Device):
    """A series converter that exchanges only Mvar with its line."""

    kind = "sssc"
    effect = "flows"
    may_supply_mw: ClassVar[bool] = False
    ranges_are_limits = False
    priced_limits = (("vse", "series_limit", 2),)

    series_voltage: Positive = Field(0.1, description="The largest series source, p.u.")

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        return {"compensation": _SEARCHED}

    def declare(self, block: Any, site: Site, ends: Ends) -> Flows:
        """Declares the source's voltage, and returns the line's flows."""
        vse = Phasor.variable(block, "vse")
        near = _shifted(site, ends)
        far = ends.far
        i = _current(site, ends, vse)
        converted = vse * i.conj()

        block.lossless = pyo.Constraint(expr=converted.re == 0)
        block.series_limit = pyo.Constraint(expr=(vse / self.series_voltage).squared() <= 1)

        x = float(_compensated(site))
        k = converted.im / (x * (i.squared() + _NO_CURRENT**2))
        is_open = (near - far).squared() > _OPEN**2 * x**2 * i.squared()
        block.compensation = pyo.Expression(expr=pyo.Expr_if(is_open, _OPEN, k))
        at_near, at_far = (Phasor(0, site.b / 2 * v.squared()) for v in (ends.near, far))
        return Flows(near * i.conj() - at_near, -far * i.conj() - at_far)

    def express_compensation(self, block: Block, site: Site, ends: Ends) -> tuple[Any, Any]:
        """The numerator and the denominator of k, which are smooth where k itself is not."""
        (vse,) = declared_phasors(self, block, "vse")
        i = _current(site, ends, vse)
        return (vse * i.conj()).im / float(_compensated(site)), i.squared()

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        return Equivalent(inserted=-settings["compensation"] * _compensated(site))

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """The source's voltage, worked out from the power flow."""
        vse, _ = _measure_converter(settings, site, measured)
        return {
            "vse": Reading(abs(vse), high=self.series_voltage),
            "vse_degrees": Reading(np.angle(vse, deg=True)),
        }

    def count_sized_parts(self, site: Site) -> int:
        return int("compensation" in self.settings(site.base_mva))  # a subclass may have dropped it

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        (vse,) = declared_phasors(self, block, "vse")
        return [(vse * _current(site, ends, vse).conj()).im]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        vse, i = _measure_converter(settings, site, measured)
        return [vse * np.conj(i)]

    def promise(self, site: Site, margins: Margins) -> Value:
        near, far = behind_shift(site, margins)
        along = 1j * np.exp(1j * np.angle((near - far) / (site.r + 1j * site.x)))
        return self.series_voltage * np.abs((series_price(site, margins) * along).real)


def _shifted(site: Site, ends: Ends) -> Phasor:
    return ends.near * cmath.rect(1, -math.radians(site.shift))


def _current(site: Site, ends: Ends, vse: Phasor) -> Phasor:
    return (_shifted(site, ends) - ends.far + vse) / complex(site.r, site.x)


def _compensated(site: Site) -> Value:
    """What k is a share of: the line's reactance, or its resistance if it has none."""
    return np.where(site.x != 0, site.x, site.r)


def _measure_converter(
    settings: Mapping[str, Value], site: Site, measured: Measured
) -> tuple[Value, Value]:
    """Its source voltage and its current."""
    near, far = measured.voltages
    cancelled = settings["compensation"] * _compensated(site)
    across = near * np.exp(-1j * np.radians(site.shift)) - far
    i = across / (site.r + 1j * (site.x - cancelled))
    return 1j * cancelled * i, i
