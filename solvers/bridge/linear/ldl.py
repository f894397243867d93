"""QDLDL's ordering, factorisation and solve, called through its C interface.

The package's Python wrapper gives the pivots only with a copy of the whole factor as a SciPy
matrix. On a small grid that takes three times as long as the factorisation.
"""

import ctypes
import math
from functools import cache, partial
from typing import Any

import numpy as np

from ....data.network import Ints

_INTEGER = ctypes.c_int64  # QDLDL_int
# From qdldl.h and amd.h: each function's result, and how many arrays follow the matrix's size.
_FUNCTIONS = {
    "QDLDL_etree": (_INTEGER, 5),
    "QDLDL_factor": (_INTEGER, 13),
    "QDLDL_solve": (None, 5),
    "amd_l_order": (ctypes.c_int, 5),
}


class Ldl:
    """LDLᵀ of the symmetric matrices of one pattern, eliminated in the order of their rows.

    Fill `values` and call `factorise`. Then `solve` overwrites `vector` with the solution.
    """

    def __init__(self, size: int, keys: Ints) -> None:
        """`keys` are the distinct `upper_keys` of the entries in order, the diagonal among them."""
        rows, starts = _by_columns(size, keys)
        counts, tree, new_starts = (np.zeros(size + 1, np.int64) for _ in range(3))
        integers = np.zeros(3 * size, np.int64)
        self.nonzeros = _bound("QDLDL_etree", size, starts, rows, integers, counts, tree)()
        if self.nonzeros < 0:
            raise ValueError("QDLDL does not take the pattern")
        self.operations = float(counts.astype(float) @ counts)

        self.values = np.zeros(len(keys))
        self.vector, self._pivots, inverse_pivots, floats = np.zeros((4, size))
        matrix = starts, rows, self.values
        factor = new_starts, np.zeros(self.nonzeros, np.int64), np.zeros(self.nonzeros)
        pivots = self._pivots, inverse_pivots
        scratch = np.zeros(size, np.uint8), integers, floats
        self._factorise = _bound(
            "QDLDL_factor", size, *matrix, *factor, *pivots, counts, tree, *scratch
        )
        self.solve = _bound("QDLDL_solve", size, *factor, inverse_pivots, self.vector)

    def factorise(self) -> int | None:
        """Returns the number of negative pivots, or None if one is 0 or not a number."""
        positive = self._factorise()
        if positive < 0 or math.isnan(self._pivots.dot(self._pivots)):
            return None
        return len(self._pivots) - positive


def upper_keys(one: Ints, other: Ints, size: int) -> Ints:
    """Numbers entries in the order of an upper triangle that is stored by columns."""
    return np.maximum(one, other) * size + np.minimum(one, other)


def sparse_order(size: int, keys: Ints) -> Ints:
    """The rows of a pattern in an order that keeps its factor sparse, by minimum degree."""
    rows, starts = _by_columns(size, keys)
    order = np.zeros(size, np.int64)
    if _bound("amd_l_order", size, starts, rows, order)(None, None) < 0:
        raise ValueError("AMD does not take the pattern")
    return order


def _by_columns(size: int, keys: Ints) -> tuple[Ints, Ints]:
    """The row of each entry, and where each column starts."""
    columns, rows = np.divmod(keys, size)
    return rows, np.searchsorted(columns, np.arange(size + 1))


def _bound(name: str, size: int, *arrays: Any) -> "partial[Any]":
    """A call of one of QDLDL's functions on these arrays. Its pointers keep them alive."""
    pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
    return partial(_function(name), size, *pointers)


@cache
def _function(name: str) -> Any:
    import qdldl  # here, so that MUMPS takes over where it does not load

    result, arrays = _FUNCTIONS[name]
    signature = ctypes.CFUNCTYPE(result, _INTEGER, *[ctypes.c_void_p] * arrays)
    return signature((name, ctypes.CDLL(qdldl.__file__)))
