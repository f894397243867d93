"""The power-flow equations with remote regulation and varying loads, and Newton's method on them.

The plants that hold one bus share a level, and each gives its share of that in Mvar, within its
limits. The level is an unknown, and the bus's voltage its equation. Where the level is past the
limits of all its plants, the voltage falls short of the set point by as much.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....data.derived.roles import roles_of
from ....data.network import Complexes, Floats, Network
from ....data.settings import Settings
from ....data.study import Study
from ..circuit import build_circuit
from ..newton import TOLERANCE, admittance_matrix
from ..solved import Sharing, SolvedFlow
from ..starts import held_voltages

_MOST_ITERATIONS = 60
_LONGEST_STEP = 0.1  # p.u. of voltage
_OFF_SET_POINT = 1e-7  # p.u.; the units of a bus that is further off are at a limit
_LEAST_SLOPE = 1e-9  # or a plant that cannot move its target would make the Jacobian singular
_LEAST_RANGE = 1e-8  # p.u.; a plant with less regulates nothing


def load_change(network: Network, size: Floats) -> tuple[Complexes, Complexes]:
    """The MW + j Mvar that each bus draws beyond its Pd and Qd at these voltages, and its slope."""
    change, slope = np.zeros((2, len(size)), dtype=complex)
    for bus, current, admittance, stated in network.varying_loads:
        change[bus] += current * (size[bus] - stated) + admittance * (size[bus] ** 2 - stated**2)
        slope[bus] += current + 2 * admittance * size[bus]
    return change, slope


class RegulatedEquations:
    """The equations in p.u., whose unknowns are the angles, the magnitudes, then the levels."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self.network = network = study.network
        self._roles = roles_of(network)
        self._settings = settings
        self._sharing = Sharing(network, self._roles)
        self._circuit = build_circuit(study, settings)
        self._y = admittance_matrix(self._circuit)
        self._injection = self._sharing.injections(settings, self._circuit)[0]
        self._set_point = np.abs(self.stored_voltages())

        holds = self._roles.holds_voltage
        island = network.island
        plants = [
            plant
            for plant in network.regulators
            if holds[plant.bus] and island[plant.bus] == island[plant.target]
        ]
        self.is_plant = np.isin(np.arange(len(holds)), [plant.bus for plant in plants])
        # Where a bus holds no voltage, this is the Mvar of its units beyond what is scheduled.
        low, high = (limit[0] for limit in self._sharing.open_ranges(settings))
        self._is_held = holds & ~self.is_plant
        self._mvar = np.where(self.is_plant, low, 0.0)
        plants = [plant for plant in plants if high[plant.bus] - low[plant.bus] > _LEAST_RANGE]

        self._at = np.array([plant.bus for plant in plants], dtype=int)
        self._share = np.array([plant.share for plant in plants])
        targets = np.array([plant.target for plant in plants], dtype=int)
        self._targets, first, self._group = np.unique(
            targets, return_index=True, return_inverse=True
        )
        self._aim = np.array([plant.voltage for plant in plants])[first]
        self._share /= np.bincount(self._group, self._share)[self._group]
        # A slack bus stops at its limits only where the plain flow is seen to stop it.
        is_limited = ~self._roles.slack[self._at]
        self._low = np.where(is_limited, low[self._at], -np.inf)
        self._high = np.where(is_limited, high[self._at], np.inf)
        self._within_mvar_limits = low[self._at] + _LEAST_RANGE, high[self._at] - _LEAST_RANGE
        self._levels: Floats | None = None

    def stored_voltages(self) -> Complexes:
        """The case's own voltages, with the units' set points in place."""
        buses = self.network.buses
        stored = buses.vm * np.exp(1j * np.radians(buses.va))
        return held_voltages(self.network, self._roles, self._settings, stored)[0]

    def follow_limits(self, study: Study, settings: Settings, flow: SolvedFlow) -> None:
        """Takes over the Mvar of the buses whose units the plain flow has stopped at a limit."""
        voltage = flow.voltage[0]
        holds = self._roles.holds_voltage
        # The plain flow moves the MW of a DC line that balances an island.
        settings = replace(settings, generator_mw=flow.settings.generator_mw)
        self._injection = self._sharing.injections(settings, self._circuit)[0]
        injection = self._sharing.injections(settings, build_circuit(study, settings))[0]
        mvar = (voltage * np.conj(self._y @ voltage) - injection).imag
        wanted = np.abs(held_voltages(self.network, self._roles, settings, voltage)[0])
        above = np.abs(voltage) - wanted
        is_stopped = holds & ~self.is_plant & (np.abs(above) > _OFF_SET_POINT)
        self._is_held = holds & ~self.is_plant & ~is_stopped
        self._mvar[is_stopped] = mvar[is_stopped]
        # A capability curve or a converter's current may bind before the Mvar limits do.
        self._low = np.where(above[self._at] > _OFF_SET_POINT, mvar[self._at], self._low)
        self._high = np.where(above[self._at] < -_OFF_SET_POINT, mvar[self._at], self._high)

    def pressing(self) -> Floats:
        """By bus, 1 or −1 where a plant is at a limit that is tighter than its Mvar limits."""
        direction = np.zeros(len(self.is_plant))
        if self._levels is not None:
            wanted = self._share * self._levels[self._group]
            least, most = self._within_mvar_limits
            direction[self._at[(wanted > self._high) & (self._high < most)]] = 1
            direction[self._at[(wanted < self._low) & (self._low > least)]] = -1
        return direction

    @np.errstate(all="ignore")
    def newton(self, start: Complexes) -> Complexes | None:
        """The voltages that solve the equations from this start, or None."""
        count = len(start)
        on = self.network.bus_on
        if self._levels is None:
            mvar = self._power(start).imag[self._at]
            self._levels = np.clip(np.bincount(self._group, mvar), *self._level_limits())
        unknowns = np.r_[np.angle(start), np.abs(start), self._levels]
        free = np.r_[on & ~self._roles.slack, on & ~self._is_held, np.ones(len(self._aim), bool)]
        unknowns[count : 2 * count][self._is_held] = self._set_point[self._is_held]
        rounding = np.r_[np.tile(np.abs(self._y.diagonal()), 2), np.zeros(len(self._aim))]
        for _ in range(_MOST_ITERATIONS):
            angle, size, levels = np.split(unknowns, [count, 2 * count])
            voltage = size * np.exp(1j * angle)
            mismatch = self._mismatch(voltage, levels)[free]
            if np.all(np.abs(mismatch) < TOLERANCE + 1e-14 * rounding[free]):
                self._levels = levels
                return voltage
            step = np.zeros(len(unknowns))
            try:
                step[free] = splu(self._jacobian(voltage, levels)[free][:, free]).solve(mismatch)
            except RuntimeError:  # it is singular
                return None
            unknowns -= step / max(1.0, np.abs(step[count : 2 * count]).max() / _LONGEST_STEP)
        return None

    def _power(self, voltage: Complexes) -> Complexes:
        """What each bus needs beyond its scheduled injection."""
        change = load_change(self.network, np.abs(voltage))[0] / self.network.base_mva
        return voltage * np.conj(self._y @ voltage) + change - self._injection

    def _level_limits(self) -> tuple[Floats, Floats]:
        """Each group's lowest and highest level, beyond which all its plants are at a limit."""
        lowest = np.full(len(self._aim), np.inf)
        highest = np.full(len(self._aim), -np.inf)
        np.minimum.at(lowest, self._group, self._low / self._share)
        np.maximum.at(highest, self._group, self._high / self._share)
        return lowest, highest

    def _mismatch(self, voltage: Complexes, levels: Floats) -> Floats:
        power = self._power(voltage)
        mvar = self._mvar.copy()
        mvar[self._at] = np.clip(self._share * levels[self._group], self._low, self._high)
        beyond = levels - np.clip(levels, *self._level_limits())
        off_aim = np.abs(voltage[self._targets]) - self._aim + beyond
        return np.r_[power.real, power.imag - mvar, off_aim]

    def _jacobian(self, voltage: Complexes, levels: Floats) -> sparse.csc_array:
        count = len(voltage)
        groups = len(levels)
        size = np.abs(voltage)
        diagonal = sparse.diags_array
        mutual = diagonal(voltage) @ (self._y @ diagonal(voltage)).conj()
        power = diagonal(voltage * np.conj(self._y @ voltage))
        load_slope = load_change(self.network, size)[1] / self.network.base_mva
        by_angle = 1j * (power - mutual)
        per_size = diagonal(1 / np.where(size > 0, size, 1))
        by_size = (power + mutual) @ per_size + diagonal(load_slope)

        wanted = self._share * levels[self._group]
        lowest, highest = self._level_limits()
        slope = np.where((self._low <= wanted) & (wanted <= self._high), self._share, 0.0)
        by_level = sparse.coo_array((-slope, (self._at, self._group)), shape=(count, groups))
        watched = sparse.eye_array(count, format="csr")[self._targets]
        is_beyond = (levels < lowest) | (levels > highest)
        shortfall = sparse.eye_array(groups) * np.where(is_beyond, 1.0, _LEAST_SLOPE)
        blocks = [
            [by_angle.real, by_size.real, None],
            [by_angle.imag, by_size.imag, by_level],
            [None, watched, shortfall],
        ]
        return sparse.block_array(blocks, format="csc")
