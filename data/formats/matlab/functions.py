"""The functions of MATLAB that a case file may call."""

import sys
from math import prod

import numpy as np

from ...errors import InputError
from .values import MATH_FUNCTIONS, Calculator, Matrix, Value, floats, matrix, scalar, whole

# NumPy has these under the same names.
_ELEMENTWISE = ("abs", "isinf", "isnan", "asin", "acos", "atan", *MATH_FUNCTIONS)
_NOT_FINITE = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FILLS = {"zeros": 0.0, "ones": 1.0, **_NOT_FINITE}
_MEASURES = ("size", "numel", "length")
_BUILDERS = ("eye", "repmat", "kron", "reshape", "horzcat", "vertcat", "transpose", "diag")
FUNCTIONS = frozenset({*_ELEMENTWISE, *_FILLS, *_MEASURES, *_BUILDERS, "char", "find", "sum"})
CONSTANTS = {"pi": np.pi, "true": True, "false": False, **_NOT_FINITE}


def call(name: str, arguments: list[Value], calculator: Calculator) -> Value:
    """The value of one of the FUNCTIONS for these arguments."""
    tables = [matrix(argument) for argument in arguments]
    if name not in _MEASURES:
        calculator.reserve(sum(table.size for table in tables))
    match name, tables:
        case "size", [table]:
            return np.array([table.shape], float)
        case "size", [table, axis] if whole(axis) in (1, 2):
            return scalar(float(table.shape[whole(axis) - 1]))
        case "numel", [table]:
            return scalar(float(table.size))
        case "length", [table]:
            return scalar(float(max(table.shape) if table.size else 0))
        case _, [table] if name in _ELEMENTWISE:
            return _real(name, floats(table))
        case _, sizes if name in (*_FILLS, "eye") and (shape := _shape(sizes)):
            calculator.reserve(*shape)
            return np.eye(*shape) if name == "eye" else np.full(shape, _FILLS[name])
        case "repmat", [table, *sizes] if shape := _shape(sizes):
            calculator.reserve(*table.shape, *shape)
            return np.tile(table, shape)
        case "reshape", [table, *sizes] if shape := _shape(sizes):
            if prod(shape) == table.size > 0:
                return table.reshape(shape, order="F")
        case "kron", [table, other]:
            calculator.reserve(*table.shape, *other.shape)
            return np.kron(floats(table), floats(other))
        case "diag", [table] if 1 in table.shape:
            calculator.reserve(table.size, table.size)
            return np.diag(table.ravel())
        case "horzcat", _:
            return calculator.beside(arguments)
        case "vertcat", _:
            if len({table.shape[1] for table in tables if table.size}) > 1:
                raise InputError("tables above each other need the same number of columns")
            return matrix(calculator.beside([table.T for table in tables])).T
        case "transpose", [table]:
            return table.T
        case "sum", [table]:
            is_vector = len(table) == 1 or table.shape == (0, 0)
            return floats(table).sum(axis=None if is_vector else 0, keepdims=True)
        case "find", [table]:
            positions = np.flatnonzero(table.T)[:, None] + 1.0
            return positions.T if len(table) == 1 else positions
        case "char", [code] if 0 <= whole(code) <= sys.maxunicode:
            return chr(whole(code))
    raise InputError(f"{name!r} is not supported with these arguments")


def _shape(sizes: list[Matrix]) -> tuple[int, int] | None:
    """The shape that the arguments (n), (rows, columns) or ([rows columns]) state."""
    if len(sizes) == 1 and sizes[0].shape == (1, 2):
        sizes = [sizes[0][:, :1], sizes[0][:, 1:]]
    if len(sizes) not in (1, 2):
        return None
    return max(whole(sizes[0]), 0), max(whole(sizes[-1]), 0)


def _real(name: str, numbers: Matrix) -> Matrix:
    result = getattr(np, name)(numbers)
    undefined = np.isnan(result) & ~np.isnan(numbers)
    if undefined.any():
        raise InputError(f"{name}({numbers[undefined][0]:g}) is not a real number")
    return result
