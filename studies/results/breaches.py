"""The limits that are broken in many states, kept as columns: there may be millions."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ...data.limit_kinds import LimitKind
from ...data.network import Bools, Floats, Ints
from ...solvers.flow.limits import Breach
from .records.state import Violation
from .tables import Table, breach_record, stacked


@dataclass(frozen=True, eq=False)
class Breaches:
    """A row for each limit that is broken in each state, in the order of the states."""

    scenario: Ints
    outage: Ints  # its place in `Security.outages`, or NOTHING_LOST
    kind: np.ndarray  # these three are arrays of text
    where: np.ndarray
    unit: np.ndarray
    item: Ints  # for a rating or a voltage, the index of its branch or bus. A device has −1
    value: Floats
    limit: Floats
    excess: Floats  # p.u.
    is_hard: Bools  # or else it has a price in the objective

    def __len__(self) -> int:
        return len(self.outage)

    def __getitem__(self, rows: Ints | Bools) -> "Breaches":
        return Breaches(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def amount(self) -> Floats:
        """How far each is beyond its limit, in its own unit."""
        return np.abs(self.value - self.limit)

    @cached_property
    def is_overload(self) -> Bools:
        return (self.item >= 0) & (self.kind == LimitKind.FLOW)

    @cached_property
    def is_voltage(self) -> Bools:
        return (self.item >= 0) & (self.kind == LimitKind.VOLTAGE)

    @cached_property
    def is_reserve(self) -> Bools:
        return (self.kind == LimitKind.RESERVE) | (self.kind == LimitKind.DOWNWARD_RESERVE)

    @cached_property
    def quantity_id(self) -> Ints:
        """A number that is the same for the rows of one quantity, such as one bus's voltage."""
        kinds = _numbered(self.kind)
        places = _numbered(self.where)
        return np.unique(places * (kinds.max(initial=0) + 1) + kinds, return_inverse=True)[1]

    @cached_property
    def limit_id(self) -> Ints:
        """A number that is the same for the rows of one limit. Upper and lower limits differ."""
        return 2 * self.quantity_id + (self.value > self.limit)

    def worst_first(self) -> Ints:
        """The rows, largest excess first. Twin lines give equal ones, which keep their order."""
        return np.argsort(-np.round(self.excess, 7), kind="stable")

    def breach(self, row: int) -> Breach:
        value = float(self.value[row])
        limit = float(self.limit[row])
        return Breach(self.kind[row], self.where[row], value, limit, self.unit[row])

    def violation(self, row: int) -> Violation:
        """One row as a result's record, without the name of its state."""
        violation = breach_record(self.breach(row))
        violation.excess_pu = self.excess[row]
        return violation


_TYPES = (np.int64, np.int64, object, object, object, np.int64, float, float, float, bool)


def breaches_of(*tables: Table) -> Breaches:
    """Joins tables that have a column for each field."""
    empty = {f.name: np.zeros(0, dtype) for f, dtype in zip(fields(Breaches), _TYPES, strict=True)}
    return Breaches(**stacked([empty, *tables]))


def first_of_each(groups: Ints, order: Ints) -> Ints:
    """The row of each group that comes first in `order`. They keep that order."""
    _, firsts = np.unique(groups[order], return_index=True)
    return order[np.sort(firsts)]


def _numbered(texts: np.ndarray) -> Ints:
    """Gives equal texts equal numbers. This is much faster than `np.unique` on text."""
    numbers = {text: k for k, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))
