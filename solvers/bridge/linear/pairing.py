"""Gives each row of a sparse matrix a column of its own, where its entry is large."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from ....data.network import Floats, Ints

_SLIGHT = 1e-8  # of a row's total
_ROUNDS = 20


def partners(row: Ints, column: Ints, value: Floats, shape: tuple[int, int]) -> Ints:
    """Each row's column, or −1 where there is none.

    In a grid, a bus's MW get its angle, and its Mvar its voltage. An exact matching is no better,
    and takes seconds on 9,000 buses.
    """
    size = np.abs(value) + 1e-100
    share = size / np.bincount(row, size, shape[0])[row]
    # A bus at the end of a line has two equal entries. Its own angle has fewer rivals.
    score = share * (size / np.bincount(column, size, shape[1])[column]) ** 0.01
    order = np.argsort(-score, kind="stable")
    row = row[order]
    column = column[order]
    share = share[order]
    partner = _greedy(row, column, shape)
    for usable in (share > _SLIGHT, share >= 0):
        if partner.min(initial=0) < 0:
            kept = usable | (partner[row] == column)
            partner = _completed(partner, row[kept], column[kept], shape)
    return partner


def _greedy(row: Ints, column: Ints, shape: tuple[int, int]) -> Ints:
    """Takes, in rounds, each entry that comes first in both its row and its column."""
    partner = np.full(shape[0], -1)
    taken = np.zeros(shape[1], bool)
    for _ in range(_ROUNDS):
        if not len(row):
            break
        won = _is_first(row, shape[0]) & _is_first(column, shape[1])
        partner[row[won]] = column[won]
        taken[column[won]] = True
        left = (partner[row] < 0) & ~taken[column]
        row, column = row[left], column[left]
    return partner


def _is_first(labels: Ints, size: int) -> Ints:
    """Which entries are the first with their label."""
    places = np.arange(len(labels))
    first = np.full(size, len(labels))
    np.minimum.at(first, labels, places)
    return first[labels] == places


def _completed(partner: Ints, row: Ints, column: Ints, shape: tuple[int, int]) -> Ints:
    """Extends a pairing to as many rows as can have a partner.

    SciPy tries rows and entries in order, so it begins with the pairs that are put first.
    """
    turn = np.argsort(np.argsort(partner < 0, kind="stable"))
    order = np.lexsort((partner[row] != column, turn[row]))
    starts = np.searchsorted(turn[row][order], np.arange(shape[0] + 1))
    pattern = np.ones(len(row)), column[order].astype(np.int32), starts.astype(np.int32)
    matched = maximum_bipartite_matching(csr_array(pattern, shape), perm_type="column")
    return matched[turn].astype(np.int64)
