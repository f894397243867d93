"""Newton's method on the polar power-flow equations, with SciPy's sparse LU."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.network import Bools, Complexes, Floats
from .circuit import Circuit

TOLERANCE = 1e-10  # p.u. of power
_MOST_ITERATIONS = 30


def admittance_matrix(circuit: Circuit, member: int = 0) -> sparse.csr_array:
    start, end = circuit.links.start[member], circuit.links.end[member]
    buses = np.arange(circuit.shunt.shape[1])
    values = [*(y[member] for y in circuit.links.admittances()), circuit.shunt[member]]
    rows, columns = np.r_[start, start, end, end, buses], np.r_[start, end, start, end, buses]
    return sparse.csr_array((np.concatenate(values), (rows, columns)), shape=(len(buses),) * 2)


def newton(
    y: sparse.csr_array, injection: Complexes, start: Complexes, free_angle: Bools, free_size: Bools
) -> Complexes | None:
    """The voltages that take the given P where the angle is free, and Q where the magnitude is."""
    free = np.r_[free_angle, free_size]
    number = np.where(free, np.cumsum(free) - 1, -1)
    entries, n = y.tocoo(), len(start)
    i, j = np.r_[entries.row, :n], np.r_[entries.col, :n]
    rows, columns = number[np.r_[i, i, i + n, i + n]], number[np.r_[j, j + n, j, j + n]]
    kept = (rows >= 0) & (columns >= 0)
    where, shape = (rows[kept], columns[kept]), (int(free.sum()),) * 2
    # Rounding alone leaves this much mismatch beside a branch of tiny impedance.
    tolerance = np.tile(TOLERANCE + 1e-14 * np.abs(y.diagonal()), 2)[free]
    state = np.r_[np.angle(start), np.abs(start)]
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            voltage = state[n:] * np.exp(1j * state[:n])
            power = voltage * np.conj(y @ voltage)
            mismatch = np.r_[(power - injection).real, (power - injection).imag][free]
            if np.all(np.abs(mismatch) < tolerance):
                return voltage
            if not np.all(np.abs(mismatch) < 1e12):
                return None
            mutual = voltage[entries.row] * np.conj(entries.data * voltage[entries.col])
            by_angle, by_size = 1j * np.r_[-mutual, power], np.r_[mutual, power] / state[n + j]
            values = np.r_[by_angle.real, by_size.real, by_angle.imag, by_size.imag][kept]
            try:
                state[free] -= splu(sparse.csc_array((values, where), shape=shape)).solve(mismatch)
            except RuntimeError:  # a singular Jacobian
                return None
    return None


def dc_angles(circuit: Circuit, injection: Floats, angles: Floats, free: Bools) -> Floats:
    """The lossless linear power flow: a start that knows about phase shifts."""
    links, n = circuit.links, len(angles)
    on = links.on[0]
    count = np.arange(on.sum())
    where = np.r_[count, count], np.r_[links.start[0, on], links.end[0, on]]
    incidence = sparse.csr_array((np.repeat([1.0, -1.0], len(count)), where), (len(count), n))
    strength = 1 / np.hypot(links.r[0, on], links.x[0, on])
    matrix = incidence.T @ (incidence * strength[:, None]).tocsr()
    pushed = injection + incidence.T @ (strength * np.radians(links.shift[0, on]))
    result = np.where(free, 0.0, angles)
    if free.any():
        result[free] = splu(matrix[free][:, free].tocsc()).solve((pushed - matrix @ result)[free])
    return result


def no_load_voltages(y: sparse.csr_array, voltage: Complexes, is_load: Bools) -> Complexes:
    """u in Y_LL·u = −Y_LG·V_G, or NaN where Y_LL is singular."""
    try:
        factor = splu(y[is_load][:, is_load].tocsc())
    except RuntimeError:
        return np.full(is_load.sum(), np.nan + 0j)
    return factor.solve(-(y @ np.where(is_load, 0, voltage))[is_load])
