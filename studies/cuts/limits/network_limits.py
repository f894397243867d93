"""The limits of branches, buses and units after an outage."""

import numpy as np

from ....data.derived.capability import capability_edges
from ....data.derived.ratings import worse_end
from ....data.limit_kinds import LimitKind
from ....data.security.quantities import Action
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from .device_limits import LiveDevice
from .monitor import NEAR_POWER, Label, Measures, Monitor, Slope, magnitude_slope

_NEAR_RATING = 0.1  # of it
_NEAR_VOLTAGE = 0.01  # p.u.


class BranchRatings(Monitor):
    """The MVA at each branch's more loaded end."""

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        placed = enumerate(engine.before.settings.devices)
        self._uprates = [
            LiveDevice(engine, k) for k, one in placed if one.device.effect == "rating"
        ]
        self.count = len(self._network.branches)
        rating = self._network.rating
        self.near = np.where(np.isfinite(rating), _NEAR_RATING * rating / self.scale, 0.0)

    def label(self, item: int) -> Label:
        return Label(LimitKind.FLOW, self._network.describe_branch(item), "MVA")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        factor = flows.setup.circuit.rating_factor
        mva, most = worse_end(self._network, flows.s_from, flows.s_to, flows.voltage, factor)
        return Measures(mva, -np.inf, most)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        network = self._network
        numbers = self._numbers
        rating = np.atleast_2d(network.rating * flows.setup.circuit.rating_factor)[0, item]
        # MVA that the limit gains for each p.u. of voltage.
        by_voltage = rating if network.is_current_rated[item] else 0.0
        ends = (
            (flows.s_from[0, item], numbers.p_from, numbers.q_from, network.from_index[item]),
            (flows.s_to[0, item], numbers.p_to, numbers.q_to, network.to_index[item]),
        )
        loads = [abs(power) - by_voltage * abs(flows.voltage[0, bus]) for power, _, _, bus in ends]
        power, p, q, bus = ends[int(np.argmax(loads))]
        slope = magnitude_slope(power / self.scale, {p[item]: 1.0}, {q[item]: 1.0})
        if by_voltage:
            slope.along[numbers.vm[bus]] = -by_voltage / self.scale
        at_this_voltage = abs(flows.voltage[0, bus]) if by_voltage else 1.0
        for device in self._uprates:
            if device.index == item and device.is_in(flows)[0]:
                by_factor = -network.rating[item] * at_this_voltage / self.scale
                changes = device.slopes(flows, device.rating_factor)
                slope.along.update({k: by_factor * v.real for k, v in changes.items() if v})
        return slope


class BusVoltages(Monitor):
    """The voltage of each bus that is not dark."""

    near = _NEAR_VOLTAGE

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        self.count = len(self._network.buses)
        self.scale = 1.0

    def label(self, item: int) -> Label:
        return Label(LimitKind.VOLTAGE, f"bus {self._network.buses.number[item]}", "p.u.")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        size = np.abs(flows.voltage)
        buses = self._network.buses
        return Measures(np.where(size > 0, size, np.nan), buses.vmin, buses.vmax)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        return Slope({self._numbers.vm[item]: 1.0})


class Reserves(Monitor):
    """The MW that each island's units could still drop, and still add."""

    near = NEAR_POWER

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        self._island = engine.assembler.island
        self.count = 2 * (self._island.max() + 1)

    def label(self, item: int) -> Label:
        island, is_upward = divmod(item, 2)
        bus = self._network.buses.number[np.argmax(self._island == island)]
        where = "the units" if self.count == 2 else f"the units of the island of bus {bus}"
        return Label(LimitKind.RESERVE if is_upward else LimitKind.DOWNWARD_RESERVE, where, "MW")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        return Measures(self.scale * flows.raw.headroom.reshape(-1, self.count), 0.0, np.inf)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        island, is_upward = divmod(item, 2)
        state = flows.last
        sign = -1.0 if is_upward else 1.0
        numbers = self._numbers
        inside = state.unit_on & (self._island[self._network.generator_index] == island)
        picks_up = state.picks_up & (flows.setup.grid.units.share > 0)
        limits = {}
        if shares := self._engine.study.shares:
            # More of a unit brings more of its range, also where it is off so far.
            units = shares.whole.generators
            pickup = np.array(self._engine.security.pickup or units.pmax)
            committed = list(self._engine.study.commitment.units)
            picks_up[committed] = (state.picks_up & (pickup > 0))[committed]
            limit = (units.pmax if is_upward else -units.pmin) / self.scale
            limits = {numbers.on[k]: limit[k] for k in committed if inside[k] and picks_up[k]}
        does_not_pick_up = inside & ~picks_up
        outputs = {numbers.pg[k]: sign for k in np.flatnonzero(inside)}
        moves = {numbers.redispatch[k]: -sign for k in np.flatnonzero(does_not_pick_up)}
        return Slope(outputs | moves | limits)


class UnitLimits(Monitor):
    """The units' MW, Mvar and capability curves, to which the textbook rule does not hold them."""

    near = NEAR_POWER

    def __init__(self, engine: OutageEngine) -> None:
        super().__init__(engine)
        network = self._network
        units = network.generators
        on = np.flatnonzero(network.generator_on).tolist()
        # A unit, a kind, the weights on its MW and its Mvar, and the limits on that sum.
        rows = [(k, LimitKind.MW, 1.0, 0.0, units.pmin[k], units.pmax[k]) for k in on]
        rows += [(k, LimitKind.MVAR, 0.0, 1.0, units.qmin[k], units.qmax[k]) for k in on]
        rows += [
            (k, name, -slope, 1.0, low, high)
            for k, name, slope, low, high in capability_edges(network)
        ]
        self.count = len(rows)
        columns = map(np.array, zip(*rows, strict=True))
        self._unit, self._kind, self._by_mw, self._by_mvar, self._low, self._high = columns

    def label(self, item: int) -> Label:
        where = self._network.describe_generator(self._unit[item])
        return Label(str(self._kind[item]), where, "Mvar" if self._by_mvar[item] else "MW")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        output = flows.output[:, self._unit]
        value = self._by_mw * output.real + self._by_mvar * output.imag
        value[~flows.raw.unit_on[:, self._unit]] = np.nan
        return Measures(value, self._low, self._high)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        unit = self._unit[item]
        numbers = self._numbers
        return Slope({numbers.pg[unit]: self._by_mw[item], numbers.qg[unit]: self._by_mvar[item]})
