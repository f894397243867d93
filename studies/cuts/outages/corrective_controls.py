"""What a study lets operators and devices do after an outage, on top of the grid's own response."""

from collections.abc import Sequence

import numpy as np

from ....data.network import Bools, Floats, Ints
from ....data.security.cuts import CorrectiveControl, JointLimit, Linear
from ....data.security.quantities import Action, part
from ....data.study import Control, Study
from ....solvers.flow.response.arrays import AT_QMAX, AT_QMIN
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ..limits.user_limits import OwnRules

_MOST = 20  # of each kind that join an outage's action at a time
_FEW_CONTROLS = 150
_UNLIMITED = 1e9
_VOLTAGE_SPAN = 0.1  # p.u.
_NONE = np.zeros(0, np.int64), np.zeros(0)


class CorrectiveOptions:
    """Its arrays go by the inputs of `Quantities`. `span` is how far each may usually move."""

    def __init__(
        self,
        study: Study,
        engine: OutageEngine,
        values: Floats,
        responding: Sequence[bool],
        rules: OwnRules | None,
        is_relaxed: bool,
    ) -> None:
        self._engine = engine
        numbers = engine.quantities
        self.rest = values[: numbers.inputs]  # what each has if it is left alone
        self.low, self.high = control_ranges(engine, values)
        if rules:
            self.low[part(numbers.own)], self.high[part(numbers.own)] = rules.bounds.T
        self.span = np.minimum(self.high - self.low, np.maximum(np.abs(self.rest), 5.0))
        self.span[part(numbers.vm)] = np.minimum(self.span[part(numbers.vm)], _VOLTAGE_SPAN)
        self._kinds = self._allow(study, responding)
        self.span[part(numbers.redispatch)] = self.high[part(numbers.redispatch)]
        self.span[part(numbers.shed)] = 1.0
        if study.weighs("loadability"):
            self.span[part(numbers.load_factor)] = 1.0
        self.is_control = self.span > 0  # whether the rows depend on its value with nothing lost
        self.is_control[numbers.redispatch.start :] = False
        # A device that responds is free of its earlier setting, but any anchor would depend on it.
        self.responding = free = self._whole[self._whole < numbers.redispatch.start]
        self.takes_dense_rows = bool(len(free)) and self.is_control.sum() <= _FEW_CONTROLS
        if self.takes_dense_rows:
            self.is_control[free] = False
        for number, setting in zip(numbers.setting, numbers.settings, strict=False):
            if not engine.before.settings.devices[setting.device].device.ranges_are_limits:
                self.low[number], self.high[number] = -_UNLIMITED, _UNLIMITED
        self.stepped: dict[int, tuple[Control, float]] = {}  # and the scale to its own unit
        if not is_relaxed:
            base = study.network.base_mva
            taps = zip(numbers.tap, engine.study.taps, strict=True)
            banks = zip(numbers.capacitor, engine.study.capacitors, strict=True)
            self.stepped = {k: (tap, 1.0) for k, tap in taps if tap.step}
            self.stepped |= {k: (bank, base) for k, bank in banks if bank.step}

    def _allow(self, study: Study, responding: Sequence[bool]) -> list[Ints]:
        numbers = self._engine.quantities
        security = study.security
        network = self._engine.study.network
        held = np.unique(network.generator_index[self._engine.assembler.regulates])
        corrective = {
            "voltages": numbers.vm.start + held,
            "taps": np.array(numbers.tap, np.int64),
            "capacitors": np.array(numbers.capacitor, np.int64),
        }
        kinds = [corrective[kind] for kind in security.corrective]
        settings = zip(numbers.setting, numbers.settings, strict=False)
        # These come whole, since they are few and seldom act alone.
        self._whole = np.array(
            [*(k for k, s in settings if responding[s.device]), *numbers.own], np.int64
        )
        reach = security.redispatch * np.clip(
            study.network.generators.pmax / network.base_mva, 0, 1e3
        )
        reach[network.is_terminal] = 0.0
        self.low[part(numbers.redispatch)], self.high[part(numbers.redispatch)] = -reach, reach
        self._movable = np.flatnonzero(reach * network.generator_on)
        self._sheds = study.weighs("shedding")
        self.high[part(numbers.shed)] = 1.0
        return kinds

    @property
    def exist(self) -> bool:
        return bool(self._sheds or len(self._movable) or any(map(len, (self._whole, *self._kinds))))

    def chosen(self, flows: OutageFlows, action: Action, slopes: Floats) -> Ints:
        """Those in the action, and the ones that do most for some limits with these slopes."""
        numbers = self._engine.quantities
        found = [np.array(list(action), np.int64), self._whole]
        # Each limit has the same say, whatever its unit.
        slopes = slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True, initial=0), 1e-300)
        for kind in self._kinds:
            found.append(kind[_best(np.abs(slopes[:, kind]) * self.span[kind], _MOST)])
        if len(self._movable):
            low, high = self._room_to_move(flows, action)
            for sign, room in ((-1, high), (1, -low)):
                units = numbers.redispatch.start + self._movable[room[self._movable] > 1e-9]
                relief = sign * slopes[:, units]
                found.append(units[_best(relief - relief.min(initial=0) + 1e-9, _MOST)])
        if self._sheds:
            demand = flows.setup.demand.real * (flows.voltage[0] != 0)
            buses = np.array(
                [k for k in np.flatnonzero(demand > 0) if numbers.shed[k] not in action], np.int64
            )
            relief = -slopes[:, numbers.shed.start + buses] / demand[buses]
            found.append(numbers.shed.start + buses[_best(relief, _MOST)])
        return np.unique(np.concatenate(found))

    def of(
        self, flows: OutageFlows, action: Action, chosen: Ints, price: float
    ) -> list[CorrectiveControl]:
        """`price` is that of shedding, for each p.u."""
        numbers = self._engine.quantities
        network = self._engine.study.network
        state = flows.last
        levers = []
        for number in chosen.tolist():
            value = action.get(number, self.rest[number])
            cost = 0.0
            low, high = self.low[number], self.high[number]
            if number in numbers.shed:
                bus = number - numbers.shed.start
                cost = price * flows.setup.demand[bus].real / network.base_mva
            elif (
                number in numbers.redispatch
                and not self._may_move(flows)[number - numbers.redispatch.start]
            ):
                value = low = high = 0.0
            elif number in numbers.vm:
                # Units at a limit have let go of the set point, and can only come back from there.
                bus = number - numbers.vm.start
                mode = state.mode[flows.setup.place[bus]]
                reached = abs(flows.voltage[0, bus])
                if mode in (AT_QMAX, AT_QMIN):
                    value = reached
                    low, high = (
                        (min(low, reached), reached)
                        if mode == AT_QMAX
                        else (reached, max(high, reached))
                    )
            levers.append(
                CorrectiveControl(
                    flows.outages[0], number, float(value), float(low), float(high), float(cost)
                )
            )
        return levers

    def ties(
        self, flows: OutageFlows, levers: Sequence[CorrectiveControl], follows: Floats
    ) -> list[JointLimit]:
        """A redispatch adds up to 0 in each island, and keeps each unit within its limits.

        `follows` is how much of a change in its dispatch before the outage each unit shows.
        """
        numbers = self._engine.quantities
        network = self._engine.study.network
        moved = [own for own in levers if own.number in numbers.redispatch and own.low < own.high]
        moving = np.array([own.number for own in moved], np.int64)
        units = moving - numbers.redispatch.start
        islands = network.island[network.generator_index[units]]
        outage = flows.outages[0]
        ties = []
        for island in () if self._engine.security.is_textbook else np.unique(islands):
            inside = moving[islands == island]
            ties.append(
                JointLimit(outage, Linear(0.0, *_NONE, inside, np.ones(len(inside))), 0.0, 0.0)
            )
        limits = np.array([network.generators.pmin, network.generators.pmax]) / network.base_mva
        for unit, lever in zip(units.tolist(), moved, strict=True):
            dispatch = numbers.pg[unit]
            slope = follows[unit]
            output = np.clip(flows.last.mw[unit], *limits[:, unit])
            rest = output - lever.value - slope * self.rest[dispatch]
            parts = np.array([dispatch]), np.array([slope]), np.array([lever.number]), np.ones(1)
            ties.append(JointLimit(outage, Linear(float(rest), *parts), *limits[:, unit].tolist()))
        return ties

    def _may_move(self, flows: OutageFlows) -> Bools:
        """Not a unit that is out, nor one whose MW the outage sets, nor a textbook's slack."""
        movable = flows.last.unit_on.copy()
        lost = self._engine.security.lost_in(flows.outages[0])
        movable[[change.item for change in lost.unit_mw]] = False
        if self._engine.security.is_textbook:
            movable &= flows.setup.grid.units.share == 0
        return movable

    def _room_to_move(self, flows: OutageFlows, action: Action) -> tuple[Floats, Floats]:
        """By unit: how much further down, and up, it can be redispatched."""
        kind = self._engine.quantities.redispatch
        network = self._engine.study.network
        moved = np.array([action.get(number, 0.0) for number in kind])
        mw = flows.last.mw
        units = network.generators
        base = network.base_mva
        low = np.maximum(self.low[part(kind)] - moved, units.pmin / base - mw)
        high = np.minimum(self.high[part(kind)] - moved, units.pmax / base - mw)
        return low * self._may_move(flows), high * self._may_move(flows)


