"""Evaluates a Pyomo expression with NumPy arrays in place of some of its parts."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .shapes import NUMBER, UnsupportedModel, kind_of

Getter = Callable[[Any], Any]

_OPERATIONS = {"sum": np.add, "times": operator.mul, "divide": np.divide, "power": np.float_power}


def over_arrays(node: Any, source: Callable[[Any], Getter | None]) -> Getter:
    """A function of some data. `source` says how to get a variable or named expression from it."""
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
        name = node.getname().replace("a", "arc", node.getname()[:2] in ("as", "ac", "at"))
        apply = np.negative if kind == "negate" else getattr(np, name, np.vectorize(math.erf))
        return lambda data: apply(parts[0](data))
    operation: Any = _OPERATIONS.get(kind)  # a named expression has one part, and needs none
    return lambda data: reduce(operation, (part(data) for part in parts))
