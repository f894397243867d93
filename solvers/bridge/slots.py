"""Reads and writes many of Pyomo's variables and constraints at a time.

No other code uses their private slots. Those are the same from Pyomo 6.8 on, and the public
properties take up to ten times as long.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from operator import attrgetter, is_
from types import NoneType
from typing import Any

import numpy as np
from pyomo.core import Reals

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


def are_active(rows: Sequence[Any]) -> Bools:
    return np.fromiter(map(attrgetter("_active"), rows), bool, len(rows))


def members_of(components: Iterable[Any]) -> Iterator[Any]:
    """The rows of some components, in an order that holds until one is added or deleted."""
    return chain.from_iterable(component._data.values() for component in components)


def relations_of(constraints: Sequence[Any]) -> Iterator[Any]:
    return map(attrgetter("_expr"), constraints)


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
