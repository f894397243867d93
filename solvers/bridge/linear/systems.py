"""The linear systems of one run of Ipopt. Each solution is held to the matrix itself."""

from collections import OrderedDict

import numpy as np

from ..kinds import Floats, Ints
from .factors import Factors, Pattern
from .pairing import partners

# Residuals beside the solution and the right-hand side, by Ipopt's own measure and limits.
_EXACT, _USABLE = 1e-9, 1e-5
_REFINEMENTS = 10
_PAIRINGS = 5
_KEPT = 4_000_000  # entries of matrices and factors


class Inaccurate(ArithmeticError):
    pass


class Analyses:
    """The latest ones. Each follows from its key alone, so what is kept cannot change a result."""

    def __init__(self) -> None:
        self._known = OrderedDict[tuple[object, ...], tuple[Factors, int]]()
        self._entries = 0

    def of(self, pattern: Pattern, partner: Ints) -> Factors:
        key = (*pattern[:3], *(array.tobytes() for array in (*pattern[3:], partner)))
        if key not in self._known:
            factors = Factors(pattern, partner)
            self._known[key] = factors, (entries := 4 * len(pattern.row) + factors.nonzeros)
            self._entries += entries
        self._known.move_to_end(key)
        while self._entries > _KEPT and len(self._known) > 1:
            self._entries -= self._known.popitem(last=False)[1][1]
        return self._known[key][0]


class Systems:
    """Matrices of one pattern."""

    def __init__(self, pattern: Pattern, analyses: Analyses) -> None:
        self._pattern, self._analyses = pattern, analyses
        self._factors: Factors | None = None
        self._pairings = 0

    def factorise(self, values: Floats) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        self._values = values
        negative = self._factors.factorise(values) if self._factors else None
        return self._paired_anew() if negative is None else negative

    def solve(self, right: Floats) -> Floats:
        found, error = self._refined(right)
        STAT[min(int(max(-np.log10(error + 1e-99), 0)), 10) if error == error else 0] += 1
        if not error <= _USABLE and self._paired_anew() is not None:
            found, error = self._refined(right)
        if not error <= _USABLE:
            raise Inaccurate(f"a residual of {error:.0e}")
        return found

    def _paired_anew(self) -> int | None:
        """Pairs that suited the start may not suit this point. None if nothing is gained."""
        if self._pairings == _PAIRINGS:
            return None
        self._pairings += 1
        STAT["pair"] += 1
        (_, variables, equalities, row, column), values = self._pattern, self._values
        own = (column < variables) & (row >= variables) & (row < variables + equalities)
        partner = partners(row[own] - variables, column[own], values[own], (equalities, variables))
        before, self._factors = self._factors, self._analyses.of(self._pattern, partner)
        return None if self._factors is before else self._factors.factorise(values)

    def _refined(self, right: Floats) -> tuple[Floats, float]:
        assert self._factors is not None
        found, size = self._factors.solve(right), np.abs(right).max()
        residual, error = self._residual(found, right, size)
        for _ in range(_REFINEMENTS):
            if error <= _EXACT:
                break
            STAT["refine"] += 1
            better = found + self._factors.solve(residual)
            residual, less = self._residual(better, right, size)
            if not less < 0.9 * error:
                break
            found, error = better, less
        return found, error

    def _residual(self, found: Floats, right: Floats, size: float) -> tuple[Floats, float]:
        assert self._factors is not None
        residual = right - self._factors.matrix @ found
        scale = min(np.abs(found).max(), 1e6 * size) + size
        return residual, float(np.abs(residual).max() / (scale or 1.0))


STAT = __import__("collections").Counter()
