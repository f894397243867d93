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
    """A cache that passes over its own faults.

    Numba's raises on a full disk, and on a file that is torn or is another user's.
    """

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba's key, with digests of the files whose kernels this one may call.

        Those lie beside it, or beside this file. Numba watches only a kernel's own file.
        """
        folders = Path(inspect.getfile(self._py_func)).parent, Path(__file__).parent
        return (*super()._index_key(sig, codegen), *map(_digest, folders))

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
    """A hash of the folder's files that hold kernels, or tell Numba how to compile them."""
    sources = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    compiled = [text for text in sources if b"caching import" in text or b"from numba" in text]
    return hashlib.sha256(b"".join(compiled)).hexdigest()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compiles a function on its first call, and keeps the machine code on disk."""
    compiled: Any = njit(error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):  # no folder can be written
        compiled._cache = _OptionalCache(function)  # as `cache=True` does
    return compiled


def kernel_in_place(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array. With no references to count, it compiles far sooner."""
    return kernel(function, _nrt=False)


def subroutine(function: Callable[..., Any], inline: bool = False) -> Any:
    """A kernel that makes no array, and that only other kernels call and cache."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiler = njit(error_model="numpy", forceinline=inline, **options)  # type: ignore[call-overload]
    return compiler(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A subroutine that is called so often that passing its arrays would cost a tenth more."""
    return subroutine(function, inline=True)
