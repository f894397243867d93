"""Exact gradients of a state after an outage, by one transposed solve with its Jacobian each.

A weight w on a complex power S stands for Re(w)·P + Im(w)·Q. One on a node's voltage stands for
Re(w) times the relative change of its magnitude, plus Im(w) times the change of its angle.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....data.network import Bools, Complexes, Floats, Ints
from ....data.security.quantities import Form, Quantities, part
from ....data.settings import Settings
from ....data.study import Study
from ..circuit import build_circuit
from ..factors import solve_transposed
from .arrays import AT_QMAX, AT_QMIN, HOLDING, LEAST, MOST
from .assembly import mvar_ranges
from .commitment import share_effects
from .engine import OutageEngine, changed
from .kernel import factorise
from .results import OutageFlows, metered_links

_STEP = 1e-6  # p.u., of a setting whose equivalent circuit is differenced


class Gradients(NamedTuple):
    """The gradients of some linear forms of a state, a row for each form."""

    inputs: Floats  # by the inputs of `Quantities`
    load: Complexes  # by the load at each bus


class _Weights:
    """Some forms, sorted by what they weigh. The first axis runs over the forms."""

    def __init__(self, count: int, nodes: int, units: int, inputs: int) -> None:
        self.voltage = np.zeros((count, nodes), complex)
        # The Mvar that each node's regulating units give, and the MW that a second slack gives.
        self.asked = np.zeros((count, nodes), complex)
        self.mw = np.zeros((count, units))
        self.direct = np.zeros((count, inputs))
        self.ends: dict[tuple[int, int], Complexes] = defaultdict(lambda: np.zeros(count, complex))


class Sensitivities:
    """Gives the gradients of linear forms of a flow that the engine has run alone.

    A unit at its MW limit does not follow its dispatch from before the outage, until that has moved
    far enough to free it. `reach` says by unit, in p.u., over how large a move to take the slope.
    The slope by a redispatch is that of a move which the unit's limits let through.
    """

    def __init__(self, engine: OutageEngine, flows: OutageFlows, reach: Floats | None = None):
        self._engine = engine
        self._numbers = engine.quantities
        self._flows = flows
        self._setup = flows.setup
        self._grid = flows.setup.grid
        self._state = flows.last
        self._reach = 0.0 if reach is None else reach
        self._outage = engine.lost_in(flows.outages[0])
        self._before = engine.study
        self._bus_nodes = flows.setup.place[: len(engine.study.network.buses)]
        factorise(self._grid, self._state, np.empty(len(self._state.voltage), np.uint32))

    def __call__(self, forms: Sequence[Form]) -> Gradients:
        numbers = self._numbers
        weights = self._weights_of(forms)
        injection, set_point = self._prices(weights)
        drawing = weights.asked - injection
        inputs = weights.direct
        by_output = self._by_output(weights.mw, drawing)
        by_schedule = inputs[:, part(numbers.redispatch)].copy()
        inputs[:, part(numbers.redispatch)] += by_output
        inputs[:, part(numbers.pg)] = self._by_dispatch(by_output * self.follows + by_schedule)
        inputs[:, part(numbers.qg)] -= drawing.imag[:, self._grid.units.node]
        inputs[:, part(numbers.qg)] *= self._keeps_mvar
        self._add_shares(inputs, by_output, -drawing.imag[:, self._grid.units.node])
        inputs[:, part(numbers.vm)] = set_point[:, self._bus_nodes]
        load = drawing[:, self._bus_nodes]
        self._add_loads(inputs, load)
        inputs[:, part(numbers.tap)] += self._by_taps(weights, drawing)
        inputs[:, part(numbers.capacitor)] += self._by_capacitors(load)
        self._add_devices(inputs, weights, drawing)
        return Gradients(inputs, load)

    def by_share(self, gradients: Gradients) -> Floats:
        """How each form moves as more of the outage, and of any action at buses, is applied."""
        return (gradients.load.conj() @ self._state.relief[self._bus_nodes]).real

    def _weights_of(self, forms: Sequence[Form]) -> _Weights:
        """Sorts the forms' weights by what they weigh."""
        numbers = self._numbers
        place = self._setup.place
        weights = _Weights(len(forms), len(place), len(numbers.pg), numbers.inputs)
        # Each kind of flow, with its end of the branch and its part of the complex power.
        flows = {
            numbers.p_from: (0, 1),
            numbers.q_from: (0, 1j),
            numbers.p_to: (1, 1),
            numbers.q_to: (1, 1j),
        }
        # Each kind of magnitude or angle, with its first node.
        magnitudes = {numbers.vm: 0, numbers.node_vm: len(numbers.vm)}
        angles = {numbers.va: 0, numbers.node_va: len(numbers.vm)}
        for row, form in enumerate(forms):
            for number, weight in form.items():
                if kind := _holding(number, flows):
                    end, unit = flows[kind]
                    weights.ends[self._metered[end, number - kind.start], end][row] += weight * unit
                elif kind := _holding(number, magnitudes):
                    node = place[number - kind.start + magnitudes[kind]]
                    weights.voltage[row, node] += weight * abs(self._state.voltage[node])
                elif kind := _holding(number, angles):
                    weights.voltage[row, place[number - kind.start + angles[kind]]] += 1j * weight
                elif number in numbers.pg:
                    self._weigh_mw(weights, row, number - numbers.pg.start, weight)
                elif number in numbers.qg:
                    self._weigh_mvar(weights, row, number - numbers.qg.start, weight)
                elif number < numbers.inputs:
                    weights.direct[row, number] += weight
        self._pass_to_voltages(weights)
        return weights

    def _weigh_mw(self, weights: _Weights, row: int, unit: int, weight: float) -> None:
        units = self._grid.units
        state = self._state
        node = units.node[unit]
        weights.mw[row, unit] += weight
        is_slack = state.picks_up[unit] and state.pinned[node] and units.share[unit] > 0
        if is_slack and node not in state.reference:
            weights.asked[row, node] += weight  # a second slack gives what its bus still lacks

    def _weigh_mvar(self, weights: _Weights, row: int, unit: int, weight: float) -> None:
        units = self._grid.units
        state = self._state
        node = units.node[unit]
        if not state.unit_on[unit]:
            return
        if not units.regulates[unit]:
            weights.direct[row, self._numbers.qg[unit]] += weight
        elif state.mode[node] != HOLDING:
            weights.mw[row, unit] += weight * self._curve_slopes[unit]
            current = units.current[unit] * (1 if state.mode[node] == AT_QMAX else -1)
            weights.voltage[row, node] += weight * current * abs(state.voltage[node])
        else:
            # The units of a node stay at one share of their ranges, which move with their MW.
            low, high = self._mvar_ranges
            low_slope, high_slope = self._range_slopes
            span = max(high[unit] - low[unit], 1e-300)
            along = (self._flows.raw.output[0, unit].imag - low[unit]) / span
            slopes = (1 - along) * low_slope + along * high_slope
            unit_share = span / max(state.supply[node, MOST] - state.supply[node, LEAST], 1e-300)
            weights.asked[row, node] += 1j * weight * unit_share
            weights.mw[row] -= weight * unit_share * slopes * (units.node == node)
            weights.mw[row, unit] += weight * slopes[unit]

    def _pass_to_voltages(self, weights: _Weights) -> None:
        """Passes the weights on powers on to the voltages, from which the powers follow."""
        links = self._grid.links
        state = self._state
        voltage = state.voltage
        for (link, end), weight in weights.ends.items():
            if state.link_on[link]:
                near, far = links.ends[link, end], links.ends[link, 1 - end]
                self_admittance, mutual = links.admittance[link, [3 * end, 1 + end]]
                turned = weight.conj() * voltage[near]
                weights.voltage[:, near] += weight * self._flows.raw.power[0, link, end].conjugate()
                weights.voltage[:, near] += np.conj(voltage[near] * self_admittance) * turned
                weights.voltage[:, far] += np.conj(voltage[far] * mutual) * turned
        if weights.asked.any():
            weights.voltage += self._through_network(weights.asked)
            weights.voltage -= weights.asked.imag * self._grid.nodes.current * np.abs(voltage)

    def _through_network(self, weights: Complexes) -> Complexes:
        """Turns weights on the power that leaves each node into weights on the voltages."""
        y = self._grid.y
        state = self._state
        matrix = sparse.csr_array((state.y.conj(), y.column, y.first), (len(state.voltage),) * 2)
        spread = (weights.conj() * state.voltage) @ matrix
        return weights * state.power.conj() + state.voltage.conj() * spread

    def _solved(self, weights: Complexes) -> tuple[Complexes, Floats]:
        """What an injection at each node is worth, and a set point, with the pickup unchanged."""
        state = self._state
        x = np.stack([weights.imag, weights.real], axis=2)
        for right in x:
            solve_transposed(self._grid.pattern, state.factors, right)
        holds = state.live & (state.mode == HOLDING)
        takes_mw = state.live & ~state.pinned
        injection = x[..., 0] * takes_mw + 1j * x[..., 1] * (state.live & ~holds)
        return injection, x[..., 1] * holds / np.where(holds, np.abs(state.voltage), 1.0)

    @cached_property
    def _balance(self) -> tuple[Complexes, Floats]:
        """What an injection and a set point at each node add to its island's spare MW."""
        references = self._state.reference[self._state.reference >= 0]
        weights = np.zeros((1, len(self._state.voltage)), complex)
        weights[0, references] = -1
        injection, set_point = self._solved(self._through_network(weights))
        injection[0, references] += 1
        return injection[0], set_point[0]

    def _prices(self, weights: _Weights) -> tuple[Complexes, Floats]:
        """What an injection and a set point at each node are worth, after the units' pickup."""
        injection, set_point = self._solved(weights.voltage)
        islands = self._grid.nodes.island
        units = self._grid.units
        spare, spare_by_set_point = self._balance
        by_output = self._by_output(weights.mw, weights.asked - injection)
        spare_by_output = self._by_output(np.zeros((1, len(units.node))), -spare[None])[0]
        for island in np.flatnonzero(self._state.reference >= 0):
            direction = self._state.direction * (islands[units.node] == island)
            worth = (by_output @ direction / (spare_by_output @ direction))[:, None]
            injection -= worth * (spare * (islands == island))
            set_point -= worth * (spare_by_set_point * (islands == island))
        return injection, set_point

    def _by_output(self, on_mw: Floats, drawing: Complexes) -> Floats:
        """The slope by each unit's MW, which moves its Mvar too where that is on its curve."""
        at_units = drawing[:, self._grid.units.node]
        return (on_mw - at_units.real - at_units.imag * self._curve_slopes) * self._state.unit_on

    @cached_property
    def _keeps_mvar(self) -> Bools:
        """The units that give the Mvar that they gave before. One with no range gives its limit."""
        units = self._before.network.generators
        return self._state.unit_on & ~self._grid.units.regulates & (units.qmin < units.qmax)

    @cached_property
    def _mvar_ranges(self) -> tuple[Floats, Floats]:
        return mvar_ranges(self._grid.units, self._state.mw, self._state.voltage)

    @cached_property
    def _range_slopes(self) -> tuple[Floats, Floats]:
        """The slopes of each regulating unit's least and most Mvar, by its MW."""
        units = self._grid.units
        low, high = self._mvar_ranges
        of_high = units.curve[:, 3] * (high < units.mvar_limits[:, 1])
        of_low = np.where(low < high, units.curve[:, 1] * (low > units.mvar_limits[:, 0]), of_high)
        return of_low * units.regulates, of_high * units.regulates

    @cached_property
    def _curve_slopes(self) -> Floats:
        """The slope of the Mvar of each unit that is at a limit, by its MW."""
        mode = self._state.mode[self._grid.units.node]
        return np.select([mode == AT_QMIN, mode == AT_QMAX], self._range_slopes)

    @cached_property
    def follows(self) -> Floats:
        """How much of a change in its dispatch before the outage each unit still shows."""
        units = self._grid.units
        state = self._state
        free = units.mw + units.share * state.delta[self._grid.nodes.island[units.node]]
        beyond = np.maximum(units.mw_limits[:, 0] - free, free - units.mw_limits[:, 1])
        slope = np.clip(1 - beyond / np.maximum(self._reach, 1e-12), 0, 1)
        return np.where(state.picks_up, slope, 1.0) * state.unit_on

    def _by_dispatch(self, by_schedule: Floats) -> Floats:
        """Turns slopes by the MW after the outage into slopes by the MW before it.

        An outage may set a unit's MW from what it, or another unit, made before.
        """
        by_dispatch = by_schedule.copy()
        by_dispatch[:, [change.item for change in self._outage.unit_mw]] = 0.0
        for unit, _, shares in self._outage.unit_mw:
            for source, share in shares:
                by_dispatch[:, source] += share * by_schedule[:, unit]
        return by_dispatch

    def _add_shares(self, inputs: Floats, by_mw: Floats, by_mvar: Floats) -> None:
        """Adds the slopes by the units' shares, and by the Mvar of those that are off."""
        if not (shares := self._before.shares):
            return
        engine = self._engine
        by_pmax = not engine.security.pickup
        effects = share_effects(
            shares, engine.would_regulate, self._grid, self._state, self.follows, by_pmax
        )
        inputs[:, part(self._numbers.on)] += by_mw * effects.mw + by_mvar * effects.mvar
        inputs[:, part(self._numbers.qg)] += by_mvar * effects.keeps_mvar

    def _add_loads(self, inputs: Floats, by_load: Complexes) -> None:
        """Fills in the slopes by the share shed at each bus, and by the load factor's change.

        That change is relative.
        """
        numbers = self._numbers
        outage = self._outage
        network = self._setup.study.network
        demand = self._setup.demand / network.base_mva
        none = np.zeros(len(network.buses))
        inputs[:, part(numbers.shed)] = -(by_load.conj() * demand).real
        added = changed(none, outage.load_mw) + 1j * changed(none, outage.load_mvar)
        served = (network.buses.pd + 1j * network.buses.qd) / network.base_mva
        kept = np.divide(served, demand, out=np.ones_like(served), where=demand != 0).real
        scaled = served - kept * added / network.base_mva
        inputs[:, numbers.load_factor.start] = (by_load.conj() @ scaled).real

    @cached_property
    def _metered(self) -> Ints:
        return metered_links(self._setup)

    def _by_links(self, weights: _Weights, drawing: Complexes, links: Ints, change: Any) -> Floats:
        """The effect, as [form, link], of a change [link, end] in the power into those links."""
        at_ends = drawing[:, self._grid.links.ends[links]]
        for (link, end), weight in weights.ends.items():
            at_ends[:, links == link, end] += weight[:, None]
        return (at_ends.conj() * change).real.sum(axis=2) * self._state.link_on[links]

    def _by_taps(self, weights: _Weights, drawing: Complexes) -> Floats | float:
        if not self._before.taps:
            return 0.0
        links = np.array([tap.index for tap in self._before.taps])
        squared = np.abs(self._state.voltage[self._grid.links.ends[links]]) ** 2
        by_self_admittance = squared * self._grid.links.admittance[links][:, [0, 3]].conj()
        change = -(self._flows.raw.power[0, links] + by_self_admittance * [1, -1])
        return self._by_links(weights, drawing, links, change / self._setup.settings.taps[:, None])

    def _by_capacitors(self, by_load: Complexes) -> Floats:
        buses = np.array([bank.index for bank in self._before.capacitors], int)
        remains = ~np.isin(buses, self._outage.capacitors)
        return -by_load.imag[:, buses] * np.abs(self._flows.voltage[0, buses]) ** 2 * remains

    def _add_devices(self, inputs: Floats, weights: _Weights, drawing: Complexes) -> None:
        """Adds the slopes by the devices' settings."""
        setup = self._setup
        voltage = self._state.voltage
        for change in _circuit_changes(setup.study, setup.settings, setup.devices, self._numbers):
            nodes = setup.place[change.nodes]
            size = np.abs(voltage[nodes])
            drawn = change.load + change.shunt.conj() * size**2 - 1j * change.current * size
            ends = voltage[self._grid.links.ends[change.links]]
            currents = np.einsum("lij,lj->li", change.admittance.reshape(-1, 2, 2), ends)
            by_links = self._by_links(weights, drawing, change.links, ends * currents.conj())
            inputs[:, change.number] += (drawing[:, nodes].conj() @ drawn).real + by_links.sum(1)


