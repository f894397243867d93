"""Keeps stock of a model, so that nothing that a user's function does to it goes unnoticed."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import is_constant
from pyomo.core.expr.relational_expr import RelationalExpression

from ...data.errors import warn_input
from ..blocks import Block

_BINDING_NOTHING = {pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet, pyo.SetOf}
_UNDERSTOOD = _BINDING_NOTHING | {pyo.Block, pyo.Constraint, pyo.BuildAction, pyo.BuildCheck}
_ADDED_LATER = ("objective", "front", "soft")  # to the whole model
_PYOMO_ATTRIBUTES = frozenset(vars(pyo.ConcreteModel()))


class _Variable(NamedTuple):
    bounds: tuple[float | None, float | None]
    fixed: bool
    value: float | None
    domain: Any


def walk(block: Block, live: bool = True) -> Iterator[tuple[Any, bool]]:
    """Each component, a block's own first, and whether it is active along with all around it."""
    components = list(block.component_map().values())
    live = live and block.active
    yield from ((component, live and component.active) for component in components)
    for component in components:
        for inner in component.values() if component.ctype is pyo.Block else ():
            yield from walk(inner, live)


def refuse_unknown(component: Any) -> None:
    """Raises TypeError for a component that Ipopt would not obey, and warns of a Suffix."""
    name = shown(component)
    kind = component.ctype.__name__
    if component.ctype is pyo.Suffix:
        warn_input(f"{name}: a Suffix is neither read nor filled")
    elif component.ctype is pyo.Objective:
        raise TypeError(f"{name} is an Objective; pass a function under `terms` instead")
    elif component.ctype not in _UNDERSTOOD:
        raise TypeError(f"{name} is a {kind}, and Ipopt takes only smooth algebraic constraints")


def shown(item: Any) -> str:
    """A component's name as the user would write it."""
    return re.sub(r"^state(_\d+)?", "m", item.name)


class Inventory:
    """Tells what users' functions do to a model.

    What is there when it is made is the study's own, which no function may change.
    """

    def __init__(self, model: Block) -> None:
        self._model = model
        self._components: dict[int, tuple[Any, str]] = {}
        self._contents: dict[int, tuple[Any, Any]] = {}  # of rows and named expressions
        self._variables: dict[int, tuple[Any, _Variable]] = {}
        self._switches = [(item, item.active) for item in _switches(model)]
        self._parameters = [(p, p.extract_values()) for p in model.component_objects(pyo.Param)]
        self._built_in: set[int] = set()
        self._note_components()
        self._note_variables(None)
        self._note_contents()
        self._built_in = {*self._components, *self._contents, *self._variables}

    def is_built_in(self, item: Any) -> bool:
        return id(item) in self._built_in

    def adopt(self, expression: Any) -> None:
        """Counts a named expression that the caller has added itself as the study's own."""
        self._contents[id(expression)] = expression, expression.expr
        self._built_in.add(id(expression))

    def additions(self, holds: Any) -> tuple[list[Any], list[Any]]:
        """The rows and the components that are new. Narrowed bounds become rows of `holds`."""
        components = self._note_components()
        for component, live in components:
            if live:
                refuse_unknown(component)
            if component.parent_block() is self._model and component.name in _ADDED_LATER:
                raise ValueError(f"the model needs the name {component.name}; choose another")
        self._note_variables(holds)
        rows = self._note_contents()
        for row in rows:
            row.to_bounded_expression(evaluate_bounds=True)  # raises on a bound that is no number
        self._refuse_tampering()
        self._refuse_loose_attributes()
        return rows, [component for component, _ in components]

    def _refuse_tampering(self) -> None:
        for item, active in self._switches:
            if item.active != active:
                raise ValueError(f"it switches off {shown(item)}, which is the study's own")
        for parameter, values in self._parameters:
            if parameter.extract_values() != values:
                raise ValueError(f"it changes {shown(parameter)}, which is the study's own")

    def _note_components(self) -> list[tuple[Any, bool]]:
        """Returns the components that are new, each with whether it is active."""
        now = list(walk(self._model))
        present = {id(component) for component, _ in now}
        for key, (_, name) in self._components.items():
            if key not in present:
                raise ValueError(f"the model already has {name}; do not remove or replace it")
        new = [
            (component, live) for component, live in now if id(component) not in self._components
        ]
        self._components |= {id(component): (component, shown(component)) for component, _ in new}
        return new

    def _data(self, *kinds: Any) -> Iterator[Any]:
        components = (component for component, _ in walk(self._model) if component.ctype in kinds)
        return (item for component in components for item in component.values())

    def _note_contents(self) -> list[Any]:
        """Returns the rows that are new. Refuses any that was overwritten or deleted."""
        new = []
        present = set()
        for item in self._data(pyo.Constraint, pyo.Expression):
            present.add(id(item))
            known = self._contents.get(id(item))
            is_row = item.ctype is pyo.Constraint
            if known is not None and known[1] is item.expr:
                continue
            if known is not None and (is_row or self.is_built_in(item)):
                raise ValueError(f"it overwrites {shown(item)}; add a relation beside it instead")
            if not is_row and self.is_built_in(item.parent_component()):
                raise ValueError(f"it adds {shown(item)}; pass a function under `terms` instead")
            self._contents[id(item)] = item, item.expr
            if is_row:
                new.append(item)
        if self._contents.keys() - present:
            raise ValueError("it deletes a constraint or an expression that it did not make")
        return new

    def _note_variables(self, holds: Any) -> None:
        for variable in list(self._data(pyo.Var)):
            now = _Variable(variable.bounds, variable.fixed, variable.value, variable.domain)
            _, before = self._variables.get(id(variable), (None, None))
            if before is not None and now != before:
                _turn_into_rows(variable, before, holds, self.is_built_in(variable))
                now = _Variable(variable.bounds, variable.fixed, variable.value, variable.domain)
            self._variables[id(variable)] = variable, now

    def _refuse_loose_attributes(self) -> None:
        """Refuses the likes of `m.cap = m.pg[1] <= 1.5`, which Pyomo takes as a mere attribute."""
        used = {
            id(content) for row, content in self._contents.values() if row.ctype is pyo.Constraint
        }
        for block in self._model.block_data_objects(active=True):
            for name, value in vars(block).items():
                if name not in _PYOMO_ATTRIBUTES and _is_loose(value, used):
                    raise ValueError(
                        f"{shown(block)}.{name} holds a relation or a component that is no part "
                        "of the model; return it, or wrap it in a Constraint"
                    )


