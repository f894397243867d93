"""The sizes of the devices in a power flow. `models/sizing.py` states them for the optimiser."""

import cmath
import math
from collections.abc import Mapping

import numpy as np

from ...data.device import Device, Equivalent, Measured, Site, Value
from ...data.network import Network
from ...data.study import Study
from .circuit import Chain
from .solved import SolvedFlow


def device_sizes(study: Study, flow: SolvedFlow) -> list[tuple[float, ...]]:
    """For each device of the first member, the MVA of each of its converters."""
    network = study.network
    sizes = []
    for placed, chain in zip(flow.settings.devices, flow.circuit.chains, strict=True):
        device = placed.device
        index = int(np.ravel(placed.index)[0])
        settings = {name: float(np.ravel(value)[0]) for name, value in placed.settings.items()}
        measured = _measured(network, flow, device, index, chain)
        powers = converter_powers(device, settings, device.site(network, index), measured)
        sizes.append(tuple(float(network.base_mva * abs(power)) for power in powers))
    return sizes


def converter_powers(
    device: Device, settings: Mapping[str, Value], site: Site, measured: Measured
) -> list[Value]:
    """The power in p.u. by which each of a device's converters is sized."""
    if device.count_sized_parts(site):
        return device.measure_sized_parts(settings, site, measured)
    form = device.equivalent(settings, site)
    near = abs(measured.voltages[0])
    if device.effect == "susceptance":
        return [given_to_bus(form, near) / near**2]
    if device.effect == "injection":
        return [given_to_bus(form, near) / near]
    if device.is_wire:
        return [(form.rating - 1) * site.rating if device.effect == "rating" else 0.0]
    if device.effect == "shift":
        return [2 * np.sin(np.radians(_added_shift(form, site)) / 2) * measured.s_from]
    current, source = _series_source(site, measured)
    if device.effect == "reactance":
        return [_added_reactance(form, site) * abs(current) ** 2]
    drawn = _into_first_section(form, measured) - given_to_bus(form, near)
    plain = _behind_shift(site, measured) * current.conjugate() - 0.5j * site.b * near**2
    return [source * current.conjugate(), drawn - plain]


def _measured(
    network: Network, flow: SolvedFlow, device: Device, index: int, chain: Chain
) -> Measured:
    """The voltages along a device, and the flows into its line, in the first member."""
    voltages = tuple(flow.nodes[0, node[0]] for node in chain.nodes)
    if not device.on_line:
        return Measured(voltages)
    return Measured(voltages, *(s[0, index] / network.base_mva for s in (flow.s_from, flow.s_to)))


def given_to_bus(form: Equivalent, voltage: float) -> complex:
    """The complex power, in p.u., that a device gives to its bus at that voltage."""
    return form.injection + 1j * voltage * (form.reactive_current + voltage * form.susceptance)


def _added_shift(form: Equivalent, site: Site) -> float:
    return sum(part.shift for part in form.sections) - site.shift if form.sections else form.shift


def _added_reactance(form: Equivalent, site: Site) -> float:
    if form.sections:
        return sum(part.x for part in form.sections) - site.x
    return (form.reactance - 1) * site.x + form.inserted


def _behind_shift(site: Site, measured: Measured) -> complex:
    return measured.voltages[0] * cmath.rect(1, -math.radians(site.shift))


def _series_source(site: Site, measured: Measured) -> tuple[complex, complex]:
    """The plain line's series current, as its to end has it, and the source that would drive it."""
    far = measured.voltages[-1]
    current = 0.5j * site.b * far - (measured.s_to / far).conjugate()
    return current, current * complex(site.r, site.x) - (_behind_shift(site, measured) - far)


def _into_first_section(form: Equivalent, measured: Measured) -> complex:
    """The power that leaves the from bus, where the line's own from end may not be."""
    if not form.sections:
        return measured.s_from
    r, x, b, shift = form.sections[0]
    near, beyond = measured.voltages[:2]
    series = (near - beyond * np.exp(1j * np.radians(shift))) / (r + 1j * x)
    return near * np.conj(series + 0.5j * b * near)
