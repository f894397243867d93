"""Passes arrays between Ipopt's C interface and NumPy."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Vector:
    """A copy of one of Ipopt's vectors. Copying is quicker than having NumPy wrap a pointer."""

    def __init__(self, size: int, kind: type = np.float64) -> None:
        self._array: NDArray[Any] = np.zeros(size, kind)
        self._address = self._array.ctypes.data
        self._bytes = self._array.nbytes

    def read(self, address: int) -> NDArray[Any]:
        """The values at that address, in an array that the next call overwrites."""
        ctypes.memmove(self._address, address, self._bytes)
        return self._array

    def write(self, address: int, values: NDArray[Any] | float) -> None:
        self._array[:] = values  # which refuses another length
        ctypes.memmove(address, self._address, self._bytes)
