"""The ratings and sizes of the devices after an outage, by what any kind must tell of itself."""

from collections.abc import Callable, Mapping

import numpy as np

from ....data.derived.sites import site_name
from ....data.device import Measured, Reading, Value, per_unit, unit_of
from ....data.limit_kinds import LimitKind
from ....data.network import Bools, Complexes, Floats
from ....data.security.quantities import Action, Form
from ....solvers.flow.limits import ratings_reached
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.sizes import converter_powers
from .monitor import UNDEFINED, Label, Measures, Monitor, Slope, magnitude_slope

_STEP, _WIDE_STEP = 1e-6, 1e-3  # p.u., for first and second differences
_FLAT = 1e-4

Figure = Callable[[Mapping[str, Value], Measured], Value]


class LiveDevice:
    """One of the devices that are in place in the base case, as the outages leave it."""

    def __init__(self, engine: OutageEngine, number: int) -> None:
        self.number = number
        self._numbers = engine.quantities
        self._network = engine.study.network
        placed = engine.before.settings.devices[number]
        self.device = placed.device
        self.index = int(placed.index)
        self.site = self.device.site(self._network, self.index)
        self.where = f"{self.device.kind} at {site_name(self._network, self.device, self.index)}"

    def is_in(self, flows: OutageFlows) -> Bools:
        """By outage: whether it is still in service."""
        if self.number not in flows.setup.devices:
            return np.zeros(len(flows.outages), bool)
        return flows.is_solved & (flows.nodes[:, self._nodes(flows)] != 0).all(axis=1)

    def readings(self, flows: OutageFlows) -> dict[str, Reading]:
        with np.errstate(all="ignore"):  # where it is dark
            return self.device.readings(self._settings(flows), self.site, self._measured(flows))

    def powers(self, flows: OutageFlows) -> Complexes:
        """Its converters' powers in p.u., as [outage, converter]. They are 0 where it is out."""
        with np.errstate(all="ignore"):
            powers = self.powers_at(self._settings(flows), self._measured(flows))
        columns = [np.broadcast_to(power, len(flows.outages)) for power in powers]
        return np.where(self.is_in(flows)[:, None], np.transpose(columns), 0j)

    def powers_at(self, settings: Mapping[str, Value], measured: Measured) -> list[Value]:
        return converter_powers(self.device, settings, self.site, measured)

    def rating_factor(self, settings: Mapping[str, Value], measured: Measured) -> Value:
        return self.device.equivalent(settings, self.site).rating

    def at_rating(self, flows: OutageFlows) -> Bools:
        """By outage: whether it has reached one of its ratings. It must be in the flows."""
        limited = {name: r for name, r in self.readings(flows).items() if r.low < r.high}
        count = len(flows.outages)
        values = {name: np.broadcast_to(r.value, count) for name, r in limited.items()}
        is_reached = np.zeros(count, bool)
        for member in np.flatnonzero(self.is_in(flows)):
            readings = {name: r._replace(value=values[name][member]) for name, r in limited.items()}
            is_reached[member] = bool(ratings_reached(readings, self._network.base_mva))
        return is_reached

    def slopes(self, flows: OutageFlows, figure: Figure) -> dict[int, complex]:
        """The derivatives of a figure in the first flow, by its settings, voltages and flows."""
        arguments = self._arguments(flows)
        steps = _STEP * np.kron([1, -1], np.eye(len(arguments)))
        up, down = self._after_steps(flows, figure, steps).reshape(2, -1)
        return dict(zip(arguments, ((up - down) / (2 * _STEP) + 0j).tolist(), strict=True))

    def bend(self, flows: OutageFlows, figure: Figure) -> Form | None:
        """The form whose square is the most of a real figure's upward curvature, if it has any.

        A converter's voltage is limited by a circle, along whose tangent a cut would run out.
        """
        arguments = self._arguments(flows)
        count = len(arguments)
        unit = _WIDE_STEP * np.eye(count)
        corners = [
            (a * unit[:, :, None] + b * unit[:, None, :]).reshape(count, -1)
            for a in (1, -1)
            for b in (1, -1)
        ]
        values = self._after_steps(flows, figure, np.hstack(corners)).reshape(4, count, count)
        hessian = (values[0] - values[1] - values[2] + values[3]) / (4 * _WIDE_STEP**2)
        if not np.isfinite(hessian).all():
            return None
        curvatures, directions = np.linalg.eigh(hessian)
        if curvatures[-1] < _FLAT:
            return None
        weights = directions[:, -1] * np.sqrt(curvatures[-1] / 2)
        return dict(zip(arguments, weights.tolist(), strict=True))

    def _arguments(self, flows: OutageFlows) -> list[int]:
        """The quantities that its figures follow from: settings, voltages, and its line's flows."""
        numbers = self._numbers
        settings = zip(numbers.setting, numbers.settings, strict=False)
        arguments = [number for number, setting in settings if setting.device == self.number]
        arguments += [number for node in self._nodes(flows) for number in numbers.voltage_of(node)]
        if self.device.on_line:
            kinds = (numbers.p_from, numbers.q_from, numbers.p_to, numbers.q_to)
            arguments += [kind[self.index] for kind in kinds]
        return arguments

    def _after_steps(self, flows: OutageFlows, figure: Figure, steps: Floats) -> Floats:
        """The figure in the first flow, after each column of steps in its `_arguments`."""
        rows = iter(steps)
        measured = self._measured(flows)
        settings = {
            name: self._settings(flows)[name] + scale * next(rows)
            for device, name, scale in self._numbers.settings
            if device == self.number
        }
        voltages = tuple(
            voltage[0] * (1 + next(rows) / abs(voltage[0])) * np.exp(1j * next(rows))
            for voltage in measured.voltages
        )
        ends = (measured.s_from, measured.s_to) if self.device.on_line else ()
        powers = [power[0] + next(rows) + 1j * next(rows) for power in ends]
        with np.errstate(all="ignore"):
            return np.broadcast_to(figure(settings, Measured(voltages, *powers)), steps.shape[1])

    def _settings(self, flows: OutageFlows) -> Mapping[str, Value]:
        return flows.setup.settings.devices[flows.setup.devices.index(self.number)].settings

    def _nodes(self, flows: OutageFlows) -> list[int]:
        chain = flows.setup.circuit.chains[flows.setup.devices.index(self.number)]
        return [int(node[0]) for node in chain.nodes]

    def _measured(self, flows: OutageFlows) -> Measured:
        voltages = tuple(flows.nodes[:, node] for node in self._nodes(flows))
        if not self.device.on_line:
            return Measured(voltages)
        base = self._network.base_mva
        return Measured(
            voltages, flows.s_from[:, self.index] / base, flows.s_to[:, self.index] / base
        )


