"""A claimed objective, as exact as the digits that it was given with."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import NamedTuple

from ...data.errors import InputError
from ..results.records.check import ClaimVerdict
from .printed import Figure

_NOISE = 1e-6  # relative
_COARSEST = 0.005  # relative: a claim of 0.1 is not taken to mean 0.149


class Claim(NamedTuple):
    """An objective that someone claims to have reached."""

    value: float
    rounding: float  # how much more it may stand for

    @property
    def most(self) -> float:
        return self.value + self.rounding

    def is_met_by(self, objective: float | None) -> bool:
        if objective is None:
            return False
        return objective - self.value <= max(self.rounding, _NOISE * abs(objective))


def half_digit(value: Decimal) -> float:
    """Half of a unit in the last digit: the most that rounding can have moved the value."""
    return 0.5 * 10.0 ** int(value.as_tuple().exponent)


def claimed_digits(claim: object) -> Decimal:
    """The claim that a call gives, with its digits.

    Text keeps its trailing zeros. A float has the digits that Python prints.
    """
    with suppress(InvalidOperation, ValueError):
        if isinstance(claim, str | Decimal | Real) and math.isfinite(value := Decimal(str(claim))):
            return value
    raise InputError(f"claim: should be a finite number, not {claim!r}")


def claim_of(digits: Decimal) -> Claim:
    """The claim that a number with these digits makes."""
    value = float(digits)
    return Claim(value, min(half_digit(digits), _COARSEST * abs(value)) if digits else 0)


def printed_claim(figures: Sequence[Figure], weights: Mapping[str, float]) -> Claim | None:
    """The claim that a column's printed figures make, if they make one.

    It is the one term that counts; or else the objective; or else the weighted sum of its terms.
    """
    printed = {figure.what: claim_of(figure.value) for figure in figures}
    is_sum = "objective" in printed and list(weights.values()) != [1]
    if is_sum or not weights.keys() <= printed.keys():
        return printed.get("objective")
    parts = [(weight, printed[term]) for term, weight in weights.items()]
    return Claim(sum(w * c.value for w, c in parts), sum(w * c.rounding for w, c in parts))


def verdict_on_claim(claim: Claim, best: float | None, floor: float | None) -> ClaimVerdict:
    """Holds a claim against the best known objective, and the least that there can be.

    That `floor` is None if it is not known, and infinite if no point is feasible.
    """
    if floor is not None and claim.most < floor:
        return "impossible"
    return "attainable" if claim.is_met_by(best) else "needs settings"
