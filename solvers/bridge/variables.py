"""Reads and writes many Pyomo variables at a time.

It uses their slots, which are private but the same in every Pyomo since 6.2. The properties
take ten times as long, which was a third of the time of a solve from a near start.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import repeat
from operator import attrgetter, is_
from types import NoneType
from typing import Any

import numpy as np
from pyomo.environ import Reals

from ...data.network import Bools, Floats
from .expressions.nodes import UnsupportedModel

_PLAIN = {float, int, NoneType}


def values_of(variables: Sequence[Any]) -> list[float | None]:
    return list(map(attrgetter("_value"), variables))


def set_values(variables: Sequence[Any], values: Iterable[float | None]) -> None:
    """Sets the variables' values, whether or not they are within their bounds."""
    deque(map(setattr, variables, repeat("_value"), values), maxlen=0)


def are_fixed(variables: Sequence[Any]) -> Bools:
    return np.fromiter(map(attrgetter("_fixed"), variables), bool, len(variables))


def bounds_of(variables: Sequence[Any]) -> Floats:
    """The lower and the upper bounds of some variables. Refuses an integer one."""
    bounds = [*map(attrgetter("_lb"), variables), *map(attrgetter("_ub"), variables)]
    are_real = all(map(is_, map(attrgetter("_domain"), variables), repeat(Reals)))
    if are_real and _PLAIN.issuperset(map(type, bounds)):
        table = np.array(bounds, float).reshape(2, -1)
        if np.count_nonzero(np.isnan(table)) == bounds.count(None):  # or Pyomo refuses a NaN
            return _unbounded_where_none(table)
    for variable in variables:
        if not variable.is_continuous():
            raise UnsupportedModel(f"{variable.name}: it is an integer variable")
    return _unbounded_where_none(np.array([one.bounds for one in variables], float).T)


def _unbounded_where_none(bounds: Floats) -> Floats:
    return np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)
