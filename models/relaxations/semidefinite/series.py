"""The TCSC and the SSSC: a source in series with a line, in quadrature with its current."""

import math

from ...devices import SSSC, TCSC
from ..branches import acts_as
from .circuit import Circuit
from .devices import Fitted, offer_phasors, setting_range
from .program import Linear, Solved, total
from .region import Split, halves


def series_source(c: Circuit, fitted: list[Fitted], near: Linear, far: Linear) -> Linear:
    """The voltage in series with a line: I·(r + jx) = near − far + source.

    Where sites are open, several devices may each have a source, of which at most one is not 0.
    """
    if not fitted:
        return Linear()
    line = fitted[0].device.site(c.network, fitted[0].site)
    lifted = c.lifted
    across = lifted.largest(near) + lifted.largest(far)
    sizes = [_largest_source(c, one, across) for one in fitted]
    nodes = [lifted.node(0.0, 1.0, implied=True) for _ in fitted]
    source = total(size * node for size, node in zip(sizes, nodes, strict=True))
    current = (near - far + source) / complex(line.r, line.x)
    for one, size, node in zip(fitted, sizes, nodes, strict=True):
        c.program.nonnegative((1.0 if one.share is None else one.share) - lifted.squared(node))
        if acts_as(one.device, SSSC):
            _constrain_quadrature(c, one, size * node, current)
            offer_phasors(c, one, c.voltage[int(c.network.from_index[one.site])], vse=size * node)
        elif size:
            _constrain_compensation(c, one, size * node / (1j * line.x), current)
    return source


def _largest_source(c: Circuit, fitted: Fitted, across: float) -> float:
    """The most p.u. that a device's source can have, with at most `across` over its line."""
    if acts_as(device := fitted.device, SSSC):
        return device.series_voltage
    assert acts_as(device, TCSC)
    network = c.network
    line = device.site(c.network, fitted.site)
    limits = setting_range(c, fitted, device.compensation)
    current = across / abs(complex(line.r, line.x * (1 - limits[1])))
    low, high = c.voltage_range(int(network.to_index[fitted.site]))
    rating = float(network.rating[fitted.site]) / network.base_mva
    if network.is_current_rated[fitted.site]:
        current = min(current, rating + abs(line.b) / 2 * high)
    elif low > 0:
        current = min(current, rating / low + abs(line.b) / 2 * high)
    return max(map(abs, limits)) * abs(line.x) * current


def _constrain_compensation(c: Circuit, fitted: Fitted, part: Linear, current: Linear) -> None:
    """Holds `part` to k times the current, since a TCSC's source is j·k·x·I."""
    assert acts_as(fitted.device, TCSC)
    limits = setting_range(c, fitted, fitted.device.compensation)
    read = c.constrain_ratio(part, current, limits)

    def split(solved: Solved) -> Split | None:
        value, promise = read(solved)
        return Split(("setting", fitted.number), promise, halves(limits, value))

    if fitted.share is None:
        c.device_readers["compensation", fitted.number] = lambda solved: read(solved)[0]
        if limits[0] < limits[1]:
            c.splitters.append(split)


def _constrain_quadrature(c: Circuit, fitted: Fitted, source: Linear, current: Linear) -> None:
    """Holds an SSSC's source to j·tan φ times the line's drop. Unlike k, φ has limits."""
    lifted = c.lifted
    line = fitted.device.site(c.network, fitted.site)
    c.program.zero(lifted.product(source, current).re)
    if fitted.share is not None:
        return
    key = ("setting", fitted.number)
    impedance = math.hypot(line.r, line.x)
    limits = c.range_of(key, (-math.pi / 2, math.pi / 2))
    sine = source / 1j
    cosine = impedance * current
    if key in c.region.ranges:
        one, other = (math.cos(end) * sine - math.sin(end) * cosine for end in limits)
        c.program.nonnegative(
            -lifted.product(one, other).re / (impedance * (limits[1] - limits[0]))
        )
    products = lifted.squared(sine), lifted.product(sine, cosine), lifted.squared(cosine)

    def split(solved: Solved) -> Split:
        sine_squared, both, cosine_squared = map(solved.real, products)
        hidden = (math.sqrt(max(sine_squared * cosine_squared, 0.0)) - abs(both)) / impedance
        angle = math.atan2(2 * both, cosine_squared - sine_squared) / 2
        return Split(key, c.size * hidden, halves(limits, angle))

    c.splitters.append(split)
