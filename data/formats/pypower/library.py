"""The names from Python, NumPy and PYPOWER that a case file may use, and what each gives."""

import copy
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from .. import limits
from ..columns import INDEX_FUNCTIONS
from ..matlab.values import MATH_FUNCTIONS
from .values import NUMBERS, SEQUENCES, Array, Arrays, Scope, Symbol, bounded, described, key_of

# These are values. The other names are columns, which PYPOWER counts from 0.
_KINDS = ("PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL")
_SPECIAL = {"pi": math.pi, "e": math.e, "inf": math.inf, "nan": math.nan}
CONSTANTS: dict[str, float] = {
    **{f"math.{name}": number for name, number in _SPECIAL.items()},
    **{f"numpy.{name}": number for name, number in _SPECIAL.items()},
    "numpy.Inf": math.inf,
    "numpy.NaN": math.nan,
    **{
        f"pypower.{module}.{name}": number - (name not in _KINDS)
        for module, columns in INDEX_FUNCTIONS.items()
        for name, number in columns.items()
    },
}
_DTYPES = {
    **dict.fromkeys(("float", "float64", "float_", "double", "d", "f8"), "float64"),
    **dict.fromkeys(("int", "int64", "int_"), "int64"),
    **{name: name for name in ("float32", "int32", "bool")},
}
_OF_BOTH = (*MATH_FUNCTIONS, "radians", "degrees")
_OF_MATH = (*_OF_BOTH, "asin", "acos", "atan")
_OF_NUMPY = (*_OF_BOTH, "abs", "arcsin", "arccos", "arctan", "deg2rad", "rad2deg", "isinf")
_JOINERS = {"numpy.r_": np.r_, "numpy.c_": np.c_}
BUILTINS = ("abs", "bool", "dict", "float", "int", "len", "list", "print", "range")


def unsupported(what: str) -> InputError:
    return limits.unsupported(what, "PYPOWER")


def _dtype(kind: Any) -> str | None:
    name = kind.name.removeprefix("numpy.") if isinstance(kind, Symbol) else kind
    if name is not None and not (isinstance(name, str) and name in _DTYPES):
        raise InputError("the dtype must be float, int or bool")
    return _DTYPES.get(name or "")


def _number(value: Any) -> Any:
    if not isinstance(value, NUMBERS):
        raise InputError(f"expected one number, not {described(value)}")
    return value


