"""What a proof is asked for."""

import math
from typing import Any, NamedTuple

from pydantic import Field

from ...data.errors import InputError
from ...data.schema import Number, Record, validated
from .plain import MARGIN

DEFAULT_GAP = 0.01  # percent


class _Options(Record):
    gap: Number = Field(ge=0, le=100)


class Goal(NamedTuple):
    gap: float  # percent
    claims: tuple[float, ...] = ()  # to be ruled out too, if they can be

    def target_bound(self, objective: float) -> float:
        """The bound that would do, given the best point's objective."""
        if objective == math.inf:
            return objective
        aim = objective - self.gap / 100 * abs(objective)
        below = (c for c in self.claims if c < objective - 2 * MARGIN * abs(objective))
        return max([aim, *(math.nextafter(claim, math.inf) for claim in below)])


def goal_of(prove: bool, gap: float | None, **others: Any) -> Goal | None:
    """`others` are the command's further options that only a proof would use."""
    if prove:
        return Goal(validated(_Options, {"gap": DEFAULT_GAP if gap is None else gap}).gap)
    for name, value in {"gap": gap, **others}.items():
        if value is not None:
            raise InputError(f"{name}: only a proof uses it; add --prove, or prove=True in Python")
    return None
