"""The branches: their taps, flows, ratings and angle limits."""

import cmath
import math
from collections import defaultdict

import numpy as np

from ....data.study import Control
from ..branches import is_converter, section_of
from .circuit import Circuit, Flows
from .converters import converter_flows
from .devices import Fitted, behind_shifter
from .program import Linear, Solved, total
from .region import Split, control_range, control_split
from .series import series_source
from .voltages import constrain_angle

_WIDENING = 1e-9  # p.u.; the certificate itself widens only those limits that are constants


def declare_branches(c: Circuit, fitted: list[Fitted]) -> Linear:
    """Adds each branch with its devices, and returns the loss in p.u."""
    network = c.network
    taps = {tap.index: tap for tap in c.study.taps}
    losses = []
    on_line: dict[int, list[Fitted]] = defaultdict(list)
    for one in fitted:
        if one.device.on_line:
            on_line[one.site].append(one)
    for index in np.flatnonzero(network.branch_on).tolist():
        start, end = int(network.from_index[index]), int(network.to_index[index])
        near, far = c.voltage[start], c.voltage[end]
        if converters := [one for one in on_line[index] if is_converter(one.device)]:
            flows = converter_flows(c, converters[0], near, far)
        else:
            tap = taps.get(index)
            behind = _behind_tap(c, tap, near) if tap else near / float(network.tap[index])
            flows = _flows(c, index, on_line[index], behind, far)
        c.drawn[start].append(flows.drawn or flows.s_from)
        c.drawn[end].append(flows.s_to)
        losses += [flows.s_from.re, flows.s_to.re]
        _constrain_rating(c, index, flows.s_from, start)
        _constrain_rating(c, index, flows.s_to, end)
        constrain_angle(c, index)
    return total(losses)


def _constrain_rating(c: Circuit, index: int, power: Linear, bus: int) -> None:
    """Limits the power into a branch at its end on that bus."""
    rating = float(c.network.rating[index]) / c.network.base_mva
    if not math.isfinite(rating):
        return
    if c.network.is_current_rated[index]:
        # |S|² ≤ rating²·w, as a cone: (w + 1)² − (w − 1)² is 4w.
        w = c.w[bus]
        half = (rating + _WIDENING) / 2
        c.program.norm_at_most(half * (w + 1), half * (w - 1), power.re, power.im)
    else:
        c.program.norm_at_most(rating, power.re, power.im)


def _flows(c: Circuit, index: int, fitted: list[Fitted], near: Linear, far: Linear) -> Flows:
    """The flows into a π section, behind any phase shifter and with any series source."""
    r, x, b, shift = section_of(c.network, index)
    near = near * cmath.rect(1, -math.radians(shift))
    for one in fitted:
        if one.device.effect == "shift":
            near = behind_shifter(c, one, near)
    sources = [one for one in fitted if one.device.effect != "shift"]
    current = (near - far + series_source(c, sources, near, far)) / complex(r, x)
    s_from = c.lifted.product(near, current + 0.5j * b * near)
    return Flows(s_from, c.lifted.product(far, 0.5j * b * far - current))


def _behind_tap(c: Circuit, tap: Control, near: Linear) -> Linear:
    """The voltage behind a tap that may have any ratio in the region's range."""
    key = ("tap", tap.index)
    low, high = c.range_of(key, control_range(tap))
    if low == high:
        c.readers[key] = lambda _: low
        return near / low
    # The node is what the tap adds to its middle setting, scaled to the size of a voltage.
    middle = (1 / low + 1 / high) / 2
    reach = (1 / low - 1 / high) / 2
    added = c.lifted.node(0.0, c.lifted.largest(near), implied=True)
    read = c.constrain_ratio(added, near, (-1.0, 1.0))

    def ratio(solved: Solved) -> float:
        return 1 / (middle + reach * read(solved)[0])

    def split(solved: Solved) -> Split | None:
        return control_split(key, tap, (low, high), ratio(solved), read(solved)[1], c.size)

    c.readers[key] = ratio
    c.splitters.append(split)
    return middle * near + reach * added
