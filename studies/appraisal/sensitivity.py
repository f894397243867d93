"""How far the prices or the discount rate can move before another option wins.

Every option keeps its sites and sizes, so the yearly cost of running the grid with it stays too.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...data.planning import recovery_factor
from ..results.records.appraise import Sensitivity, Turn

_RATES = np.linspace(0, 1, 1001)
_HALVINGS = 30


class Contender(NamedTuple):
    """A feasible option in money. The one that builds nothing has no name."""

    name: str | None
    running: float  # $ a year, to run the grid with it
    capital: float = 0.0
    years: float = 1.0
    upkeep: float = 0.0  # $ a year

    def paid(self, rate: float) -> float:
        """What its devices cost each year."""
        return self.capital * recovery_factor(rate, self.years) + self.upkeep

    def total(self, rate: float) -> float:
        return self.running + self.paid(rate)


def sensitivity_of(contenders: Sequence[Contender], rate: float) -> Sensitivity:
    """Names the winner at this rate, and the nearest changes at which it is no longer."""
    winner, *others = sorted(contenders, key=lambda one: one.total(rate))
    dearer = None
    if others and winner.paid(rate):
        rise = (others[0].total(rate) - winner.total(rate)) / winner.paid(rate)
        dearer = Turn(at=1 + rise, winner=others[0].name)
    cheaper = [
        Turn(at=(winner.total(rate) - one.running) / one.paid(rate), winner=one.name)
        for one in others
        if one.paid(rate) and one.running < winner.total(rate)
    ]
    return Sensitivity(
        winner=winner.name,
        dearer=dearer,
        cheaper=sorted(cheaper, key=lambda turn: -turn.at),
        lower_rate=_turn(contenders, winner, [rate, *_RATES[rate > _RATES][::-1]]),
        higher_rate=_turn(contenders, winner, [rate, *_RATES[rate < _RATES]]),
    )


def _turn(
    contenders: Sequence[Contender], winner: Contender, rates: Sequence[float]
) -> Turn | None:
    """Where, along those rates, another first wins. The first rate is one at which none does."""

    def leader(rate: float) -> Contender:
        return min([winner, *contenders], key=lambda one: one.total(rate))

    for held, lost in pairwise(rates):
        if leader(lost) is winner:
            continue
        for _ in range(_HALVINGS):
            middle = (held + lost) / 2
            held, lost = (middle, lost) if leader(middle) is winner else (held, middle)
        return Turn(at=lost, winner=leader(lost).name)
    return None
