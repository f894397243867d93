"""Solves any smooth Pyomo model with Ipopt, with exact sparse derivatives.

`segment` holds a block's rows, which `expressions` reads, differentiates and evaluates over arrays.
`layout` and `problem` join the active blocks, and `settling` completes a warm start. `nearby`
solves from a near start if it can, and else `backends` runs Ipopt. Both factorise in `linear`.
`optimality` judges the outcome, and `lower_bound` says what it proves of a convex problem.
"""

from .backends.interface import Options
from .backends.ipopt import Ipopt, choose_ipopt
from .expressions.arrays import over_arrays
from .expressions.nodes import UnsupportedModel
from .expressions.terms import first_unsupported
from .linear.systems import in_series
from .lower_bound import proven_minimum
from .optimality import is_stationary
from .problem import Point
from .solver import Bridge, Solution

__all__ = [
    "Bridge",
    "Ipopt",
    "Options",
    "Point",
    "Solution",
    "UnsupportedModel",
    "choose_ipopt",
    "first_unsupported",
    "in_series",
    "is_stationary",
    "over_arrays",
    "proven_minimum",
]
