"""Writes a conic program row by row, since Pyomo has no semidefinite cone."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....data.conic import ConicProgram
from ....data.network import Floats

ONE = -1  # the key of a constant
Range = tuple[float, float]


class Linear:
    """A constant plus multiples of numbered unknowns. The multiples may be complex."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, complex] | None = None) -> None:
        self.terms = terms or {}

    def __add__(self, other: "Linear | complex") -> "Linear":
        terms = dict(self.terms)
        for key, factor in other.terms.items() if isinstance(other, Linear) else ((ONE, other),):
            terms[key] = terms.get(key, 0.0) + factor
        return Linear(terms)

    def __mul__(self, number: complex) -> "Linear":
        return Linear({key: factor * number for key, factor in self.terms.items() if number})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | complex") -> "Linear":
        return self + -other

    def __rsub__(self, other: complex) -> "Linear":
        return -self + other

    def __truediv__(self, number: complex) -> "Linear":
        return self * (1 / number)

    @property
    def re(self) -> "Linear":
        return Linear({key: factor.real for key, factor in self.terms.items() if factor.real})

    @property
    def im(self) -> "Linear":
        return Linear({key: factor.imag for key, factor in self.terms.items() if factor.imag})


def total(parts: Iterable[Linear]) -> Linear:
    """The sum of some expressions, without a copy for each."""
    terms: dict[int, complex] = {}
    for key, factor in chain.from_iterable(part.terms.items() for part in parts):
        terms[key] = terms.get(key, 0.0) + factor
    return Linear(terms)


class Solved(NamedTuple):
    """A solver's values, to be read but not trusted."""

    x: Sequence[float]
    prices: Floats  # of the inequalities, by number

    def of(self, expression: Linear) -> complex:
        return sum(f if key == ONE else f * self.x[key] for key, f in expression.terms.items())

    def real(self, expression: Linear) -> float:
        return self.of(expression).real


class Program:
    """A conic program as it is being written.

    Every variable has finite limits, which is what lets multipliers prove a bound.
    """

    def __init__(self) -> None:
        self._limits: list[tuple[float, float, bool]] = []
        self._objective: list[Linear] = []
        self._squares: dict[int, float] = {}
        self._zeros: list[Linear] = []
        self._nonnegative: list[Linear] = []
        self._cones: list[Sequence[Linear]] = []
        self._blocks: list[tuple[int, Sequence[Linear]]] = []

    def variable(self, low: float, high: float, implied: bool = False) -> Linear:
        """A new variable. `implied` limits must hold at every true point, and are not enforced."""
        self._limits.append((low, high, implied))
        return Linear({len(self._limits) - 1: 1.0})

    def span(self, expression: Linear) -> Range:
        """The least and the most that an expression can be within the variables' limits."""
        ends = [
            (f.real, f.real) if key == ONE else [f.real * v for v in self._limits[key][:2]]
            for key, f in expression.terms.items()
        ]
        return sum(map(min, ends)), sum(map(max, ends))

    def minimise(self, expression: Linear) -> None:
        """Adds an expression to the objective."""
        self._objective.append(expression)

    def minimise_square(self, factor: float, variable: Linear) -> None:
        ((key, multiple),) = variable.terms.items()
        self._squares[key] = self._squares.get(key, 0.0) + factor * multiple.real**2

    def zero(self, expression: Linear) -> None:
        self._zeros.append(expression)

    def nonnegative(self, expression: Linear) -> int:
        """Holds an expression at 0 or above, and returns the number of that row's price."""
        self._nonnegative.append(expression)
        return len(self._nonnegative) - 1

    def within(self, expression: Linear, low: float, high: float) -> None:
        """Holds an expression between two limits, either of which may be infinite."""
        if low == high:
            self.zero(expression - low)
            return
        if low > -math.inf:
            self.nonnegative(expression - low)
        if high < math.inf:
            self.nonnegative(high - expression)

    def norm_at_most(self, limit: Linear | float, *parts: Linear) -> None:
        self._cones.append((Linear() + limit, *parts))

    def semidefinite(self, order: int, triangle: Sequence[Linear]) -> None:
        """Holds a matrix ⪰ 0, given its triangle as `ConicProgram` takes it."""
        self._blocks.append((order, triangle))

    def finished(self) -> ConicProgram:
        """The program as arrays, for the solver."""
        triangles = (triangle for _, triangle in self._blocks)
        rows = list(chain(self._zeros, self._nonnegative, *self._cones, *triangles))
        matrix, offset = self._stacked(rows)
        linear, constant = self._stacked([total(self._objective)])
        quadratic = np.zeros(len(self._limits))
        quadratic[list(self._squares)] = list(self._squares.values())
        low, high, implied = np.array(self._limits).T
        return ConicProgram(
            float(constant[0]),
            linear.toarray()[0],
            quadratic,
            low,
            high,
            implied > 0,
            matrix,
            offset,
            len(self._zeros),
            len(self._nonnegative),
            tuple(map(len, self._cones)),
            tuple(order for order, _ in self._blocks),
        )

    def _stacked(self, rows: Sequence[Linear]) -> tuple[sparse.csr_array, Floats]:
        terms = [row.terms for row in rows]
        row = np.repeat(np.arange(len(rows)), list(map(len, terms)))
        column = np.fromiter(chain.from_iterable(terms), int)
        value = np.fromiter(chain.from_iterable(map(dict.values, terms)), float)
        offset = np.zeros(len(rows))
        varies = (column != ONE) & (value != 0)
        offset[row[column == ONE]] = value[column == ONE]
        entries = value[varies], (row[varies], column[varies])
        return sparse.csr_array(entries, (len(rows), len(self._limits))), offset
