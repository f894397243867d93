"""What a study lets operators and devices do after an outage, on top of the grid's own response."""

from collections.abc import Sequence

import numpy as np

from ....data.network import Bools, Floats, Ints
from ....data.security.cuts import CorrectiveControl, JointLimit, Linear
from ....data.security.quantities import Action, part
from ....data.study import Control, DeviceGroup, Study
from ....solvers.flow.response.arrays import AT_QMAX, AT_QMIN
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ..limits.user_limits import UserConstraintModel

_MOST = 20  # controls of each kind that join an outage's action at a time
_FEW_CONTROLS = 150
_UNLIMITED = 1e9
_VOLTAGE_SPAN = 0.1  # p.u.


class CorrectiveOptions:
    """The corrective controls of one base case, and their ranges.

    The arrays go by the inputs of `Quantities`. `span` is how far each input may usually move, and
    `is_control` whether the cuts depend on its value in the base case. `groups` go by the
    devices that are in place.
    """

    def __init__(
        self,
        study: Study,
        engine: OutageEngine,
        values: Floats,
        groups: Sequence[DeviceGroup],
        rules: UserConstraintModel | None,
        is_relaxed: bool,
    ) -> None:
        self._engine = engine
        self._numbers = numbers = engine.quantities
        self._network = network = engine.study.network
        self.base_values = values[: numbers.inputs]  # which each keeps if it is left alone

        self._kinds = _operators_controls(engine, study.security.corrective)
        settings = list(zip(numbers.setting, numbers.settings, strict=False))
        responding = [k for k, (device, name, _) in settings if not groups[device].holds(name)]
        self.responding = np.array(responding, np.int64)
        # These join every action, since they are few and seldom act alone.
        self._always = np.array([*responding, *numbers.user_variables], np.int64)
        pmax = np.clip(study.network.generators.pmax / network.base_mva, 0, 1e3)
        most_redispatch = np.where(network.is_terminal, 0.0, study.security.redispatch * pmax)
        self._movable_units = np.flatnonzero((most_redispatch > 0) & network.generator_on)
        self._may_shed = study.weighs("shedding")
        counts = map(len, (self._always, self._movable_units, *self._kinds))
        self.exist = self._may_shed or any(counts)

        self.low, self.high = control_ranges(engine, values)
        if rules:
            of_user = part(numbers.user_variables)
            self.low[of_user], self.high[of_user] = rules.bounds.T
        self.span = np.minimum(self.high - self.low, np.maximum(np.abs(self.base_values), 5.0))
        self.span[part(numbers.vm)] = np.minimum(self.span[part(numbers.vm)], _VOLTAGE_SPAN)
        self.low[part(numbers.redispatch)] = -most_redispatch
        self.high[part(numbers.redispatch)] = self.span[part(numbers.redispatch)] = most_redispatch
        self.high[part(numbers.shed)] = self.span[part(numbers.shed)] = 1.0
        if study.weighs("loadability"):
            self.span[part(numbers.load_factor)] = 1.0
        for number, setting in settings:
            if not engine.before.settings.devices[setting.device].device.ranges_are_limits:
                self.low[number] = -_UNLIMITED
                self.high[number] = _UNLIMITED

        self.is_control = self.span > 0
        self.is_control[numbers.redispatch.start :] = False
        # A device that responds is free of its earlier setting, but base-case terms depend on it.
        self.takes_dense_rows = bool(responding) and self.is_control.sum() <= _FEW_CONTROLS
        if self.takes_dense_rows:
            self.is_control[self.responding] = False

        self.stepped: dict[int, tuple[Control, float]] = {}  # each with the scale to its own unit
        if not is_relaxed:
            taps = zip(numbers.tap, engine.study.taps, strict=True)
            banks = zip(numbers.capacitor, engine.study.capacitors, strict=True)
            self.stepped = {k: (tap, 1.0) for k, tap in taps if tap.step}
            self.stepped |= {k: (bank, network.base_mva) for k, bank in banks if bank.step}

    def most_effective(self, flows: OutageFlows, action: Action, slopes: Floats) -> Ints:
        """The controls in the action, and those that do most for some limits with these slopes."""
        numbers = self._numbers
        chosen = [np.array(list(action), np.int64), self._always]
        # Each limit has the same say, whatever its unit.
        slopes = slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True, initial=0), 1e-300)
        for kind in self._kinds:
            chosen.append(kind[_best_columns(np.abs(slopes[:, kind]) * self.span[kind])])
        if len(movable := self._movable_units):
            down, up = self._redispatch_left(flows, action)
            for sign, left in ((-1, up), (1, down)):
                units = numbers.redispatch.start + movable[left[movable] > 1e-9]
                relief = sign * slopes[:, units]
                chosen.append(units[_best_columns(relief - relief.min(initial=0) + 1e-9)])
        if self._may_shed:
            demand = flows.setup.demand.real
            served = np.flatnonzero((demand > 0) & (flows.voltage[0] != 0))
            buses = served[~np.isin(numbers.shed.start + served, list(action))]
            relief = -slopes[:, numbers.shed.start + buses] / demand[buses]
            chosen.append(numbers.shed.start + buses[_best_columns(relief)])
        return np.unique(np.concatenate(chosen))

    def controls(
        self, flows: OutageFlows, action: Action, chosen: Ints, shedding: float
    ) -> list[CorrectiveControl]:
        """The value, range and price of each chosen control. `shedding` is the price of a p.u."""
        numbers = self._numbers
        may_move = self._may_move(flows)
        controls = []
        for number in chosen.tolist():
            value = action.get(number, self.base_values[number])
            low = self.low[number]
            high = self.high[number]
            price = 0.0
            if number in numbers.shed:
                demand = flows.setup.demand[number - numbers.shed.start].real
                price = shedding * demand / self._network.base_mva
            elif number in numbers.redispatch and not may_move[number - numbers.redispatch.start]:
                value = low = high = 0.0
            elif number in numbers.vm:
                # Units at a limit have let go of the set point, and can only come back from there.
                bus = number - numbers.vm.start
                mode = flows.last.mode[flows.setup.place[bus]]
                if mode == AT_QMAX:
                    value = high = abs(flows.voltage[0, bus])
                    low = min(low, value)
                elif mode == AT_QMIN:
                    value = low = abs(flows.voltage[0, bus])
                    high = max(high, value)
            figures = map(float, (value, low, high, price))
            controls.append(CorrectiveControl(flows.outages[0], number, *figures))
        return controls

    def joint_limits(
        self, flows: OutageFlows, controls: Sequence[CorrectiveControl], follows: Floats
    ) -> list[JointLimit]:
        """Makes a redispatch add up to 0 in each island, and keep each unit within its limits.

        `follows` is how much of a change in its base-case MW each unit shows after the outage.
        """
        numbers = self._numbers
        network = self._network
        outage = flows.outages[0]
        moving = [c for c in controls if c.number in numbers.redispatch and c.low < c.high]
        redispatch = np.array([control.number for control in moving], np.int64)
        units = redispatch - numbers.redispatch.start
        limits = []
        if not self._engine.security.is_textbook:  # where the slack takes what is left over
            islands = network.island[network.generator_index[units]]
            for island in np.unique(islands):
                inside = redispatch[islands == island]
                total = Linear(
                    0.0, np.zeros(0, np.int64), np.zeros(0), inside, np.ones(len(inside))
                )
                limits.append(JointLimit(outage, total, 0.0, 0.0))
        for unit, control in zip(units.tolist(), moving, strict=True):
            pmin = float(network.generators.pmin[unit] / network.base_mva)
            pmax = float(network.generators.pmax[unit] / network.base_mva)
            dispatch = numbers.pg[unit]
            mw = np.clip(flows.last.mw[unit], pmin, pmax)
            constant = float(mw - control.value - follows[unit] * self.base_values[dispatch])
            before = np.array([dispatch]), follows[[unit]]
            output = Linear(constant, *before, np.array([control.number]), np.ones(1))
            limits.append(JointLimit(outage, output, pmin, pmax))
        return limits

    def _may_move(self, flows: OutageFlows) -> Bools:
        """By unit: false if it is out, the outage sets its MW, or it is the textbook's slack."""
        may_move = flows.last.unit_on.copy()
        lost = self._engine.security.lost_in(flows.outages[0])
        may_move[[change.item for change in lost.unit_mw]] = False
        if self._engine.security.is_textbook:
            may_move &= flows.setup.grid.units.share == 0
        return may_move

    def _redispatch_left(self, flows: OutageFlows, action: Action) -> Floats:
        """How much further each unit can be moved down, and how much further up."""
        redispatch = self._numbers.redispatch
        moved = np.array([action.get(number, 0.0) for number in redispatch])
        mw = flows.last.mw
        units = self._network.generators
        base = self._network.base_mva
        down = np.minimum(moved - self.low[part(redispatch)], mw - units.pmin / base)
        up = np.minimum(self.high[part(redispatch)] - moved, units.pmax / base - mw)
        return np.where(self._may_move(flows), [down, up], 0.0)


