"""Users' own constraints and objective terms: plain functions of the operating state."""

import logging
import traceback
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from ...data.errors import InputError, warn_input
from ..blocks import Listed, State, StateBlock
from .inventory import Inventory, shown, walk
from .returned import take_returned
from .unit_limits import limits_by_share

Rule = Callable[[State], Any]


@dataclass(frozen=True)
class Extensions:
    """A user's functions, by name."""

    constraints: Mapping[str, Rule] = field(default_factory=dict)
    terms: Mapping[str, Rule] = field(default_factory=dict)
    outage_constraints: Mapping[str, Rule] = field(default_factory=dict)


@dataclass(frozen=True)
class UserParts:
    """What users' functions have put into a model."""

    constraints: Mapping[str, Any] = field(default_factory=dict)  # those in force, by name
    terms: Mapping[str, Any] = field(default_factory=dict)
    variables: tuple[Any, ...] = ()  # that those and the terms depend on
    declared: tuple[Any, ...] = ()  # the rows of each function's own components, active or not


def named(rules: Iterable[Rule]) -> dict[str, Rule]:
    """The rules by their functions' names, with a number after a name that is taken."""
    listed = list(rules)
    for rule in listed:
        if not callable(rule):
            raise InputError(f"{rule!r} is not a function of the model")
    stems = [getattr(rule, "__name__", type(rule).__name__).strip("<>") for rule in listed]
    by_name: dict[str, Rule] = {}
    for stem, rule in zip(stems, listed, strict=True):
        name = _free_name(stem, len(by_name) + 1, {*by_name, *stems}) if stem in by_name else stem
        by_name[name] = rule
    return by_name


def _free_name(stem: str, first: int, taken: Container[str]) -> str:
    return next(name for k in count(first) if (name := f"{stem}_{k}") not in taken)


def declare_extensions(m: StateBlock, extensions: Extensions, switched: Sequence[int]) -> UserParts:
    """Runs the users' functions. All that they return or add is obeyed, or refused by name.

    The `switched` units are those that may be off.
    """
    rules = [("term", *pair) for pair in extensions.terms.items()]
    rules += [("constraint", *pair) for pair in extensions.constraints.items()]
    m.own = pyo.Block([*range(len(rules))])
    if not rules:
        return UserParts()
    for block in m.own.values():
        block.holds = pyo.ConstraintList()
    inventory = Inventory(m.model())
    by_label = dict[str, Any]()
    declared = []
    variables: dict[int, Any] = {}
    for (kind, name, rule), block in zip(rules, m.own.values(), strict=True):
        with _blamed(f"{kind} {name}", rule):
            with limits_by_share(m, switched):  # a generator runs only as its relations are taken
                result = rule(m)
                blanks = take_returned(m, block.holds, result) if kind == "constraint" else 0
            if kind == "term":
                rows, components = _take_term(m, block.holds, name, result, inventory)
            else:
                rows, components = _take_constraint(m, block.holds, name, result, blanks, inventory)
            for row in rows:
                variables |= _users_variables(m, row.expr, inventory)
            if kind == "term":
                variables |= _users_variables(m, m.term[name], inventory)
        added = {id(component) for component in (*components, block.holds)}
        declared += [row for row in rows if id(row.parent_component()) in added]
        for number, row in enumerate(rows, 1):
            label = name if len(rows) == 1 else f"{name}[{number}]"
            by_label[_free_name(label, 2, by_label) if label in by_label else label] = row
    live = {id(component) for component, active in walk(m.model()) if active}
    in_force = {
        k: row for k, row in by_label.items() if row.active and id(row.parent_component()) in live
    }
    terms = {name: m.term[name] for name in extensions.terms}
    return UserParts(in_force, terms, tuple(variables.values()), tuple(declared))


def _take_term(
    m: StateBlock, holds: Listed, name: str, expression: Any, inventory: Inventory
) -> tuple[list[Any], list[Any]]:
    """Takes a term's expression. Returns the rows and components that its function has added."""
    if expression is None:
        raise TypeError("it returns nothing; return an expression such as m.qg[1] ** 2")
    m.term[name] = expression
    inventory.adopt(m.term[name])
    return inventory.additions(holds)


def _take_constraint(
    m: StateBlock, holds: Listed, name: str, result: Any, blanks: int, inventory: Inventory
) -> tuple[list[Any], list[Any]]:
    """Checks what a constraint's function gave. Returns the rows and components that are new."""
    returned = len(holds)
    rows, components = inventory.additions(holds)
    declares = any(component.ctype is pyo.Constraint for component in components)
    if (result is None or result is m) and not (rows or declares):
        raise TypeError("it returns nothing; return a relation such as m.pg[1] <= 1.5")
    if blanks and result is not None and len(rows) == returned:
        warn_input(
            f"constraint {name}: it gives None in place of a relation; is a `return` missing?"
        )
    return rows, components


def _users_variables(m: StateBlock, expression: Any, inventory: Inventory) -> dict[int, Any]:
    """The variables in an expression that users have added, by `id`."""
    variables = {id(v): v for v in identify_variables(expression) if not inventory.is_built_in(v)}
    for variable in variables.values():
        # Whatever ties it down there would be missing here.
        if variable.parent_block() is not None and variable.model() is not m.model():
            raise ValueError(f"{variable.name} is a variable of another model; declare it on m")
        low, high = variable.bounds
        if None not in (low, high) and low > high:
            raise ValueError(f"the bounds of {shown(variable)} cross: {low:g} is above {high:g}")
    return variables


@contextmanager
def _replacing_refused() -> Iterator[None]:
    """Raises where a component takes another's name, which Pyomo would only log."""

    def refuse(record: logging.LogRecord) -> bool:
        if (text := record.getMessage()).startswith("Implicitly replacing"):
            name = text.partition(" attribute ")[2].partition(" ")[0]
            raise ValueError(f"the model already has m.{name}; choose another name")
        return False  # anything else that matters is raised as well

    log = logging.getLogger("pyomo.core")
    level = log.level
    disabled = log.disabled
    muted = logging.root.manager.disable
    log.setLevel(logging.WARNING)
    log.disabled = False
    logging.disable(logging.NOTSET)
    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)
        logging.disable(muted)
        log.disabled = disabled
        log.setLevel(level)


@contextmanager
def _blamed(what: str, rule: Rule) -> Iterator[None]:
    """Reports a fault in a user's function as bad input, at its line, and only once."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with _replacing_refused():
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
