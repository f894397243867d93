"""Sparse LU factors in 2×2 blocks, one for each pair of nodes, of which a part can be renewed.

A block is a row of four numbers: the P and the Q equation, by the angle and the magnitude. The
diagonal holds each pivot's inverse, and U has been divided by its pivot.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...data.network import Ints
from .caching import inlined, kernel, kernel_in_place, subroutine


class Pattern(NamedTuple):
    """Where the blocks of L and U stand, row by row. Every outage of a circuit shares it."""

    first: Any  # each row's first slot
    column: Any  # by slot, rising within a row
    diagonal: Any  # each row's slot on the diagonal


def elimination_order(count: int, start: Ints, end: Ints) -> Ints:
    """Each node's place in SuperLU's order of minimum degree, given the links' two ends."""
    graph = sparse.csc_array((np.ones(len(start)), (start, end)), shape=(count, count))
    dominant = graph + graph.T + (4 * len(start) + 1) * sparse.eye_array(count)
    factor = splu(dominant.tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return factor.perm_c.astype(np.int64)


@kernel
def pattern_of(start: Any, end: Any, place: Any) -> Pattern:
    """The pattern of the factors of a matrix with entries between the links' ends.

    `place` gives each node's row. The fill comes from the elimination tree.
    """
    n = len(place)
    links = len(start)
    # The links of each row, as a linked list, with the lower of each one's two rows.
    head = np.full(n, -1)
    following = np.empty(links, np.int64)
    lower = np.empty(links, np.int64)
    for k in range(links):
        high = max(place[start[k]], place[end[k]])
        lower[k] = min(place[start[k]], place[end[k]])
        following[k] = head[high]
        head[high] = k
    # Row i of L has every column on the way up the tree from one of its links to i.
    parent = np.full(n, -1)
    mark = np.full(n, -1)
    counts = np.ones(n, np.int64)
    fill = [(0, 0)][:0]  # an empty list whose type Numba can tell
    for i in range(n):
        mark[i] = i
        k = head[i]
        while k >= 0:
            j = lower[k]
            while mark[j] != i:
                if parent[j] < 0:
                    parent[j] = i
                fill.append((i, j))
                counts[i] += 1
                counts[j] += 1
                mark[j] = i
                j = parent[j]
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
    return Pattern(first.astype(np.uint32), column.astype(np.uint32), diagonal.astype(np.uint32))


@inlined
def eliminate_row(first: Any, column: Any, diagonal: Any, a: Any, row: int, slot_of: Any) -> None:
    """Turns one row of the matrix into that of its factors. The rows above must be done."""
    for slot in range(first[row], first[row + 1]):
        slot_of[column[slot]] = slot
    for slot in range(first[row], diagonal[row]):
        k = column[slot]
        l0 = a[slot, 0]
        l1 = a[slot, 1]
        l2 = a[slot, 2]
        l3 = a[slot, 3]
        for upper in range(diagonal[k] + np.uint32(1), first[k + 1]):
            target = slot_of[column[upper]]
            u0 = a[upper, 0]
            u1 = a[upper, 1]
            u2 = a[upper, 2]
            u3 = a[upper, 3]
            a[target, 0] -= l0 * u0 + l1 * u2
            a[target, 1] -= l0 * u1 + l1 * u3
            a[target, 2] -= l2 * u0 + l3 * u2
            a[target, 3] -= l2 * u1 + l3 * u3
    d = diagonal[row]
    scale = 1 / (a[d, 0] * a[d, 3] - a[d, 1] * a[d, 2])
    i0 = a[d, 3] * scale
    i1 = -a[d, 1] * scale
    i2 = -a[d, 2] * scale
    i3 = a[d, 0] * scale
    a[d, 0] = i0
    a[d, 1] = i1
    a[d, 2] = i2
    a[d, 3] = i3
    for upper in range(d + np.uint32(1), first[row + 1]):
        u0 = a[upper, 0]
        u1 = a[upper, 1]
        u2 = a[upper, 2]
        u3 = a[upper, 3]
        a[upper, 0], a[upper, 1] = i0 * u0 + i1 * u2, i0 * u1 + i1 * u3
        a[upper, 2], a[upper, 3] = i2 * u0 + i3 * u2, i2 * u1 + i3 * u3


@subroutine
def solve(pattern: Pattern, a: Any, x: Any) -> None:
    """Solves for one right-hand side [node, 2], in place."""
    first = pattern.first
    column = pattern.column
    diagonal = pattern.diagonal
    for row in range(len(diagonal)):
        p = x[row, 0]
        q = x[row, 1]
        d = diagonal[row]
        for slot in range(first[row], d):
            k = column[slot]
            p -= a[slot, 0] * x[k, 0] + a[slot, 1] * x[k, 1]
            q -= a[slot, 2] * x[k, 0] + a[slot, 3] * x[k, 1]
        x[row, 0], x[row, 1] = a[d, 0] * p + a[d, 1] * q, a[d, 2] * p + a[d, 3] * q
    for back in range(len(diagonal)):
        row = np.uint32(len(diagonal) - 1 - back)  # type: ignore[assignment]
        p, q = x[row, 0], x[row, 1]
        for slot in range(diagonal[row] + np.uint32(1), first[row + 1]):
            k = column[slot]
            p -= a[slot, 0] * x[k, 0] + a[slot, 1] * x[k, 1]
            q -= a[slot, 2] * x[k, 0] + a[slot, 3] * x[k, 1]
        x[row, 0], x[row, 1] = p, q


@kernel_in_place
def solve_transposed(pattern: Pattern, a: Any, x: Any) -> None:
    """Solves the transposed system for one right-hand side [node, 2], in place."""
    first = pattern.first
    column = pattern.column
    diagonal = pattern.diagonal
    for row in range(len(diagonal)):
        p, q = x[row, 0], x[row, 1]
        if p != 0 or q != 0:  # most are 0, since a limit depends on few nodes
            for slot in range(diagonal[row] + np.uint32(1), first[row + 1]):
                x[column[slot], 0] -= a[slot, 0] * p + a[slot, 2] * q
                x[column[slot], 1] -= a[slot, 1] * p + a[slot, 3] * q
    for back in range(len(diagonal)):
        row = np.uint32(len(diagonal) - 1 - back)  # type: ignore[assignment]
        d = diagonal[row]
        p = a[d, 0] * x[row, 0] + a[d, 2] * x[row, 1]
        q = a[d, 1] * x[row, 0] + a[d, 3] * x[row, 1]
        x[row, 0], x[row, 1] = p, q
        for slot in range(first[row], d):
            x[column[slot], 0] -= a[slot, 0] * p + a[slot, 2] * q
            x[column[slot], 1] -= a[slot, 1] * p + a[slot, 3] * q


@subroutine
def negative_pivots(pattern: Pattern, a: Any) -> int:
    """How many pivots have a negative determinant. One more does past each nose of a PV curve."""
    count = 0
    for d in pattern.diagonal:
        if a[d, 0] * a[d, 3] < a[d, 1] * a[d, 2]:
            count += 1
    return count
