"""What belongs to one operating state: its voltages, dispatch, cost pieces, steps and settings."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ..data.derived.least_current import resting_angles, running_angles
from ..data.derived.pieces import pieces_of
from ..data.device import Device
from ..data.errors import InputError
from ..data.network import Complexes
from ..data.plan import RELAXED
from ..data.settings import Placed, Settings
from ..data.study import Control, Study
from .blocks import Block, Indexed, StateBlock, branch_flows
from .objectives.costs import choose_piece
from .ports import device_block, flow_ports, is_live, site_key
from .user.extensions import UserParts


class Stepped(NamedTuple):
    """A tap or a capacitor that moves in steps, with its variable."""

    control: Control
    variable: Any
    scale: float  # from the variable's p.u. to the control's unit

    def choose(self, step: int) -> None:
        """Holds the variable at one step, or with RELAXED anywhere from the first to the last."""
        levels = self.control.levels
        low, high = (0, -1) if step == RELAXED else (step, step)
        self.variable.bounds = float(levels[low]) / self.scale, float(levels[high]) / self.scale

    def relax(self) -> None:
        self.choose(RELAXED)

    def position(self) -> float:
        """The variable's value, counted in steps."""
        return self.control.position(self.scale * self.variable.value)


class Attached(NamedTuple):
    """A device that is placed in a state."""

    device: Device
    site: int
    block: Any
    ports: list[Any]


class StateModel:
    """Sets and reads the block `m`. It knows nothing of the other states."""

    def __init__(self, m: StateBlock, study: Study, user: UserParts) -> None:
        self.m = m
        self.study = study
        self.user = user
        self.pieces = pieces_of(study)
        scales = [1.0] * len(study.taps) + [study.network.base_mva] * len(study.capacitors)
        variables = [*m.tap.values(), *m.capacitor.values()]
        controls = zip((*study.taps, *study.capacitors), variables, scales, strict=True)
        self.stepped = [Stepped(c, variable, scale) for c, variable, scale in controls if c.step]
        self._blocks: dict[str, tuple[Any, list[Any]]] = {}
        self.attached: list[Attached] = []

    def place(self, sites: Iterable[tuple[Device, int]]) -> None:
        """Replaces the state's devices by these. Each gets settings of this state's own."""
        for _, _, block, ports in self.attached:
            self.m.devices.del_component(block)
            for port in ports:
                port.fix(0.0)
        self.attached = []
        network = self.study.network
        kinds = [group.device for group in self.study.devices]
        for device, index in sites:
            if not self.has_live(device, index):
                continue
            name = f"{device.kind}{kinds.index(device)}_{site_key(network, device, index)}"
            if name not in self._blocks:
                self._blocks[name] = device_block(self.m, network, device, index)
            block, ports = self._blocks[name]
            self.m.devices.add_component(name, block)
            for port in ports:
                port.unfix()
            self.attached.append(Attached(device, index, block, ports))

    def has_live(self, device: Device, index: int) -> bool:
        return is_live(self.study.network, device, index)

    def choose_piece(self, index: int, choice: int) -> None:
        choose_piece(self.m, self.study, index, self.pieces[index], choice)

    def settings(self) -> Settings:
        """The controls, as the model's variables hold them."""
        m = self.m
        network = self.study.network
        units = network.generators
        on = network.generator_on
        base = network.base_mva
        mw = units.pg.copy()
        mvar = units.qg.copy()
        voltage = units.vg.copy()
        mw[on] = base * _values(m.pg)
        mvar[on] = base * _values(m.qg)
        voltage[on] = [m.vm[bus].value for bus in units.bus[on].tolist()]
        devices = tuple(
            Placed(device, index, _device_settings(device, block, base))
            for device, index, block, _ in self.attached
        )
        return Settings(mw, voltage, mvar, _values(m.tap), base * _values(m.capacitor), devices)

    def voltages(self) -> Complexes:
        on = self.study.network.bus_on
        voltage = np.ones(len(on), dtype=complex)
        voltage[on] = _values(self.m.vm) * np.exp(1j * _values(self.m.va))
        return voltage

    def hold_flow(
        self, voltage: Complexes, output: Complexes, s_from: Complexes, s_to: Complexes
    ) -> None:
        """Moves the model from its solution to a power flow's, given by index and in MVA."""
        m = self.m
        network = self.study.network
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
        measured = (s_from.real, s_from.imag, s_to.real, s_to.imag)
        for ports, flows, values in zip(flow_ports(m), branch_flows(m), measured, strict=True):
            for row, port in ports.items():
                if not port.fixed:
                    port.value += values[row - 1] / network.base_mva - pyo.value(flows[row])

    def start_behind_devices(self) -> list[tuple[Any, float]]:
        """Starting angles, where a device adds a shift from the outset: its range may exclude 0."""
        network = self.study.network
        values = []
        added = np.zeros(len(network.branches))
        for device, index, block, ports in self.attached:
            if device.effect == "shift":
                gap = pyo.value(block.tied[0].body, exception=False) or 0.0
                added[index] = block.tied[0].ub - gap  # its port is at 0
                values.append((ports[0], added[index]))
        if not added.any():
            return []
        angles = resting_angles(network, added)[network.bus_on].tolist()
        return values + list(zip(self.m.va.values(), angles, strict=True))

    def ratings(self) -> list[Any]:
        return [*self.m.rating_from.values(), *self.m.rating_to.values()]

    def lost_units(self) -> list[int]:
        """The rows of the units that an outage holds at 0."""
        return []

    def numbered_ratings(self) -> dict[int, Any]:
        return dict(enumerate(self.ratings()))

    def device_variables(self) -> list[Any]:
        return list(self.m.devices.component_data_objects(pyo.Var))


def _values(variables: Indexed) -> Any:
    return np.array([variable.value for variable in variables.values()], dtype=float)


def _device_settings(device: Device, block: Block, base_mva: float) -> dict[str, float]:
    names = device.settings(base_mva)
    for name in names:
        if block.component(name) is None:
            raise InputError(f"device {device.kind}: declare() must set block.{name}, a setting")
    return {name: float(pyo.value(block.component(name))) for name in names}
