"""What the optimiser is told of one scenario's outages, in place of a copy of the grid for each.

Quantities go by their numbers in `Quantities`. docs/outages.md gives the method.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..network import Floats, Ints

POOLED = -1  # in place of an outage's number, for a cut that stands for many


class Linear(NamedTuple):
    """A constant, plus weights on base-case quantities and on one outage's corrective controls."""

    constant: float
    numbers: Ints
    weights: Floats
    corrective: Ints
    corrective_weights: Floats

    def at(self, values: Floats, action: Mapping[int, float]) -> float:
        """Its value after an action. A control that is left out stays where `values` has it."""
        moved = [action.get(number, values[number]) for number in self.corrective.tolist()]
        in_base_case = self.constant + self.weights @ values[self.numbers]
        return float(in_base_case + self.corrective_weights @ moved)


class Penalty(NamedTuple):
    """A convex price on an excess: 0 up to `start`, and then each slope for its width."""

    start: float
    widths: tuple[float, ...]  # the last is infinite
    slopes: tuple[float, ...]

    def at(self, excess: float) -> float:
        """The price of that excess."""
        beyond = excess - self.start - np.cumsum([0.0, *self.widths[:-1]])
        return float(np.clip(beyond, 0, self.widths) @ self.slopes)


class Cut(NamedTuple):
    """How far one limit is exceeded after one outage: `excess`, plus the squares of `across`.

    A flow's MVA is linear along its present direction in the P-Q plane, and curves across it.
    """

    outage: int
    limit: int
    excess: Linear
    across: tuple[Linear, ...] = ()

    def at(self, values: Floats, action: Mapping[int, float]) -> float:
        """The excess that it predicts at those quantities, after an action."""
        bend = sum(term.at(values, action) ** 2 for term in self.across)
        return self.excess.at(values, action) + bend


class CorrectiveControl(NamedTuple):
    """Something that may be moved after one outage: a setting, a unit's MW or a share of load."""

    outage: int
    number: int
    value: float
    low: float
    high: float
    price: float = 0.0  # in the objective, for each unit of its value


class JointLimit(NamedTuple):
    """A limit on one outage's corrective controls together."""

    outage: int
    body: Linear
    low: float
    high: float


class CutSet(NamedTuple):
    """All that one solve is told of a scenario's outages.

    Cuts of one outage and limit share a penalty, which the largest of them sets.
    """

    cuts: tuple[Cut, ...] = ()
    penalties: tuple[Penalty, ...] = ()  # by cut
    excesses: tuple[float, ...] = ()  # by cut, where it was taken: a start for the solve
    corrective: tuple[CorrectiveControl, ...] = ()
    joint_limits: tuple[JointLimit, ...] = ()
    # Where the cuts are trusted: some controls with nothing lost, and [control, 2] their bounds.
    trusted: Ints = np.zeros(0, np.int64)
    bounds: Floats = np.zeros((0, 2))
    reach: Floats | None = None  # by unit: the move in p.u. over which its slopes were taken
