"""MATLAB's arithmetic and indexing, on real matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import caps
from ...errors import InputError
from ...network import Ints
from ..limits import Budget

Matrix = NDArray[Any]  # always two-dimensional; floats, or booleans from a comparison
Value = Matrix | str | tuple[Any, ...]  # a tuple is a cell array, row by row
Subscript = Matrix | None  # None is the colon

# MATLAB, NumPy and Python's `math` all have these.
MATH_FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")
_OPERATORS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def scalar(number: float) -> Matrix:
    return np.array(number, ndmin=2)


def matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise InputError("expected numbers, but found text or a cell array")
    return value


def floats(value: Value) -> Matrix:
    return matrix(value).astype(float, copy=False)


def whole(value: Value) -> int:
    numbers = floats(value)
    if numbers.size != 1 or not numbers.item().is_integer():
        raise InputError("expected one whole number")
    return int(numbers.item())


def _size(shape: tuple[int, ...]) -> str:
    return "-by-".join(map(str, shape))


class Calculator(Budget):
    """Does the arithmetic, and counts what it builds."""

    def binary(self, sign: str, left: Value, right: Value) -> Matrix:
        """The value of `left sign right`."""
        a = floats(left)
        b = floats(right)
        if sign == "*" and a.size != 1 and b.size != 1:
            return self._product(a, b)
        if (sign == "/" and b.size != 1) or (sign == "^" and not a.size == b.size == 1):
            raise InputError(f"a matrix {sign!r} is not supported; '.{sign}' works cell by cell")
        try:
            shape = np.broadcast(a, b).shape
        except ValueError:
            raise InputError(
                f"{sign!r} cannot combine a {_size(a.shape)} and a {_size(b.shape)} table"
            ) from None
        self.reserve(*shape)
        return _OPERATORS[sign.removeprefix(".")](a, b)

    def _product(self, a: Matrix, b: Matrix) -> Matrix:
        if a.shape[1] != len(b):
            raise InputError(
                f"'*' cannot multiply a {_size(a.shape)} by a {_size(b.shape)} table; "
                "'.*' works cell by cell"
            )
        self.reserve(len(a) * max(len(b), 1), b.shape[1])  # the work, which exceeds the result
        return a @ b

    def unary(self, sign: str, operand: Value) -> Matrix:
        numbers = floats(operand)
        self.reserve(numbers.size)
        if sign == "~":
            return numbers == 0
        return -numbers if sign == "-" else numbers

    def span(self, bounds: list[Value]) -> Matrix:
        """The row `first:last` or `first:step:last`, of whole numbers."""
        first, *steps, last = map(whole, bounds)
        step = steps[0] if steps else 1
        count = max((last - first) // step + 1, 0) if step else 0
        self.reserve(count)
        return float(first) + float(step) * np.arange(count, dtype=float).reshape(1, count)

    def beside(self, cells: list[Value]) -> Matrix | str:
        """The cells side by side, as one row of a table."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        if len(texts) == len(cells):
            self.reserve(sum(map(len, texts)))
            return "".join(texts)
        blocks = [block for block in map(matrix, cells) if block.size]
        if len({len(block) for block in blocks}) > 1:
            raise InputError("tables side by side need the same number of rows")
        self.reserve(sum(block.size for block in blocks))
        return np.hstack(blocks) if blocks else np.empty((0, 0))

    def select(self, table: Matrix, subscripts: list[Subscript]) -> Matrix:
        """The part of the table that the subscripts name."""
        rows, columns = self._positions(table, subscripts)
        _check_inside(table, rows, columns)
        self.reserve(len(rows), len(columns))
        part = table[np.ix_(rows, columns)]
        if len(subscripts) == 2:
            return part
        if subscripts[0] is None:
            return part.reshape(-1, 1)
        # One subscript keeps a vector's direction, and otherwise gives its own shape.
        by_vector = table.size > 1 and 1 in subscripts[0].shape
        if by_vector or subscripts[0].dtype == bool:
            return part
        return part.reshape(subscripts[0].shape[::-1]).T

    def store(self, table: Matrix, subscripts: list[Subscript], value: Matrix) -> Matrix:
        """Writes into the table, which grows with zeros where it is too small."""
        rows, columns = self._positions(table, subscripts)
        place = len(rows), len(columns)
        self.reserve(*place)
        if value.size != 1:
            if [n for n in value.shape if n != 1] != [n for n in place if n != 1]:
                raise InputError(f"{_size(value.shape)} values do not fit {_size(place)} cells")
            value = value.reshape(place)
        reach = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
        shape = max(reach[0], table.shape[0]), max(reach[1], table.shape[1])
        if shape != table.shape or table.dtype != np.result_type(table, value):
            self.reserve(*shape)
            grown = np.zeros(shape, np.result_type(table, value))
            grown[: table.shape[0], : table.shape[1]] = table
            table = grown
        table[np.ix_(rows, columns)] = value
        return table

    def delete(self, table: Matrix, subscripts: list[Subscript]) -> Matrix:
        """The table without the rows or columns that the subscripts name."""
        if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
            raise InputError("only whole rows or columns can be deleted")
        positions = self._positions(table, subscripts)
        _check_inside(table, *positions)
        self.reserve(table.size)
        axis = 0 if subscripts[1] is None else 1
        return np.delete(table, positions[axis], axis)

    def _positions(self, table: Matrix, subscripts: list[Subscript]) -> tuple[Ints, Ints]:
        if len(subscripts) == 1 and 1 in table.shape:
            first = scalar(1.0)
            subscripts = [first, *subscripts] if len(table) == 1 else [*subscripts, first]
        if len(subscripts) != 2:
            raise InputError("a table takes two subscripts: the row and the column")
        return self._indices(subscripts[0], len(table)), self._indices(subscripts[1], len(table.T))

    def _indices(self, subscript: Subscript, length: int) -> Ints:
        self.reserve(length if subscript is None else subscript.size)
        if subscript is None:
            return np.arange(length)
        flat = subscript.ravel(order="F")
        if flat.dtype == bool:
            return np.flatnonzero(flat)
        valid = (flat >= 1) & (flat <= caps.MAX_COMPUTED_VALUES) & (flat == np.floor(flat))
        if not valid.all():
            raise InputError(f"{flat[~valid][0]:g} is not a valid row or column number")
        return flat.astype(np.int64) - 1


def _check_inside(table: Matrix, rows: Ints, columns: Ints) -> None:
    for word, indices, length in zip(("row", "column"), (rows, columns), table.shape, strict=True):
        if indices.max(initial=-1) >= length:
            raise InputError(
                f"there is no {word} {indices.max() + 1} in a {_size(table.shape)} table"
            )
