"""Unified power flow controller, at a line's from end.

    from ──(Vse)── k ──line── to
      │
    (Vsh)

The power flow takes it as injections at k and at the from bus. The settings are the injection at
k and the Mvar that the two add up to; their MW add up to 0, since the DC link is lossless.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.device import Equivalent, Measured, Reading, Section, Site, Value
from ..phasor import Phasor, equal, section_currents, within
from ..ports import Ends, Flows
from .shared.converters import NODE_VOLTAGE, ConverterDevice, converter_readings, declare_powers
from .shared.declared import declared_phasors


class UPFC(ConverterDevice):
    """A series converter and a shunt one, at a line's from end."""

    kind = "upfc"
    priced_limits = (("vse", "series_limit", 2), ("vsh", "shunt_limit", 2), ("vk", "k_limit", 2))

    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        names = ("series_mw", "series_mvar", "net_mvar")
        return dict.fromkeys(names, self._injection_range(base_mva))

    def declare(self, block: Any, site: Site, ends: Ends) -> Flows:
        """Declares the node's and the sources' voltages, and returns the line's flows."""
        vk = Phasor.variable(block, "vk", 1)
        vsh = Phasor.variable(block, "vsh", 1)
        vf = ends.near
        vse = Phasor.variable(block, "vse")
        jx = 1j * self.reactance
        into_line, i_to = section_currents(_line(site), vk, ends.far)
        i = (vf + vse - vk) / jx
        ish = (vsh - vf) / jx

        block.current_at_k = equal(i, into_line)
        block.dc_link = pyo.Constraint(expr=(vse * i.conj() + vsh * ish.conj()).re == 0)
        block.series_limit = within(vse, 0, self.series_voltage)
        block.shunt_limit = within(vsh, *self.shunt_voltage)
        block.k_limit = within(vk, *NODE_VOLTAGE)

        at_k = self._injection(vk, vse)
        at_from = vf * ish.conj() - self._injection(vf, vse)
        declare_powers(block, site.base_mva, series=at_k, net=at_k + at_from)
        s_from = vk * i.conj()
        return Flows(s_from, ends.far * i_to.conj(), supplied=s_from - vf * (i - ish).conj())

    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        at_from, at_k = _injections(settings, site)
        sections = (Section(0.0, self.reactance), _line(site))
        return Equivalent(injection=at_from, sections=sections, node_injections=(at_k,), metered=1)

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """The sources' voltages and powers, worked out from the power flow's nodes."""
        vf, vk, _ = measured.voltages
        base = site.base_mva
        (vse, i), (vsh, ish) = self._measure_converters(*_injections(settings, site), measured)
        return {
            "p_mw": Reading(base * measured.s_from.real),
            "q_mvar": Reading(base * measured.s_from.imag),
            "vse": Reading(abs(vse), high=self.series_voltage),
            "vse_degrees": Reading(np.angle(vse, deg=True)),
            "vsh": Reading(abs(vsh), *self.shunt_voltage),
            "vsh_degrees": Reading(np.angle(vsh, deg=True)),
            "vk": Reading(abs(vk), *NODE_VOLTAGE),
            "shunt_mvar": Reading(base * (vf * np.conj(ish)).imag),
            **converter_readings(base, series=vse * np.conj(i), shunt=vsh * np.conj(ish)),
        }

    def count_sized_parts(self, site: Site) -> int:
        return 2 if self._has_nodes(1, site) else 0

    def express_sized_parts(self, block: Any, site: Site, ends: Ends) -> list[Any]:
        vk, vse, vsh = declared_phasors(self, block, "vk", "vse", "vsh")
        i, ish = ((v / (1j * self.reactance)) for v in (ends.near + vse - vk, vsh - ends.near))
        return [vse * i.conj(), vsh * ish.conj()]

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        form = self.equivalent(settings, site)
        converters = self._measure_converters(form.injection, form.node_injections[0], measured)
        return [source * np.conj(current) for source, current in converters]

    def _measure_converters(
        self, at_from: Value, at_k: Value, measured: Measured
    ) -> list[tuple[Value, Value]]:
        """The source voltage and the current of the series converter, then of the shunt one."""
        vf, vk, _ = measured.voltages
        vse = self._source(vk, at_k)
        jx = 1j * self.reactance
        vsh = vf + vse + self._source(vf, at_from)
        return [(vse, (vf + vse - vk) / jx), (vsh, (vsh - vf) / jx)]


def _line(site: Site) -> Section:
    return Section(site.r, site.x, site.b, site.shift)


def _injections(settings: Mapping[str, Value], site: Site) -> tuple[Value, Value]:
    """The powers into the from bus and into k, in p.u."""
    at_k = (settings["series_mw"] + 1j * settings["series_mvar"]) / site.base_mva
    return 1j * settings["net_mvar"] / site.base_mva - at_k, at_k
