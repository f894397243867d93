"""Users' own constraints and objective terms: plain functions of the operating state."""

import logging
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from ..data.errors import InputError

Rule = Callable[[Any], Any]


@dataclass(frozen=True)
class Extensions:
    constraints: Mapping[str, Rule] = field(default_factory=dict)
    terms: Mapping[str, Rule] = field(default_factory=dict)


def named(rules: Iterable[Rule]) -> dict[str, Rule]:
    """By function name, with a number after one that is taken."""
    found: dict[str, Rule] = {}
    for rule in rules:
        if not callable(rule):
            raise InputError(f"{rule!r} is not a function of the model")
        stem = getattr(rule, "__name__", type(rule).__name__).strip("<>")
        found[f"{stem}_{len(found) + 1}" if stem in found else stem] = rule
    return found


def declare_extensions(m: Any, extensions: Extensions) -> dict[str, Any]:
    """Runs the users' functions, and returns by name every constraint that they made."""
    made: dict[str, Any] = {}
    m.own = pyo.Block([*range(len(extensions.terms) + len(extensions.constraints))])
    blocks = iter(m.own.values())
    for name, rule in extensions.terms.items():
        with _blamed(f"term {name}", rule), _watching(m, next(blocks), name, made):
            if (expression := rule(m)) is None:
                raise TypeError("it returns nothing; return an expression such as m.qg[1] ** 2")
            m.term[name] = expression
    for name, rule in extensions.constraints.items():
        with _blamed(f"constraint {name}", rule):
            before = len(made)
            with _watching(m, next(blocks), name, made) as holds:
                result = rule(m)
                for relation in _relations(result):
                    holds.add(relation)
            if result is None and len(made) == before:
                raise TypeError("it returns nothing; return a relation such as m.pg[1] <= 1.5")
    return made


def _relations(result: Any) -> Iterator[Any]:
    is_range = isinstance(result, tuple) and not any(
        isinstance(part, RelationalExpression) for part in result
    )
    if isinstance(result, RelationalExpression) or is_range:
        yield result
    elif isinstance(result, Iterable) and not isinstance(result, str):
        for item in result:
            yield from _relations(item)
    elif result is not None and result is not pyo.Constraint.Skip:
        raise TypeError(f"{result} is not a relation such as m.pg[1] <= 1.5")


@contextmanager
def _watching(m: Any, block: Any, name: str, made: dict[str, Any]) -> Iterator[Any]:
    """Yields a list for a user's relations, and afterwards adds all new ones to `made`."""
    components = dict(m.component_map())
    before = {id(component) for component in m.component_objects(pyo.Constraint)}
    variables = [(v, v.bounds, v.fixed, v.value) for v in m.component_data_objects(pyo.Var)]
    block.holds = pyo.ConstraintList()
    yield block.holds
    for key, component in components.items():
        if m.component(key) is not component:
            raise ValueError(f"the model already has m.{key}; choose another name")
    # Plans set bounds too, so a user's become constraints. That way they are also verified.
    for variable, bounds, fixed, value in variables:
        if variable.fixed and not fixed:
            block.holds.add(variable == variable.value)
            variable.unfix()
            variable.set_value(value, skip_validation=True)
        if variable.bounds != bounds:
            low, high = variable.bounds
            if _widens(low, bounds[0], -1) or _widens(high, bounds[1], 1):
                raise ValueError(
                    f"it widens the bounds of {variable.getname()}; the study sets those"
                )
            block.holds.add((low, variable, high))
            variable.bounds = bounds
    added = [c for c in m.component_objects(pyo.Constraint) if id(c) not in before]
    new = [row for component in added for row in component.values()]
    for number, row in enumerate(new, 1):
        row.to_bounded_expression(evaluate_bounds=True)  # raises on a bound that is no number
        made[name if len(new) == 1 else f"{name}[{number}]"] = row


def _widens(new: float | None, old: float | None, direction: int) -> bool:
    return old is not None and (new is None or direction * (new - old) > 0)


@contextmanager
def _blamed(what: str, rule: Rule) -> Iterator[None]:
    """Reports a fault in a user's function as bad input, at its line, and only once."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    except Exception as error:
        file = getattr(getattr(rule, "__code__", None), "co_filename", None)
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f" ({file}, line {frames[-1].lineno})" if frames else ""
        cause = error.args[0] if isinstance(error, KeyError) and error.args else error
        if isinstance(error, KeyError) and "state." in str(cause):
            cause = f"{cause}".replace("state.", "m.")
            cause += "; buses go by number and rows count from 1, for equipment in service"
        raise InputError(f"{what}{place}: {type(error).__name__}: {cause}") from error
    finally:
        log.setLevel(level)
