"""What a unit's output adds to the objective, and convex functions that are nowhere above that."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....data.curves import Emission, renewable_costs
from ....data.derived.pieces import Piece
from ....data.network import Floats, Polynomial
from ....data.study import Unit
from ..convex_terms import lower_hull, sag
from .program import Range

_LINES = 48  # at most, and one more for each piece
_FINE = 40  # points of the curve between two of those that give the slopes


@dataclass(frozen=True)
class Curve:
    """What a unit's MW or Mvar add to the objective, with its weights.

    A piecewise-linear cost is not in it, being convex as it is.
    """

    pieces: tuple[Piece, ...]
    tabled: Polynomial  # where a piece has no fuel
    unit: Unit
    minimum: float  # where the valve points count from
    cost_weight: float
    emission_weight: float

    @property
    def limits(self) -> Range:
        return self.pieces[0].low, max(piece.high for piece in self.pieces)

    def within(self, low: float, high: float) -> "Curve":
        """The curve on a narrower range.

        A piece that only touches the range belongs to the other side of the cut.
        """
        cut = ((p, replace(p, low=max(p.low, low), high=min(p.high, high))) for p in self.pieces)
        kept = (new for p, new in cut if new.low < new.high or low <= p.low == p.high <= high)
        return replace(self, pieces=tuple(kept) or self.pieces)

    def polynomial(self, piece: Piece) -> Floats:
        """A piece's polynomial part: highest power first, and of the second degree at least."""
        fuel = piece.fuel
        e = self.unit.emission or Emission()
        cost = (fuel.c, fuel.b, fuel.a) if fuel else (0.0, *self.tabled.coefficients)
        emitted = self.emission_weight * np.array([e.gamma / 1e4, e.beta / 100, e.alpha])
        return np.polyadd(self.cost_weight * np.array(cost), emitted)

    def rest(self, mw: Floats) -> list[Floats]:
        """The parts that are no polynomial and no ripple. Each is convex or concave throughout."""
        parts = []
        e = self.unit.emission
        if self.unit.renewable and self.cost_weight:
            parts.append(self.cost_weight * sum(renewable_costs(self.unit.renewable, mw).values()))
        if e and e.zeta and self.emission_weight:
            parts.append(self.emission_weight * e.zeta * np.exp(e.exponent * mw / 100))
        return [np.asarray(part) for part in parts]

    def value(self, piece: Piece, mw: Floats) -> Floats:
        valve = self.unit.valve_point
        ripple = self.cost_weight * valve(mw, self.minimum) if valve and piece.ripple else 0.0
        return np.polyval(self.polynomial(piece), mw) + sum(self.rest(mw)) + ripple


class Envelope(NamedTuple):
    """square·P² + the highest of the lines."""

    square: float
    slopes: tuple[float, ...]
    intercepts: tuple[float, ...]
    is_exact: bool


@lru_cache(maxsize=4096)
def envelope(curve: Curve) -> Envelope:
    """A convex function that is nowhere above the curve."""
    first, *others = curve.pieces
    *higher, square, slope, intercept = curve.polynomial(first).tolist()
    is_smooth = not (others or first.ripple or any(higher)) and square >= 0
    if is_smooth and not curve.rest(np.zeros(1)):
        return Envelope(square, (slope,), (intercept,), True)
    square = square if is_smooth else 0.0
    low, high = curve.limits
    counts = [1 + int(_LINES * (p.high - p.low) / max(high - low, 1e-9)) for p in curve.pieces]
    samples = [_sampled(curve, p, n, square) for p, n in zip(curve.pieces, counts, strict=True)]
    coarse = [(x, y) for points in samples for x, y in points[:, ::_FINE].T.tolist()]
    hull = np.array(lower_hull(coarse))
    slopes = np.array([(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(hull)] or [0.0])
    mw, value = np.hstack(samples)
    intercepts = (value - slopes[:, None] * mw).min(axis=1)  # so any slopes would do
    return Envelope(square, tuple(slopes.tolist()), tuple(intercepts.tolist()), False)


def _sampled(curve: Curve, piece: Piece, count: int, square: float) -> Floats:
    """Points whose chords are nowhere above the curve, less square·P²."""
    mw, step = np.linspace(piece.low, piece.high, count * _FINE + 1, retstep=True)
    polynomial = Polynomial(tuple(np.polysub(curve.polynomial(piece), [square, 0, 0])))
    most = sag(polynomial, float(step), max(abs(piece.low), abs(piece.high)))
    # A convex part's slope between two points lies between those of the chords on either side.
    # A ripple is concave on a piece, so it never sags.
    for part in curve.rest(np.r_[mw[0] - step, mw, mw[-1] + step]):
        most += max(np.diff(part, 2).max(), 0.0) / 2
    return np.array([mw, curve.value(piece, mw) - square * mw**2 - most])
