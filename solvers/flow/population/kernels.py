"""Numba kernels: Newton power flows of a whole population, by a sparse LU in 2×2 blocks.

Nodes are eliminated in the order given by `place`.
"""

from typing import Any

import numpy as np

from ..caching import kernel
from ..factors import Pattern, eliminate_row, pattern_of, solve

_MOST_ITERATIONS = 15


@kernel
def _pattern_for(member: int, links: Any, place: Any, previous: Any) -> Any:
    """A member's pattern: that of the member before, unless a device sits elsewhere."""
    start, end = links[0], links[1]
    for k in range(start.shape[1] if member else 0):
        if start[member, k] != start[member - 1, k] or end[member, k] != end[member - 1, k]:
            return pattern_of(start[member], end[member], place)
    return previous


@kernel
def _admittances(member: int, links: Any, shunt: Any, place: Any, pattern: Any, y_link: Any) -> Any:
    """The bus admittance matrix on the pattern. `y_link` gets each Yff, Yft, Ytf and Ytt."""
    start, end, on, r, x, b, tap, shift = links
    first, column, diagonal = pattern
    y = np.zeros(len(column), np.complex128)
    for node in range(len(place)):
        y[diagonal[place[node]]] = shunt[member, node]
    for k in range(start.shape[1]):
        y_link[k, 0] = y_link[k, 1] = y_link[k, 2] = y_link[k, 3] = 0
        if not on[member, k]:
            continue
        series = complex(r[member, k], -x[member, k]) / (r[member, k] ** 2 + x[member, k] ** 2)
        turn = 1 + 0j
        ratio = 1 / tap[member, k]
        if shift[member, k] != 0:
            turn = np.exp(1j * np.radians(shift[member, k]))
        y_link[k, 3] = series + 0.5j * b[member, k]
        y_link[k, 0] = y_link[k, 3] * ratio**2
        y_link[k, 1] = -series * turn * ratio
        y_link[k, 2] = -series * np.conj(turn) * ratio
        i, j = place[start[member, k]], place[end[member, k]]
        y[diagonal[i]] += y_link[k, 0]
        y[diagonal[j]] += y_link[k, 3]
        for row, other, value in ((i, j, y_link[k, 1]), (j, i, y_link[k, 2])):
            slot = first[row]
            while column[slot] != other:
                slot += 1
            y[slot] += value
    return y


@kernel
def _solve(pattern: Pattern, a: Any, rhs: Any, slot_of: Any) -> None:
    """Factorises `a` and solves for `rhs`, both in place. `slot_of` is scratch space."""
    first, column, diagonal = pattern
    for row in range(len(diagonal)):
        eliminate_row(first, column, diagonal, a, row, slot_of)
    solve(pattern, a, rhs)


@kernel
def _newton(
    pattern: Any, y: Any, wanted: Any, current: Any, free: Any, v: Any, power: Any, tolerance: float
) -> bool:
    """Solves for `v` and `power` in place, and returns whether it converged.

    The unknowns are each angle and each magnitude's relative change.
    """
    first, column, diagonal = pattern
    n = len(v)
    a = np.empty((len(y), 4))
    rhs = np.empty((n, 2))
    slot_of = np.empty(n, np.uint32)
    for _ in range(_MOST_ITERATIONS):
        worst = 0.0
        for i in range(n):
            total = 0j
            p = free[i, 0]
            q = free[i, 1]
            for s in range(first[i], first[i + 1]):
                mutual = v[i] * np.conj(y[s] * v[column[s]])
                total += mutual
                a[s, 0] = p * mutual.imag
                a[s, 1] = p * mutual.real
                a[s, 2] = -q * mutual.real
                a[s, 3] = q * mutual.imag
            # A held angle or magnitude gets the equation "no change".
            d = diagonal[i]
            power[i] = total
            a[d, 0] += 1 - p - p * total.imag
            a[d, 1] += p * total.real
            a[d, 2] += q * total.real
            a[d, 3] += 1 - q + q * total.imag
            rhs[i, 0] = p * (wanted[i] - total).real
            rhs[i, 1] = q * (wanted[i] - total).imag
            if current[i] != 0:
                given = q * current[i] * abs(v[i])
                a[d, 3] -= given
                rhs[i, 1] += given
            mismatch = abs(rhs[i, 0]) + abs(rhs[i, 1]) - 1e-14 * abs(y[d].imag)
            if not mismatch < 1e8:
                return False
            worst = max(worst, mismatch)
        if worst < tolerance:
            return True
        _solve(pattern, a, rhs, slot_of)
        for i in range(n):
            # (1 + jt) / (1 − jt) turns by nearly 2t and needs no sine.
            t = rhs[i, 0] / 2
            v[i] *= complex(1 - t * t, 2 * t) * ((1 + rhs[i, 1]) / (1 + t * t))
    return False


