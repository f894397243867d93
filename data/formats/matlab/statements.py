"""The statements of a case file. Nothing is run: what this grammar lacks is refused by line.

file       = [ "function" [ outputs "=" ] name [ "(" ")" ] ] block [ "end" ]
statement  = name [ "(" subscripts ")" ] "=" expression
           | "[" names "]" "=" ( "idx_bus" | "idx_gen" | "idx_brch" | "idx_cost" )
           | "if" expression block { "elseif" expression block } [ "else" block ] "end"
           | name "=" ( "toggle_dcline" | "toggle_iflims" | ... ) "(" name "," "'on'" ")"
           | "define_constants" | "return"
           | "clear" { word } | ( "clc" | "close" | "format" | "warning" | ... ) { word }
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..columns import INDEX_FUNCTIONS
from ..extensions import TOGGLES
from ..limits import check_nesting
from .expressions import Expressions, unsupported
from .scanner import Scanner
from .values import Value, matrix, scalar

SEPARATORS = (";", ",", "\n")
_BLOCK_OPENERS = ("if", "for", "parfor", "while", "switch", "try")
_END_WORDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_BLOCK_CLOSERS = (*_END_WORDS, "else", "elseif", "")
# Commands that change the screen or the session, and no variable.
_HARMLESS = ("clc", "close", "diary", "echo", "format", "more", "tic", "toc", "warning")
_TOGGLES = tuple(f"toggle_{word}" for word in TOGGLES)
_EVERY_VARIABLE = ("", "all", "variables")


@dataclass(frozen=True)
class Script:
    """What a file defines. A struct's fields are variables with dotted names, as `mpc.bus`."""

    function: str  # empty where there is no function line
    outputs: tuple[str, ...]
    variables: dict[str, Value]


def read_script(text: str) -> Script:
    return Statements(text).read()


