"""The ratings of the FACTS devices that a case holds, after an outage."""

import numpy as np

from ....data.derived.terminals import in_service
from ....data.device import per_unit
from ....data.network import Complexes, Floats
from ....data.security.quantities import Action
from ....solvers.flow.converters import ratings
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from .monitor import NEAR_POWER, Label, Measures, Monitor, Slope

_STEP = 1e-6  # p.u., of the differences that give a slope


def converter_monitors(engine: OutageEngine) -> list[Monitor]:
    """A monitor for each of the case's FACTS devices that an outage can take past its ratings."""
    # The automatic response itself keeps a STATCOM within its rating.
    kinds = ("UPFC", "STATCOM") if engine.security.is_textbook else ("UPFC",)
    equipment = in_service(engine.study.network).items()
    return [ConverterRatings(engine, first) for first, item in equipment if item.kind in kinds]


class ConverterRatings(Monitor):
    """The ratings of one of the case's devices, which is known by its first terminal."""

    near = NEAR_POWER

    def __init__(self, engine: OutageEngine, first: int) -> None:
        super().__init__(engine)
        self._first = first
        before = engine.before
        self._ratings = ratings(self._network, first, before.voltage, before.output)
        self.count = len(self._ratings)
        base = self._network.base_mva
        self.scale = np.array([per_unit(rating.unit, base) for rating in self._ratings])

    def label(self, item: int) -> Label:
        rating = self._ratings[item]
        return Label(rating.kind, self._network.describe_equipment(self._first), rating.unit)

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        with np.errstate(all="ignore"):  # a dark bus has no voltage
            value = self._values(flows.voltage, flows.output)
        value[~flows.raw.unit_on[:, self._first]] = np.nan
        most = np.array([rating.most for rating in self._ratings])
        if not self._engine.security.is_textbook:
            # The shunt converter stops at its rating by itself, unless its MW alone pass that.
            is_within = value[:, 0] <= most[0] + TOLERANCE * self.scale[0]
            value[is_within, 0] = np.nan
        return Measures(value, -np.inf, most)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        network = self._network
        numbers = self._numbers
        first = self._first
        voltage = flows.voltage[0]
        steps = np.array([_STEP, -_STEP])

        def difference(voltages: Complexes, outputs: Complexes) -> float:
            up, down = self._values(voltages, outputs)[:, item] / self.scale[item]
            return float(up - down) / (2 * _STEP)

        same_voltage = np.tile(voltage, (2, 1))
        same_output = np.tile(flows.output[0], (2, 1))
        outputs = same_output.copy()
        outputs[:, first] += 1j * network.base_mva * steps
        form = {numbers.qg[first]: difference(same_voltage, outputs)}
        for bus in {network.generator_index[end] for end in (first, network.other_end[first])}:
            for kind, change in ((numbers.vm, 1 / abs(voltage[bus])), (numbers.va, 1j)):
                voltages = same_voltage.copy()
                voltages[:, bus] *= 1 + change * steps
                form[kind[bus]] = difference(voltages, same_output)
        return Slope(form)

    def _values(self, voltage: Complexes, output: Complexes) -> Floats:
        """What each rating limits, as [flow, rating]."""
        measured = ratings(self._network, self._first, voltage, output)
        return np.stack([rating.value for rating in measured], axis=1)
