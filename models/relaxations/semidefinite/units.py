"""The generators: their limits, what their output adds to the objective, and the balance."""

import math
from collections import defaultdict

import numpy as np

from ....data.derived.capability import capability_edges
from ....data.derived.pieces import Piece, nearest_piece, pieces_of
from ....data.derived.terminals import followers, in_service, links
from ....data.network import Cost, Floats, PiecewiseLinear, Polynomial
from ....data.study import Unit
from ..convex_terms import NoBound
from .circuit import Circuit
from .curves import Curve, envelope
from .program import Linear, Range, Solved, total
from .region import Key, Split, halves

_NO_COST = Polynomial(())


def constrain_balance(c: Circuit) -> None:
    """Declares the units' outputs, and balances each bus. Call it once all else is declared."""
    network = c.network
    pieces = pieces_of(c.study)
    edges = capability_edges(network)
    units = network.generators
    base = network.base_mva
    is_priced = c.study.weighs("fuel_cost")
    q_costs = network.q_costs if is_priced else ()
    at_bus: dict[int, list[int]] = defaultdict(list)
    for index in np.flatnonzero(network.generator_on).tolist():
        at_bus[int(network.generator_index[index])].append(index)
    statcoms = {
        k: statcom for k, statcom in in_service(network).items() if statcom.kind == "STATCOM"
    }
    p = {}
    q = {}
    tied = {edge.generator for edge in edges} | statcoms.keys()
    for bus in c.voltage:
        drawn = total(c.drawn[bus])
        here = at_bus[bus]
        for k, limits in zip(
            here, _finite_limits(c, drawn.re, here, units.pmin, units.pmax), strict=True
        ):
            unit = c.study.units.get(k, Unit())
            cost = network.p_costs[k] if is_priced and not unit.replaces_case_cost else _NO_COST
            p[k] = _output(c, ("mw", k), cost, unit, pieces.get(k) or [Piece(*limits)])
        c.program.zero(drawn.re - total(p[k] for k in here))
        if q_costs or tied.intersection(here):
            ranges = _finite_limits(c, drawn.im, here, units.qmin, units.qmax)
            for k, limits in zip(here, ranges, strict=True):
                cost = q_costs[k] if q_costs else _NO_COST
                q[k] = _output(c, ("mvar", k), cost, Unit(), [Piece(*limits)])
            c.program.zero(drawn.im - total(q[k] for k in here))
        else:  # it does not matter which unit gives the Mvar, and they may have no limits
            low, high = (float(limit[here].sum()) / base for limit in (units.qmin, units.qmax))
            least, most = c.program.span(drawn.im)
            c.program.within(
                drawn.im, low if low > least else -math.inf, high if high < most else math.inf
            )
    for k, _, slope, low, high in edges:
        c.program.within(q[k] - slope * p[k], low / base, high / base)
    for k, statcom in statcoms.items():
        rating = statcom.shunt_mva / base * c.magnitude(int(network.generator_index[k]))
        c.program.nonnegative(rating - q[k])
        c.program.nonnegative(rating + q[k])
    _constrain_dc_lines(c, p)


def _constrain_dc_lines(c: Circuit, p: dict[int, Linear]) -> None:
    network = c.network
    base = c.network.base_mva
    for end in followers(network):
        c.program.zero(p[end] - network.terminals[end - 1].delivered(-base * p[end - 1]) / base)
    for first in links(network):
        c.program.minimise(-c.study.weights.get("loss", 0.0) * base * (p[first] + p[first + 1]))


def _finite_limits(
    c: Circuit, drawn: Linear, units: list[int], lows: Floats, highs: Floats
) -> list[Range]:
    """The units' limits, narrowed to what their bus could take and the others make up."""
    least, most = (c.network.base_mva * end for end in c.program.span(drawn)) if units else (0, 0)
    ranges = []
    for k in units:
        others_low, others_high = (sum(ends[n] for n in units if n != k) for ends in (lows, highs))
        low = min(max(lows[k], least - others_high), highs[k])
        high = max(min(highs[k], most - others_low), low)
        if not math.isfinite(high - low):
            raise NoBound(f"the {c.network.describe_generator(k)} has no finite limits")
        ranges.append((float(low), float(high)))
    return ranges


def _output(c: Circuit, key: Key, cost: Cost, unit: Unit, pieces: list[Piece]) -> Linear:
    """Declares a unit's MW or Mvar in p.u., and adds their cost to the objective."""
    base = c.network.base_mva
    weights = c.study.weights
    weight = weights.get("fuel_cost", 0.0)
    minimum = float(c.network.generators.pmin[key[1]])
    tabled = cost if isinstance(cost, Polynomial) else _NO_COST
    curve = Curve(tuple(pieces), tabled, unit, minimum, weight, weights.get("emission", 0.0))
    if key in c.region.ranges:
        curve = curve.within(*c.region.ranges[key])
    output = c.program.variable(curve.limits[0] / base, curve.limits[1] / base)
    mw = base * output
    below = envelope(curve)
    c.program.minimise_square(below.square, mw)
    highest = _highest(c, mw, list(zip(below.slopes, below.intercepts, strict=True)))
    c.program.minimise(highest)
    if isinstance(cost, PiecewiseLinear):
        c.program.minimise(weight * _highest(c, mw, cost.lines()))

    def split(solved: Solved) -> Split | None:
        at = min(max(solved.real(mw), curve.limits[0]), curve.limits[1])
        return _split(key, curve, at, below.square * at**2 + solved.real(highest), c.size)

    c.readers[key] = lambda solved: solved.real(mw)
    if not below.is_exact:
        c.splitters.append(split)
    return output


def _highest(c: Circuit, mw: Linear, lines: list[tuple[float, float]]) -> Linear:
    """The highest of some lines, each given by its slope and intercept.

    It is one of them, plus a variable that is scaled like a power.
    """
    slope, intercept = lines[len(lines) // 2]
    low, high = c.program.span(mw)
    above = [(rise - slope, start - intercept) for rise, start in lines]
    most = max(rise * end + start for rise, start in above for end in (low, high))
    if not most > 0:
        return slope * mw + intercept
    excess = c.program.variable(0.0, 1.0)
    for rise, start in above:
        c.program.nonnegative(excess - (rise * mw + start) / most)
    return slope * mw + intercept + most * excess


def _split(key: Key, curve: Curve, mw: float, relaxed: float, size: float) -> Split | None:
    """Cuts a unit's range at a prohibited zone, or a change of fuel, or else near its output."""
    low, high = curve.limits
    pieces = curve.pieces
    nearest = pieces[nearest_piece(list(pieces), mw)]
    hidden = float(curve.value(nearest, np.array([mw]))[0]) - relaxed
    if (inside := max(nearest.low - mw, mw - nearest.high)) > 0:
        below = max(piece.high for piece in pieces if piece.high < mw)
        above = min(piece.low for piece in pieces if piece.low > mw)
        promise = abs(hidden) + 1e-3 * size * inside / (high - low)
        return Split(key, promise, ((low, below), (above, high)))
    changes = [p.low for p in pieces if p.fuel != nearest.fuel and mw < p.low < high]
    changes += [p.high for p in pieces if p.fuel != nearest.fuel and low < p.high <= mw]
    if changes:
        cut = min(changes, key=lambda change: abs(change - mw))
        return Split(key, hidden, ((low, cut), (cut, high)))
    return Split(key, hidden, halves((low, high), mw)) if low < high else None