@kernel
def _give_up_voltages(
    limits: Any, place: Any, wanted: Any, current: Any, free: Any, v: Any, power: Any
) -> bool:
    """Makes each node beyond a Mvar limit hold that, not its voltage. Returns whether any does."""
    has_switched = False
    for node in range(len(limits)):
        i = place[node]
        given = power[i].imag - current[i] * abs(v[i])
        held = min(max(given, limits[node, 0]), limits[node, 1])
        if held != given and not free[i, 1]:
            wanted[i] = complex(wanted[i].real, held)
            free[i, 1] = 1
            has_switched = True
    return has_switched


@kernel
def flows(
    links: Any,
    shunt: Any,
    wanted: Any,
    free: Any,
    place: Any,
    nodes: Any,
    tolerance: float,
    current: Any,
    limits: Any,
) -> Any:
    """Turns `nodes` from starting voltages into solutions, or NaN where there is none.

    Returns the power into each link's two ends, and out of each node. `current` is the reactive
    current into each node, and may have no columns if there is none. `limits` holds the least and
    the most reactive power into each bus, [member, bus, 2], and may have no buses.
    """
    start = links[0]
    end = links[1]
    n = len(place)
    at_start = np.empty(start.shape, np.complex128)
    at_end = np.empty(start.shape, np.complex128)
    drawn = np.empty_like(nodes)
    y_link = np.empty((start.shape[1], 4), np.complex128)
    v, power, injection = np.empty((3, n), np.complex128)
    pattern = pattern_of(start[0], end[0], place)
    reactive = np.zeros(n)
    for member in range(len(nodes)):
        pattern = _pattern_for(member, links, place, pattern)
        y = _admittances(member, links, shunt, place, pattern, y_link)
        for node in range(n):
            v[place[node]] = nodes[member, node]
            injection[place[node]] = wanted[member, node]
        for node in range(current.shape[1]):
            reactive[place[node]] = current[member, node]
        is_solved = _newton(pattern, y, injection, reactive, free, v, power, tolerance)
        if limits.shape[1]:
            freed = free.copy()
            while is_solved and _give_up_voltages(
                limits[member], place, injection, reactive, freed, v, power
            ):
                is_solved = _newton(pattern, y, injection, reactive, freed, v, power, tolerance)
        if not is_solved:
            v[:] = np.nan
            power[:] = np.nan
        for node in range(n):
            nodes[member, node] = v[place[node]]
            drawn[member, node] = power[place[node]]
        for k in range(start.shape[1]):
            near, far = nodes[member, start[member, k]], nodes[member, end[member, k]]
            at_start[member, k] = near * np.conj(y_link[k, 0] * near + y_link[k, 1] * far)
            at_end[member, k] = far * np.conj(y_link[k, 2] * near + y_link[k, 3] * far)
    return at_start, at_end, drawn


@kernel
def no_load_voltages(links: Any, shunt: Any, is_load: Any, place: Any, voltage: Any) -> Any:
    """Solves Y_LL·u = −Y_LG·V_G for u at the load buses, and gives V elsewhere.

    Every member must have the case's topology.
    """
    pattern = pattern_of(links[0][0], links[1][0], place)
    first, column, diagonal = pattern
    n = len(place)
    no_load = np.empty_like(voltage)
    y_link = np.empty((links[0].shape[1], 4), np.complex128)
    a = np.empty((len(column), 4))
    rhs = np.empty((n, 2))
    slot_of = np.empty(n, np.uint32)
    for member in range(len(voltage)):
        y = _admittances(member, links, shunt, place, pattern, y_link)
        for node in range(n):
            i = place[node]
            known = 0j if is_load[node] else voltage[member, node]
            rhs[i, 0], rhs[i, 1] = known.real, known.imag
            for s in range(first[i], first[i + 1]):
                entry = y[s] if is_load[node] else (s == diagonal[i]) + 0j
                a[s, 0] = entry.real
                a[s, 1] = -entry.imag
                a[s, 2] = entry.imag
                a[s, 3] = entry.real
        _solve(pattern, a, rhs, slot_of)
        for node in range(n):
            no_load[member, node] = complex(rhs[place[node], 0], rhs[place[node], 1])
    return no_load
