"""Takes the data out of Pyomo expressions, which leaves their *shapes*.

The thousands of terms of a network have only a handful of shapes between them. A shape is an
expression in prefix order. Its tokens are operator names, `NUMBER`, and an integer for each
distinct variable or each mutable parameter: 0, 1, … for variables, −1, −2, … for parameters.
Where Pyomo's tree holds one node twice, the second is "again k": the k-th operator's result.

Terms are read side by side for as long as they are alike. A *column* holds the node that each has
in one place, so Python takes one step for a whole column, and not one for each node.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter, is_, itemgetter, methodcaller
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import native_numeric_types

from .nodes import NUMBER, SMOOTH_FUNCTIONS, UnsupportedModel, kind_of

Shape = tuple[Any, ...]
Column = Sequence[Any]

_AT_ONCE = 1500  # terms, whose nodes then stay in the processor's cache
_arguments = attrgetter("args")
_name = methodcaller("getname")


@dataclass
class Alike:
    """Terms that have had the same tokens so far, and the columns of their leaves."""

    positions: Sequence[int]  # among all the terms
    unread: list[Column]  # the last comes next
    tokens: list[Any] = field(default_factory=list)
    variables: list[Column] = field(default_factory=list)
    parameters: list[Column] = field(default_factory=list)
    numbers: list[Column] = field(default_factory=list)
    operators: int = 0
    # The columns that may come again, each with the token for that, by the id of its first node.
    met: dict[int, tuple[Column, Any]] = field(default_factory=dict)

    def parted(self, labels: Iterable[Any]) -> Iterator["Alike"]:
        """These terms, sorted by a label for each."""
        members: dict[Any, list[int]] = defaultdict(list)
        for member, label in enumerate(labels):
            members[label].append(member)
        return map(self._only, members.values())

    def _only(self, members: list[int]) -> "Alike":
        first = members[0]
        chosen = itemgetter(*members) if len(members) > 1 else itemgetter(slice(first, first + 1))
        leaves = (self.variables, self.parameters, self.numbers)
        variables, parameters, numbers = (list(map(chosen, columns)) for columns in leaves)
        met = {id(column[first]): (chosen(column), token) for column, token in self.met.values()}
        unread = list(map(chosen, self.unread))
        positions = chosen(self.positions)
        tokens = self.tokens.copy()
        return Alike(positions, unread, tokens, variables, parameters, numbers, self.operators, met)


def read_shapes(terms: Sequence[Any], named: list[Any]) -> Iterator[Alike]:
    """Sorts terms by their shapes, of which one may come more than once.

    It adds the named expressions that it meets to `named`.
    """
    positions = range(len(terms))
    batches = (slice(first, first + _AT_ONCE) for first in positions[::_AT_ONCE])
    waiting = [Alike(positions[batch], [terms[batch]]) for batch in batches]
    while waiting:
        alike = waiting.pop()
        if labels := _read_while_alike(alike, named):
            waiting += alike.parted(labels)
        elif labels := _with_a_variable_twice(alike):
            # Read by itself, such a term finds that it has met the variable before.
            for part in alike.parted(labels):
                is_alone = len(part.positions) == 1
                first = part.positions[0]
                waiting.append(Alike([first], [[terms[first]]]) if is_alone else part)
        else:
            yield alike


def _read_while_alike(alike: Alike, named: list[Any]) -> list[Any] | None:
    """Reads columns to the end, or to one whose nodes differ. It then gives a label for each."""
    unread = alike.unread
    is_several = len(alike.positions) > 1
    while unread:
        column = unread[-1]
        if is_several and len(set(map(type, column))) > 1:
            return list(map(type, column))
        first = column[0]
        kind = kind_of(first)
        operands: Sequence[Column] = ()
        token: Any
        if kind == NUMBER:
            alike.numbers.append(column)
            token = NUMBER
        elif id(first) in alike.met:
            earlier, token = alike.met[id(first)]
            if is_several and not all(map(is_, column, earlier)):
                return list(map(is_, column, earlier))
        elif kind == "variable":
            token = len(alike.variables)
            alike.variables.append(column)
            alike.met[id(first)] = column, token
        elif kind == "parameter":
            alike.parameters.append(column)
            token = -len(alike.parameters)
        else:
            arguments = list(map(_arguments, column))
            details = _details(kind, column, arguments)
            if is_several and len(set(details)) > 1:
                return details
            token, operands = _operator(kind, details, list(zip(*arguments, strict=True)))
            alike.met[id(first)] = column, f"again {alike.operators}"
            alike.operators += 1
            if kind == "named":
                named += column
        alike.tokens.append(token)
        unread[-1:] = operands[::-1]
    return None


def _details(kind: str, column: Column, arguments: list[Any]) -> list[Any]:
    """What else must agree for operators of one kind to have the same token."""
    if kind == "sum":
        return list(map(len, arguments))
    if kind == "function":
        return list(map(_name, column))
    if kind == "power":
        return [
            power if power.__class__ in native_numeric_types else None for _, power in arguments
        ]
    return []


def _operator(kind: str, details: list[Any], operands: list[Column]) -> tuple[str, list[Column]]:
    """The token of an operator, and the operands that are left to read."""
    if kind in ("sum", "named"):
        return f"sum {len(operands)}", operands
    if kind == "function":
        if details[0] not in SMOOTH_FUNCTIONS:
            raise UnsupportedModel(f"{details[0]}() is not a smooth function")
        return details[0], operands
    if kind == "power" and details[0] is not None:
        # A known exponent differentiates without 0 ** -1 at the origin.
        return f"raise {details[0]:.17g}", operands[:1]
    return kind, operands


def _with_a_variable_twice(alike: Alike) -> list[int] | None:
    """Labels that set apart each term in which two of the columns hold one variable, if any does.

    Only the repeats of the first term are seen while reading.
    """
    count = len(alike.positions)
    if count == 1:
        distinct = {id(variable) for (variable,) in alike.variables}
        return [0] if len(distinct) < len(alike.variables) else None
    by_column = [np.fromiter(map(id, column), np.int64, count) for column in alike.variables]
    ids = np.sort(np.reshape(by_column, (-1, count)), axis=0)
    has_twice = (ids[1:] == ids[:-1]).any(axis=0)
    return np.where(has_twice, np.arange(count), -1).tolist() if has_twice.any() else None
