"""One model that serves every plan of a study."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.derived.least_current import resting_angles, running_angles
from ..data.derived.pieces import pieces_of
from ..data.device import Device
from ..data.errors import InputError
from ..data.network import Complexes
from ..data.plan import RELAXED, Plan, placed
from ..data.settings import Placed, Settings
from ..data.study import Study
from .costs import choose_piece
from .extensions import Extensions
from .opf import build_model
from .ports import FLOWS, device_block, site_key


class PlanModel:
    def __init__(self, study: Study, extensions: Extensions) -> None:
        self.study = study
        self.model, self.own = build_model(study, extensions)
        self.own_constraints = self.own.constraints
        self.own_terms = list(extensions.terms)
        self.state = m = self.model.state
        self.pieces = pieces_of(study)
        scales = [1.0] * len(study.taps) + [study.network.base_mva] * len(study.capacitors)
        variables = [*m.tap.values(), *m.capacitor.values()]
        controls = zip((*study.taps, *study.capacitors), variables, scales, strict=True)
        self._stepped = [(c, variable, scale) for c, variable, scale in controls if c.step]
        self._blocks: dict[str, tuple[Any, list[Any]]] = {}
        self._attached: list[tuple[Device, int, Any, list[Any]]] = []

    def apply(self, plan: Plan) -> None:
        self._place(plan)
        for (index, pieces), choice in zip(self.pieces.items(), plan.pieces, strict=True):
            choose_piece(self.state, self.study, index, pieces, choice)
        for (control, variable, scale), step in zip(self._stepped, plan.steps, strict=True):
            low, high = control.levels[[0, -1] if step == RELAXED else [step, step]] / scale
            variable.bounds = float(low), float(high)

    def _place(self, plan: Plan) -> None:
        for _, _, block, ports in self._attached:
            self.state.devices.del_component(block)
            for port in ports:
                port.fix(0.0)
        self._attached = []
        network, kinds = self.study.network, [group.device for group in self.study.devices]
        for device, index in placed(self.study, plan):
            name = f"{device.kind}{kinds.index(device)}_{site_key(network, device, index)}"
            if name not in self._blocks:
                self._blocks[name] = device_block(self.state, network, device, index)
            block, ports = self._blocks[name]
            self.state.devices.add_component(name, block)
            for port in ports:
                port.unfix()
            self._attached.append((device, index, block, ports))

    def settings(self) -> Settings:
        """The controls, as the model's variables hold them."""
        m, network = self.state, self.study.network
        units, on, base = network.generators, network.generator_on, network.base_mva
        mw, mvar, voltage = units.pg.copy(), units.qg.copy(), units.vg.copy()
        mw[on], mvar[on] = base * _values(m.pg), base * _values(m.qg)
        voltage[on] = [m.vm[bus].value for bus in units.bus[on].tolist()]
        devices = tuple(
            Placed(device, index, _device_settings(device, block, base))
            for device, index, block, _ in self._attached
        )
        return Settings(mw, voltage, mvar, _values(m.tap), base * _values(m.capacitor), devices)

    def voltages(self) -> Complexes:
        on = self.study.network.bus_on
        voltage = np.ones(len(on), dtype=complex)
        voltage[on] = _values(self.state.vm) * np.exp(1j * _values(self.state.va))
        return voltage

    def hold_flow(
        self, voltage: Complexes, output: Complexes, s_from: Complexes, s_to: Complexes
    ) -> None:
        """Moves the model from its solution to a power flow's, given by index and in MVA."""
        m, network = self.state, self.study.network
        power = output[network.generator_on] / network.base_mva
        for variables, values in (
            (m.va, running_angles(network, voltage)[network.bus_on]),
            (m.vm, np.abs(voltage[network.bus_on])),
            (m.pg, power.real),
            (m.qg, power.imag),
        ):
            for variable, value in zip(variables.values(), values.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        # The other branches' flows follow from the voltages.
        for name, flow in zip(FLOWS, (s_from.real, s_from.imag, s_to.real, s_to.imag), strict=True):
            for row, port in m.component(f"added_{name}").items():
                if not port.fixed:
                    port.value += flow[row - 1] / network.base_mva - pyo.value(
                        m.component(name)[row]
                    )

    def start_behind_devices(self) -> list[tuple[Any, float]]:
        """Starting angles, where a device adds a shift from the outset: its range may exclude 0."""
        network, values = self.study.network, []
        added = np.zeros(len(network.branches))
        for device, index, block, ports in self._attached:
            if device.effect == "shift":
                gap = pyo.value(block.tied[0].body, exception=False) or 0.0
                added[index] = block.tied[0].ub - gap  # its port is at 0
                values.append((ports[0], added[index]))
        if not added.any():
            return []
        angles = resting_angles(network, added)[network.bus_on].tolist()
        return values + list(zip(self.state.va.values(), angles, strict=True))

    def stepped_values(self) -> tuple[float, ...]:
        return tuple(scale * variable.value for _, variable, scale in self._stepped)

    def piece_dispatch(self) -> tuple[float, ...]:
        base = self.study.network.base_mva
        return tuple(base * self.state.pg[index + 1].value for index in self.pieces)

    def device_variables(self) -> list[Any]:
        return list(self.state.devices.component_data_objects(pyo.Var))


def _values(variables: Any) -> Any:
    return np.array([variable.value for variable in variables.values()], dtype=float)


def _device_settings(device: Device, block: Any, base_mva: float) -> dict[str, float]:
    names = device.settings(base_mva)
    for name in names:
        if block.component(name) is None:
            raise InputError(f"device {device.kind}: declare() must set block.{name}, a setting")
    return {name: float(pyo.value(block.component(name))) for name in names}
