"""The constraints and objectives of one Pyomo block, read once and evaluated over arrays."""

from collections import defaultdict
from operator import is_
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import native_numeric_types

from .evaluator import Evaluator, Floats, Group
from .shapes import Reader, Shape, Term, UnsupportedModel

_EVALUATORS_KEPT = 6


def rows_of(block: Any) -> list[Any]:
    """A block's own objectives and constraints, active or not."""
    kinds = (pyo.Objective, pyo.Constraint)
    maps = [block.component_map(kind) for kind in kinds]
    return [row for found in maps for component in found.values() for row in component.values()]


class Segment:
    def __init__(self, rows: list[Any]) -> None:
        self.rows, self._number = rows, {id(row): number for number, row in enumerate(rows)}
        self.is_objective = np.array([row.ctype is pyo.Objective for row in rows], dtype=bool)
        self._bounds = np.tile([[-np.inf], [np.inf]], len(rows))
        self._mutable_bounds: list[tuple[int, int, Any]] = []
        reader = Reader()
        by_shape: dict[Shape, list[tuple[int, Term]]] = defaultdict(list)
        for number, row in enumerate(rows):
            for term in self._read(reader, number, row):
                by_shape[term.shape].append((number, term))
        self._watched = rows + reader.named
        self._contents = [item.expr for item in self._watched]
        known = {id(v): v for found in by_shape.values() for _, t in found for v in t.variables}
        self.variables = list(known.values())
        index = {key: number for number, key in enumerate(known)}
        self._groups = [_group(shape, found, index) for shape, found in by_shape.items()]
        self._evaluators: dict[bytes, Evaluator] = {}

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

    def evaluator(self, wanted: Any) -> Evaluator:
        """Of the rows where `wanted` is true."""
        key = wanted.tobytes()
        found = self._evaluators.pop(key, None) or Evaluator([g.of(wanted) for g in self._groups])
        self._evaluators[key] = found
        for stale in list(self._evaluators)[:-_EVALUATORS_KEPT]:
            del self._evaluators[stale]
        return found

    def values(self, rows: list[Any], x: Floats) -> Floats:
        """Of some of its rows, with `x` for its variables."""
        numbers, wanted = [self._number[id(row)] for row in rows], np.zeros(len(self.rows), bool)
        wanted[numbers] = True
        evaluator = self.evaluator(wanted)
        evaluator.read_parameters()
        evaluator.inputs[evaluator.input_position] = x[evaluator.input_variable]
        entries = evaluator.entries[0]
        for call in entries.calls:
            call.run()
        return np.bincount(entries.row, entries.weight * entries.output, len(wanted))[numbers]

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


def _group(shape: Shape, found: list[tuple[int, Term]], index: dict[int, int]) -> Group:
    terms = [term for _, term in found]
    variables = [index[id(v)] for term in terms for v in term.variables]
    parameters = np.empty((len(terms), len(terms[0].parameters)), dtype=object)
    for number, term in enumerate(terms if parameters.size else ()):
        for place, parameter in enumerate(term.parameters):
            parameters[number, place] = parameter
    return Group(
        shape,
        np.array([number for number, _ in found]),
        np.array([term.weight for term in terms], dtype=float),
        np.array(variables, np.int64).reshape(len(terms), -1),
        parameters,
        np.array([term.numbers for term in terms], dtype=float),
    )
