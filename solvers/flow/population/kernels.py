"""Numba kernels: Newton power flows of a whole population, by a sparse LU in 2×2 blocks.

Nodes are eliminated in the order given by `place`. A pattern is three arrays: where each row
starts, the sorted columns of L and U together, and where each row's diagonal is.
"""

from typing import Any

import numpy as np

from ..caching import kernel

_MOST_ITERATIONS = 15


@kernel
def symbolic_factors(start: Any, end: Any, place: Any) -> Any:
    """The symbolic factorisation, by the elimination tree."""
    n = len(place)
    links = len(start)
    head = np.full(n, -1)
    following = np.empty(links, np.int64)
    lower = np.empty(links, np.int64)
    for k in range(links):
        high = max(place[start[k]], place[end[k]])
        lower[k] = min(place[start[k]], place[end[k]])
        following[k] = head[high]
        head[high] = k
    parent = np.full(n, -1)
    mark = np.full(n, -1)
    counts = np.ones(n, np.int64)
    fill = [(0, 0)][:0]
    for i in range(n):
        mark[i] = i
        k = head[i]
        while k >= 0:
            j = lower[k]
            while mark[j] != i:
                if parent[j] < 0:
                    parent[j] = i
                fill.append((i, j))
                counts[i], counts[j], mark[j], j = counts[i] + 1, counts[j] + 1, i, parent[j]
            k = following[k]
    first = np.zeros(n + 1, np.int64)
    first[1:] = np.cumsum(counts)
    diagonal = first[:n].copy()
    for i, _ in fill:
        diagonal[i] += 1
    column = np.empty(first[n], np.int64)
    cursor = diagonal + 1
    for i, j in fill:  # i rises, so each row of U comes out sorted; L is then its transpose
        column[cursor[j]] = i
        cursor[j] += 1
    cursor = first[:n].copy()
    for j in range(n):
        column[diagonal[j]] = j
        for slot in range(diagonal[j] + 1, first[j + 1]):
            column[cursor[column[slot]]] = j
            cursor[column[slot]] += 1
    # Unsigned, or Numba tests every index for a wrap from the end.
    return first.astype(np.uint32), column.astype(np.uint32), diagonal.astype(np.uint32)


@kernel
def _pattern_for(member: int, links: Any, place: Any, previous: Any) -> Any:
    """A new one only where a device sits elsewhere than in the member before."""
    start, end = links[0], links[1]
    for k in range(start.shape[1] if member else 0):
        if start[member, k] != start[member - 1, k] or end[member, k] != end[member - 1, k]:
            return symbolic_factors(start[member], end[member], place)
    return previous


@kernel
def _admittances(member: int, links: Any, shunt: Any, place: Any, pattern: Any, own: Any) -> Any:
    """The bus admittance matrix on the pattern. `own` gets each link's Yff, Yft, Ytf and Ytt."""
    start, end, on, r, x, b, tap, shift = links
    first, column, diagonal = pattern
    y = np.zeros(len(column), np.complex128)
    for node in range(len(place)):
        y[diagonal[place[node]]] = shunt[member, node]
    for k in range(start.shape[1]):
        own[k, 0] = own[k, 1] = own[k, 2] = own[k, 3] = 0
        if not on[member, k]:
            continue
        series = complex(r[member, k], -x[member, k]) / (r[member, k] ** 2 + x[member, k] ** 2)
        turn = 1 + 0j
        ratio = 1 / tap[member, k]
        if shift[member, k] != 0:
            turn = np.exp(1j * np.radians(shift[member, k]))
        own[k, 3] = series + 0.5j * b[member, k]
        own[k, 0] = own[k, 3] * ratio**2
        own[k, 1], own[k, 2] = -series * turn * ratio, -series * np.conj(turn) * ratio
        i, j = place[start[member, k]], place[end[member, k]]
        y[diagonal[i]] += own[k, 0]
        y[diagonal[j]] += own[k, 3]
        for row, other, value in ((i, j, own[k, 1]), (j, i, own[k, 2])):
            slot = first[row]
            while column[slot] != other:
                slot += 1
            y[slot] += value
    return y


