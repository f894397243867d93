"""The constraints and objectives of one Pyomo block, read once and evaluated over arrays."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import chain
from operator import attrgetter, is_, itemgetter, methodcaller
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numvalue import native_types

from ...data.network import Bools, Floats
from .expressions.evaluator import Evaluator
from .expressions.merging import merged
from .expressions.nodes import UnsupportedModel
from .expressions.terms import first_unsupported, read_terms
from .slots import members_of, relations_of

_EVALUATORS_KEPT = 6
_REFUSED = (pyo.SOSConstraint, pyo.LogicalConstraint)


def components_of(block: Any) -> list[Any]:
    """A block's own objectives and then its constraints, active or not, that have any rows."""
    objectives = []
    constraints = []
    for component in block.component_map().values():
        kind = component.ctype
        if kind is pyo.Objective:
            objectives.append(component)
        elif kind is pyo.Constraint:
            constraints.append(component)
        elif kind in _REFUSED and component.active:
            raise UnsupportedModel(f"{component.name}: a {kind.__name__} is not smooth")
    return list(filter(len, objectives + constraints))


class Segment:
    """One block's rows, grouped by the shapes of their terms.

    Checkpoints hold values in the order of `rows` and `variables`, which must not change.
    """

    def __init__(self, components: list[Any]) -> None:
        """`components` are the block's, with its objectives first."""
        self.rows = list(chain.from_iterable(component.values() for component in components))
        objectives = sum(len(one) for one in components if one.ctype is pyo.Objective)
        self.is_objective = np.arange(len(self.rows)) < objectives
        relations = [(None, row.expr, None) for row in self.rows[:objectives]]
        self._constraints = self.rows[objectives:]
        relations += map(methodcaller("to_bounded_expression"), self._constraints)
        lower, bodies, upper = zip(*relations, strict=True)
        try:
            groups, self.variables, self._parameters, self._named = read_terms(bodies)
        except UnsupportedModel as error:
            number, reason = first_unsupported(bodies) or (0, str(error))
            raise UnsupportedModel(f"{self.rows[number].name}: {reason}") from None
        groups = merged(groups)  # only now, so that it has no bearing on the variables' order
        self._named += self.rows[:objectives]
        self._mutable_bounds: list[tuple[int, int, Any]] = []
        self._bounds = np.array(
            [self._side(0, lower, -np.inf), self._side(1, upper, np.inf)], float
        )
        self._contents = list(self._contents_of(components))
        self._evaluators = lru_cache(_EVALUATORS_KEPT)(
            lambda wanted: Evaluator(groups, np.frombuffer(wanted, bool))
        )

    def is_current(self, components: list[Any]) -> bool:
        """Whether these components have the rows and the expressions that were read."""
        has_as_many = sum(map(len, components)) == len(self.rows)
        return has_as_many and all(map(is_, self._contents_of(components), self._contents))

    def _contents_of(self, components: list[Any]) -> Iterable[Any]:
        named = map(itemgetter(0), map(attrgetter("args"), self._named))  # quicker than `expr`
        return chain(members_of(components), relations_of(self._constraints), named)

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
        numbers = np.fromiter(map(self._number.__getitem__, map(id, rows)), np.int64, len(rows))
        wanted = np.zeros(len(self.rows), bool)
        wanted[numbers] = True
        evaluator = self.evaluator(wanted)
        evaluator.set_parameters(self.parameter_values())
        evaluator.inputs[:] = x[evaluator.input_variable]
        run, (entries,) = evaluator.values
        run()
        return np.bincount(entries.row, entries.output, len(self.rows))[numbers]

    @cached_property
    def _number(self) -> dict[int, int]:
        return dict(zip(map(id, self.rows), range(len(self.rows)), strict=True))

    def _side(self, side: int, bounds: Iterable[Any], unbounded: float) -> list[float]:
        """One side's bounds as numbers. Those that may change are noted, and set by `bounds`."""
        numbers = []
        for number, bound in enumerate(bounds):
            if bound.__class__ not in native_types:
                self._mutable_bounds.append((side, number, bound))
                bound = None
            numbers.append(unbounded if bound is None else bound)
        return numbers