def _holding(number: int, kinds: Iterable[range]) -> range | None:
    """The one of these kinds of quantity that the number belongs to, if any."""
    return next((kind for kind in kinds if number in kind), None)


class _CircuitChange(NamedTuple):
    """The derivative of a circuit by one setting of a device."""

    number: int
    nodes: Ints
    load: Complexes
    shunt: Complexes
    current: Floats
    links: Ints
    admittance: Complexes  # [link, 4]


@lru_cache(maxsize=2)
def _circuit_changes(
    study: Study, settings: Settings, devices: tuple[int, ...], numbers: Quantities
) -> list[_CircuitChange]:
    """The derivative of the circuit by each setting of the remaining devices.

    It comes from central differences of `equivalent`, which is all that a user's kind need give.
    """
    changes = []
    for number, (device, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        if device not in devices:
            continue
        k = devices.index(device)
        placed = list(settings.devices)
        either_side = placed[k].settings[name] + scale * np.array([_STEP, -_STEP])
        placed[k] = replace(placed[k], settings={**placed[k].settings, name: either_side})
        pair = replace(settings, generator_mw=np.zeros((2, 0)), devices=tuple(placed))
        circuit = build_circuit(study, pair)
        current = np.zeros(circuit.load.shape) if circuit.current is None else circuit.current
        admittance = np.stack(circuit.links.admittances(), axis=2)
        load, shunt, current, admittance = (
            (up - down) / (2 * _STEP)
            for up, down in (circuit.load, circuit.shunt, current, admittance)
        )
        nodes = np.flatnonzero((load != 0) | (shunt != 0) | (current != 0))
        links = np.flatnonzero(admittance.any(axis=1))
        at_nodes = load[nodes], shunt[nodes], current[nodes]
        changes.append(_CircuitChange(number, nodes, *at_nodes, links, admittance[links]))
    return changes
