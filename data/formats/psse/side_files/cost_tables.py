"""The cost tables of a PSS/E OPF data file, as a Network's cost curves."""

from itertools import pairwise
from math import isclose, isfinite
from typing import NamedTuple

from ....network import PiecewiseLinear, Polynomial
from ..syntax.fields import Record

Point = tuple[float, float]  # MW and $/h

_SAME_MW = 1e-9
_ROUNDING = 1e-9  # of a cost, as a share: a point that close to a line is on it
_PRINTED_DIGITS = 1e-4  # of a cost, as a share: a dent that small comes from rounding in the file


class Table(NamedTuple):
    """A record of the file, with the lines of points that belong to it."""

    head: Record
    points: list[Record]


def polynomial(table: Table, scale: float) -> Polynomial:
    """The quadratic cost in a table, multiplied by `scale`."""
    head = table.head
    constant = head.number("COST")
    if head.number("COSTEXP") and head.number("EXPN"):
        raise head.fault("COSTEXP and EXPN are not 0, and exponential costs are not supported")
    constant += head.number("COSTEXP")  # times e to the power of 0
    coefficients = [scale * c for c in (head.number("COSTQUAD"), head.number("COSTLIN"), constant)]
    if not all(map(isfinite, coefficients)):
        raise head.fault("the cost is too large, once FUELCOST multiplies it")
    return Polynomial(tuple(coefficients))


def piecewise_linear(table: Table, scale: float) -> PiecewiseLinear:
    """The curve through the table's corners: a repeated or collinear point adds only a row."""
    points = _distinct_points(table, scale)
    if len(points) < 2:
        raise table.head.fault("a piecewise linear cost needs at least two different points")
    if not all(isfinite(_slope(*pair)) for pair in pairwise(points)):
        raise table.head.fault("the cost is too large or too steep")
    corners: list[Point] = []
    for point in points:
        while len(corners) > 1 and _is_no_corner(table, corners[-2], corners[-1], point):
            corners.pop()
        corners.append(point)
    return PiecewiseLinear(tuple(corners))


def _distinct_points(table: Table, scale: float) -> list[Point]:
    points: list[Point] = []
    for record in table.points:
        mw = record.number("MW", None)
        cost = scale * record.number("COST", None)
        if not points or mw > points[-1][0] + _SAME_MW:
            points.append((mw, cost))
        elif mw < points[-1][0] - _SAME_MW:
            raise record.fault(f"the MW must rise, but {mw:g} follows {points[-1][0]:g}")
        elif not isclose(cost, points[-1][1], rel_tol=_PRINTED_DIGITS):
            raise record.fault(f"{mw:g} MW has two different costs")
    return points


def _slope(one: Point, other: Point) -> float:
    return (other[1] - one[1]) / (other[0] - one[0])


def _is_no_corner(table: Table, before: Point, point: Point, after: Point) -> bool:
    """Whether a point lies on the line between its neighbours. One above that line is refused."""
    height = point[1] - before[1] - _slope(before, after) * (point[0] - before[0])
    size = max(abs(before[1]), abs(point[1]))
    if height > _PRINTED_DIGITS * size:
        raise table.head.fault(
            f"the cost is not convex: its slope falls from {_slope(before, point):g} to "
            f"{_slope(point, after):g} $/MWh at {point[0]:g} MW; make it rise, or give the unit "
            "`fuels` under [[generators]] instead"
        )
    return height > -_ROUNDING * size or height == 0
