"""How limits after outages are numbered, and the table of their values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....data.network import Bools, Floats, Ints

# A limit's number is (2 × its item's place + 1 if it is an upper one) × KINDS + its kind.
# NO_FLOW is a limit too: that the grid must withstand the whole outage.
FLOW, VOLTAGE, SIZE, OTHER, NO_FLOW = range(5)
KINDS = 5


def kind_of(limit: int) -> int:
    return limit % KINDS


class LimitEntries(NamedTuple):
    """A table of limits after outages, with a row for each outage and limit."""

    outage: Ints
    limit: Ints
    excess: Floats  # p.u.; negative within the limit
    value: Floats  # these two in the limit's own unit
    bound: Floats

    @property
    def kind(self) -> Ints:
        return self.limit % KINDS

    @property
    def is_of_network(self) -> Bools:
        """By row: whether it is a branch's rating or a bus's voltage."""
        return np.isin(self.kind, (FLOW, VOLTAGE))

    def take(self, rows: Ints | Bools) -> "LimitEntries":
        """A copy of those rows."""
        return LimitEntries(*(column[rows] for column in self))

    def ranks(self) -> Ints:
        """Each row's place among those of its limit: 0 for the largest excess."""
        order = np.lexsort((self.outage, -self.excess, self.limit))
        limits = self.limit[order]
        ranks = np.empty(len(order), np.int64)
        ranks[order] = np.arange(len(order)) - np.searchsorted(limits, limits)
        return ranks


def joined(parts: Sequence[LimitEntries]) -> LimitEntries:
    empty = LimitEntries(np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((3, 0)))
    return LimitEntries(*map(np.concatenate, zip(empty, *parts, strict=True)))