class Statements:
    """Reads the statements of one file, and keeps the variables that they set."""

    index_functions = INDEX_FUNCTIONS  # a dialect may know more

    def __init__(self, text: str) -> None:
        self.scanner = Scanner(text)
        self.variables: dict[str, Value] = {}
        self.expressions = Expressions(self.scanner, self.variables)
        self.calculator = self.expressions.calculator
        self.structs: set[str] = set()
        self.returned = False

    def read(self) -> Script:
        """What the whole file defines, or an InputError that starts with the line."""
        try:
            with np.errstate(all="ignore"):  # 1/0 is Inf, as in MATLAB
                return self._script()
        except InputError as error:
            raise InputError(f"line {self.scanner.blamed_line()}: {error}") from None

    def _script(self) -> Script:
        self._skip_separators()
        function, outputs = self._header() if self.scanner.accept("function") else ("", [])
        self._block()
        if function and self.scanner.accept("end", "endfunction"):
            self._skip_separators()
        if not self.returned and self.scanner.next.kind != "end":
            raise InputError(f"unexpected {self.scanner.take()} after the end of the case")
        return Script(function, tuple(outputs), self.variables)

    def _skip_separators(self) -> None:
        while self.scanner.accept(*SEPARATORS):
            pass

    def _header(self) -> tuple[str, list[str]]:
        outputs = self._names("]") if self.scanner.accept("[") else [self.scanner.name()]
        if len(outputs) == 1 and self.scanner.next.text != "=":
            function = outputs.pop()
        else:
            self.scanner.expect("=")
            function = self.scanner.name()
        if self.scanner.accept("("):
            self._names(")")
        return function, outputs

    def _names(self, closer: str) -> list[str]:
        names = []
        while not self.scanner.accept(closer):
            names.append("~" if self.scanner.accept("~") else self.scanner.name())
            self.scanner.accept(",")
        return names

    def _block(self) -> None:
        self._skip_separators()
        while not self.returned and self.scanner.next.text not in _BLOCK_CLOSERS:
            self._statement()
            if not self.returned and self.scanner.next.text not in (*SEPARATORS, *_BLOCK_CLOSERS):
                raise InputError(f"expected the end of the statement, not {self.scanner.take()}")
            self._skip_separators()

    def _statement(self) -> None:
        token = self.scanner.take()
        if token.text == "[":
            self._column_names()
        elif token.kind != "name":
            raise InputError(f"expected a statement of a MATPOWER case, but found {token}")
        elif token.text == "if":
            with self.scanner.nested():
                self._conditional()
        elif token.text == "return":
            self.returned = True
        elif token.text == "define_constants":
            for columns in self.index_functions.values():
                self._define(columns, columns.values())
        elif self.scanner.accept("="):
            self._assign_whole(token.text)
        elif token.text in self.variables and self.scanner.accept("("):
            self._assign_part(token.text)
        else:
            self._command(token.text)

    def _command(self, name: str) -> None:
        if name in ("clear", "clearvars"):
            self._clear(self._words())
        elif name in _HARMLESS:
            self._words()
        else:
            raise unsupported(name)

    def _words(self) -> list[str]:
        """Takes the rest of a statement without working it out."""
        words = []
        brackets = 0
        while self.scanner.next.text not in (("\n", "") if brackets else (*SEPARATORS, "")):
            token = self.scanner.take()
            brackets += token.nesting
            if brackets < 0 or token.text == "=":
                raise InputError(f"expected the end of the statement, not {token}")
            words.append(token.text)
        if brackets:
            raise InputError("a bracket is not closed")
        return words

    def _clear(self, words: list[str]) -> None:
        if not all(word.isidentifier() for word in words):
            raise InputError("'clear' is supported with plain names only")
        everything = " ".join(words) in _EVERY_VARIABLE
        names = set(words)
        self.calculator.reserve(len(self.variables) + len(self.structs), 100)  # for the search
        for name in [*self.variables, *self.structs]:
            if everything or name.partition(".")[0] in names:
                self._before_change(name)
                self.variables.pop(name, None)
                self.structs.discard(name)

    def _before_change(self, name: str) -> None:
        """Is called before a variable changes, so that a dialect can refuse."""

    def _assign_whole(self, name: str) -> None:
        if name in self.structs and self.scanner.next.text in _TOGGLES:
            self._toggle(name)
            return
        self.expressions.target = name
        self._assign(name, self.expressions.value())

    def _toggle(self, case: str) -> None:
        """Passes over a call that switches an extension on: its data counts without it too."""
        function, *rest = self._words()
        if "".join(rest).replace('"', "'").lower() != f"({case},'on')".lower():
            raise InputError(
                f"only {case} = {function}({case}, 'on') is supported; "
                "to do without the data, delete this line and use `leave_out`"
            )

    def _column_names(self) -> None:
        """Reads a statement such as `[PQ, PV, REF] = idx_bus`."""
        names = self._names("]")
        self.scanner.expect("=")
        function = self.scanner.name()
        if function not in self.index_functions:
            raise unsupported(function)
        if self.scanner.accept("("):
            self.scanner.expect(")")
        numbers = self.index_functions[function].values()
        if len(names) > len(numbers):
            raise InputError(f"{function} gives {len(numbers)} values, not {len(names)}")
        self._define(names, numbers)

    def _define(self, names: Iterable[str], numbers: Iterable[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self._assign(name, scalar(float(number)))

    def _assign(self, name: str, value: Value) -> None:
        self._before_change(name)
        if name in self.structs:
            raise InputError(f"this would replace all the fields of {name}")
        check_nesting(name.count("."))
        self.structs.update(name.rsplit(".", cut)[0] for cut in range(1, name.count(".") + 1))
        if isinstance(value, np.ndarray):
            # Later statements write into a variable, so no two may share their cells.
            self.calculator.reserve(value.size)
            value = value.copy()
        self.variables[name] = value

    def _assign_part(self, name: str) -> None:
        self._before_change(name)
        self.expressions.target = name
        table = matrix(self.variables[name])
        subscripts = self.expressions.subscripts(table)
        self.scanner.expect("=")
        literal = self.scanner.next.text == "["
        value = matrix(self.expressions.value())
        if literal and value.shape == (0, 0):
            self.variables[name] = self.calculator.delete(table, subscripts)
        else:
            self.variables[name] = self.calculator.store(table, subscripts, value)

    def _conditional(self) -> None:
        opened = self.scanner.blamed
        word = "if"
        done = False
        while word in ("if", "elseif", "else"):
            if not done and (word == "else" or self._condition()):
                self._block()
                done = True
            else:
                self._skip_block()
            if self.returned:
                return
            word = self.scanner.take().text
        if word not in ("end", "endif"):
            self.scanner.blamed = opened
            raise InputError("this 'if' has no 'end'")

    def _condition(self) -> bool:
        self.expressions.target = "the condition"
        value = matrix(self.expressions.value())
        self.calculator.reserve(value.size)
        if np.isnan(value).any():
            raise InputError("the condition is NaN")
        return bool(value.size and value.all())

    def _skip_block(self) -> None:
        """Passes over a block that is switched off, whatever it holds."""
        blocks = 0
        brackets = 0
        while self.scanner.next.kind != "end":
            if brackets == 0:  # inside brackets, `end` is a subscript
                word = self.scanner.next.text
                if blocks == 0 and word in _BLOCK_CLOSERS:
                    return
                blocks += (word in _BLOCK_OPENERS) - (word in _END_WORDS)
            brackets += self.scanner.take().nesting
