"""Where each row, column and derivative of a problem stands. Plans that are alike share it.

They are numbered by the order of the blocks alone, never by what was solved before, so equal
models give equal results to the last bit, in any process.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain, count, repeat
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Bools, Floats, Ints
from .expressions.evaluator import Evaluator
from .expressions.nodes import UnsupportedModel
from .expressions.terms import numbered
from .segment import Segment

_LAYOUTS_KEPT = 2


class Derivatives(NamedTuple):
    jacobian: Floats
    gradient: Floats
    second: Floats  # of every term, for `weighed`


class Numbering:
    """The variables and rows of some blocks together, whether fixed, active or neither."""

    def __init__(self, segments: Mapping[str, Segment]) -> None:
        self.segments = segments
        by_segment = [np.fromiter(segment.variables, object) for segment in segments.values()]
        self.variables, self.variables_of = numbered(by_segment)
        self.variable_index = dict(zip(map(id, self.variables), count(), strict=False))
        self.rows = list(chain.from_iterable(segment.rows for segment in segments.values()))
        self.is_objective = np.concatenate([s.is_objective for s in segments.values()])
        self._ends = np.cumsum([len(segment.rows) for segment in segments.values()])[:-1]
        self._layouts: dict[bytes, Layout] = {}

    @cached_property
    def _row_index(self) -> dict[int, int]:
        return dict(zip(map(id, self.rows), range(len(self.rows)), strict=True))

    def row_indices(self, rows: Iterable[Any]) -> Ints:
        """The indices of these rows, less any that the blocks do not have."""
        return _known(self._row_index, rows)

    def variable_indices(self, variables: Iterable[Any]) -> Ints:
        return _known(self.variable_index, variables)

    def row_bounds(self) -> Floats:
        return np.concatenate([segment.bounds() for segment in self.segments.values()], axis=1)

    def by_block(self, by_row: Any) -> list[Any]:
        return np.split(by_row, self._ends)

    def layout(self, active: Bools, fixed: Bools) -> "Layout":
        """The layout with those rows active and those variables fixed, with fresh parameters."""
        key = active.tobytes() + fixed.tobytes()
        layout = self._layouts.pop(key, None) or Layout(self, active, fixed)
        self._layouts[key] = layout  # last, as the one used most lately
        for stale in list(self._layouts)[:-_LAYOUTS_KEPT]:
            del self._layouts[stale]
        for segment, evaluator in zip(self.segments.values(), layout.evaluators, strict=True):
            evaluator.set_parameters(segment.parameter_values())
        return layout


class Layout:
    """Numbers the rows and the columns, and evaluates them.

    Active constraints come first, then the objective, then one row for all the rest. A column is a
    variable that is not fixed and that some active row depends on.
    """

    def __init__(self, numbering: Numbering, active: Bools, fixed: Bools) -> None:
        objectives = np.flatnonzero(active & numbering.is_objective)
        if len(objectives) != 1:
            raise UnsupportedModel(f"{len(objectives)} active objectives: it needs just one")
        self.objective = numbering.rows[objectives[0]]
        kept = active & ~numbering.is_objective
        self.m = int(kept.sum())
        self.row_number = np.where(kept, np.cumsum(kept) - 1, self.m + 1)
        self.row_number[objectives] = self.m
        self.rows_of = numbering.by_block(self.row_number)
        variables_of = numbering.variables_of
        wanted = zip(numbering.segments.values(), numbering.by_block(active), strict=True)
        self.evaluators: list[Evaluator] = [segment.evaluator(rows) for segment, rows in wanted]

        stages = [part.with_derivatives for part in self.evaluators]
        self._runs = [stage.run for stage in stages]
        # By the order of the derivative, from 0 to 2, and then by block.
        entries = list(zip(*(stage.entries for stage in stages), strict=True))
        self._outputs = [[e.output for e in by_block] for by_block in entries]
        self._gathers = [
            (part.inputs, variables[part.input_variable])
            for part, variables in zip(self.evaluators, variables_of, strict=True)
        ]
        self._rows = [_through(self.rows_of, [e.row for e in by_block]) for by_block in entries]
        first, second = (_through(variables_of, [e.by for e in entries[k]]) for k in (1, 2))
        self._number_columns(first[0], second, fixed)
        self.chosen = [numbering.variables[k] for k in self.free.tolist()]
        self.derived: dict[object, Any] = {}  # for `Problem.derived`

    def _number_columns(self, first: Ints, second: Ints, fixed: Bools) -> None:
        """Finds the free variables, and where each derivative stands in the Jacobian or Hessian."""
        is_free = np.zeros(len(fixed), bool)
        is_free[first] = True
        is_free &= ~fixed
        self.free = np.flatnonzero(is_free)
        n = len(self.free)
        column = np.where(is_free, np.cumsum(is_free) - 1, -1)

        row = self._rows[1]
        first = column[first]
        (columns, rows), slot = _pattern(first, row, self.m, (first >= 0) & (row < self.m))
        in_gradient = (first >= 0) & (row == self.m)
        slot[in_gradient] = len(rows) + 1 + first[in_gradient]
        self.jacobian = (rows, columns)
        self._first_slot = slot

        one, other = column[second]
        high, low = np.maximum(one, other), np.minimum(one, other)
        self.hessian, self._hessian_slot = _pattern(high, low, n, low >= 0)

    def move_to(self, values: Floats) -> None:
        """Evaluates every term and its derivatives, at these values of all the variables."""
        for inputs, variable in self._gathers:
            values.take(variable, out=inputs, mode="clip")  # any other mode copies
        for run in self._runs:
            run()

    def values(self) -> Floats:
        """The values of the rows, then of the objective."""
        return np.bincount(self._rows[0], np.concatenate(self._outputs[0]), self.m + 1)

    def derivatives(self) -> Derivatives:
        size = len(self.jacobian[0])
        first, second = map(np.concatenate, self._outputs[1:])
        sums = np.bincount(self._first_slot, first, size + 1 + len(self.free))
        return Derivatives(sums[:size], sums[size + 1 :], second)

    def weighed(self, entries: Floats, factors: Floats) -> Floats:
        """The Hessian of the rows and the objective, each times its factor."""
        size = len(self.hessian[0])
        weighed = factors[self._rows[2]]
        weighed *= entries
        return np.bincount(self._hessian_slot, weighed, size)[:size]


def _known(index: dict[int, int], items: Iterable[Any]) -> Ints:
    """The indices of those items that have one."""
    indices = np.fromiter(map(index.get, map(id, items), repeat(-1)), np.int64)
    return indices[indices >= 0]


def _through(numbers: list[Ints], indices: list[Ints]) -> Ints:
    """Each block's own indices as the problem's, joined."""
    return np.concatenate(
        [to_problem[k] for to_problem, k in zip(numbers, indices, strict=True)], axis=-1
    )


def _pattern(major: Ints, minor: Ints, size: int, live: Bools) -> tuple[tuple[Ints, Ints], Ints]:
    """The distinct live positions in order, and each entry's slot. The dead share the next one."""
    keys, inverse = np.unique(major[live] * size + minor[live], return_inverse=True)
    slot = np.full(len(live), len(keys))
    slot[live] = inverse
    return np.divmod(keys, max(size, 1)), slot
