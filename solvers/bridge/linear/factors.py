"""LDLᵀ of a saddle-point matrix K = [[H, Jᵀ], [J, −D]], in an order that is fixed beforehand.

QDLDL does not pivot, and an equality has nothing on its diagonal. A small number there loses most
digits on a large network. So each equality y is paired with a variable x that it depends on, and
γ times y's row and column are added to x's:

    [[h, a], [a, −d]]  becomes  [[h + 2γa − γ²d, a − γd], [a − γd, −d]].

With x first, neither pivot is then small unless the block is nearly singular, as with a 2×2 pivot.
TᵀKT has the inertia of K, which Ipopt needs, and T gives K's exact solutions back.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ....data.network import Bools, Floats, Ints
from .ldl import Ldl, sparse_order, upper_keys


class Easing(NamedTuple):
    """Small changes to K that keep its pivots apart from rounding. Refinement undoes them."""

    # An inequality that binds is eliminated as a penalty, so stiff that it can swamp the digits
    # of H. This, times the row's squared length, is added to D.
    stiff_rows: float
    all_rows: float  # is added to D too, since equalities may depend on each other
    flat_variables: float  # is the curvature of a variable that has none, and no pair


@dataclass(frozen=True, eq=False)
class Pattern:
    """K's lower triangle: variables and slacks, then equalities, then the rows with a slack.

    Entries at one position add up. J has one at each.
    """

    size: int
    variables: int
    equalities: int
    row: Ints
    column: Ints

    @cached_property
    def key(self) -> tuple[object, ...]:
        """What equal patterns have in common, in a form that can be hashed."""
        return self.size, self.variables, self.equalities, self.row.tobytes(), self.column.tobytes()


class Factors:
    """The analysis of one pattern with one pairing. No earlier values bear on the next.

    Its vectors are in the order of elimination, in which each y comes right after its x.
    """

    def __init__(self, pattern: Pattern, partner: Ints) -> None:
        """`partner` has each equality's variable, or −1."""
        size = pattern.size
        variables = pattern.variables
        paired = np.flatnonzero(partner >= 0)
        self._order = order = _elimination_order(pattern, partner[paired], variables + paired)
        self._place = place = np.argsort(order)
        x = place[partner[paired]]
        is_y = np.zeros(size, bool)
        is_y[x + 1] = True
        self._is_row = order >= variables
        self._is_loose = ~self._is_row
        self._is_loose[x] = False

        # K's distinct entries. In one of J, `row` is the constraint.
        own, self._entry = np.unique(pattern.row * size + pattern.column, return_inverse=True)
        given_row, given_column = np.divmod(own, size)
        row = place[given_row]
        column = place[given_column]
        is_off_diagonal = row != column
        self._matrix, self._mirrored = _symmetric(size, given_row, given_column)

        # The entries that each step of `factorise` reads.
        def entries(chosen: Bools) -> _Entries:
            at = np.flatnonzero(chosen)
            return _Entries(at, row[at], column[at])

        self._diagonal = entries(~is_off_diagonal)
        self._a = entries(is_y[row] & (column == row - 1))
        self._beside = entries(is_y[row] & self._is_loose[column])
        self._in_soft = entries((given_row >= variables + pattern.equalities) & is_off_diagonal)
        self._added = added = entries(is_y[row])

        every = np.arange(size)
        rows = np.concatenate([row, added.row - 1, every])
        columns = np.concatenate([column, added.column, every])
        keys, self._slot = np.unique(upper_keys(rows, columns, size), return_inverse=True)
        self._ldl = Ldl(size, keys)
        self.nonzeros = self._ldl.nonzeros
        self.operations = self._ldl.operations
        self._gamma = np.zeros(size)  # at each y, and 0 elsewhere

    def factorise(self, values: Floats, easing: Easing) -> int | None:
        """Factorises K. Returns its number of negative eigenvalues, or None if a pivot is 0."""
        summed = np.bincount(self._entry, values)
        summed.take(self._mirrored, out=self._matrix.data, mode="clip")  # any other mode copies
        self._ldl.values[:] = np.bincount(self._slot, self._mix(summed, easing))
        return self._ldl.factorise()

    def _mix(self, values: Floats, easing: Easing) -> Floats:
        """Chooses γ, and gives the entries of TᵀKT in the order of `_slot`."""
        size = len(self._place)
        diagonal = np.bincount(self._diagonal.row, values[self._diagonal.at], size)
        extra = np.where(diagonal, 0.0, easing.flat_variables) * self._is_loose
        magnitude = np.abs(diagonal) + extra
        # Each pair's figures stand at its y, so a slice from the start gives those of its x.
        a = np.bincount(self._a.row, values[self._a.at], size)[1:]
        # Variables with no pair, such as a unit's Mvar, will have made d larger by then.
        more = np.square(values[self._beside.at]) / magnitude[self._beside.column]
        d = (np.bincount(self._beside.row, more, size) + magnitude)[1:]
        # At most 1, the size of Ipopt's scaled multipliers; and so small that γ²d swamps nothing.
        self._gamma[1:] = gamma = a / np.copysign(np.abs(a) + d + 1e-300, diagonal[:-1])
        extra[:-1] += gamma * (a + gamma * diagonal[1:])
        squared_length = np.bincount(self._in_soft.row, np.square(values[self._in_soft.at]), size)
        extra -= easing.stiff_rows * squared_length + easing.all_rows * self._is_row
        added = values[self._added.at] * self._gamma[self._added.row]
        return np.concatenate([values, added, extra])

    def solve(self, right: Floats) -> Floats:
        """K⁻¹ times a vector, but for the easing."""
        gamma = self._gamma[1:]
        vector = right.take(self._order, out=self._ldl.vector, mode="clip")
        at_x = vector[:-1]
        at_y = vector[1:]
        at_x += gamma * at_y
        self._ldl.solve()
        at_y += gamma * at_x
        return vector[self._place]

    def times(self, vector: Floats) -> Floats:
        """K itself times a vector."""
        product: Floats = self._matrix @ vector
        return product


class _Entries(NamedTuple):
    at: Ints
    row: Ints
    column: Ints


def _elimination_order(pattern: Pattern, x: Ints, y: Ints) -> Ints:
    """K's rows in an order that keeps the factor sparse, with each y right after its x."""
    is_node = np.ones(pattern.size, bool)  # a pair is one node
    is_node[y] = False
    node = np.cumsum(is_node) - 1
    node[y] = node[x]
    count = pattern.size - len(y)
    links = upper_keys(node[pattern.row], node[pattern.column], count)
    keys = _distinct(np.concatenate([links, upper_keys(node, node, count)]))
    turn = np.argsort(sparse_order(count, keys))
    return np.argsort(2 * turn[node] + ~is_node)


def _symmetric(size: int, row: Ints, column: Ints) -> tuple[csr_array, Ints]:
    """A matrix with room for a triangle and its mirror image, and the entry that each place has."""
    mirrored = np.flatnonzero(row != column)
    rows = np.concatenate([row, column[mirrored]])
    columns = np.concatenate([column, row[mirrored]])
    entries = np.concatenate([np.arange(len(row)), mirrored])
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(size + 1))
    return csr_array((np.zeros(len(rows)), columns[order], starts), (size, size)), entries[order]


def _distinct(keys: Ints) -> Ints:
    """The distinct keys in order. Several times quicker than `np.unique`, which hashes."""
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])]
