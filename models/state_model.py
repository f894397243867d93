"""What belongs to one operating state: its voltages, dispatch, cost pieces, steps and settings."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ..data.derived.least_current import resting_angles, running_angles
from ..data.derived.pieces import pieces_of
from ..data.device import Device
from ..data.errors import InputError
from ..data.network import Bools, Complexes, Floats, Network
from ..data.plan import ABSENT, NOTHING_LOST, RELAXED, Plan, devices_of
from ..data.planning import Outage
from ..data.settings import OperatingPoint, Placed, Settings
from ..data.study import Control, Study
from .blocks import Block, StateBlock, Variables, branch_flows
from .grid.commitment import Switches, declare_switches
from .grid.loads import declare_loads, declare_lost_shunts, set_loads, shed_shares
from .grid.network import declare_rating_scales, rating_factor
from .opf import declare_state
from .ports import device_block, flow_ports, is_live, site_key
from .user.extensions import Extensions, declare_extensions

_NO_LOAD = 1e-8  # p.u.; an interior point never quite reaches 0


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


def rating_numbers(network: Network, outage: int, branch: int) -> tuple[int, int]:
    """The numbers of the ratings at a branch's two ends, after one outage.

    They are the same in every scenario and model.
    """
    first = 2 * ((outage + 1) * len(network.branches) + branch)
    return first, first + 1


def _loaded_buses(study: Study) -> Bools:
    """Which buses have a load in any scenario."""
    network = study.network
    profile = study.planning.profile
    loaded = (network.buses.pd != 0) | (network.buses.qd != 0)
    if profile:
        loaded[profile.buses] = True
    return loaded & network.bus_on


class StateModel:
    """Declares, sets and reads one state, on the block `m`. It can stand for any like scenario."""

    def __init__(
        self,
        m: StateBlock,
        whole: Study,
        study: Study,
        extensions: Extensions,
        losable: set[int] | None = None,
    ) -> None:
        """`study` is one state of `whole`. With `losable`, it is a state after an outage."""
        # With one state, the loads are constants, which makes the model smaller.
        self.has_variable_loads = bool(whole.planning_parts)
        if self.has_variable_loads:
            shedding = whole.weighs("unserved" if losable is None else "shedding")
            declare_loads(m, study.network, _loaded_buses(whole), shedding)
            m.load_factor.fixed = not whole.weighs("loadability")
        if losable is not None:
            declare_lost_shunts(m, study.network, losable)
        declare_switches(m, whole.switched_units)
        declare_rating_scales(m, whole.rerated_branches)
        declare_state(m, study, losable or ())
        self.m = m
        self.study = study
        self.switches = Switches(m, whole.switched_units, whole.commitment.units)
        self._built_ratings = {k: float(study.network.rating[k]) for k in whole.rerated_branches}
        self.user = declare_extensions(m, extensions, whole.switched_units)
        self.outage = NOTHING_LOST
        self.lost = Outage("")
        self.pieces = pieces_of(study)
        scales = [1.0] * len(study.taps) + [study.network.base_mva] * len(study.capacitors)
        variables = [*m.tap.values(), *m.capacitor.values()]
        controls = zip((*study.taps, *study.capacitors), variables, scales, strict=True)
        self.stepped = [Stepped(c, variable, scale) for c, variable, scale in controls if c.step]
        self._blocks: dict[str, tuple[Any, list[Any]]] = {}
        self._variables: dict[Any, list[Any]] = {}  # of each of those blocks
        self.attached: list[Attached] = []
        self.device_ties: list[Any] = []  # the rows that hold its devices to sizes or settings
        self.undo = ExitStack()  # takes back all that was done for the devices in place

    def become(self, study: Study) -> None:
        """Takes a state's loads, MW limits and ratings. `commit` takes its units that are off."""
        if not self.has_variable_loads:
            return
        old = self.study.network.generators
        new = study.network.generators
        self.study = study
        self.pieces = pieces_of(study)
        set_loads(self.m, study.network)
        has_moved = (old.pmin != new.pmin) | (old.pmax != new.pmax)
        has_moved[self.switches.units] = False
        self.reset_mw_limits(has_moved)
        for index, built in self._built_ratings.items():
            self.m.rating_scale[index + 1].value = float(built / study.network.rating[index]) ** 2

    def rating_scales(self) -> Floats:
        """By branch, the factor on the square of its flow in the rows of its rating."""
        scales = np.ones(len(self.study.network.branches))
        for index in self._built_ratings:
            scales[index] = self.m.rating_scale[index + 1].value
        return scales / self.rating_factors() ** 2

    def rating_factors(self) -> Floats:
        """By branch, what the placed devices multiply its rating by."""
        factors = np.ones(len(self.study.network.branches))
        for index in (one.site for one in self.attached if one.device.is_wire):
            factors[index] = pyo.value(rating_factor(self.m, index + 1))
        return factors

    def commit(self, running: Sequence[int]) -> None:
        """Puts the switched units on or off, or leaves them open. Pieces must be chosen first."""
        if len(self.switches.units):
            ranges = {index: self.m.pg[index + 1].bounds for index in self.pieces}
            self.switches.choose(self.study.network, running, ranges)

    def reset_mw_limits(self, units: Bools) -> None:
        """Gives the marked units the MW limits of the state's study."""
        network = self.study.network
        limits = np.array([network.generators.pmin, network.generators.pmax]) / network.base_mva
        for index in np.flatnonzero(units & network.generator_on).tolist():
            self.m.pg[index + 1].bounds = tuple(limits[:, index].tolist())

    def place(self, sites: Iterable[tuple[Device, int]]) -> None:
        """Replaces the state's devices by these. Each is free, with settings of its own."""
        self.undo.close()
        self.device_ties = []
        self.attached = []
        network = self.study.network
        kinds = [group.device for group in self.study.devices]
        for device, index in sites:
            if not self.has_live(device, index):
                continue
            name = f"{device.kind}{kinds.index(device)}_{site_key(network, device, index)}"
            if name not in self._blocks:
                block, _ = self._blocks[name] = device_block(self.m, network, device, index)
                self._variables[block] = list(block.component_data_objects(pyo.Var))
            block, ports = self._blocks[name]
            self.attach(name, block)
            for port in ports:
                port.unfix()
                self.undo.callback(port.fix, 0.0)
            self.attached.append(Attached(device, index, block, ports))

    def attach(self, name: str, block: Block) -> None:
        """Adds a block to the state, until devices are next placed."""
        self.m.devices.add_component(name, block)
        self.undo.callback(self.m.devices.del_component, block)

    def set_bounds(self, variable: Any, low: float | None, high: float | None) -> None:
        """Gives a variable other bounds, until devices are next placed."""
        self.undo.callback(setattr, variable, "bounds", variable.bounds)
        variable.bounds = low, high

    def has_live(self, device: Device, index: int) -> bool:
        is_lost = device.on_line and index in self.lost.branches
        return is_live(self.study.network, device, index) and not is_lost

    def by_slot(self, plan: Plan) -> dict[int, Attached]:
        """The devices that are placed and live, by their position in the plan's sites."""
        pairs = enumerate(zip(devices_of(self.study), plan.sites, strict=False))
        slots = [k for k, (device, site) in pairs if site != ABSENT and self.has_live(device, site)]
        return dict(zip(slots, self.attached, strict=True))

    def operating_point(self, plan: Plan) -> OperatingPoint:
        """The operating point that the model's variables hold."""
        controls = self.settings()
        by_slot = dict(zip(self.by_slot(plan), controls.devices, strict=True))
        point = OperatingPoint(
            controls.generator_mw,
            controls.generator_voltage,
            controls.generator_mvar,
            controls.taps,
            controls.capacitor_mvar,
            tuple(by_slot[k].settings if k in by_slot else None for k in range(len(plan.sites))),
            self.voltages(),
        )
        if not self.has_variable_loads:
            return point
        network = self.study.network
        shed = shed_shares(self.m, network)
        shed[shed * network.buses.pd < _NO_LOAD * network.base_mva] = 0.0
        shares = np.minimum(shed, 1.0) if shed.any() else None
        on = self.switches.shares(network)
        return point._replace(load_factor=self.m.load_factor.value, shed=shares, on=on)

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
        sizes = m.vm.extract_values()
        voltage[on] = [sizes[bus] for bus in units.bus[on].tolist()]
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

    def numbered_ratings(self) -> dict[int, Any]:
        """The rows of the branches' ratings, by their `rating_numbers`."""
        ends = (self.m.rating_from, self.m.rating_to)
        return {
            rating_numbers(self.study.network, self.outage, row - 1)[end]: rating
            for end, ratings in enumerate(ends)
            for row, rating in ratings.items()
        }

    def device_variables(self) -> list[Any]:
        """The placed devices' own variables."""
        return list(chain(*(self._variables[attached.block] for attached in self.attached)))

    def inner_variables(self) -> list[Any]:
        """The placed devices' variables that have no upper bound, such as a converter's voltages.

        The network cannot see those, so many values of them are optimal.
        """
        return [variable for variable in self.device_variables() if not variable.has_ub()]


def _values(variables: Variables) -> Any:
    return np.array(list(variables.extract_values().values()), dtype=float)


def _device_settings(device: Device, block: Block, base_mva: float) -> dict[str, float]:
    names = device.settings(base_mva)
    for name in names:
        if block.component(name) is None:
            raise InputError(f"device {device.kind}: declare() must set block.{name}, a setting")
    return {name: float(pyo.value(block.component(name))) for name in names}
