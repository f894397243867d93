"""The angles across branches, and the voltages that a solution suggests: exact if W has rank 1."""

import cmath
import math
from collections import defaultdict

import numpy as np

from ....data.network import REFERENCE, Complexes
from ..angle_cuts import lifted_cuts
from .circuit import Circuit
from .program import Range, Solved
from .region import Split, halves

_NOISE = 3e-6  # p.u.


def constrain_angle(c: Circuit, index: int) -> None:
    """Holds a branch to its angle limits, unless they are half a turn or more apart.

    Such limits enclose nothing convex.
    """
    start, end = _ends(c, index)
    product = c.across[index] = c.lifted.product(c.voltage[start], c.voltage[end])
    low, high = _angle_range(c, index)
    if high - low < math.pi:
        c.constrain_wedge(product, (low, high))
        ranges = c.voltage_range(start), c.voltage_range(end)
        for cut in lifted_cuts(product, (low, high), c.w[start], c.w[end], *ranges):
            c.program.nonnegative(cut)


def _ends(c: Circuit, index: int) -> tuple[int, int]:
    return int(c.network.from_index[index]), int(c.network.to_index[index])


def _angle_range(c: Circuit, index: int) -> Range:
    """A branch's angle limits in radians, within the turn on which the power flow reads it."""
    centre = c.network.angle_centre[index]
    low, high = c.network.angle_limits
    whole = max(low[index], centre - 180), min(high[index], centre + 180)
    return c.range_of(("angle", index), (math.radians(whole[0]), math.radians(whole[1])))


def rank_split(c: Circuit, solved: Solved, price: float) -> Split | None:
    """Cuts the region at the branch whose product is furthest from rank one.

    It cuts the widest of that branch's angle and its two voltages. It promises the power that the
    branch can hide, at that `price` for 1 p.u.
    """
    table = c.network.branches

    def hidden(index: int) -> float:
        squares = math.prod(max(solved.real(c.w[bus]), 0.0) for bus in _ends(c, index))
        slack = math.sqrt(squares) - abs(solved.of(c.across[index]))
        return slack / math.hypot(table.r[index], table.x[index])

    if (index := max(c.across, key=hidden, default=None)) is None or hidden(index) < _NOISE:
        return None
    low, high = limits = _angle_range(c, index)
    middle = (low + high) / 2
    angle = middle + cmath.phase(solved.of(c.across[index]) * cmath.rect(1, -middle))
    choices = [(("angle", index), limits, angle)] + [
        (("voltage", bus), c.voltage_range(bus), math.sqrt(max(solved.real(c.w[bus]), 0.0)))
        for bus in _ends(c, index)
    ]
    key, limits, value = max(choices, key=lambda choice: choice[1][1] - choice[1][0])
    return Split(key, price * hidden(index), halves(limits, value))


def nearest_voltages(c: Circuit, solved: Solved) -> Complexes:
    """The voltages that a solution suggests, by bus index.

    The angles add up along a tree from the reference buses.
    """
    network = c.network
    steps = defaultdict(list)
    for index, product in c.across.items():
        start, end = _ends(c, index)
        across = cmath.phase(solved.of(product))
        steps[start].append((end, -across))
        steps[end].append((start, across))
    reached = np.flatnonzero(network.buses.type == REFERENCE).tolist()
    angles = {bus: math.radians(network.buses.va[bus]) for bus in reached}
    for bus in reached:
        for other, step in steps[bus]:
            if other not in angles:
                angles[other] = angles[bus] + step
                reached.append(other)
    voltages = np.ones(len(network.buses), complex)
    for bus, w in c.w.items():
        voltages[bus] = cmath.rect(math.sqrt(max(solved.real(w), 1e-6)), angles.get(bus, 0.0))
    return voltages
