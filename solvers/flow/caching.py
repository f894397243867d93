"""Compiles kernels with Numba. The cache on disk only saves time, so its faults end nothing."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """Numba's own raises on a full disk, and on a file that is torn or is another user's."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba watches only a kernel's own file, but it calls those of the files beside it."""
        return (
            *super()._index_key(sig, codegen),
            _digest(Path(inspect.getfile(self._py_func)).parent),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # so that what is compiled next replaces it
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index too
            super().save_overload(sig, data)


@cache
def _digest(folder: Path) -> str:
    """Of the files in that folder which hold kernels, or tell Numba how to compile them."""
    sources = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    compiled = [text for text in sources if b"caching import" in text or b"from numba" in text]
    return hashlib.sha256(b"".join(compiled)).hexdigest()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    compiled: Any = njit(error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):  # no folder can be written
        compiled._cache = _OptionalCache(function)  # as `cache=True` does
    return compiled


def kernel_in_place(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array. With no references to count, it compiles far sooner."""
    return kernel(function, _nrt=False)


def subroutine(function: Callable[..., Any]) -> Any:
    """Such a kernel that only other kernels call, and that is cached as a part of them."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(error_model="numpy", **options)(function)  # type: ignore[call-overload]
