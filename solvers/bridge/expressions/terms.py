"""Reads Pyomo expressions as weighted sums of terms, and puts the terms of each shape in arrays."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr.numvalue import native_numeric_types

from ....data.network import Floats, Ints
from .nodes import KINDS, UnsupportedModel, kind_of
from .shapes import Alike, Column, Shape, read_shapes

_SPLIT = frozenset({"sum", "named", "negate"})  # into the terms of their operands


class Group(NamedTuple):
    """The terms that share a shape. The last three are [term, leaf]."""

    shape: Shape
    row: Ints
    weight: Floats
    variable: Ints  # indices into the variables of all the groups
    parameter: Ints  # and into their parameters
    number: Floats


class Terms(NamedTuple):
    """The terms of some expressions, which are numbered as rows.

    Shapes come in the order of their first terms, and leaves as the groups first name them.
    """

    groups: list[Group]
    variables: list[Any]
    parameters: list[Any]
    named: list[Any]  # expressions whose content may later be replaced


def read_terms(expressions: Iterable[Any]) -> Terms:
    """Reads expressions. Raises UnsupportedModel if one is not smooth."""
    summands = _Summands(expressions)
    by_shape: dict[Shape, list[Alike]] = defaultdict(list)
    parts = read_shapes(summands.terms, summands.named)
    for alike in sorted(parts, key=lambda alike: alike.positions[0]):
        by_shape[tuple(alike.tokens)].append(alike)
    tables = [_Table.of(parts) for parts in by_shape.values()]
    variables, variable_numbers = numbered([table.variables for table in tables])
    parameters, parameter_numbers = numbered([table.parameters for table in tables])
    row = np.searchsorted(summands.ends, np.arange(len(summands.terms)), side="right")
    weight = np.array(summands.weights, float)
    groups = []
    for k, (shape, table) in enumerate(zip(by_shape, tables, strict=True)):
        at = table.positions
        leaves = variable_numbers[k], parameter_numbers[k], table.numbers
        groups.append(Group(shape, row[at], weight[at], *leaves))
    named = {id(expression): expression for expression in summands.named}
    return Terms(groups, variables, parameters, list(named.values()))


def first_unsupported(expressions: Sequence[Any]) -> tuple[int, str] | None:
    """The position of the first expression that cannot be read, and why. None if all can."""
    try:
        read_terms(expressions)
    except UnsupportedModel as error:
        if len(expressions) == 1:
            return 0, str(error)
        half = len(expressions) // 2
        if found := first_unsupported(expressions[:half]):
            return found
        if found := first_unsupported(expressions[half:]):
            return half + found[0], found[1]
    return None


def numbered(tables: Sequence[Any]) -> tuple[list[Any], list[Ints]]:
    """The distinct objects in some arrays, as they first come, and those arrays as their numbers.

    It goes by their ids, since Pyomo's objects cannot be hashed.
    """
    flat = np.concatenate([np.empty(0, object), *tables], axis=None)
    ids = np.fromiter(map(id, flat.tolist()), np.int64, len(flat))
    _, first, distinct = np.unique(ids, return_index=True, return_inverse=True)
    order = np.argsort(first)
    numbers = np.argsort(order)[distinct]
    ends = np.cumsum([table.size for table in tables], dtype=int).tolist()
    by_table = zip(tables, ends, strict=True)
    shaped = [numbers[end - table.size : end].reshape(table.shape) for table, end in by_table]
    return flat[first[order]].tolist(), shaped


class _Summands:
    """The terms that some expressions add up, each with a number as its weight."""

    def __init__(self, expressions: Iterable[Any]) -> None:
        self.terms: list[Any] = []
        self.weights: list[float] = []
        self.ends: list[int] = []  # of each expression's terms
        self.named: list[Any] = []
        try:
            for expression in expressions:
                self._add((expression,), 1.0)
                self.ends.append(len(self.terms))
        except RecursionError:
            raise UnsupportedModel("the expression is nested too deeply") from None

    def _add(self, nodes: Iterable[Any], factor: float) -> None:
        """Adds the terms of these nodes, each times `factor`."""
        for node in nodes:
            weight = factor
            kind = KINDS.get(node.__class__) or kind_of(node)  # the first saves a call
            while kind == "times":
                one, other = node.args
                if one.__class__ in native_numeric_types:
                    node = other
                    weight = weight * one
                elif other.__class__ in native_numeric_types:
                    node = one
                    weight = weight * other
                else:
                    break
                kind = KINDS.get(node.__class__) or kind_of(node)
            if kind not in _SPLIT:
                self.terms.append(node)
                self.weights.append(weight)
                continue
            if kind == "named":
                self.named.append(node)
            self._add(node.args, -weight if kind == "negate" else weight)


class _Table(NamedTuple):
    """The terms of one shape in order, with their leaves as [term, leaf]."""

    positions: Ints
    variables: Any
    parameters: Any
    numbers: Floats

    @classmethod
    def of(cls, parts: list[Alike]) -> "_Table":
        positions = np.fromiter(chain.from_iterable(part.positions for part in parts), np.int64)
        order = np.argsort(positions)

        def table(by_part: list[list[Column]], kind: type) -> Any:
            columns = chain.from_iterable(zip(*by_part, strict=True))
            flat: Any = np.fromiter(chain.from_iterable(columns), kind)
            return flat.reshape(-1, len(order)).T[order]

        return cls(
            positions[order],
            table([part.variables for part in parts], object),
            table([part.parameters for part in parts], object),
            table([part.numbers for part in parts], float),
        )
