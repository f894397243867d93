"""The nonlinear program that a model's active blocks make, in the form that Ipopt asks for.

Rows and columns are numbered by the order of the blocks alone, never by what was solved before,
so equal models give equal results to the last bit, in any process.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.environ import Reals

from .evaluator import Evaluator, Floats, Ints
from .segment import Segment
from .shapes import UnsupportedModel


@dataclass(frozen=True, eq=False)
class Point:
    """Values and multipliers by block name. Plain arrays: it can start any copy of the model."""

    variables: Mapping[str, Floats]  # [value | lower-bound | upper-bound multiplier, variable]
    duals: Mapping[str, Floats]


@dataclass(frozen=True)
class Iterate:
    """A point as Ipopt numbers it. The Lagrangian is f + dual·g − z_lower·x + z_upper·x."""

    x: Floats
    dual: Floats
    z_lower: Floats
    z_upper: Floats


class Problem:
    """Minimise f(x) subject to `row_bounds` on g(x) and `bounds` on x."""

    def __init__(self, segments: Mapping[str, Segment], ignored: Collection[int] = ()) -> None:
        """`ignored` holds the `id` of constraints to leave out, though they are active."""
        self._segments = segments
        self._number_variables(list(segments.values()))
        self._number_rows(list(segments.values()), ignored)
        pairs = zip(segments.values(), self._rows_of, strict=True)
        parts = [segment.evaluator(own <= self.m) for segment, own in pairs]
        self._weights = [np.concatenate([s.entries[k].weight for s in parts]) for k in range(3)]
        self._outputs = [[s.entries[k].output for s in parts] for k in range(3)]
        self._calls = [[c.run for s in parts for c in s.entries[k].calls] for k in range(3)]
        self._gathers = [
            (s.inputs, s.input_position, own[s.input_variable])
            for s, own in zip(parts, self._variables_of, strict=True)
        ]
        self._rows = [self._entry_rows(parts, order) for order in range(3)]
        self._number_columns(parts)
        self._damping = np.zeros(len(self._hessian_pattern[0]))
        self._at: bytes | None = None
        self._known: dict[int, Floats] = {}
        for segment in parts:
            segment.read_parameters()

    def _number_variables(self, parts: list[Segment]) -> None:
        known = {id(v): v for segment in parts for v in segment.variables}
        self.variables = list(known.values())
        self._index = index = {key: number for number, key in enumerate(known)}
        self._variables_of = [
            np.array([index[id(v)] for v in segment.variables], np.int64) for segment in parts
        ]
        self._values = np.array([v.value or 0.0 for v in self.variables], dtype=float)

    def _number_rows(self, parts: list[Segment], ignored: Collection[int]) -> None:
        """Active constraints come first, then the objective, then one row for all the rest."""
        rows = [row for segment in parts for row in segment.rows]
        active = np.array([row.active and id(row) not in ignored for row in rows], dtype=bool)
        is_objective = np.concatenate([segment.is_objective for segment in parts])
        objectives = np.flatnonzero(active & is_objective)
        if len(objectives) != 1:
            raise UnsupportedModel(f"{len(objectives)} active objectives: it needs just one")
        self.sense = float(rows[objectives[0]].sense)
        bounds = np.concatenate([segment.bounds() for segment in parts], axis=1)
        kept = active & ~is_objective
        self.row_bounds = bounds[:, kept]
        self.m = int(kept.sum())
        number = np.where(kept, np.cumsum(kept) - 1, self.m + 1)
        number[objectives] = self.m
        self._all_rows, self._row_number = rows, number
        self._rows_of = np.split(number, np.cumsum([len(s.rows) for s in parts])[:-1])

    def _entry_rows(self, parts: list[Evaluator], order: int) -> Ints:
        pairs = zip(parts, self._rows_of, strict=True)
        return np.concatenate([own[segment.entries[order].row] for segment, own in pairs])

    def _entry_variables(self, parts: list[Evaluator], order: int) -> Ints:
        pairs = zip(parts, self._variables_of, strict=True)
        return np.concatenate([own[segment.entries[order].by] for segment, own in pairs], axis=1)

    def _number_columns(self, parts: list[Evaluator]) -> None:
        """A column is a variable that is not fixed and that some active row depends on."""
        first, second = self._entry_variables(parts, 1)[0], self._entry_variables(parts, 2)
        free = np.zeros(len(self.variables), dtype=bool)
        free[first] = True
        free &= ~np.array([v.fixed for v in self.variables], dtype=bool)
        self._free = np.flatnonzero(free)
        self.n = len(self._free)
        chosen = [self.variables[k] for k in self._free.tolist()]
        for variable in chosen:
            if variable.domain is not Reals and not variable.is_continuous():
                raise UnsupportedModel(f"{variable.name}: it is an integer variable")
        bounds = np.array([variable.bounds for variable in chosen], float).reshape(-1, 2).T
        self.bounds = np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)
        self._column = column = np.where(free, np.cumsum(free) - 1, -1)

        row, first = self._rows[1], column[first]
        live = (first >= 0) & (row < self.m)
        (columns, rows), self._jacobian_slot = _pattern(first, row, self.m, live)
        self._jacobian_pattern = rows, columns
        in_gradient = (first >= 0) & (row == self.m)
        self._jacobian_slot[in_gradient] = len(rows) + 1 + first[in_gradient]

        high, low = column[second].max(axis=0, initial=-1), column[second].min(axis=0)
        self._hessian_pattern, self._hessian_slot = _pattern(high, low, self.n, low >= 0)

    def damp(self, variables: Iterable[Any], amount: float) -> None:
        """Adds to the Hessian's diagonal, where it has one: shorter steps to the same optimum."""
        columns = self._column[[self._index[id(v)] for v in variables if id(v) in self._index]]
        rows, others = self._hessian_pattern
        self._damping = amount * ((rows == others) & np.isin(rows, columns))

    def loosen(self, rows: Collection[int], amount: float) -> None:
        """Makes narrow ranges of these equalities, by `id`, if there are as many as variables.

        Ipopt counts them, redundant or not: it refuses more, and with as many it stops at the
        first feasible point. Ranges it does not count.
        """
        equal = self.row_bounds[0] == self.row_bounds[1]
        if rows and equal.sum() >= np.count_nonzero(self.bounds[0] < self.bounds[1]):
            chosen = self._row_number[[id(row) in rows for row in self._all_rows]]
            equal &= np.isin(np.arange(self.m), chosen)
            self.row_bounds = self.row_bounds + np.outer([-amount, amount], equal)

    def start(self, point: Point | None, values: Iterable[tuple[Any, float]] = ()) -> Iterate:
        """Where to start: the model's own values, then `point`, then `values` over both."""
        table = np.zeros((3, len(self.variables)))
        table[0] = self._values
        dual = np.zeros(self.m + 2)
        if point is not None:
            blocks = zip(self._segments, self._variables_of, self._rows_of, strict=True)
            for name, variables, rows in blocks:
                known = point.variables.get(name)
                if known is not None and known.shape[1] == len(variables):
                    table[:, variables] = known
                    if len(point.duals[name]) == len(rows):
                        dual[rows] = point.duals[name]
        for variable, value in values:
            if id(variable) in self._index:
                table[0, self._index[id(variable)]] = value
        x, z_lower, z_upper = table[:, self._free]
        return Iterate(x, dual[: self.m], z_lower, z_upper)

    def point(self, iterate: Iterate) -> Point:
        table = np.zeros((3, len(self.variables)))
        table[0] = self._values
        table[:, self._free] = iterate.x, iterate.z_lower, iterate.z_upper
        dual = np.append(iterate.dual, [0.0, 0.0])
        names = list(self._segments)
        return Point(
            {name: table[:, own] for name, own in zip(names, self._variables_of, strict=True)},
            {name: dual[own] for name, own in zip(names, self._rows_of, strict=True)},
        )

    def violation(self, x: Floats) -> float:
        """The sum of the amounts by which constraints are broken."""
        values, (lower, upper) = self.constraints(x), self.row_bounds
        return float(np.maximum(np.maximum(lower - values, values - upper), 0).sum())

    def _evaluate(self, x: Floats, order: int) -> Floats:
        at = x.tobytes()
        if at != self._at:
            self._at, self._known = at, {}
            values = self._values.copy()
            values[self._free] = x
            for inputs, position, variable in self._gathers:
                inputs[position] = values[variable]
        if order not in self._known:
            for run in self._calls[order]:
                run()
            entries = np.concatenate(self._outputs[order]) * self._weights[order]
            if order == 0:
                entries = np.bincount(self._rows[0], entries, self.m + 1)
            elif order == 1:
                size = len(self._jacobian_pattern[0]) + 1 + self.n
                entries = np.bincount(self._jacobian_slot, entries, size)
            self._known[order] = entries
        return self._known[order]

    # The methods below have the names that cyipopt calls.

    def objective(self, x: Floats) -> float:
        return self.sense * float(self._evaluate(x, 0)[self.m])

    def constraints(self, x: Floats) -> Floats:
        return self._evaluate(x, 0)[: self.m]

    def gradient(self, x: Floats) -> Floats:
        return self.sense * self._evaluate(x, 1)[len(self._jacobian_pattern[0]) + 1 :]

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian_pattern

    def jacobian(self, x: Floats) -> Floats:
        return self._evaluate(x, 1)[: len(self._jacobian_pattern[0])]

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian_pattern

    def hessian(self, x: Floats, dual: Floats, objective_factor: float) -> Floats:
        factor = np.append(dual, self.sense * objective_factor)[self._rows[2]]
        size = len(self._hessian_pattern[0])
        return (
            np.bincount(self._hessian_slot, self._evaluate(x, 2) * factor, size)[:size]
            + self._damping
        )


def _pattern(major: Ints, minor: Ints, size: int, live: Any) -> tuple[tuple[Ints, Ints], Ints]:
    """The distinct live positions in order, and each entry's slot. The dead share the next one."""
    keys, inverse = np.unique(major[live] * size + minor[live], return_inverse=True)
    slot = np.full(len(live), len(keys))
    slot[live] = inverse
    return np.divmod(keys, max(size, 1)), slot
