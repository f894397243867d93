"""Works out the value of a MATLAB expression while reading it."""

from statistics import mode

import numpy as np

from ...errors import InputError
from .. import limits
from .functions import CONSTANTS, FUNCTIONS, call
from .scanner import Scanner, unquoted
from .values import Calculator, Matrix, Subscript, Value, matrix, scalar

_LOOSEST_FIRST = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./")
_BINDING = {sign: level for level, signs in enumerate(_LOOSEST_FIRST) for sign in signs.split()}
_PREFIXES = ("+", "-", "~")


def unsupported(word: str) -> InputError:
    """The refusal of a name that the grammar lacks."""
    return limits.unsupported(repr(word[:60]), "MATPOWER")


class Expressions:
    """Reads expressions from a scanner, and gives their values.

    `in_row` is true directly inside [] or {}, where a blank can separate two cells.
    """

    def __init__(self, scanner: Scanner, variables: dict[str, Value]) -> None:
        self.scanner = scanner
        self.variables = variables
        self.calculator = Calculator()
        self.target = "the table"  # what is being assigned, for messages
        self.used: set[str] = set()  # the variables that some expression has read
        self._ends: list[int] = []  # what `end` means in each open subscript

    def value(self, in_row: bool = False, level: int = 0) -> Value:
        """Reads an expression, up to the first operator that binds less tightly than `level`."""
        with self.scanner.nested():
            left = self._signed(in_row)
            while _BINDING.get(self.scanner.next.text, -1) >= level and not self._new_cell(in_row):
                sign = self.scanner.take().text
                right = self.value(in_row, _BINDING[sign] + 1)
                if sign == ":":
                    bounds = [left, right]
                    if self.scanner.accept(":"):
                        bounds.append(self.value(in_row, _BINDING[":"] + 1))
                    left = self.calculator.span(bounds)
                else:
                    left = self.calculator.binary(sign, left, right)
            return left

    def subscripts(self, table: Matrix) -> list[Subscript]:
        """Reads subscripts, from after the opening parenthesis to the closing one."""
        subscripts: list[Subscript] = []
        while not subscripts or self.scanner.accept(","):
            # A row vector with one subscript counts along its columns.
            is_column = bool(subscripts) or (len(table) == 1 and self._is_last_subscript())
            self._ends.append(table.shape[1 if is_column else 0])
            subscripts.append(None if self.scanner.accept(":") else matrix(self.value()))
            self._ends.pop()
        self.scanner.expect(")")
        return subscripts

    def _is_last_subscript(self) -> bool:
        depth = 0
        for token in self.scanner.ahead():
            if depth == 0 and token.text in (",", ")"):
                return token.text == ")"
            depth += token.nesting
        return True

    def _new_cell(self, in_row: bool) -> bool:
        token = self.scanner.next
        starts_number = token.text in ("+", "-") and not self.scanner.blank_follows()
        return in_row and token.spaced and starts_number

    def _signed(self, in_row: bool, exponent: bool = False) -> Value:
        """Reads an operand with its signs, powers and transposes.

        A sign binds less tightly than a power, except in the exponent: -2^-2 is -(2^(-2)).
        """
        if self.scanner.next.text in _PREFIXES:
            sign = self.scanner.take().text
            with self.scanner.nested():
                return self.calculator.unary(sign, self._signed(in_row, exponent))
        value = self._operand(in_row)
        while not exponent:
            token = self.scanner.next
            if self.scanner.accept("^", ".^"):
                value = self.calculator.binary(token.text, value, self._signed(in_row, True))
            elif not token.spaced and self.scanner.accept("'", ".'"):
                value = matrix(value).T
            else:
                break
        return value

    def _operand(self, in_row: bool) -> Value:
        token = self.scanner.take()
        if token.kind == "number":
            return scalar(float(token.text.lower().replace("d", "e")))
        if token.kind == "string":
            return unquoted(token.text)
        if token.kind == "name":
            return self._named(token.text, in_row)
        if token.text == "[":
            table = self.scanner.plain_table()
            return self._table() if table is None else table
        if token.text == "{":
            return tuple(cell for _, row in self._rows("}") for cell in row)
        if token.text == "(":
            value = self.value()
            self.scanner.expect(")")
            return value
        if token.text in ("'", '"'):
            raise InputError(f"a string in {self.target} has no closing quote")
        raise InputError(f"expected a value in {self.target}, but found {token}")

    def _named(self, name: str, in_row: bool) -> Value:
        opens = self.scanner.next.text == "(" and not (in_row and self.scanner.next.spaced)
        if name in self.variables:
            self.used.add(name)
            if not opens:
                return self.variables[name]
            self.scanner.take()
            table = matrix(self.variables[name])
            return self.calculator.select(table, self.subscripts(table))
        if name == "end" and self._ends:
            return scalar(float(self._ends[-1]))
        if name in FUNCTIONS and opens:
            self.scanner.take()
            arguments = [self.value()]
            while self.scanner.accept(","):
                arguments.append(self.value())
            self.scanner.expect(")")
            return call(name, arguments, self.calculator)
        if name in CONSTANTS:
            return scalar(CONSTANTS[name])
        if in_row and self.scanner.next.text == "=":
            raise InputError(f"{self.target} is not closed before {name[:60]} begins")
        raise unsupported(name)

    def _rows(self, closer: str) -> list[tuple[int, list]]:
        """The position and the cells of each row. Plain rows hold floats, not matrices."""
        opened = self.scanner.blamed
        rows = []
        while not self.scanner.accept(closer):
            start = self.scanner.next.start
            if self.scanner.next.kind == "end":
                self.scanner.blamed = opened
                raise InputError(f"{self.target} is never closed by {closer!r}")
            if not self.scanner.accept(";", "\n"):
                rows.append((start, self.scanner.plain_row() or self._cells(closer)))
        return rows

    def _cells(self, closer: str) -> list[Value]:
        cells = []
        while self.scanner.next.text not in (";", "\n", "", closer):
            cells.append(self.value(in_row=True))
            token = self.scanner.next
            if not (token.spaced or token.text in (";", "\n", "", closer, ",")):
                raise InputError(f"unexpected {self.scanner.take()} in {self.target}")
            self.scanner.accept(",")
        return cells

    def _table(self) -> Value:
        rows = [(start, self._joined(cells)) for start, cells in self._rows("]")]
        if len(rows) == 1:
            return rows[0][1]
        if rows and all(isinstance(row, str) for _, row in rows):
            return tuple(row for _, row in rows)
        blocks = [(start, matrix(row)) for start, row in rows if matrix(row).size]
        if not blocks:
            return np.empty((0, 0))
        self._check_widths(blocks)
        self.calculator.reserve(sum(block.size for _, block in blocks))
        return np.vstack([block for _, block in blocks])

    def _joined(self, cells: list) -> Matrix | str:
        if cells and isinstance(cells[0], float):
            return np.array([cells])
        return self.calculator.beside(cells)

    def _check_widths(self, blocks: list[tuple[int, Matrix]]) -> None:
        # The odd one out may well be the first row.
        usual = mode(block.shape[1] for _, block in blocks)
        for number, (start, block) in enumerate(blocks, 1):
            if block.shape[1] != usual:
                self.scanner.blamed = start
                raise InputError(
                    f"row {number} of {self.target} has {block.shape[1]} values, "
                    f"where other rows have {usual}"
                )
