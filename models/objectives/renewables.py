"""The expected cost of wind and solar units, as smooth convex expressions.

With S(P) = E[max(P − W, 0)], the surplus E[max(W − P, 0)] is S(P) − P + E[W].
"""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import UnaryFunctionExpression

from ...data.curves import Solar, Wind
from ...data.study import Study
from ..blocks import Grid
from ..grid.commitment import share_on

_NODES = 48
_TINY = 5e-10  # keeps logarithms and fractional powers defined as far as Ipopt relaxes P ≥ 0


def declare_renewables(m: Grid, study: Study) -> list[Any]:
    """Declares what the wind and solar units' costs need, and returns those costs."""
    sources = {k + 1: unit.renewable for k, unit in study.units.items() if unit.renewable}
    m.solar = pyo.Block([row for row, source in sources.items() if isinstance(source, Solar)])
    costs = []
    for row, source in sources.items():
        mw = study.network.base_mva * m.pg[row]
        if isinstance(source, Wind):
            shortfall = _wind_shortfall(source, mw, _TINY * study.network.base_mva)
        else:
            shortfall = _declare_solar_shortfall(m.solar[row], source, mw)
        costs.append(
            (source.direct - source.penalty) * mw
            + (source.reserve + source.penalty) * shortfall
            + source.penalty * source.mean_mw() * share_on(m, row)
        )
    return costs


def _wind_shortfall(wind: Wind, mw: Any, tiny_mw: float) -> Any:
    """The integral of Prob(W ≤ w) from 0 to P, by Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    # Squaring crowds the nodes near w = 0, where the integrand is least smooth.
    roots = (nodes + 1) / 2
    slope = (wind.rated_speed - wind.cut_in) / wind.rated_mw / wind.scale
    start = wind.cut_in / wind.scale
    blows = (
        weight * root * (mw * pyo.exp(-((start + slope * root**2 * (mw + tiny_mw)) ** wind.shape)))
        for root, weight in zip(roots.tolist(), weights.tolist(), strict=True)
    )
    return (1 + math.exp(-((wind.cut_out / wind.scale) ** wind.shape))) * mw - sum(blows)


def _declare_solar_shortfall(block: Any, solar: Solar, mw: Any) -> Any:
    """Returns S(P) of a solar unit.

    Splits P at the knee, so that each part has one formula. Convexity fills the lower first.
    """
    knee = solar.knee_mw
    block.below = pyo.Var(bounds=(0, 1), initialize=0.9)  # both in units of the knee's power
    block.above = pyo.Var(bounds=(0, None), initialize=0.1)
    block.split = pyo.Constraint(expr=block.below + block.above == mw / knee)
    mu = solar.mu - math.log(solar.knee_irradiance)

    def shortfall(power: Any, exponent: int) -> Any:
        """E[max(power − X, 0)] where X = (G / knee)^exponent, which is lognormal too."""
        mean = exponent * mu
        sigma = exponent * solar.sigma
        z = (pyo.log(power + _TINY) - mean) / sigma
        return power * _normal(z) - math.exp(mean + sigma**2 / 2) * _normal(z - sigma)

    return knee * (shortfall(block.below, 2) + shortfall(1 + block.above, 1) - shortfall(1.0, 1))


def _normal(z: Any) -> Any:
    """The standard normal distribution function."""
    if isinstance(z, float):
        return (1 + math.erf(z / math.sqrt(2))) / 2
    return 0.5 * (1 + UnaryFunctionExpression((z / math.sqrt(2),), "erf", math.erf))
