"""Solves any smooth Pyomo model with Ipopt, with exact sparse derivatives.

`shapes` reads expressions, `kernels` differentiates each distinct shape once, `segment` holds
a block's rows, `evaluator` runs them over arrays,
`problem` joins the active blocks, and `backends` call Ipopt. `optimality` judges the outcome.
"""

from .arrays import over_arrays
from .backends import Options
from .ipopt import Ipopt, choose_ipopt
from .optimality import is_stationary, proven_minimum
from .problem import Point
from .shapes import UnsupportedModel, check_smooth
from .solver import Bridge, Solution

__all__ = [
    "Bridge",
    "Ipopt",
    "Options",
    "Point",
    "Solution",
    "UnsupportedModel",
    "check_smooth",
    "choose_ipopt",
    "is_stationary",
    "over_arrays",
    "proven_minimum",
]
