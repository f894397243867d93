"""Parses Python text within the limits on input, and takes rows of plain numbers in one step.

A syntax tree needs hundreds of bytes for each number. So runs of plain rows are lifted out first,
and a starred name stands in their place.
"""

import ast
import re
import warnings

from ... import caps
from ...errors import InputError
from ..limits import check_nesting, check_words

Rows = list[list[int | float]]

# The quantifiers are possessive, so that no input makes a pattern backtrack.
_GAP = r"(?:[ \t\n\f]++|\#[^\n]*+)*+"
_STRINGS = "|".join(
    rf"{q * 3}(?:[^{q}\\]++|\\.|{q}(?!{q * 2}))*+(?:{q * 3})?+|{q}(?:[^{q}\\\n]++|\\.)*+{q}?+"
    for q in "'\""
)
_TOKEN = re.compile(rf"{_GAP}({_STRINGS}|[\w.]++|.|\Z)", re.DOTALL)
_NUMBER = r"[-+]?+(?:\d{1,18}+(?:\.\d*+)?+|\.\d++)(?:[eE][-+]?+\d++)?+"
_ROW = re.compile(
    rf"{_GAP}\[((?:[ \t\n]*+{_NUMBER}[ \t\n]*+(?:,|(?=\])))++)[ \t\n]*+\][ \t]*+,", re.ASCII
)
_FORMATTED = ("f", "fr", "rf", "t", "tr", "rt")
_ROW_WEIGHT = 8  # a list takes the memory of this many values
_LIFTED = "_lifted_rows_"


def parse_source(text: str) -> tuple[ast.Module, dict[str, Rows]]:
    """The syntax tree of Python text, and the rows lifted out of it, by the name in their place."""
    text, rows = _lifted(text.rstrip("\x1a"))
    try:
        with warnings.catch_warnings(action="ignore"):  # of odd escapes in strings, and the like
            return ast.parse(text), rows
    except SyntaxError as error:
        raise InputError(
            f"line {error.lineno or 1}: this is not valid Python: {error.msg}"
        ) from None
    except (RecursionError, MemoryError):
        raise InputError("a statement is too long or too deeply nested to parse") from None
    except ValueError as error:
        raise InputError(f"this is not valid Python: {error}") from None


def _lifted(text: str) -> tuple[str, dict[str, Rows]]:
    """The text without its plain rows but with the same line numbers, and those rows by name."""
    pieces: list[str] = []
    lifted: dict[str, Rows] = {}
    brackets: list[str] = []
    position = copied = 0  # how far the text is read, and how far it is in `pieces`
    words = values = 0  # counts against the limits
    token = ""
    while position < len(text):
        if token in ("[", ",") and brackets[-1:] == ["["]:
            rows, end = _plain_rows(text, position, caps.MAX_COMPUTED_VALUES - values)
            if rows:
                name = f"{_LIFTED}{len(lifted)}"
                lifted[name] = rows
                values += sum(len(row) + _ROW_WEIGHT for row in rows)
                line_ends = "\n" * text.count("\n", position, end)
                pieces += [text[copied:position], f"*{name},", line_ends]
                position = copied = end
        match = _TOKEN.match(text, position)
        assert match  # the pattern takes any character, and the end
        # An f-string can hold any amount of code.
        words += len(match[1]) if token.lower() in _FORMATTED else 1
        token = match[1]
        position = match.end()
        if token in ("(", "[", "{"):
            brackets.append(token)
        elif token in (")", "]", "}") and brackets:
            brackets.pop()
        try:
            _check(token, words, len(brackets), values)
        except InputError as error:
            line = text.count("\n", 0, match.start(1)) + 1
            raise InputError(f"line {line}: {error}") from None
    return "".join([*pieces, text[copied:]]), lifted


def _check(token: str, words: int, depth: int, values: int) -> None:
    check_words(words)
    check_nesting(depth)
    if values > caps.MAX_COMPUTED_VALUES:
        raise InputError(f"the tables are past the limit of {caps.MAX_COMPUTED_VALUES:,} values")
    if _LIFTED in token:
        raise InputError(f"names that start with {_LIFTED} are reserved")


def _plain_rows(text: str, position: int, values_left: int) -> tuple[Rows, int]:
    """The rows of bare numbers from `position` on, and where they end."""
    rows: Rows = []
    while values_left >= 0 and (match := _ROW.match(text, position)):
        # NumPy makes an integer array of rows without a decimal point, so the types are kept.
        words = match[1].replace(",", " ").split()
        rows.append([int(word) if word.lstrip("+-").isdigit() else float(word) for word in words])
        values_left -= len(words) + _ROW_WEIGHT
        position = match.end()
    return rows, position
