"""The limits that hold after an outage, kind by kind: their values, and what moves them."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ....data.derived.capability import capability_edges
from ....data.derived.ratings import worse_end
from ....data.limit_kinds import LimitKind
from ....data.network import Floats
from ....data.security.quantities import Form
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows

_NEAR_RATING = 0.1  # of it
_NEAR_VOLTAGE, _NEAR_POWER = 0.01, 0.05  # p.u.
_LEAST_RADIUS = 1e-3  # p.u.; the limit on a smaller power is taken to curve no more sharply


class Name(NamedTuple):
    kind: str
    where: str
    unit: str


class Measures(NamedTuple):
    """[outage, item], in the limits' own unit. The value is NaN for what is out."""

    value: Floats
    low: Any
    high: Any


class Slope(NamedTuple):
    """How the excess over a limit changes, in p.u.: by `along`, plus the square of `across`."""

    along: Form
    across: Form | None = None


class Monitor(ABC):
    """Like limits on `count` items. `scale` and `near` are numbers, or arrays by item."""

    count: int
    scale: Any = 1.0  # how many of its unit make 1 p.u.
    near: Any = np.inf  # p.u.; a limit with more room than this gets no cut

    def __init__(self, engine: OutageEngine) -> None:
        self._engine = engine
        self._network = engine.study.network
        self._numbers = engine.quantities

    @abstractmethod
    def name(self, item: int) -> Name: ...

    @abstractmethod
    def measure(self, flows: OutageFlows, action: Any) -> Measures: ...

    @abstractmethod
    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        """Of the value, in the first of the flows."""


def magnitude_slope(value: complex, real: Form, imaginary: Form) -> Slope:
    """Of the magnitude of a complex power in p.u., given the forms of its two parts."""
    turn = value / abs(value) if value else 1 + 0j
    bend = (2 * max(abs(value), _LEAST_RADIUS)) ** -0.5
    numbers = real.keys() | imaginary.keys()
    turned = {k: complex(real.get(k, 0), imaginary.get(k, 0)) / turn for k in sorted(numbers)}
    return Slope(
        {k: w.real for k, w in turned.items()}, {k: bend * w.imag for k, w in turned.items()}
    )


class Ratings(Monitor):
    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        self.count = len(self._network.branches)
        self.scale = self._network.base_mva
        rating = self._network.rating
        self.near = np.where(np.isfinite(rating), _NEAR_RATING * rating / self.scale, 0.0)

    def name(self, item: int) -> Name:
        return Name(LimitKind.FLOW, self._network.describe_branch(item), "MVA")

    def measure(self, flows: OutageFlows, action: Any) -> Measures:
        mva, most = worse_end(self._network, flows.s_from, flows.s_to, flows.voltage)
        return Measures(mva, -np.inf, most)

    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        network = self._network
        numbers = self._numbers
        # MVA that the limit gains for each p.u. of voltage.
        by_voltage = network.rating[item] if network.is_current_rated[item] else 0.0
        ends = (
            (flows.s_from[0, item], numbers.p_from, numbers.q_from, network.from_index[item]),
            (flows.s_to[0, item], numbers.p_to, numbers.q_to, network.to_index[item]),
        )
        power, p, q, bus = max(
            ends, key=lambda end: abs(end[0]) - by_voltage * abs(flows.voltage[0, end[3]])
        )
        slope = magnitude_slope(power / self.scale, {p[item]: 1.0}, {q[item]: 1.0})
        if by_voltage:
            slope.along[numbers.vm[bus]] = -by_voltage / self.scale
        return slope


class Voltages(Monitor):
    near = _NEAR_VOLTAGE

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        self.count = len(self._network.buses)

    def name(self, item: int) -> Name:
        return Name(LimitKind.VOLTAGE, f"bus {self._network.buses.number[item]}", "p.u.")

    def measure(self, flows: OutageFlows, action: Any) -> Measures:
        size = np.abs(flows.voltage)
        buses = self._network.buses
        return Measures(np.where(size > 0, size, np.nan), buses.vmin, buses.vmax)

    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        return Slope({self._numbers.vm[item]: 1.0})


class Reserves(Monitor):
    """The MW that each island's units could still drop, and still add."""

    near = _NEAR_POWER

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        self._island = engine.assembler.island
        self.count = 2 * (self._island.max() + 1)
        self.scale = self._network.base_mva

    def name(self, item: int) -> Name:
        island, is_upward = divmod(item, 2)
        bus = self._network.buses.number[np.argmax(self._island == island)]
        where = "the units" if self.count == 2 else f"the units of the island of bus {bus}"
        return Name(LimitKind.RESERVE if is_upward else LimitKind.DOWNWARD_RESERVE, where, "MW")

    def measure(self, flows: OutageFlows, action: Any) -> Measures:
        return Measures(self.scale * flows.raw.headroom.reshape(-1, self.count), 0.0, np.inf)

    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        island, is_upward = divmod(item, 2)
        state = flows.last
        sign = -1.0 if is_upward else 1.0
        numbers = self._numbers
        inside = state.unit_on & (self._island[self._network.generator_index] == island)
        stays = inside & ~(state.picks_up & (flows.setup.grid.units.share > 0))
        outputs = {numbers.pg[k]: sign for k in np.flatnonzero(inside)}
        return Slope(outputs | {numbers.redispatch[k]: -sign for k in np.flatnonzero(stays)})


class UnitLimits(Monitor):
    """Under the textbook rule nothing holds a unit to its limits, so they can be broken."""

    near = _NEAR_POWER

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        network = self._network
        units = self._network.generators
        on = np.flatnonzero(network.generator_on).tolist()
        # A unit, a kind, the weights on its MW and its Mvar, and the limits on that sum.
        rows = [(k, LimitKind.MW, 1.0, 0.0, units.pmin[k], units.pmax[k]) for k in on]
        rows += [(k, LimitKind.MVAR, 0.0, 1.0, units.qmin[k], units.qmax[k]) for k in on]
        rows += [
            (k, name, -slope, 1.0, low, high)
            for k, name, slope, low, high in capability_edges(network)
        ]
        self.count = len(rows)
        self.scale = network.base_mva
        columns = map(np.array, zip(*rows, strict=True))
        self._unit, self._kind, self._by_mw, self._by_mvar, self._low, self._high = columns

    def name(self, item: int) -> Name:
        where = self._network.describe_generator(self._unit[item])
        return Name(str(self._kind[item]), where, "Mvar" if self._by_mvar[item] else "MW")

    def measure(self, flows: OutageFlows, action: Any) -> Measures:
        output = flows.output[:, self._unit]
        value = self._by_mw * output.real + self._by_mvar * output.imag
        value[~flows.raw.unit_on[:, self._unit]] = np.nan
        return Measures(value, self._low, self._high)

    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        unit = self._unit[item]
        numbers = self._numbers
        return Slope({numbers.pg[unit]: self._by_mw[item], numbers.qg[unit]: self._by_mvar[item]})
