"""The nonlinear program that a model's active blocks make, in the form that Ipopt asks for."""

from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...data.network import Bools, Floats, Ints
from .layout import Derivatives, Numbering
from .slots import are_active, are_fixed, bounds_of, values_of

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Point:
    """Values and multipliers by block name. Plain arrays: it can start any copy of the model."""

    variables: Mapping[str, Floats]  # [value | lower-bound | upper-bound multiplier, variable]
    duals: Mapping[str, Floats]

    def covers(self, block: str, variables: Sized) -> bool:
        """Whether it has values for a block of that name with as many variables."""
        return block in self.variables and self.variables[block].shape[1] == len(variables)


@dataclass(frozen=True)
class Iterate:
    """A point as Ipopt numbers it. The Lagrangian is f + dual·g − z_lower·x + z_upper·x."""

    x: Floats
    dual: Floats
    z_lower: Floats
    z_upper: Floats


class Problem:
    """Minimise f(x) subject to `row_bounds` on g(x) and `bounds` on x."""

    def __init__(self, numbering: Numbering, ignored: Iterable[Any] = ()) -> None:
        """`ignored` holds constraints to leave out, though they are active."""
        self._numbering = numbering
        variables = numbering.variables
        active = are_active(numbering.rows)
        active[numbering.row_indices(ignored)] = False
        self._layout = layout = numbering.layout(active, are_fixed(variables))
        self.n = len(layout.free)
        self.m = layout.m
        self.sense = float(layout.objective.sense)
        self.row_bounds = numbering.row_bounds()[:, layout.row_number < self.m]
        self.bounds = bounds_of(layout.chosen)
        self._values = np.array([value or 0.0 for value in values_of(variables)], float)
        self._damping: Floats | float = 0.0
        self._at: bytes | None = None
        self._rows: Floats | None = None
        self._slopes: Derivatives | None = None
        self.iterations = 0  # of the latest run through cyipopt

    def damp(self, variables: Iterable[Any], amount: float) -> None:
        """Adds to the Hessian's diagonal, where it has one: shorter steps to the same optimum."""
        chosen = np.zeros(len(self._values), bool)
        chosen[self._numbering.variable_indices(variables)] = True
        rows, columns = self._layout.hessian
        self._damping = amount * ((rows == columns) & chosen[self._layout.free][rows])

    def loosen(self, rows: Iterable[Any], amount: float) -> None:
        """Makes narrow ranges of these equalities, if there are as many as variables.

        Ipopt counts them, redundant or not: it refuses more, and with as many it stops at the
        first feasible point. Ranges it does not count.
        """
        equal = self.row_bounds[0] == self.row_bounds[1]
        if equal.sum() >= np.count_nonzero(self.bounds[0] < self.bounds[1]):
            chosen = self._layout.row_number[self._numbering.row_indices(rows)]
            equal &= np.isin(np.arange(self.m), chosen)
            self.row_bounds = self.row_bounds + np.outer([-amount, amount], equal)

    def derived(self, make: Callable[..., T], *masks: Bools) -> T:
        """What `make` works out from the sparsity and those masks. The latest is kept."""
        key = make, *(mask.tobytes() for mask in masks)
        if key not in self._layout.derived:
            self._layout.derived = {key: make(self, *masks)}
        made: T = self._layout.derived[key]
        return made

    def start(self, point: Point | None, values: Iterable[tuple[Any, float]] = ()) -> Iterate:
        """Where to start: the model's own values, then `point`, then `values` over both."""
        table = np.zeros((3, len(self._values)))
        table[0] = self._values
        dual = np.zeros(self.m + 2)
        if point is not None:
            for name, variables, rows in self._blocks():
                if point.covers(name, variables):
                    table[:, variables] = point.variables[name]
                    if len(point.duals[name]) == len(rows):
                        dual[rows] = point.duals[name]
        for variable, value in values:
            if (index := self._numbering.variable_index.get(id(variable))) is not None:
                table[0, index] = value
        x, z_lower, z_upper = table[:, self._layout.free]
        return Iterate(x, dual[: self.m], z_lower, z_upper)

    def lacking(self, point: Point) -> tuple[Bools, Bools]:
        """The columns and the rows of the blocks that `point` has nothing for."""
        is_new = np.ones(len(self._values), bool)
        is_new_row = np.ones(self.m + 2, bool)
        for name, variables, rows in self._blocks():
            if point.covers(name, variables):
                is_new[variables] = is_new_row[rows] = False
        return is_new[self._layout.free], is_new_row[: self.m]

    def point(self, iterate: Iterate) -> Point:
        """Ipopt's iterate as values and multipliers by block."""
        table = np.zeros((3, len(self._values)))
        table[0] = self._values
        table[:, self._layout.free] = iterate.x, iterate.z_lower, iterate.z_upper
        dual = np.concatenate([iterate.dual, [0.0, 0.0]])
        blocks = list(self._blocks())
        return Point(
            {name: table[:, variables] for name, variables, _ in blocks},
            {name: dual[rows] for name, _, rows in blocks},
        )

    def _blocks(self) -> Iterable[tuple[str, Ints, Ints]]:
        numbering = self._numbering
        return zip(numbering.segments, numbering.variables_of, self._layout.rows_of, strict=True)

    def violation(self, x: Floats) -> float:
        """The sum of the amounts by which constraints are broken."""
        values = self.constraints(x)
        lower, upper = self.row_bounds
        return float(np.maximum(np.maximum(lower - values, values - upper), 0).sum())

    def _move_to(self, x: Floats) -> None:
        at = x.tobytes()
        if at != self._at:
            self._at = at
            self._rows = None
            self._slopes = None
            values = self._values.copy()
            values[self._layout.free] = x
            self._layout.move_to(values)

    def _values_at(self, x: Floats) -> Floats:
        self._move_to(x)
        if self._rows is None:
            self._rows = self._layout.values()
        return self._rows

    def _derivatives_at(self, x: Floats) -> Derivatives:
        self._move_to(x)
        if self._slopes is None:
            self._slopes = self._layout.derivatives()
        return self._slopes

    # The methods below have the names that cyipopt calls.

    def objective(self, x: Floats) -> float:
        return self.sense * float(self._values_at(x)[self.m])

    def constraints(self, x: Floats) -> Floats:
        return self._values_at(x)[: self.m]

    def gradient(self, x: Floats) -> Floats:
        return self.sense * self._derivatives_at(x).gradient

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._layout.jacobian

    def jacobian(self, x: Floats) -> Floats:
        return self._derivatives_at(x).jacobian

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._layout.hessian

    def hessian(self, x: Floats, dual: Floats, objective_factor: float) -> Floats:
        factors = np.concatenate([dual, [self.sense * objective_factor]])
        return self._layout.weighed(self._derivatives_at(x).second, factors) + self._damping

    def intermediate(self, mode: int, iteration: int, *progress: float) -> bool:
        self.iterations = iteration
        return True
