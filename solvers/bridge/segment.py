"""The constraints and objectives of one Pyomo block, read once and evaluated over arrays."""

from collections import defaultdict
from dataclasses import dataclass
from operator import is_
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.expr.numvalue import native_numeric_types

from .kernels import Call, derivatives
from .shapes import Reader, Shape, Term, UnsupportedModel

Floats = NDArray[Any]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Entries:
    """All derivatives of one order. Entry e adds `weight[e] * output[e]` to its row."""

    row: Ints
    by: Ints  # [order, entry]: indices into the segment's variables
    weight: Floats
    output: Floats
    calls: list[Call]


@dataclass(frozen=True)
class _Group:
    """The terms that share a shape."""

    shape: Shape
    row: Ints
    weight: Floats
    variable: Ints  # [term, leaf]
    inputs: Floats  # [term, leaf]: a view of the segment's inputs
    offset: int  # where that view starts


def rows_of(block: Any) -> list[Any]:
    """A block's own objectives and constraints, active or not."""
    kinds = (pyo.Objective, pyo.Constraint)
    maps = [block.component_map(kind) for kind in kinds]
    return [row for found in maps for component in found.values() for row in component.values()]


class Segment:
    def __init__(self, rows: list[Any]) -> None:
        self.rows = rows
        self.is_objective = np.array([row.ctype is pyo.Objective for row in rows], dtype=bool)
        self._bounds = np.tile([[-np.inf], [np.inf]], len(rows))
        self._mutable_bounds: list[tuple[int, int, Any]] = []
        reader = Reader()
        by_shape: dict[Shape, list[tuple[int, Term]]] = defaultdict(list)
        for number, row in enumerate(rows):
            for term in self._read(reader, number, row):
                by_shape[term.shape].append((number, term))
        self._watched = rows + list(reader.named.values())
        self._contents = [item.expr for item in self._watched]
        groups = self._lay_out(by_shape)
        self.entries = [_entries(groups, order) for order in range(3)]

    def is_current(self, rows: list[Any]) -> bool:
        """Whether the block still has these rows, with the expressions that were read."""
        return (
            len(rows) == len(self.rows)
            and all(map(is_, rows, self.rows))
            and all(map(is_, [item.expr for item in self._watched], self._contents))
        )

    def bounds(self) -> Floats:
        for side, number, bound in self._mutable_bounds:
            self._bounds[side, number] = pyo.value(bound)
        return self._bounds

    def read_parameters(self) -> None:
        for position, parameter in self._parameters:
            self.inputs[position] = pyo.value(parameter)

    def _read(self, reader: Reader, number: int, row: Any) -> list[Term]:
        if self.is_objective[number]:
            body = row.expr
        else:
            lower, body, upper = row.to_bounded_expression()
            for side, bound in enumerate((lower, upper)):
                if bound.__class__ in native_numeric_types:
                    self._bounds[side, number] = bound
                elif bound is not None:
                    self._mutable_bounds.append((side, number, bound))
        try:
            return reader.terms(body)
        except UnsupportedModel as error:
            raise UnsupportedModel(f"{row.name}: {error}") from None

    def _lay_out(self, by_shape: dict[Shape, list[tuple[int, Term]]]) -> list[_Group]:
        """Gives each leaf of each term a place in `inputs`."""
        members = {shape: [term for _, term in found] for shape, found in by_shape.items()}
        known = {id(v): v for terms in members.values() for term in terms for v in term.variables}
        self.variables = list(known.values())
        index = {key: number for number, key in enumerate(known)}
        widths = [sum(map(len, terms[0][2:])) for terms in members.values()]
        self.inputs = np.zeros(int(np.dot(widths, [len(terms) for terms in members.values()])))
        self._parameters: list[tuple[int, Any]] = []
        groups, offset = [], 0
        for (shape, terms), width in zip(members.items(), widths, strict=True):
            view = self.inputs[offset : offset + width * len(terms)].reshape(len(terms), width)
            leaves, parameters, numbers = map(len, terms[0][2:])
            if numbers:
                view[:, width - numbers :] = [term.numbers for term in terms]
            if parameters:
                for number, term in enumerate(terms):
                    self._parameters += enumerate(term.parameters, offset + number * width + leaves)
            variable = np.array([index[id(v)] for term in terms for v in term.variables], np.int64)
            row = np.array([number for number, _ in by_shape[shape]])
            weight = np.array([term.weight for term in terms], dtype=float)
            groups.append(
                _Group(shape, row, weight, variable.reshape(len(terms), leaves), view, offset)
            )
            offset += view.size
        self.input_position = _joined([_variable_positions(group) for group in groups])
        self.input_variable = _joined([group.variable for group in groups])
        return groups


def _variable_positions(group: _Group) -> Ints:
    terms, width = group.inputs.shape
    return group.offset + width * np.arange(terms)[:, None] + np.arange(group.variable.shape[1])


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([np.empty(0, np.int64), *(part.ravel() for part in parts)])


def _entries(groups: list[_Group], order: int) -> Entries:
    patterns = [(group, derivatives(group.shape)[order].by) for group in groups]
    row = _joined([np.repeat(group.row, by.shape[1]) for group, by in patterns])
    weight = _joined([np.repeat(group.weight, by.shape[1]) for group, by in patterns])
    by_variable = [_joined([g.variable[:, by[k]] for g, by in patterns]) for k in range(order)]
    output, calls, offset = np.zeros(len(row)), [], 0
    for group, by in patterns:
        view = output[offset : offset + len(group.row) * by.shape[1]]
        offset += view.size
        if order == 1 and group.shape == (0,):
            view[:] = 1.0
        elif view.size:
            calls.append(Call(group.shape, order, len(group.row), group.inputs.ravel(), view))
    by_variable_array = np.array(by_variable, np.int64).reshape(order, len(row))
    return Entries(row, by_variable_array, weight.astype(float), output, calls)