class DeviceRatings(Monitor):
    """The readings of one placed device that have a limit."""

    def __init__(self, engine: OutageEngine, device: LiveDevice) -> None:
        super().__init__(engine)
        readings = engine.before.readings[device.number]
        self._device = device
        self._names = [
            k for k, (_, low, high) in readings.items() if low > -np.inf or high < np.inf
        ]
        self.count = len(self._names)
        self.scale = np.array([per_unit(unit_of(k), self._network.base_mva) for k in self._names])

    def label(self, item: int) -> Label:
        return Label(self._names[item], self._device.where, unit_of(self._names[item]))

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        value, low, high = np.full((3, len(flows.outages), self.count), np.nan)
        if (is_in := self._device.is_in(flows)).any():
            readings = self._device.readings(flows)
            for item, name in enumerate(self._names):
                value[:, item], low[:, item], high[:, item] = readings[name]
            beyond = np.where(high < np.inf, UNDEFINED, -UNDEFINED)
            value = np.where(np.isnan(value), beyond, value)
            value[~is_in] = np.nan
        return Measures(value, low, high)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        live = self._device
        name = self._names[item]

        def reading(settings: Mapping[str, Value], measured: Measured) -> Value:
            readings = live.device.readings(settings, live.site, measured)
            return readings[name].value / self.scale[item]

        along = {number: slope.real for number, slope in live.slopes(flows, reading).items()}
        _, low, high = self._engine.before.readings[live.number][name]
        is_radius = low == -np.inf and high < np.inf
        return Slope(along, live.bend(flows, reading) if is_radius else None)


class DeviceSizes(Monitor):
    """Each converter's MVA, against the size that it is built with."""

    def __init__(self, engine: OutageEngine, device: LiveDevice, sizes: Floats) -> None:
        super().__init__(engine)
        self._device = device
        self._sizes = sizes
        self.count = len(sizes)

    def label(self, item: int) -> Label:
        return Label(LimitKind.SIZE, self._device.where, "MVA")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        mva = np.full((len(flows.outages), self.count), np.nan)
        if (is_in := self._device.is_in(flows)).any():
            mva[is_in] = self.scale * np.abs(self._device.powers(flows)[is_in])
        return Measures(mva, -np.inf, self._sizes)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        live = self._device
        changes = live.slopes(flows, lambda *state: live.powers_at(*state)[item])
        real: Form = {k: change.real for k, change in changes.items()}
        imaginary: Form = {k: change.imag for k, change in changes.items()}
        slope = magnitude_slope(live.powers(flows)[0, item], real, imaginary)
        slope.along[self._numbers.size_of(live.number, item)] = -1.0
        return slope
