"""What the parts of the relaxation are written on, and the convex hulls that they share."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....data.study import Study
from ..convex_terms import NoBound
from .lifted import Lifted
from .program import Linear, Program, Range, Solved
from .region import Key, Region, Splitter

Reader = Callable[[Solved], complex]


class Flows(NamedTuple):
    """The powers at a branch's ends."""

    s_from: Linear  # into the line at its two ends, where the rating holds
    s_to: Linear
    drawn: Linear | None = None  # from the from bus, if that is not `s_from`


class Circuit:
    """The conic program of one region as it is being written, with the grid's voltages in it."""

    def __init__(self, study: Study, region: Region, size: float) -> None:
        """`size` is roughly that of the objective."""
        self.study = study
        self.network = study.network
        self.region = region
        self.size = size
        self.program = Program()
        self.lifted = Lifted(self.program)
        self.drawn: dict[int, list[Linear]] = defaultdict(list)  # by bus, the power that leaves it
        self.splitters: list[Splitter] = []
        # How to read a start for Ipopt. A device's parts go by its number and their Pyomo names.
        self.readers: dict[Key, Reader] = {}
        self.device_readers: dict[Key, Reader] = {}
        self.across: dict[int, Linear] = {}  # Vf·Vt*, by branch
        buses = np.flatnonzero(self.network.bus_on).tolist()
        self.voltage = {bus: self.lifted.node(*self.voltage_range(bus)) for bus in buses}
        self.w = {bus: self.lifted.squared(voltage) for bus, voltage in self.voltage.items()}
        self._sizes: dict[int, Linear] = {}

    def range_of(self, key: Key, whole: Range) -> Range:
        """The region's range for `key`, or `whole` where the region does not narrow it."""
        return self.region.ranges.get(key, whole)

    def voltage_range(self, bus: int) -> Range:
        buses = self.network.buses
        if not math.isfinite(buses.vmax[bus]):
            raise NoBound(f"bus {buses.number[bus]} has no upper voltage limit")
        whole = max(float(buses.vmin[bus]), 0.0), float(buses.vmax[bus])
        return self.range_of(("voltage", bus), whole)

    def magnitude(self, bus: int) -> Linear:
        """|V|, between √w and its chord."""
        if bus not in self._sizes:
            low, high = self.voltage_range(bus)
            w = self.w[bus]
            size = self._sizes[bus] = self.program.variable(low, high, implied=True)
            self.program.norm_at_most(w + 1, w - 1, 2 * size)
            self.program.nonnegative((low + high) * size - w - low * high)
        return self._sizes[bus]

    def multiple(self, amount: Linear, limits: Range) -> Linear:
        """Any multiple, within the limits, of an amount that is not negative."""
        low, high = limits
        if low == high:
            return low * amount
        ends = [factor * end for factor in limits for end in self.program.span(amount)]
        value = self.program.variable(min(ends), max(ends), implied=True)
        self.program.nonnegative(value - low * amount)
        self.program.nonnegative(high * amount - value)
        return value

    def constrain_ratio(
        self, one: Linear, other: Linear, limits: Range
    ) -> Callable[[Solved], tuple[float, float]]:
        """Holds the phasor `one` to a real multiple of `other`, within the limits.

        Returns how to read that multiple, and what the rest of `one` is worth to the objective.
        """
        low, high = limits
        lifted = self.lifted
        one_squared = lifted.squared(one)
        both = lifted.product(one, other)
        other_squared = lifted.squared(other)
        self.program.zero(both.im)
        row = self.program.nonnegative(
            (low + high) * both.re - one_squared - low * high * other_squared
        )

        def read(solved: Solved) -> tuple[float, float]:
            ratio = solved.real(both) / max(solved.real(other_squared), 1e-12)
            stray = solved.real(one_squared) - ratio * solved.real(both)
            return min(max(ratio, low), high), solved.prices[row] * stray

        return read

    def constrain_wedge(self, product: Linear, radians: Range) -> None:
        """Holds a product's angle within limits that are less than π apart."""
        low, high = radians
        if low == high:
            self.program.zero((product * cmath.rect(1, -low)).im)
        else:
            self.program.nonnegative((product * cmath.rect(1, -low)).im)
            self.program.nonnegative(-(product * cmath.rect(1, -high)).im)
