"""The linear systems of one solve. Each factorisation is held to the matrix itself."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ....data.network import Floats, Ints
from .factors import Easing, Factors, Pattern
from .pairing import partners

_USABLE = 1e-5  # a residual beside the solution and the right-hand side, as Ipopt measures it
_LAPSES = 3
_EASINGS = (Easing(1e-16, 1e-11, 1e-8), Easing(1e-14, 1e-9, 1e-6))
_REFINEMENTS = 10
_PAIRINGS = 5
_DENSE = 4000  # operations a row, past which MUMPS's dense blocks are quicker
_KEPT = 1_000_000  # entries of matrices and factors: some 25 MB

_series: ContextVar[dict[int, Ints] | None] = ContextVar("pairs by pattern", default=None)


@contextmanager
def in_series() -> Iterator[None]:
    """Lets each solve within it start with the pairs of the latest one that had its pattern.

    It then has that one's ordering too. Its last bits depend on those earlier solves.
    """
    before = _series.set({})
    try:
        yield
    finally:
        _series.reset(before)


class Unsuited(ArithmeticError):
    """The run is better left to MUMPS."""


class Analyses:
    """Keeps the latest analyses.

    Each follows from its key alone, so what is kept cannot change a result.
    """

    def __init__(self) -> None:
        self._known = OrderedDict[tuple[object, ...], tuple[Factors, int]]()
        self._entries = 0

    def of(self, pattern: Pattern, partner: Ints) -> Factors:
        """The analysis of a pattern with a pairing, made only if it has not been kept."""
        key = pattern.key, partner.tobytes()
        if key not in self._known:
            factors = Factors(pattern, partner)
            entries = 4 * len(pattern.row) + factors.nonzeros
            self._known[key] = factors, entries
            self._entries += entries
        self._known.move_to_end(key)
        while self._entries > _KEPT and len(self._known) > 1:
            self._entries -= self._known.popitem(last=False)[1][1]
        return self._known[key][0]


class Systems:
    """Solves with matrices of one pattern, refining until the residual is below `accuracy`."""

    def __init__(self, analyses: Analyses, accuracy: float) -> None:
        self._analyses = analyses
        self._accuracy = accuracy
        self._factors: Factors | None = None
        self._pairings = 0
        self._easing = _EASINGS[0]
        self._is_proven = False  # whether these factors have given a good solution unaided
        self.solves = 0
        self.lapses = 0  # solutions that stayed inaccurate

    def begin(self, pattern: Pattern) -> None:
        """Takes a new pattern. New pairs need values, so their analysis waits for the first."""
        self._pattern = pattern
        self._factors = None
        if (known := _series.get()) and (key := hash(pattern.key)) in known:
            self._factors = self._analyses.of(pattern, known[key])

    def factorise(self, values: Floats) -> int | None:
        """Factorises a matrix. Returns its number of negative eigenvalues, or None if singular."""
        self._values = values
        self._is_proven = False
        negative = self._factors.factorise(values, self._easing) if self._factors else None
        return self._paired_anew() if negative is None else negative

    def solve(self, right: Floats) -> Floats:
        """Solves with the latest matrix.

        Ipopt's line search can bear a poor step or two. More raise `Unsuited`.
        """
        solution, error = self._refined(right)
        while not error <= _USABLE and (self._eased() or self._paired_anew() is not None):
            solution, error = self._refined(right)
        self.solves += 1
        self.lapses += not error <= _USABLE
        if self.lapses > _LAPSES or not np.isfinite(error):
            raise Unsuited(f"a residual of {error:.0e}")
        return solution

    def _eased(self) -> bool:
        """Factorises again with the next easing, and returns whether there was one.

        It is done only when needed, since it slows Ipopt down where two limits bind as one.
        """
        if self._easing == _EASINGS[-1]:
            return False
        self._easing = _EASINGS[_EASINGS.index(self._easing) + 1]
        if self.factorise(self._values) is None:
            raise Unsuited("the matrix is singular after all")
        return True

    def _paired_anew(self) -> int | None:
        """Factorises with new pairs, since those that suited the start may not suit this point.

        Returns the number of negative eigenvalues, or None if nothing is gained.
        """
        if self._pairings == _PAIRINGS:
            return None
        self._pairings += 1
        variables = self._pattern.variables
        equalities = self._pattern.equalities
        row = self._pattern.row
        column = self._pattern.column
        values = self._values
        in_equality = (column < variables) & (row >= variables) & (row < variables + equalities)
        entries = row[in_equality] - variables, column[in_equality], values[in_equality]
        partner = partners(*entries, (equalities, variables))
        factors = self._analyses.of(self._pattern, partner)
        if factors.operations > _DENSE * self._pattern.size:
            raise Unsuited("the factors are dense")
        negative = None if factors is self._factors else factors.factorise(values, self._easing)
        if negative is not None or self._factors is None:
            self._factors = factors
            if (known := _series.get()) is not None:
                known[hash(self._pattern.key)] = partner
        return negative

    def _refined(self, right: Floats) -> tuple[Floats, float]:
        """A solution after iterative refinement, and its relative residual."""
        factors = self._factors
        assert factors is not None, "Ipopt factorises before it solves"
        solution = factors.solve(right)
        if self._is_proven:
            return solution, 0.0
        size = np.abs(right).max()
        scale = min(np.abs(solution).max(), 1e6 * size) + size or 1.0
        residual = right - factors.times(solution)
        error = float(np.abs(residual).max() / scale)
        self._is_proven = error <= self._accuracy
        for _ in range(_REFINEMENTS):
            if error <= self._accuracy:
                break
            better = solution + factors.solve(residual)
            residual = right - factors.times(better)
            less = float(np.abs(residual).max() / scale)
            if not less < 0.9 * error:
                break
            solution = better
            error = less
        return solution, error
