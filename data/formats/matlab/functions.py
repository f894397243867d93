"""The functions of MATLAB that a case file may call."""

import sys
from collections.abc import Callable

import numpy as np

from ...errors import InputError
from .values import Calculator, Matrix, Value, floats, matrix, scalar, whole

_ELEMENTWISE: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "isinf": np.isinf,
    "isnan": np.isnan,
}
_FILLS = {"zeros": 0.0, "ones": 1.0, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_MEASURES: dict[str, Callable[[Matrix], Matrix]] = {
    "size": lambda table: np.array([table.shape], float),
    "numel": lambda table: scalar(float(table.size)),
    "length": lambda table: scalar(float(max(table.shape) if table.size else 0)),
}
_BUILDERS = ("eye", "repmat", "kron", "reshape", "horzcat", "vertcat", "transpose", "diag")
FUNCTIONS = frozenset({*_ELEMENTWISE, *_FILLS, *_MEASURES, *_BUILDERS, "char", "find", "sum"})


def call(name: str, arguments: list[Value], calculator: Calculator) -> Value:
    """The value of one of the FUNCTIONS for these arguments."""
    tables = [matrix(argument) for argument in arguments]
    first, *others = tables
    if name in _MEASURES and not others:
        return _MEASURES[name](first)
    if name == "size" and len(others) == 1 and whole(others[0]) in (1, 2):
        return scalar(float(first.shape[whole(others[0]) - 1]))
    calculator.reserve(sum(table.size for table in tables))
    result: Value | None = _built(name, tables, calculator)
    if result is None and not others:
        result = _of_one(name, first)
    if result is None:
        raise InputError(f"{name!r} is not supported with these arguments")
    return result


def _built(name: str, tables: list[Matrix], calculator: Calculator) -> Matrix | None:
    """The value of a function that builds or reshapes a table, or None if the call is not one."""
    first, *others = tables
    if name in (*_FILLS, "eye") and (shape := _shape(tables)):
        calculator.reserve(*shape)
        return np.eye(*shape) if name == "eye" else np.full(shape, _FILLS[name])
    if name == "repmat" and (shape := _shape(others)):
        calculator.reserve(max(len(first), 1) * shape[0], max(first.shape[1], 1) * shape[1])
        return np.tile(first, shape)
    if name == "reshape" and (shape := _shape(others)) and shape[0] * shape[1] == first.size > 0:
        return first.reshape(shape, order="F")
    if name == "kron" and len(others) == 1:
        calculator.reserve(len(first) * len(others[0]), first.shape[1] * others[0].shape[1])
        return np.kron(floats(first), floats(others[0]))
    if name == "diag" and not others and 1 in first.shape:
        calculator.reserve(first.size, first.size)
        return np.diag(first.ravel())
    if name == "horzcat":
        return matrix(calculator.beside(list(tables)))
    if name == "vertcat":
        if len({table.shape[1] for table in tables if table.size}) > 1:
            raise InputError("tables above each other need the same number of columns")
        return matrix(calculator.beside([table.T for table in tables])).T
    return None


def _shape(sizes: list[Matrix]) -> tuple[int, int] | None:
    """The shape that the arguments (n), (rows, columns) or ([rows columns]) state."""
    if len(sizes) == 1 and sizes[0].shape == (1, 2):
        sizes = [sizes[0][:, :1], sizes[0][:, 1:]]
    if len(sizes) not in (1, 2):
        return None
    return max(whole(sizes[0]), 0), max(whole(sizes[-1]), 0)


def _of_one(name: str, table: Matrix) -> Value | None:
    """The value of a function of one argument, or None if the call is not one."""
    numbers = floats(table)
    if name in _ELEMENTWISE:
        return _real(name, numbers)
    if name == "transpose":
        return table.T
    if name == "sum":
        is_vector = len(table) == 1 or table.shape == (0, 0)
        return numbers.sum(axis=None if is_vector else 0, keepdims=True)
    if name == "find":
        positions = np.flatnonzero(numbers.T)[:, None] + 1.0
        return positions.T if len(numbers) == 1 else positions
    if name == "char" and 0 <= whole(numbers) <= sys.maxunicode:
        return chr(whole(numbers))
    return None


def _real(name: str, numbers: Matrix) -> Matrix:
    result = _ELEMENTWISE[name](numbers)
    undefined = np.isnan(result) & ~np.isnan(numbers)
    if undefined.any():
        raise InputError(f"{name}({numbers[undefined][0]:g}) is not a real number")
    return result
