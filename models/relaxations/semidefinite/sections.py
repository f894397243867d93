"""The power into a π section."""

from typing import NamedTuple

from .circuit import Circuit
from .program import Linear


class Flows(NamedTuple):
    s_from: Linear  # into the line at its two ends, where the rating holds
    s_to: Linear
    drawn: Linear | None = None  # from the from bus, if that is not `s_from`


def section_flows(c: Circuit, near: Linear, far: Linear, current: Linear, b: float) -> Flows:
    """`current` runs from near to far in the series impedance, and `b` is the charging."""
    s_from = c.lifted.product(near, current + 0.5j * b * near)
    return Flows(s_from, c.lifted.product(far, 0.5j * b * far - current))
