"""Centre-node unified power flow controller, after Alhejji et al. (2020).

    from ──half line── k ──(Vs)── j ──(Vr)── n ──half line── to
                                  │
                                (Vsh)

The power flow takes it as injections at k, j and n. Unlike flow set-points, those are free on a
radial line too. The settings are the injections at k and n, and the Mvar that the three add up to;
their MW add up to 0, since the DC link is lossless.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from pydantic import Field

from ...data.device import Equivalent, Measured, Reading, Section, Site, Value
from ...data.schema import PositiveRange
from ..phasor import Phasor, equal, section_currents, within
from ..ports import Ends, Flows
from .shared.converters import NODE_VOLTAGE, ConverterDevice, converter_readings, declare_powers
from .shared.declared import declared_phasors


class CUPFC(ConverterDevice):
    """Two series converters and a shunt one, at the middle of a line."""

    kind = "cupfc"
    priced_limits = (
        ("vs", "sending_limit", 2),
        ("vr", "receiving_limit", 2),
        ("vsh", "shunt_limit", 2),
        ("vj", "midpoint_limit", 2),
        ("vk", "k_limit", 2),
        ("vn", "n_limit", 2),
    )

    midpoint_voltage: PositiveRange = Field(
        (0.9, 1.1), description="The range of the midpoint's voltage, p.u."
    )

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        names = ("sending_mw", "sending_mvar", "receiving_mw", "receiving_mvar", "net_mvar")
        return dict.fromkeys(names, self._injection_range(base_mva))

    def declare(self, block: Any, site: Site, ends: Ends) -> Flows:
        """Declares the nodes' and the sources' voltages, and returns the line's flows."""
        start = cmath.rect(1, -math.radians(site.shift))  # they lie behind the line's shift
        vk, vj, vn, vsh = (Phasor.variable(block, v, start) for v in ("vk", "vj", "vn", "vsh"))
        vs = Phasor.variable(block, "vs")
        vr = Phasor.variable(block, "vr")
        jx = 1j * self.reactance
        first, second = _halves(site)
        i_from, into_first = section_currents(first, ends.near, vk)
        into_second, i_to = section_currents(second, vn, ends.far)
        i1 = (vk - vj - vs) / jx
        i2 = (vj + vr - vn) / jx
        ish = (vsh - vj) / jx

        block.current_at_k = equal(-into_first, i1)
        block.current_at_j = equal(i1 + ish, i2)
        block.current_at_n = equal(i2, into_second)
        block.dc_link = pyo.Constraint(
            expr=(vr * i2.conj() - vs * i1.conj() + vsh * ish.conj()).re == 0
        )
        block.sending_limit = within(vs, 0, self.series_voltage)
        block.receiving_limit = within(vr, 0, self.series_voltage)
        block.shunt_limit = within(vsh, *self.shunt_voltage)
        block.midpoint_limit = within(vj, *self.midpoint_voltage)
        block.k_limit = within(vk, *NODE_VOLTAGE)
        block.n_limit = within(vn, *NODE_VOLTAGE)

        at_k = self._injection(vk, vs)
        at_n = self._injection(vn, vr)
        at_j = vj * ish.conj() - self._injection(vj, vs + vr)
        declare_powers(block, site.base_mva, sending=at_k, receiving=at_n, net=at_k + at_j + at_n)
        return Flows(ends.near * i_from.conj(), ends.far * i_to.conj())

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        first, second = _halves(site)
        converter = Section(0.0, self.reactance)
        sections = (first, converter, converter, second)
        return Equivalent(sections=sections, node_injections=_injections(settings, site))

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """The sources' voltages and powers, worked out from the power flow's nodes."""
        _, vk, vj, vn, _ = measured.voltages
        injections = _injections(settings, site)
        base = site.base_mva
        (vs, i1), (vr, i2), (vsh, ish) = self._measure_converters(injections, measured)
        sending, receiving, shunt = (v * np.conj(i) for v, i in ((-vs, i1), (vr, i2), (vsh, ish)))
        return {
            "psp_mw": Reading(base * (vk * np.conj(i1)).real),
            "qs_mvar": Reading(base * measured.s_from.imag),
            "qr_mvar": Reading(-base * measured.s_to.imag),
            "vj": Reading(abs(vj), *self.midpoint_voltage),
            "vs": Reading(abs(vs), high=self.series_voltage),
            "vs_degrees": Reading(np.angle(vs, deg=True)),
            "vr": Reading(abs(vr), high=self.series_voltage),
            "vr_degrees": Reading(np.angle(vr, deg=True)),
            "vsh": Reading(abs(vsh), *self.shunt_voltage),
            "vsh_degrees": Reading(np.angle(vsh, deg=True)),
            "vk": Reading(abs(vk), *NODE_VOLTAGE),
            "vn": Reading(abs(vn), *NODE_VOLTAGE),
            "shunt_mvar": Reading(base * (vj * np.conj(ish)).imag),
            **converter_readings(base, sending=sending, receiving=receiving, shunt=shunt),
        }

    def count_sized_parts(self, site: Site) -> int:
        return 3 if self._has_nodes(3, site) else 0

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        vk, vj, vn, vs, vr, vsh = declared_phasors(self, block, "vk", "vj", "vn", "vs", "vr", "vsh")
        drops = ((vs, vk - vj - vs), (vr, vj + vr - vn), (vsh, vsh - vj))
        return [source * (drop / (1j * self.reactance)).conj() for source, drop in drops]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        injections = self.equivalent(settings, site).node_injections
        return [v * np.conj(i) for v, i in self._measure_converters(injections, measured)]

    def _measure_converters(
        self, injections: tuple[Value, ...], measured: Measured
    ) -> list[tuple[Value, Value]]:
        """The source voltage and the current of the sending, receiving and shunt converters."""
        _, vk, vj, vn, _ = measured.voltages
        at_k, _, at_n = injections
        vs = self._source(vk, at_k)
        vr = self._source(vn, at_n)
        jx = 1j * self.reactance
        i1 = (vk - vj - vs) / jx
        i2 = (vj + vr - vn) / jx
        return [(vs, i1), (vr, i2), (vj + jx * (i2 - i1), i2 - i1)]


def _halves(site: Site) -> tuple[Section, Section]:
    half = Section(site.r / 2, site.x / 2, site.b / 2)
    return half._replace(shift=site.shift), half


def _injections(settings: Mapping[str, Value], site: Site) -> tuple[Value, Value, Value]:
    """The powers into k, j and n, in p.u."""
    at_k = (settings["sending_mw"] + 1j * settings["sending_mvar"]) / site.base_mva
    at_n = (settings["receiving_mw"] + 1j * settings["receiving_mvar"]) / site.base_mva
    return at_k, 1j * settings["net_mvar"] / site.base_mva - at_k - at_n, at_n
