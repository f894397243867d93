"""Sparse LU factors in 2×2 blocks, one for each pair of nodes, of which a part can be renewed.

A block is a row of four numbers: the P and the Q equation, by the angle and the magnitude. The
diagonal holds each pivot's inverse, and U has been divided by its pivot.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ....data.network import Ints
from ..caching import kernel_in_place, subroutine


class Pattern(NamedTuple):
    """Where the blocks of L and U stand, row by row. Every outage of a circuit shares it."""

    first: Any  # each row's first slot
    column: Any  # by slot, rising within a row
    diagonal: Any  # each row's slot on the diagonal


def pattern_of(count: int, start: Ints, end: Ints) -> Pattern:
    """The pattern of a matrix with entries between those nodes, and the fill of its factors."""
    later: list[set[int]] = [set() for _ in range(count)]
    for low, high in np.sort([start, end], axis=0).T.tolist():
        later[low].add(high)
    for node, neighbours in enumerate(later):
        neighbours.discard(node)
        if neighbours:  # eliminating a node joins them all; the first hands that on in its turn
            later[min(neighbours)] |= neighbours
    every = np.arange(count)
    rows = np.repeat(every, [len(neighbours) for neighbours in later])
    columns = np.fromiter(chain.from_iterable(later), np.int64)
    keys = np.sort(np.r_[rows, every, columns] * count + np.r_[columns, every, rows])
    first = np.searchsorted(keys, np.arange(count + 1) * count)
    diagonal = np.searchsorted(keys, every * count + every)
    # Unsigned, or Numba tests every index for a wrap from the end.
    return Pattern(*(part.astype(np.uint32) for part in (first, keys % count, diagonal)))


@subroutine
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
