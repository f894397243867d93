"""Evaluates a Pyomo expression with NumPy arrays in place of some of its parts."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyomo.core as pyo

from .nodes import NUMBER, UnsupportedModel, kind_of

Getter = Callable[[Any], Any]

_OPERATIONS = {"sum": np.add, "times": operator.mul, "divide": np.divide, "power": np.float_power}
# The functions that NumPy lacks, or names otherwise than Pyomo.
_RENAMED = {
    "erf": np.vectorize(math.erf),
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
}


def over_arrays(node: Any, source: Callable[[Any], Getter | None]) -> Getter:
    """Turns an expression into a function of some data.

    `source` says how to get a variable or a named expression from that data.
    """
    kind = kind_of(node)
    if kind in ("variable", "named") and (getter := source(node)):
        return getter
    if kind in (NUMBER, "parameter") or (kind == "variable" and node.fixed):
        value = pyo.value(node)
        return lambda _: value
    if kind == "variable":
        raise UnsupportedModel(f"{node.getname()} is a variable that only Ipopt can settle")
    parts = [over_arrays(argument, source) for argument in node.args]
    if kind in ("negate", "function"):
        name = "negative" if kind == "negate" else node.getname()
        apply = _RENAMED.get(name) or getattr(np, name)
        return lambda data: apply(parts[0](data))
    operation: Any = _OPERATIONS.get(kind)  # a named expression has one part, and needs none
    return lambda data: reduce(operation, (part(data) for part in parts))
