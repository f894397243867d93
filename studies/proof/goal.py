"""What a proof is asked for."""

import math
from typing import NamedTuple

from pydantic import Field

from ...data.errors import InputError
from ...data.schema import Number, Record, validated
from .plain import MARGIN

DEFAULT_GAP = 0.01  # percent


class _Options(Record):
    gap: Number = Field(ge=0, le=100)


class Goal(NamedTuple):
    """The gap that a proof should reach, and the claims that it should rule out if it can."""

    gap: float  # percent
    claims: tuple[float, ...] = ()

    def target_bound(self, objective: float) -> float:
        """The bound that would end the proof, given the incumbent's objective."""
        if objective == math.inf:
            return objective
        within_gap = objective - self.gap / 100 * abs(objective)
        highest_provable = objective - 2 * MARGIN * abs(objective)
        refutable = (claim for claim in self.claims if claim < highest_provable)
        return max([within_gap, *(math.nextafter(claim, math.inf) for claim in refutable)])


def goal_of(prove: bool, gap: float | None, **proof_options: object) -> Goal | None:
    """The goal of a command's proof. With no proof, it refuses the options that only one uses."""
    if prove:
        return Goal(validated(_Options, {"gap": DEFAULT_GAP if gap is None else gap}).gap)
    for name, value in {"gap": gap, **proof_options}.items():
        if value is not None:
            raise InputError(f"{name}: only a proof uses it; add --prove, or prove=True in Python")
    return None