def _switches(model: Block) -> list[Any]:
    return [model, *model.component_data_objects((pyo.Block, pyo.Constraint))]


def _is_loose(value: Any, used: set[int], depth: int = 3) -> bool:
    """Whether a value is, or holds, a relation or a component that is no part of the model."""
    if isinstance(value, list | tuple | set | dict):
        items = value.values() if isinstance(value, Mapping) else value
        return depth > 0 and any(_is_loose(item, used, depth - 1) for item in items)
    if isinstance(value, ComponentBase):
        if value.ctype is pyo.Expression:
            held = value.values() if value.is_indexed() else [value]
            return any(_is_loose(getattr(item, "expr", None), used) for item in held)
        return value.ctype not in _BINDING_NOTHING and value.parent_block() is None
    if isinstance(value, RelationalExpression):
        return id(value) not in used
    return type(value).__module__.startswith("pyomo.core.kernel")


def _turn_into_rows(variable: Any, before: _Variable, holds: Any, built_in: bool) -> None:
    """Turns a user's change of a variable's bounds into rows, and undoes the change.

    Plans set bounds too, and would overwrite it. Rows are also verified.
    """
    name = shown(variable)
    if built_in and before.fixed and not (variable.fixed and variable.value == before.value):
        raise ValueError(f"it frees or moves {name}, which the study holds fixed")
    if built_in and not variable.is_continuous():
        raise ValueError(f"it makes {name} an integer variable")
    if variable.fixed and not before.fixed:
        holds.add(variable == variable.value)
        variable.unfix()
        variable.set_value(before.value, skip_validation=True)
    if variable.bounds != before.bounds:
        low, high = variable.bounds
        if _widens(low, before.bounds[0], -1) or _widens(high, before.bounds[1], 1):
            raise ValueError(f"it widens the bounds of {name}; the study sets those")
        # A bound that is a mutable parameter follows it.
        sides = zip((low, high), (variable.lower, variable.upper), strict=True)
        low, high = (n if side is None or is_constant(side) else side for n, side in sides)
        holds.add((low, variable, high))
        variable.domain = before.domain
        variable.bounds = before.bounds


def _widens(new: float | None, old: float | None, direction: int) -> bool:
    return old is not None and (new is None or direction * (new - old) > 0)
