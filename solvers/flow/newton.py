"""Newton's method on the polar power-flow equations, with SciPy's sparse LU."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.network import Bools, Complexes, Floats
from .circuit import Circuit

TOLERANCE = 1e-10  # p.u. of power
_MOST_ITERATIONS = 30
_SPARSE = {"relax": 1, "panel_size": 1}  # a grid's factors have no dense blocks worth seeking


def admittance_matrix(circuit: Circuit) -> sparse.csr_array:
    """The bus admittance matrix of the circuit's first member."""
    start, end = circuit.links.start[0], circuit.links.end[0]
    buses = np.arange(circuit.shunt.shape[1])
    values = [*(y[0] for y in circuit.links.admittances()), circuit.shunt[0]]
    rows = np.r_[start, start, end, end, buses]
    columns = np.r_[start, end, start, end, buses]
    return sparse.csr_array((np.concatenate(values), (rows, columns)), shape=(len(buses),) * 2)


class Equations:
    """The power-flow equations of one circuit.

    Each node takes its injection's P where the angle is free, and Q where the magnitude is. A
    reactive `current` into a node adds to its Q in proportion to the magnitude.
    """

    def __init__(
        self,
        y: sparse.csr_array,
        injection: Complexes,
        free_angle: Bools,
        free_size: Bools,
        current: Floats | None = None,
    ) -> None:
        self._current = current
        self.y = y
        self.injection = injection
        self.free_size = free_size
        self._free = free = np.r_[free_angle, free_size]
        number = np.where(free, np.cumsum(free) - 1, -1)
        self._entries = y.tocoo()
        n = len(injection)
        # The Jacobian has four blocks, each with Y's entries and then one more on each diagonal.
        i = np.r_[self._entries.row, :n]
        j = np.r_[self._entries.col, :n]
        rows = number[np.r_[i, i, i + n, i + n]]
        columns = number[np.r_[j, j + n, j, j + n]]
        self._column_node = j
        self._kept = (rows >= 0) & (columns >= 0)
        self._where = rows[self._kept], columns[self._kept]

    def mismatch(self, voltage: Complexes) -> Floats:
        """By how much each equation is missed at these voltages."""
        power = voltage * np.conj(self.y @ voltage)
        return self._parts(self._less_currents(power, voltage) - self.injection)

    def newton(self, start: Complexes) -> Complexes | None:
        """The voltages that solve the equations from this start, or None."""
        # Rounding alone leaves this much mismatch beside a branch of tiny impedance.
        tolerance = np.tile(TOLERANCE + 1e-14 * np.abs(self.y.diagonal()), 2)[self._free]
        polar = np.r_[np.angle(start), np.abs(start)]
        n = len(start)
        for _ in range(_MOST_ITERATIONS):
            voltage = polar[n:] * np.exp(1j * polar[:n])
            mismatch = self.mismatch(voltage)
            if np.all(np.abs(mismatch) < tolerance):
                return self._polished(voltage, mismatch)
            if not np.all(np.abs(mismatch) < 1e12):
                return None
            if (step := self._step(voltage, polar[n:], mismatch)) is None:
                return None
            polar -= step
        return None

    def _polished(self, voltage: Complexes, mismatch: Floats) -> Complexes:
        """Takes one more step, which leaves only rounding and so no trace of the start."""
        n = len(voltage)
        worst = np.abs(mismatch).max(initial=0)
        if worst == 0 or (step := self._step(voltage, np.abs(voltage), mismatch)) is None:
            return voltage
        closer = voltage * (1 - step[n:] / np.abs(voltage) - 1j * step[:n])
        return closer if np.abs(self.mismatch(closer)).max() < worst else voltage

    def response(self, voltage: Complexes, added: Complexes) -> Floats | None:
        """How fast the magnitudes rise as this is added to the injections."""
        step = self._step(voltage, np.abs(voltage), self._parts(added))
        return None if step is None else step[len(voltage) :]

    def _less_currents(self, power: Complexes, voltage: Complexes) -> Complexes:
        return power if self._current is None else power - 1j * self._current * np.abs(voltage)

    def _parts(self, power: Complexes) -> Floats:
        """The P, then the Q, of the nodes that have such an equation."""
        return np.r_[power.real, power.imag][self._free]

    def _step(self, voltage: Complexes, size: Floats, change: Floats) -> Floats | None:
        """The angles, then the magnitudes, that bring this change in power, to first order."""
        entries = self._entries
        power = voltage * np.conj(self.y @ voltage)
        mutual = voltage[entries.row] * np.conj(entries.data * voltage[entries.col])
        by_angle = 1j * np.r_[-mutual, power]
        by_size = np.r_[mutual, self._less_currents(power, voltage)] / size[self._column_node]
        values = np.r_[by_angle.real, by_size.real, by_angle.imag, by_size.imag][self._kept]
        jacobian = sparse.csc_array((values, self._where), shape=(len(change),) * 2)
        step = np.zeros(len(self._free))
        try:
            step[self._free] = splu(jacobian, **_SPARSE).solve(change)
        except RuntimeError:  # it is singular
            return None
        return step


def no_load_voltages(y: sparse.csr_array, voltage: Complexes, is_load: Bools) -> Complexes:
    """Solves Y_LL·u = −Y_LG·V_G for the load buses' u. It is NaN where Y_LL is singular."""
    try:
        factor = splu(y[is_load][:, is_load].tocsc(), **_SPARSE)
    except RuntimeError:
        return np.full(is_load.sum(), np.nan + 0j)
    return factor.solve(-(y @ np.where(is_load, 0, voltage))[is_load])
