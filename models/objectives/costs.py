"""The cost of generation in $/h. A nonsmooth cost is one smooth piece at a time."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.curves import multi_fuel_cost
from ...data.derived.pieces import Piece
from ...data.network import Cost, Polynomial
from ...data.study import Study, Unit
from ..blocks import Grid
from ..grid.commitment import share_as_divisor, share_on
from .renewables import declare_renewables

# A cost jumps where the fuel changes. The solution keeps this far (p.u.) from such a boundary, so
# that the rounding of a power flow cannot carry the slack unit across it.
_BOUNDARY_MARGIN = 1e-7


def declare_fuel_cost(m: Grid, study: Study) -> Any:
    """Declares what the cost of generation needs, and returns that cost."""
    network = study.network
    base = network.base_mva
    valves = [index + 1 for index, unit in study.units.items() if unit.valve_point]
    multi_fuel = [index + 1 for index, unit in study.units.items() if unit.fuels]
    m.ripple = pyo.Param(valves, mutable=True, initialize=0.0)
    m.fuel = pyo.Param(multi_fuel, ["a", "b", "c"], mutable=True, initialize=0.0)
    untabled = {index + 1 for index, unit in study.units.items() if unit.replaces_case_cost}
    costs = declare_tabled_costs(m, study, untabled) + declare_renewables(m, study)
    for row in multi_fuel:
        mw = base * m.pg[row]
        curved = m.fuel[row, "c"] * mw**2 / share_as_divisor(m, row)
        costs.append(m.fuel[row, "a"] * share_on(m, row) + m.fuel[row, "b"] * mw + curved)
    for row in valves:
        valve = study.units[row - 1].valve_point
        minimum = float(network.generators.pmin[row - 1])
        assert valve is not None
        above = base * m.pg[row] / share_as_divisor(m, row) - minimum
        costs.append(valve.d * (m.ripple[row] * pyo.sin(valve.e * above)) * share_on(m, row))
    return sum(costs)


def declare_tabled_costs(m: Grid, study: Study, skipped_rows: set[int]) -> list[Any]:
    """The costs that a case file can state, of MW and of Mvar."""
    network = study.network
    m.segment_cost = pyo.VarList()
    m.above_segment = pyo.ConstraintList()
    priced = [(k, network.p_costs[k - 1], p) for k, p in m.pg.items() if k not in skipped_rows]
    if network.q_costs:
        priced += [(row, network.q_costs[row - 1], q) for row, q in m.qg.items()]
    return [_tabled_cost(m, row, cost, power, network.base_mva) for row, cost, power in priced]


def _tabled_cost(m: Grid, row: int, cost: Cost, power: Any, base: float) -> Any:
    """One unit's cost f(P). If it is on by a share u, that is u·f(P/u)."""
    on = share_on(m, row)
    if isinstance(cost, Polynomial):
        divisor = share_as_divisor(m, row)
        rising = enumerate(reversed(cost.coefficients))
        return sum(
            c * base**n * power**n / divisor ** (n - 1) if n else c * on for n, c in rising if c
        )
    # In units of the steepest slope, the epigraph is scaled like a power.
    scale = base * max(1.0, *(abs(slope) for slope, _ in cost.lines()))
    ceiling = m.segment_cost.add()
    ceiling.value = float(cost(np.array(base * power.value))) / scale
    for slope, intercept in cost.lines():
        m.above_segment.add(ceiling - slope * base / scale * power >= intercept / scale * on)
    return scale * ceiling


def choose_piece(m: Grid, study: Study, index: int, pieces: list[Piece], choice: int) -> None:
    """Holds a unit to one piece, or with a negative `choice` to a smooth stand-in for them all."""
    unit = study.units[index]
    row = index + 1
    base = study.network.base_mva
    piece = pieces[choice] if choice >= 0 else Piece(pieces[0].low, max(p.high for p in pieces))
    low, high = piece.low / base, piece.high / base
    if piece.fuel and high - low > 4 * _BOUNDARY_MARGIN:
        others = [fuel.mw for fuel in unit.fuels if fuel is not piece.fuel]
        low += _BOUNDARY_MARGIN * any(piece.low == mw[1] for mw in others)
        high -= _BOUNDARY_MARGIN * any(piece.high == mw[0] for mw in others)
    m.pg[row].bounds = low, high
    if "fuel_cost" not in study.weights:
        return
    if unit.valve_point:
        m.ripple[row] = piece.ripple
    if unit.fuels:
        m.fuel[row, "a"], m.fuel[row, "b"], m.fuel[row, "c"] = _quadratic(unit, piece)


def _quadratic(unit: Unit, piece: Piece) -> list[float]:
    """The a, b and c of a piece's fuel, or of a least-squares fit where it spans several."""
    if piece.fuel:
        return [piece.fuel.a, piece.fuel.b, piece.fuel.c]
    mw = np.linspace(piece.low, piece.high, 50)
    return np.linalg.lstsq(np.vander(mw, 3, True), multi_fuel_cost(unit.fuels, mw))[0].tolist()
