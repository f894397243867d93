"""The sizes of devices in one state, as expressions in p.u. `solvers/flow/sizes.py` checks them.

A part is a real expression whose absolute value is the size, or a Phasor whose magnitude is.
Nothing here adds a component to the model.
"""

import cmath
import math
from typing import Any

import pyomo.core as pyo

from ..data.device import Device, Site, Storage
from ..data.network import Network
from .blocks import Block, StateBlock
from .phasor import Phasor
from .ports import Ends, ends_of, site_key

_SMOOTHING = 1e-10  # under a root, whose slope at 0 is infinite


def part_count(device: Device, network: Network, index: int) -> int:
    """How many sizes a device has: as many as its kind states, or else as its effect has."""
    if isinstance(device, Storage):
        return 2
    stated = device.count_sized_parts(device.site(network, index))
    return stated or (2 if device.effect == "flows" else 1)


def sized_parts(
    m: StateBlock, network: Network, device: Device, index: int, block: Block
) -> list[Any]:
    """The powers by which a device is sized. Its `block` must be attached to the state `m`."""
    site = device.site(network, index)
    key = site_key(network, device, index)
    ends = ends_of(m, network, device, index)
    if device.count_sized_parts(site):
        return device.express_sized_parts(block, site, ends)
    if device.effect == "susceptance":
        return [m.added_susceptance[key]]
    if device.effect == "injection":
        return [Phasor(m.added_p[key] / m.vm[key], m.added_q[key] / m.vm[key])]
    if device.effect == "rating":
        return [site.rating * m.added_rating[key]]
    if device.effect == "circuits":
        return []  # it is built whole, or not at all
    sent = Phasor(m.p_from[key], m.q_from[key])
    near = ends.near.re
    if device.effect == "reactance":
        squared_current = _past_charging(sent, site, near).squared() / near**2
        return [-site.x * m.added_reactance[key] * squared_current]
    if device.effect == "shift":
        return [2 * pyo.sin(m.added_shift[key] / 2) * pyo.sqrt(sent.squared() + _SMOOTHING)]
    drawn = sent - Phasor(m.supplied_p[key], m.supplied_q[key])
    far = m.vm[int(network.branches.to_bus[index])]
    at_far = _past_charging(Phasor(m.p_to[key], m.q_to[key]), site, far)
    current = -at_far.conj() * ends.far * Phasor(1 / far**2)
    return _series_and_shunt(site, ends, current, _past_charging(drawn, site, near))


def _past_charging(power: Phasor, site: Site, voltage: Any) -> Phasor:
    """What goes on into the line's impedance, of the power into one of its ends."""
    return power + Phasor(0, site.b / 2 * voltage**2) if site.b else power


def _series_and_shunt(site: Site, ends: Ends, current: Phasor, drawn: Phasor) -> list[Phasor]:
    """The series source that drives this current, and the rest of what the from bus gives."""
    behind = ends.near * cmath.rect(1, -math.radians(site.shift))
    source = current * complex(site.r, site.x) - behind + ends.far
    return [source * current.conj(), drawn - behind * current.conj()]
