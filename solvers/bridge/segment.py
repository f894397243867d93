"""The constraints and objectives of one Pyomo block, read once and evaluated over arrays."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, count, filterfalse
from operator import attrgetter, is_, itemgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import native_numeric_types

from ...data.network import Bools, Floats, Ints
from .expressions.evaluator import Evaluator, Group
from .expressions.shapes import Reader, Shape, Term, UnsupportedModel

_EVALUATORS_KEPT = 6


def rows_of(block: Any) -> list[Any]:
    """A block's own objectives and constraints, active or not."""
    maps = (block.component_map(kind).values() for kind in (pyo.Objective, pyo.Constraint))
    return list(chain.from_iterable(component.values() for component in chain(*maps)))


class Segment:
    """One block's rows, grouped by the shapes of their terms.

    Checkpoints hold values in the order of `rows` and `variables`, which must not change.
    """

    def __init__(self, rows: list[Any]) -> None:
        self.rows = rows
        self._number = {id(row): number for number, row in enumerate(rows)}
        self.is_objective = np.array([row.ctype is pyo.Objective for row in rows], dtype=bool)
        self._mutable_bounds: list[tuple[int, int, Any]] = []
        reader = Reader()
        bounds = []
        by_shape: dict[Shape, list[Any]] = defaultdict(list)  # rows and terms in turn
        for number, row in enumerate(rows):
            lower, terms, upper = self._read(reader, number, row)
            bounds.append((lower, upper))
            for term in terms:
                by_shape[term[1]] += number, term
        self._bounds = np.array(bounds, float).T.copy()
        self._named = reader.named
        self._contents = list(self._expressions())
        variables = Register()
        parameters = Register()
        groups = [_group(alike, variables, parameters) for alike in by_shape.values()]
        self.variables = variables.items
        self._parameters = parameters.items
        self._evaluators = lru_cache(_EVALUATORS_KEPT)(
            lambda wanted: Evaluator(groups, np.frombuffer(wanted, bool))
        )

    def is_current(self, rows: list[Any]) -> bool:
        """Whether the block still has these rows, with the expressions that were read."""
        return (
            len(rows) == len(self.rows)
            and all(map(is_, rows, self.rows))
            and all(map(is_, self._expressions(), self._contents))
        )

    def _expressions(self) -> Iterable[Any]:
        named = map(itemgetter(0), map(attrgetter("args"), self._named))  # quicker than `expr`
        return chain(map(attrgetter("expr"), self.rows), named)

    def bounds(self) -> Floats:
        """The rows' lower and upper bounds, as they are now."""
        for side, number, bound in self._mutable_bounds:
            self._bounds[side, number] = pyo.value(bound)
        return self._bounds

    def evaluator(self, wanted: Bools) -> Evaluator:
        """The evaluator of the rows where `wanted` is true. The caller sets its parameters."""
        return self._evaluators(wanted.tobytes())

    def parameter_values(self) -> Floats:
        return np.array([pyo.value(item) for item in self._parameters], float)

    def values(self, rows: list[Any], x: Floats) -> Floats:
        """The values of some of its rows, with `x` for its variables."""
        numbers = np.fromiter(map(self._number.__getitem__, map(id, rows)), np.int64)
        wanted = np.zeros(len(self.rows), bool)
        wanted[numbers] = True
        evaluator = self.evaluator(wanted)
        evaluator.set_parameters(self.parameter_values())
        evaluator.inputs[:] = x[evaluator.input_variable]
        run, (entries,) = evaluator.values
        run()
        return np.bincount(entries.row, entries.output, len(wanted))[numbers]

    def _read(self, reader: Reader, number: int, row: Any) -> tuple[float, list[Term], float]:
        is_objective = row.ctype is pyo.Objective
        lower, body, upper = (None, row.expr, None) if is_objective else row.to_bounded_expression()
        bounds: list[Any] = [-np.inf, np.inf]
        for side, bound in enumerate((lower, upper)):
            if bound.__class__ in native_numeric_types:
                bounds[side] = bound
            elif bound is not None:
                self._mutable_bounds.append((side, number, bound))
        try:
            return bounds[0], reader.terms(body), bounds[1]
        except UnsupportedModel as error:
            raise UnsupportedModel(f"{row.name}: {error}") from None


class Register:
    """Numbers Pyomo's objects, which cannot be hashed, in the order in which they first come."""

    def __init__(self) -> None:
        self.items: list[Any] = []
        self.index: dict[int, int] = {}

    def numbered(self, by_term: Iterable[Sequence[Any]]) -> Ints:
        """The numbers of all these objects, in one flat array."""
        flat = list(chain.from_iterable(by_term))
        keys = list(map(id, flat))
        met = dict(zip(keys, flat, strict=True))
        new = list(filterfalse(self.index.__contains__, met))
        self.index.update(zip(new, count(len(self.items))))
        self.items += map(met.__getitem__, new)
        return np.fromiter(map(self.index.__getitem__, keys), np.int64, len(keys))


def _group(rows_and_terms: list[Any], variables: Register, parameters: Register) -> Group:
    """Turns the terms of one shape into arrays. In the list, each term follows its row."""
    rows = rows_and_terms[::2]
    terms = rows_and_terms[1::2]
    weights, term_variables, term_parameters, numbers = (
        map(itemgetter(field), terms) for field in (0, 2, 3, 4)
    )
    return Group(
        terms[0][1],
        np.array(rows),
        np.fromiter(weights, float),
        variables.numbered(term_variables).reshape(len(rows), -1),
        parameters.numbered(term_parameters).reshape(len(rows), -1),
        np.fromiter(chain.from_iterable(numbers), float).reshape(len(rows), -1),
    )