def _of(function: Callable[[Any], Any], checked: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The function, for one argument that is checked first."""
    return lambda x: function(checked(x))


class Library:
    """The functions and methods that a case file may call.

    Each is written out here, so that no name in a file reaches real code.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self._functions: dict[str, Callable[..., Any]] = {
            "numpy.array": self._array,
            "numpy.asarray": lambda a, dtype=None: np.asarray(self._counted(a), _dtype(dtype)),
            "numpy.copy": lambda a: self._counted(a).copy(),
            "numpy.zeros": lambda shape, dtype=None: self._full(shape, 0.0, dtype),
            "numpy.ones": lambda shape, dtype=None: self._full(shape, 1.0, dtype),
            "numpy.full": self._full,
            "numpy.eye": lambda n: np.eye(self._shape((n, n))[0]),
            "numpy.arange": self._arange,
            "numpy.tile": self._tile,
            "numpy.append": lambda a, b, axis=None: np.append(
                self._counted(a), self._counted(b), axis
            ),
            "numpy.delete": lambda a, b, axis=None: np.delete(
                self._counted(a), self._counted(b), axis
            ),
            "numpy.concatenate": lambda parts, axis=0: np.concatenate(self._parts(parts), axis),
            "numpy.vstack": _of(np.vstack, self._parts),
            "numpy.hstack": _of(np.hstack, self._parts),
            "numpy.column_stack": _of(np.column_stack, self._parts),
            "numpy.float64": _of(np.float64, _number),
            "copy.copy": self._copy,
            "copy.deepcopy": self._deep_copy,
            "abs": lambda x: abs(x if isinstance(x, NUMBERS) else self._counted(x)),
            "dict": self._dict,
            "float": lambda x: float(x if isinstance(x, str) and len(x) < 100 else _number(x)),
            "int": lambda x: bounded(int(_number(x))),
            "len": len,
            "list": arrays.items,
            "print": lambda *_, **__: None,
            "range": self._range,
            **{f"numpy.{name}": _of(getattr(np, name), self._counted) for name in _OF_NUMPY},
            **{f"math.{name}": _of(getattr(math, name), _number) for name in _OF_MATH},
        }

    def names(self) -> list[str]:
        """The dotted name of each constant and function."""
        return [*CONSTANTS, *self._functions, *_JOINERS]

    def call(self, function: Symbol, arguments: list[Any], keywords: Scope) -> Any:
        """The result of a function from outside the file."""
        if function.name not in self._functions:
            raise unsupported(described(function))
        name = function.name.rpartition(".")[2]
        return _applied(name, self._functions[function.name], arguments, keywords)

    def method(self, owner: Any, name: str, arguments: list[Any], keywords: Scope) -> Any:
        """The result of a method of an array, a dictionary or a list."""
        methods: dict[str, Callable[..., Any]] = {"copy": lambda: self._copy(owner)}
        if isinstance(owner, np.ndarray):
            methods["astype"] = lambda dtype: self._counted(owner).astype(_dtype(dtype))
            methods["flatten"] = lambda: self._counted(owner).flatten()
            methods["reshape"] = lambda *shape: self._counted(owner).reshape(
                self._counted(shape).ravel()
            )
        elif isinstance(owner, dict):
            methods["update"] = lambda *other, **more: owner.update(self._dict(*other, **more))
        elif isinstance(owner, list):
            methods["append"] = owner.append
            methods["extend"] = lambda more: owner.extend(self.arrays.items(more))
        if name not in methods:
            raise unsupported(f"the method {name[:60]!r} of {described(owner)}")
        return _applied(name, methods[name], arguments, keywords)

    def joined(self, function: Symbol, index: Any) -> Array:
        """The result of NumPy's r_[...] or c_[...]."""
        if function.name not in _JOINERS:
            raise unsupported(described(function))
        parts = [
            self._arange(part.start or 0, part.stop, 1 if part.step is None else part.step)
            if isinstance(part, slice)
            else part
            for part in (index if isinstance(index, tuple) else (index,))
        ]
        return _JOINERS[function.name][tuple(self._parts(parts))]

    def _counted(self, value: Any) -> Array:
        """The value as an array, once a result of its size is counted against the limit."""
        array = self.arrays.array(value)
        self.arrays.reserve(*array.shape)
        return array

    def _parts(self, parts: Any) -> list[Array]:
        items = self.arrays.items(parts)
        self.arrays.reserve(len(items), 100)  # each becomes an array of its own
        return [self._counted(part) for part in items]

    def _shape(self, shape: Any) -> list[int]:
        given = self.arrays.items(shape) if isinstance(shape, SEQUENCES) else [shape]
        lengths = [_number(length) for length in given]
        if len(lengths) > 2:
            raise InputError("a table has at most two dimensions")
        self.arrays.reserve(*lengths)
        return lengths

    def _array(self, object: Any, dtype: Any = None, ndmin: int = 0) -> Any:
        if isinstance(object, list) and object and isinstance(object[0], str):
            return self.arrays.items(object)  # names
        return np.array(self._counted(object), _dtype(dtype), ndmin=ndmin)

    def _full(self, shape: Any, fill_value: Any, dtype: Any = None) -> Array:
        return np.full(self._shape(shape), self._counted(fill_value), _dtype(dtype))

    def _arange(self, *bounds: Any, dtype: Any = None) -> Array:
        from_start = (0, *bounds) if len(bounds) == 1 else bounds
        start, stop, step = [*map(_number, from_start), 1][:3]
        self.arrays.reserve(math.ceil((float(stop) - float(start)) / float(step)))
        return np.arange(*bounds, dtype=_dtype(dtype))

    def _range(self, *bounds: Any) -> tuple[int, ...]:
        numbers = range(*bounds)
        self.arrays.reserve_items(len(numbers))
        return tuple(numbers)

    def _tile(self, a: Any, reps: Any) -> Array:
        table = self._counted(a)
        counts = self._shape(reps)
        self.arrays.reserve(*table.shape, *counts)
        return np.tile(table, counts)

    def _dict(self, other: Any = None, /, **more: Any) -> dict[str | int, Any]:
        if not isinstance(other, dict | None):
            raise InputError(f"expected a dictionary, not {described(other)}")
        self.arrays.reserve_items(4 * len(other or ()))
        return {key_of(key): value for key, value in ((other or {}) | more).items()}

    def _copy(self, value: Any) -> Any:
        if isinstance(value, dict):
            return self._dict(value)
        if isinstance(value, np.ndarray):
            return self._counted(value).copy()
        return self.arrays.items(value) if isinstance(value, list) else value

    def _deep_copy(self, value: Any) -> Any:
        seen = set()
        waiting = [value]
        while waiting:
            item = waiting.pop()
            if isinstance(item, np.ndarray):
                self.arrays.reserve(*item.shape)
            elif isinstance(item, (*SEQUENCES, dict)) and id(item) not in seen:
                seen.add(id(item))
                self.arrays.reserve(len(item), 20)
                waiting += item.values() if isinstance(item, dict) else item
            elif not isinstance(item, (*SEQUENCES, dict, *NUMBERS, str)) and item is not None:
                raise InputError(f"{described(item)} cannot be copied")
        return copy.deepcopy(value)


def _applied(name: str, function: Callable[..., Any], arguments: list[Any], keywords: Scope) -> Any:
    """Calls the function, or refuses arguments that it does not take."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"{name!r} is not supported with these arguments") from None
    return function(*arguments, **keywords)
