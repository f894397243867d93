"""The relaxation's objective: a convex function that is nowhere above the true one."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.derived.pieces import smooth_pieces
from ...data.device import Storage
from ...data.errors import with_article
from ...data.network import Cost, Floats, PiecewiseLinear, Polynomial
from ...data.study import Study, Unit
from ..blocks import Grid
from ..objectives.costs import declare_fuel_cost
from ..objectives.terms import declare_emission, declare_loss

_POINTS = 400  # on one unit's curve


class NoBound(Exception):
    """The relaxation would not be valid, for the reason given."""


def weighs_concave_emission(study: Study) -> bool:
    """Whether some curve that counts has a concave part."""
    curves = [unit.emission for unit in study.units.values() if unit.emission]
    return "emission" in study.weights and any(min(e.gamma, e.zeta) < 0 for e in curves)


def unbounded_terms(study: Study) -> list[str]:
    """The terms that count as 0: slack in the cones can level every voltage."""
    if weighs_concave_emission(study):
        raise NoBound("an emission curve is not convex")
    return [term for term in study.weights if term in ("voltage_deviation", "l_index")]


def refuse_wires_and_stores(study: Study) -> None:
    """Raises NoBound for the kinds of device that no relaxation has a model of."""
    for device in (group.device for group in study.devices):
        if device.is_wire or isinstance(device, Storage):
            raise NoBound(f"no relaxation covers {with_article(device.kind)}")


def declare_convex_objective(m: Grid, study: Study) -> Any:
    """The weighted sum of the convex terms. Raises NoBound where there can be none."""
    refuse_wires_and_stores(study)
    for group in study.devices:
        if group.device.may_supply_mw:
            raise NoBound(f"a {group.device.kind} may be a source of active power")
    declare = {
        "fuel_cost": _declare_convex_cost,
        "loss": declare_loss,
        "emission": declare_emission,
    }
    weights = {k: w for k, w in study.weights.items() if k not in unbounded_terms(study)}
    for term in weights.keys() - declare.keys():
        raise NoBound(f"nothing is known of the term {term}")
    if not weights:
        raise NoBound("the relaxation says nothing useful about voltage deviation or the L-index")
    return sum(weight * declare[term](m, study) for term, weight in weights.items())


def _declare_convex_cost(m: Grid, study: Study) -> Any:
    """The exact model's own declaration, on a study whose costs are their convex envelopes."""
    network = study.network
    units = network.generators

    def envelopes(
        costs: tuple[Cost, ...], overrides: Any, low: Floats, high: Floats
    ) -> tuple[Cost, ...]:
        return tuple(
            _convex(cost, overrides.get(k, Unit()), low[k], high[k])
            if network.generator_on[k]
            else cost
            for k, cost in enumerate(costs)
        )

    p_costs = envelopes(network.p_costs, study.units, units.pmin, units.pmax)
    q_costs = envelopes(network.q_costs, {}, units.qmin, units.qmax)
    renewables = {k: Unit(renewable=u.renewable) for k, u in study.units.items() if u.renewable}
    network = replace(network, p_costs=p_costs, q_costs=q_costs)
    return declare_fuel_cost(m, replace(study, network=network, units=renewables))


def _convex(cost: Cost, unit: Unit, low: float, high: float) -> Cost:
    """The lower hull of points on the curve, less the most that it can sag between two of them."""
    if unit.renewable or (is_convex(cost) and not unit.has_pieces):
        return cost
    if not np.isfinite(high - low):
        raise NoBound("a cost that is not convex has no finite limits")
    points: list[tuple[float, float]] = []
    for piece in smooth_pieces(unit, low, high):
        count = 2 + int(_POINTS * (piece.high - piece.low) / max(high - low, 1e-9))
        mw = np.linspace(piece.low, piece.high, count)
        curve = Polynomial((piece.fuel.c, piece.fuel.b, piece.fuel.a)) if piece.fuel else cost
        # A valve-point ripple is concave on a piece, so it never sags below its chords.
        ripple = unit.valve_point(mw, low) if unit.valve_point else 0.0
        value = curve(mw) + ripple - sag(curve, mw[1] - mw[0], max(abs(low), abs(high)))
        points += zip(mw.tolist(), value.tolist(), strict=True)
    hull = lower_hull(points)
    return PiecewiseLinear(tuple(hull)) if len(hull) > 1 else Polynomial((hull[0][1],))


def is_convex(cost: Cost) -> bool:
    """Whether a cost is surely convex. A polynomial above the second degree never counts."""
    if not isinstance(cost, Polynomial):
        return True
    *higher, square, _, _ = (0.0, 0.0, 0.0, *cost.coefficients)
    return square >= 0 and not any(higher)


def sag(curve: Cost, step: float, largest: float) -> float:
    """The most that a curve can lie below a chord of that width, for outputs up to `largest`."""
    if isinstance(curve, PiecewiseLinear):
        slopes = [slope for slope, _ in curve.lines()]
        return (max(slopes) - min(slopes)) * step / 4
    curvature = np.polyval(np.abs(np.polyder((0.0, 0.0, 0.0, *curve.coefficients), 2)), largest)
    return float(curvature) * step**2 / 8


def lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The corners of the highest convex function that no point lies below, from left to right."""
    hull: list[tuple[float, float]] = []
    for x, y in sorted(points):
        if hull and x == hull[-1][0]:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
