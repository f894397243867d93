"""Solves any smooth Pyomo model with Ipopt, with exact sparse derivatives.

`shapes` reads expressions, and `segment` holds a block's. `kernels` differentiates each distinct
shape once, and `evaluator` runs them over arrays, in `lanes`. `layout` and `problem` join the
active blocks, and `settling` completes a warm start. `ipopt` runs a problem: on QDLDL through
`ma27`, `c_interface` and its `vector`s, or on MUMPS through `interface`. `optimality` judges
the outcome, and `lower_bound` says what it proves of a convex problem.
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
