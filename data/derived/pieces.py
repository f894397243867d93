"""Cuts a generator's range into the pieces on which its cost is smooth and its output allowed."""

import math
from dataclasses import dataclass
from itertools import pairwise

from ..curves import Fuel
from ..study import Study, Unit


@dataclass(frozen=True)
class Piece:
    """A range of one generator's output."""

    low: float  # MW
    high: float
    fuel: Fuel | None = None
    ripple: int = 0  # the sign of sin(e·(P − Pmin)) here; 0 without valve points


def allowed_ranges(unit: Unit, low: float, high: float) -> list[Piece]:
    """What the fuels' ranges and the prohibited zones leave of low..high."""
    pieces = [Piece(max(low, f.mw[0]), min(high, f.mw[1]), f) for f in unit.fuels]
    pieces = pieces or [Piece(low, high)]
    for start, end in unit.prohibited:
        if start < end:
            below = [Piece(p.low, min(p.high, start), p.fuel) for p in pieces]
            pieces = below + [Piece(max(p.low, end), p.high, p.fuel) for p in pieces]
            pieces = [piece for piece in pieces if piece.low <= piece.high]
    return sorted((p for p in pieces if p.low <= p.high), key=lambda p: (p.low, p.high))


def smooth_pieces(unit: Unit, low: float, high: float) -> list[Piece]:
    """The allowed ranges, cut again at each cusp of the valve-point ripple."""
    ranges = allowed_ranges(unit, low, high)
    if not (unit.valve_point and unit.valve_point.d and unit.valve_point.e):
        return ranges
    period = math.pi / unit.valve_point.e
    pieces = []
    for piece in ranges:
        first = math.floor((piece.low - low) / period)
        cusps = (low + k * period for k in range(first + 1, math.ceil((piece.high - low) / period)))
        for k, (start, end) in enumerate(pairwise([piece.low, *cusps, piece.high]), first):
            pieces.append(Piece(start, end, piece.fuel, -1 if k % 2 else 1))
    return pieces


def nearest_piece(pieces: list[Piece], mw: float) -> int:
    """The index of the piece that holds this output, or is nearest to it."""
    distances = [max(piece.low - mw, mw - piece.high) for piece in pieces]
    return distances.index(min(distances))


def pieces_of(study: Study) -> dict[int, list[Piece]]:
    """The pieces of each unit whose nonsmooth features bear on the study, by generator index."""
    generators = study.network.generators
    priced = "fuel_cost" in study.weights
    pieces = {}
    for index, unit in sorted(study.units.items()):
        if unit.prohibited or unit.fuels or (priced and unit.valve_point):
            cut = smooth_pieces if priced else allowed_ranges
            pieces[index] = cut(unit, float(generators.pmin[index]), float(generators.pmax[index]))
    return pieces
