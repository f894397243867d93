"""Passes arrays between Ipopt's C interface and NumPy."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Vector:
    """A copy of one of Ipopt's. Copying is quicker than having NumPy wrap a pointer."""

    def __init__(self, size: int, kind: type = np.float64) -> None:
        self._array: NDArray[Any] = np.zeros(size, kind)
        self.address = self._array.ctypes.data
        self._bytes = self._array.nbytes

    def read(self, address: int) -> NDArray[Any]:
        """The next call overwrites it."""
        ctypes.memmove(self.address, address, self._bytes)
        return self._array

    def write(self, address: int, values: NDArray[Any] | float) -> None:
        self._array[:] = values  # which refuses another length
        ctypes.memmove(address, self.address, self._bytes)