def _best(worth: Floats, most: int) -> Ints:
    """The columns that are worth most in any row, of those that are worth anything."""
    best = worth.max(axis=0, initial=0)
    order = np.argsort(-best, kind="stable")[:most]
    return order[best[order] > 0]


def control_ranges(engine: OutageEngine, values: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each control, by the inputs of `Quantities`; 0 for the others."""
    numbers = engine.quantities
    study = engine.study
    units = study.network.generators
    buses = study.network.buses
    base = study.network.base_mva
    on = study.network.generator_on
    ranges = np.zeros((2, numbers.inputs))
    ranges[:, part(numbers.pg)] = np.where(on, [units.pmin, units.pmax], 0) / base
    is_set = on & ~engine.assembler.regulates
    ranges[:, part(numbers.qg)] = np.where(is_set, [units.qmin, units.qmax], 0) / base
    held = study.network.generator_index[engine.assembler.regulates]
    ranges[:, numbers.vm.start + held] = buses.vmin[held], buses.vmax[held]
    for number, tap in zip(numbers.tap, study.taps, strict=True):
        ranges[:, number] = tap.low, tap.high
    for number, bank in zip(numbers.capacitor, study.capacitors, strict=True):
        ranges[:, number] = bank.low / base, bank.high / base
    for number, (k, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        low, high = np.divide(engine.before.settings.devices[k].device.settings(base)[name], scale)
        ranges[:, number] = min(low, values[number]), max(high, values[number])
    return ranges[0], ranges[1]