@kernel
def _solve(pattern: Any, a: Any, rhs: Any, where: Any) -> None:
    """In place. `a` holds a row-major block for each slot; `where` is scratch space."""
    first, column, diagonal = pattern
    for i in range(len(diagonal)):
        for slot in range(first[i], first[i + 1]):
            where[column[slot]] = slot
        for slot in range(first[i], diagonal[i]):
            k = column[slot]
            l0 = a[slot, 0]
            l1 = a[slot, 1]
            l2 = a[slot, 2]
            l3 = a[slot, 3]
            rhs[i, 0] -= l0 * rhs[k, 0] + l1 * rhs[k, 1]
            rhs[i, 1] -= l2 * rhs[k, 0] + l3 * rhs[k, 1]
            for upper in range(diagonal[k] + 1, first[k + 1]):
                target = where[column[upper]]
                a[target, 0] -= l0 * a[upper, 0] + l1 * a[upper, 2]
                a[target, 1] -= l0 * a[upper, 1] + l1 * a[upper, 3]
                a[target, 2] -= l2 * a[upper, 0] + l3 * a[upper, 2]
                a[target, 3] -= l2 * a[upper, 1] + l3 * a[upper, 3]
        d = diagonal[i]
        scale = 1 / (a[d, 0] * a[d, 3] - a[d, 1] * a[d, 2])
        i0 = a[d, 3] * scale
        i1 = -a[d, 1] * scale
        i2 = -a[d, 2] * scale
        i3 = a[d, 0] * scale
        rhs[i, 0], rhs[i, 1] = i0 * rhs[i, 0] + i1 * rhs[i, 1], i2 * rhs[i, 0] + i3 * rhs[i, 1]
        for s in range(d + 1, first[i + 1]):
            a[s, 0], a[s, 2] = i0 * a[s, 0] + i1 * a[s, 2], i2 * a[s, 0] + i3 * a[s, 2]
            a[s, 1], a[s, 3] = i0 * a[s, 1] + i1 * a[s, 3], i2 * a[s, 1] + i3 * a[s, 3]
    for i in range(len(diagonal) - 1, -1, -1):
        for s in range(diagonal[i] + 1, first[i + 1]):
            rhs[i, 0] -= a[s, 0] * rhs[column[s], 0] + a[s, 1] * rhs[column[s], 1]
            rhs[i, 1] -= a[s, 2] * rhs[column[s], 0] + a[s, 3] * rhs[column[s], 1]


@kernel
def _newton(
    pattern: Any, y: Any, wanted: Any, current: Any, free: Any, v: Any, power: Any, tolerance: float
) -> bool:
    """Updates `v` and `power`. The unknowns are each angle and each magnitude's relative change."""
    first, column, diagonal = pattern
    n = len(v)
    a = np.empty((len(y), 4))
    rhs = np.empty((n, 2))
    where = np.empty(n, np.uint32)
    for _ in range(_MOST_ITERATIONS):
        worst = 0.0
        for i in range(n):
            total = 0j
            p = free[i, 0]
            q = free[i, 1]
            for s in range(first[i], first[i + 1]):
                mutual = v[i] * np.conj(y[s] * v[column[s]])
                total += mutual
                a[s, 0], a[s, 1] = p * mutual.imag, p * mutual.real
                a[s, 2], a[s, 3] = -q * mutual.real, q * mutual.imag
            # A held angle or magnitude gets the equation "no change".
            d = diagonal[i]
            power[i] = total
            a[d, 0] += 1 - p - p * total.imag
            a[d, 1] += p * total.real
            a[d, 2] += q * total.real
            a[d, 3] += 1 - q + q * total.imag
            rhs[i, 0], rhs[i, 1] = p * (wanted[i] - total).real, q * (wanted[i] - total).imag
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
        _solve(pattern, a, rhs, where)
        for i in range(n):
            # (1 + jt) / (1 − jt) turns by nearly 2t and needs no sine.
            t = rhs[i, 0] / 2
            v[i] *= complex(1 - t * t, 2 * t) * ((1 + rhs[i, 1]) / (1 + t * t))
    return False


@kernel
def _give_up_voltages(
    limits: Any, place: Any, wanted: Any, current: Any, free: Any, v: Any, power: Any
) -> bool:
    """A node beyond a limit of its Mvar holds that, not its voltage. Whether there was one."""
    found = False
    for node in range(len(limits)):
        i = place[node]
        given = power[i].imag - current[i] * abs(v[i])
        held = min(max(given, limits[node, 0]), limits[node, 1])
        if held != given and not free[i, 1]:
            wanted[i] = complex(wanted[i].real, held)
            free[i, 1] = 1
            found = True
    return found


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
    the most reactive power into each bus, [member, bus, 2], likewise.
    """
    start = links[0]
    end = links[1]
    n = len(place)
    at_start, at_end = np.empty(start.shape, np.complex128), np.empty(start.shape, np.complex128)
    drawn = np.empty_like(nodes)
    own = np.empty((start.shape[1], 4), np.complex128)
    v, power, injection = np.empty((3, n), np.complex128)
    pattern = symbolic_factors(start[0], end[0], place)
    reactive = np.zeros(n)
    for member in range(len(nodes)):
        pattern = _pattern_for(member, links, place, pattern)
        y = _admittances(member, links, shunt, place, pattern, own)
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
            at_start[member, k] = near * np.conj(own[k, 0] * near + own[k, 1] * far)
            at_end[member, k] = far * np.conj(own[k, 2] * near + own[k, 3] * far)
    return at_start, at_end, drawn


@kernel
def no_load_voltages(links: Any, shunt: Any, is_load: Any, place: Any, voltage: Any) -> Any:
    """u in Y_LL·u = −Y_LG·V_G at the load buses, and V elsewhere. The topology is the case's."""
    pattern = symbolic_factors(links[0][0], links[1][0], place)
    first, column, diagonal = pattern
    n = len(place)
    result = np.empty_like(voltage)
    own = np.empty((links[0].shape[1], 4), np.complex128)
    a = np.empty((len(column), 4))
    rhs = np.empty((n, 2))
    where = np.empty(n, np.uint32)
    for member in range(len(voltage)):
        y = _admittances(member, links, shunt, place, pattern, own)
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
        _solve(pattern, a, rhs, where)
        for node in range(n):
            result[member, node] = complex(rhs[place[node], 0], rhs[place[node], 1])
    return result
