"""Assembles sparse matrices, most of which have the pattern of one that came before."""

from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from ...data.network import Ints


def square_matrix(values: Any, rows: Ints, columns: Ints, size: int) -> csc_array:
    """The matrix with these entries, of which those in one place add up.

    On a small grid, SciPy's constructor takes longer than the factorisation.
    """
    empty, slot = _pattern((columns.astype(np.int64) * size + rows).tobytes(), size)
    matrix = copy(empty)
    matrix.data = np.zeros(len(empty.data), values.dtype)
    np.add.at(matrix.data, slot, values)
    return matrix


def positions(matrix: csc_array) -> tuple[Ints, Ints]:
    """The row and the column of each number in the matrix's `data`."""
    columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    return matrix.indices.astype(np.int64), columns


@lru_cache(maxsize=6)
def _pattern(places: bytes, size: int) -> tuple[csc_array, Ints]:
    """A matrix with room at those places, and the slot of each in its `data`."""
    distinct, slot = np.unique(np.frombuffer(places, np.int64), return_inverse=True)
    columns, rows = np.divmod(distinct, max(size, 1))
    starts = np.searchsorted(columns, np.arange(size + 1))
    indices = rows.astype(np.intc), starts.astype(np.intc)
    empty = csc_array((np.zeros(len(rows)), *indices), (size, size))
    empty.has_canonical_format = True
    return empty, slot
