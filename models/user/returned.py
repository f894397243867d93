"""Takes what a user's constraint function returns. Whatever is not known here is refused."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression

from ..blocks import Block, Listed


def take_returned(m: Block, holds: Listed, result: Any) -> int:
    """Adds relations to `holds`, and attaches components to `m`. Returns how many were None."""
    blanks = 0
    for item in _items(result):
        if item is None:
            blanks += 1
        elif isinstance(item, ComponentBase):
            _attach(m, item)
        elif item is not pyo.Constraint.Skip and item is not pyo.Constraint.Feasible:
            if not (isinstance(item, RelationalExpression) or _is_range(item)):
                raise _no_relation(item)
            holds.add(item)
    return blanks


def _items(result: Any) -> Iterator[Any]:
    """Each relation or component in what a function returned, however it is nested."""
    # A component that is not attached iterates as empty, so it must never pass for a list.
    is_one = isinstance(result, ComponentBase | str | bytes) or _is_range(result)
    if is_one or not isinstance(result, Iterable) or type(result).__module__.startswith("pyomo"):
        yield result
        return
    if isinstance(result, Generator):
        result = _with_its_return(result)
    for item in result.values() if isinstance(result, Mapping) else result:
        yield from _items(item)


def _with_its_return(generator: Generator[Any, None, Any]) -> Iterator[Any]:
    if (last := (yield from generator)) is not None:
        yield last


def _is_range(item: Any) -> bool:
    """Whether it is Pyomo's (low, body, high), or its (one, other) for an equality."""
    return (
        isinstance(item, tuple)
        and any(part is not None for part in item)
        and all(part is None or isinstance(part, Real | NumericValue) for part in item)
    )


def _attach(m: Block, item: Any) -> None:
    """Attaches a returned component to `m` itself, which is what a `rule` expects to be given."""
    if item.ctype in (pyo.Var, pyo.Param, pyo.Expression, pyo.Set):
        raise _no_relation(item)
    whole = item.parent_component()
    if whole.parent_block() is None and whole is not m.model():
        m.add_component(unique_component_name(m, f"returned_{len(m.component_map())}"), whole)
    elif item.model() is not m.model():
        raise ValueError(f"{item.name} is part of another model; make it inside the function")


def _no_relation(item: Any) -> TypeError:
    return TypeError(f"{str(item)[:80]} is not a relation such as m.pg[1] <= 1.5")
