"""Newton's method on the polar power-flow equations, with SciPy's sparse LU."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ...data.network import Bools, Complexes, Floats
from .circuit import Circuit
from .sparsity import positions, square_matrix

TOLERANCE = 1e-10  # p.u. of power
_MOST_ITERATIONS = 30
_SPARSE = {"relax": 1, "panel_size": 1}  # a grid's factors have no dense blocks worth seeking


def admittance_matrix(circuit: Circuit) -> csc_array:
    """The bus admittance matrix of the circuit's first member."""
    start, end = circuit.links.start[0], circuit.links.end[0]
    buses = np.arange(circuit.shunt.shape[1])
    values = [*(y[0] for y in circuit.links.admittances()), circuit.shunt[0]]
    rows = np.concatenate([start, start, end, end, buses])
    columns = np.concatenate([start, end, start, end, buses])
    return square_matrix(np.concatenate(values), rows, columns, len(buses))


class Equations:
    """The power-flow equations of one circuit.

    Each node takes its injection's P where the angle is free, and Q where the magnitude is. A
    reactive `current` into a node adds to its Q in proportion to the magnitude.
    """

    def __init__(
        self,
        y: csc_array,
        injection: Complexes,
        free_angle: Bools,
        free_size: Bools,
        current: Floats | None = None,
    ) -> None:
        self._current = current
        self.y = y
        self.injection = injection
        self.free_size = free_size
        self._free = free = np.concatenate([free_angle, free_size])
        number = np.where(free, np.cumsum(free) - 1, -1)
        self._row, self._column = positions(y)
        n = len(injection)
        # The Jacobian has four blocks, each with Y's entries and then one more on each diagonal.
        i = np.concatenate([self._row, np.arange(n)])
        j = np.concatenate([self._column, np.arange(n)])
        rows = number[np.concatenate([i, i, i + n, i + n])]
        columns = number[np.concatenate([j, j + n, j, j + n])]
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
        polar = np.concatenate([np.angle(start), np.abs(start)])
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
        """How fast the magnitudes rise as this, or each column of it, joins the injections."""
        step = self._step(voltage, np.abs(voltage), self._parts(added))
        return None if step is None else step[len(voltage) :]

    def _less_currents(self, power: Complexes, voltage: Complexes) -> Complexes:
        return power if self._current is None else power - 1j * self._current * np.abs(voltage)

    def _parts(self, power: Complexes) -> Floats:
        """The P, then the Q, of the nodes that have such an equation."""
        return np.concatenate([power.real, power.imag])[self._free]

    def _step(self, voltage: Complexes, size: Floats, change: Floats) -> Floats | None:
        """The angles, then the magnitudes, that bring this change in power, to first order."""
        power = voltage * np.conj(self.y @ voltage)
        mutual = voltage[self._row] * np.conj(self.y.data * voltage[self._column])
        by_angle = 1j * np.concatenate([-mutual, power])
        by_size = np.concatenate([mutual, self._less_currents(power, voltage)])
        by_size /= size[self._column_node]
        blocks = by_angle.real, by_size.real, by_angle.imag, by_size.imag
        values = np.concatenate(blocks)[self._kept]
        jacobian = square_matrix(values, *self._where, len(change))
        step = np.zeros((len(self._free), *change.shape[1:]))
        try:
            step[self._free] = splu(jacobian, **_SPARSE).solve(change)
        except RuntimeError:  # it is singular
            return None
        return step


def no_load_voltages(y: csc_array, voltage: Complexes, is_load: Bools) -> Complexes:
    """Solves Y_LL·u = −Y_LG·V_G for the load buses' u. It is NaN where Y_LL is singular."""
    rows, columns = positions(y)
    kept = is_load[rows] & is_load[columns]
    number = np.cumsum(is_load) - 1
    places = number[rows[kept]], number[columns[kept]]
    try:
        factor = splu(square_matrix(y.data[kept], *places, int(is_load.sum())), **_SPARSE)
    except RuntimeError:
        return np.full(is_load.sum(), np.nan + 0j)
    return factor.solve(-(y @ np.where(is_load, 0, voltage))[is_load])
