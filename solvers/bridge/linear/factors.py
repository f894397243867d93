"""LDLᵀ of a saddle-point matrix K = [[H, Jᵀ], [J, −D]], in an order that is fixed beforehand.

QDLDL does not pivot, and an equality has nothing on its diagonal. A small number there loses most
digits on a large network. So each equality y is paired with a variable x that it depends on, and
γ times y's row and column are added to x's:

    [[h, a], [a, −d]]  becomes  [[h + 2γa − γ²d, a − γd], [a − γd, −d]].

With x first, neither pivot is then small unless the block is nearly singular, as with a 2×2 pivot.
TᵀKT has the inertia of K, which Ipopt needs, and T gives K's exact solutions back.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_matrix

from ....data.network import Bools, Floats, Ints


class Easing(NamedTuple):
    """Small changes to K that keep its pivots apart from rounding. Refinement undoes them."""

    # An inequality that binds is eliminated as a penalty, so stiff that it can swamp the digits
    # of H. This, times the row's squared length, is added to D.
    stiff_rows: float
    all_rows: float  # is added to D too, since equalities may depend on each other
    flat_variables: float  # is the curvature of a variable that has none, and no pair


class Pattern(NamedTuple):
    """K's lower triangle: variables and slacks, then equalities, then the rows with a slack.

    Entries at one position add up. J has one at each.
    """

    size: int
    variables: int
    equalities: int
    row: Ints
    column: Ints


class Factors:
    """The analysis of one pattern with one pairing. No earlier values bear on the next."""

    def __init__(self, pattern: Pattern, partner: Ints) -> None:
        """`partner` has each equality's variable, or −1."""
        import qdldl  # here, so that MUMPS takes over where it does not load

        size, variables, equalities, row, column = pattern
        self._y = variables + np.flatnonzero(partner >= 0)
        self._x = partner[partner >= 0]
        every = np.arange(size)
        other = np.arange(size)
        other[self._x] = self._y
        other[self._y] = self._x
        is_single = other == every
        self._variables = variables
        self._is_loose = is_single & (every < variables)

        # The entries that each step of `factorise` reads.
        in_y = ~is_single[row] & (row >= variables)
        in_soft = row >= variables + equalities
        self._diagonal = _Entries.where(row == column, pattern)
        self._added = _Entries.where(in_y, pattern)
        self._a = _Entries.where(in_y & (other[row] == column), pattern)
        self._beside = _Entries.where(in_y & is_single[column], pattern)
        self._in_soft = _Entries.where(in_soft & (row != column), pattern)

        self._mixed, keys = _blocks(pattern, other)
        self._solver = qdldl.Solver(self._mixed, upper=True)
        lower, _, order = self._solver.factors()
        self.nonzeros = lower.nnz
        self.operations = float((np.diff(lower.indptr).astype(float) ** 2).sum())
        # The two of a pair have one pattern, so x can take the place that comes first.
        turn = np.empty(size, np.int64)
        turn[order] = every
        is_swapped = (turn[other] < turn) == (every < variables)
        self._place = np.where(is_swapped, other, every)
        first = self._place[np.concatenate([row, other[self._added.row], every])]
        second = self._place[np.concatenate([column, self._added.column, every])]
        self._slot = np.searchsorted(keys, _keys(first, second, size))

        mirrored = np.flatnonzero(row != column)
        self._both = np.concatenate([np.arange(len(row)), mirrored])
        places = np.concatenate([row, column[mirrored]]), np.concatenate([column, row[mirrored]])
        self.matrix = coo_array((np.zeros(len(self._both)), places), (size, size))  # K itself

    def factorise(self, values: Floats, easing: Easing) -> int | None:
        """Factorises K. Returns its number of negative eigenvalues, or None if a pivot is 0."""
        self.matrix.data = values[self._both]
        self._mixed.data = np.bincount(self._slot, self._mix(values, easing))
        try:
            self._solver.update(self._mixed, upper=True)
        except RuntimeError:  # some versions raise at a zero pivot, and some just stop there
            return None
        pivots = self._solver.factors()[1]
        negative = np.count_nonzero(pivots < 0)
        return int(negative) if negative + np.count_nonzero(pivots > 0) == len(pivots) else None

    def _mix(self, values: Floats, easing: Easing) -> Floats:
        """Chooses γ, and gives the entries of TᵀKT in the order of `_slot`."""
        x = self._x
        y = self._y
        size = len(self._place)
        diagonal = np.bincount(self._diagonal.row, values[self._diagonal.at], size)
        extra = (self._is_loose & (diagonal == 0)) * easing.flat_variables
        magnitude = np.abs(diagonal) + extra
        a = np.bincount(self._a.row, values[self._a.at], size)[y]
        # Variables with no pair, such as a unit's Mvar, will have made d larger by then.
        more = values[self._beside.at] ** 2 / magnitude[self._beside.column]
        d = (np.bincount(self._beside.row, more, size) + magnitude)[y]
        # At most 1, the size of Ipopt's scaled multipliers; and so small that γ²d swamps nothing.
        self._gamma = gamma = a / np.copysign(np.abs(a) + d + 1e-300, diagonal[x])
        by_row = np.zeros(size)
        by_row[y] = gamma
        extra[x] = gamma * (a + gamma * diagonal[y])
        extra[self._variables :] -= easing.all_rows
        extra -= easing.stiff_rows * np.bincount(
            self._in_soft.row, values[self._in_soft.at] ** 2, size
        )
        return np.concatenate([values, values[self._added.at] * by_row[self._added.row], extra])

    def solve(self, right: Floats) -> Floats:
        """K⁻¹ times a vector, but for the easing."""
        mixed = right.copy()
        mixed[self._x] += self._gamma * right[self._y]
        solution: Floats = self._solver.solve(mixed[self._place])[self._place]
        solution[self._y] += self._gamma * solution[self._x]
        return solution


class _Entries(NamedTuple):
    at: Ints
    row: Ints
    column: Ints

    @classmethod
    def where(cls, chosen: Bools, pattern: Pattern) -> "_Entries":
        at = np.flatnonzero(chosen)
        return cls(at, pattern.row[at], pattern.column[at])


def _keys(one: Ints, other: Ints, size: int) -> Ints:
    """Numbers entries in the order of an upper triangle that is stored by columns."""
    return np.maximum(one, other) * size + np.minimum(one, other)


def _blocks(pattern: Pattern, other: Ints) -> tuple[csc_matrix, Ints]:
    """An identity matrix with room for a whole block wherever a pair has an entry; and its keys."""
    size = pattern.size
    every = np.arange(pattern.size)
    node = np.minimum(every, other)
    joined = np.concatenate(
        [_keys(node[pattern.row], node[pattern.column], size), node * size + node]
    )
    one, two = np.divmod(_distinct(joined), size)
    corners = [_keys(a, b, size) for a in (one, other[one]) for b in (two, other[two])]
    keys = _distinct(np.concatenate(corners))
    column, row = np.divmod(keys, size)
    starts = np.searchsorted(column, np.arange(size + 1))
    return csc_matrix(((row == column).astype(float), row, starts), (size, size)), keys


def _distinct(keys: Ints) -> Ints:
    """The distinct keys in order. Several times quicker than `np.unique`, which hashes."""
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])]
