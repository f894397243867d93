"""The UPFC and the C-UPFC. Their sources are linear in a few added nodes, so all is quadratic."""

import cmath
import math

from ...devices import CUPFC, UPFC
from ...devices.shared.converters import NODE_VOLTAGE, ConverterDevice
from ..branches import acts_as
from .circuit import Circuit, Flows
from .devices import Fitted, offer_phasors
from .program import Linear


def converter_flows(c: Circuit, fitted: Fitted, near: Linear, far: Linear) -> Flows:
    """Adds a UPFC or a C-UPFC between two voltages, and returns its line's flows."""
    if acts_as(device := fitted.device, CUPFC):
        return _cupfc(c, fitted, device, near, far)
    assert acts_as(device, UPFC)
    return _upfc(c, fitted, device, near, far)


def _series_current(c: Circuit, device: ConverterDevice, beyond: float, charging: float) -> Linear:
    """A new phasor for the current in a section that meets a series converter.

    The converter's other side is at most at `beyond` p.u.
    """
    x = device.reactance
    most = NODE_VOLTAGE[1]
    drop = most + beyond + device.series_voltage + x * abs(charging) * most
    return c.lifted.node(0.0, drop, implied=True) / x


def _upfc(c: Circuit, fitted: Fitted, device: UPFC, vf: Linear, vt: Linear) -> Flows:
    lifted = c.lifted
    line = device.site(c.network, fitted.site)
    jx = 1j * device.reactance
    delay = cmath.rect(1, math.radians(line.shift))
    charging = line.b / 2
    series = _series_current(c, device, lifted.largest(vf), charging)
    vsh = lifted.node(*device.shunt_voltage)
    vk = (vt + complex(line.r, line.x) * series) * delay
    i = series * delay + 1j * charging * vk
    ish = (vsh - vf) / jx
    vse = vk + jx * i - vf

    c.program.zero((lifted.product(vse, i) + lifted.product(vsh, ish)).re)
    lifted.within(vse / device.series_voltage, 0, 1)
    lifted.within(vk, *NODE_VOLTAGE)
    offer_phasors(c, fitted, vf, vk=vk, vse=vse, vsh=vsh)
    s_to = lifted.product(vt, 1j * charging * vt - series)
    return Flows(lifted.product(vk, i), s_to, lifted.product(vf, i - ish))


def _cupfc(c: Circuit, fitted: Fitted, device: CUPFC, vf: Linear, vt: Linear) -> Flows:
    lifted = c.lifted
    line = device.site(c.network, fitted.site)
    jx = 1j * device.reactance
    half = complex(line.r, line.x) / 2
    charging = line.b / 4
    near = vf * cmath.rect(1, -math.radians(line.shift))
    first, second = (
        _series_current(c, device, device.midpoint_voltage[1], charging) for _ in range(2)
    )
    vj = lifted.node(*device.midpoint_voltage)
    vk = near - half * first
    vn = vt + half * second
    i1 = first - 1j * charging * vk
    i2 = second + 1j * charging * vn
    vs = vk - vj - jx * i1
    vr = vn - vj + jx * i2
    vsh = vj + jx * (i2 - i1)

    c.program.zero((lifted.product(vk, i1) - lifted.product(vn, i2)).re)  # the DC link
    for source in (vs, vr):
        lifted.within(source / device.series_voltage, 0, 1)
    lifted.within(vsh, *device.shunt_voltage)
    lifted.within(vk, *NODE_VOLTAGE)
    lifted.within(vn, *NODE_VOLTAGE)
    offer_phasors(c, fitted, vf, vk=vk, vj=vj, vn=vn, vs=vs, vr=vr, vsh=vsh)
    s_from = lifted.product(near, first + 1j * charging * near)
    return Flows(s_from, lifted.product(vt, 1j * charging * vt - second))