def _operators_controls(engine: OutageEngine, kinds: Sequence[str]) -> list[Ints]:
    """The numbers of the controls of each kind that `security.corrective` names."""
    numbers = engine.quantities
    regulated = np.unique(engine.study.network.generator_index[engine.assembler.regulates])
    by_kind = {
        "voltages": numbers.vm.start + regulated,
        "taps": np.array(numbers.tap, np.int64),
        "capacitors": np.array(numbers.capacitor, np.int64),
    }
    return [by_kind[kind] for kind in kinds]


def _best_columns(worth: Floats) -> Ints:
    """The columns that are worth most in any row, of those that are worth anything."""
    best = worth.max(axis=0, initial=0)
    order = np.argsort(-best, kind="stable")[:_MOST]
    return order[best[order] > 0]


def control_ranges(engine: OutageEngine, values: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each control, by the inputs of `Quantities`; 0 for the others."""
    numbers = engine.quantities
    study = engine.study
    units = (study.shares.whole if study.shares else study.network).generators
    buses = study.network.buses
    base = study.network.base_mva
    on = study.network.generator_on
    ranges = np.zeros((2, numbers.inputs))
    ranges[:, part(numbers.pg)] = np.where(on, [units.pmin, units.pmax], 0) / base
    has_fixed_mvar = on & ~engine.assembler.regulates
    ranges[:, part(numbers.qg)] = np.where(has_fixed_mvar, [units.qmin, units.qmax], 0) / base
    held = study.network.generator_index[engine.assembler.regulates]
    ranges[:, numbers.vm.start + held] = buses.vmin[held], buses.vmax[held]
    for k in study.commitment.units:
        ranges[0, numbers.pg[k]] = 0.0
        ranges[1, numbers.on[k]] = units.pmax[k] > 0  # or the scenario has it off
    if numbers.unserved:
        has_load = (buses.pd > 0) | (values[part(numbers.unserved)] > 0)
        ranges[1, part(numbers.unserved)] = study.network.bus_on & has_load
    for number, tap in zip(numbers.tap, study.taps, strict=True):
        ranges[:, number] = tap.low, tap.high
    for number, bank in zip(numbers.capacitor, study.capacitors, strict=True):
        ranges[:, number] = bank.low / base, bank.high / base
    for number, (k, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        low, high = np.divide(engine.before.settings.devices[k].device.settings(base)[name], scale)
        ranges[:, number] = min(low, values[number]), max(high, values[number])
    return ranges[0], ranges[1]
