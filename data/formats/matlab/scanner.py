"""Cuts MATLAB text into tokens, and takes plain tables and rows in one step."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...network import Floats
from ..limits import check_nesting, check_words

# The quantifiers are possessive, so that no input makes a pattern backtrack.
_STRING = r"'(?:[^'\n]++|'')*+'"
_TOKEN = re.compile(
    rf"""(?:[^\S\n]++|\.\.\.[^\n]*+\n?(?:[^\S\n]*+[%#][^\n]*+\n)*+|[%#][^\n]*+)*+
    (?: (?P<number>(?:\d++(?:\.(?![*/^']|\.\.)\d*+)?+|\.\d++)(?:[eEdD][-+]?\d++)?+)
      | (?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
      | (?P<string>(?<![\w)\]}}'".]){_STRING}|"(?:[^"\n]++|"")*+")
      | (?P<sign>\.[*/^']|[=~!<>]=|&&|\|\||\n(?:\s++|[%#][^\n]*+)*+|.)
      | (?P<end>\Z))""",
    re.VERBOSE | re.ASCII,
)
_PLAIN_TABLE = re.compile(r"(?:[-+0-9.eEInf \t\n,;]++|%[^\n]*+)*+\]")
_ROW_END = r"(?:[;\n]|%[^\n]*+)(?:[ \t\n;]++|%[^\n]*+)*+"
_PLAIN_ROW = re.compile(rf"(?:({_STRING})[ \t]*+|([-+0-9.eEInf \t,]++)){_ROW_END}")
_EMPTY_CELL = re.compile(r"(?:^|[,;\n])[ \t]*+,")
_COMMENT = re.compile(r"%[^\n]*+")
_BLOCK_MARK = re.compile(r"[ \t]*+[%#]([{}])[ \t]*+")


class Token(NamedTuple):
    """One word or sign of MATLAB text."""

    kind: str  # number, name (with its fields, as in mpc.bus), string, sign or end
    text: str
    start: int
    spaced: bool  # blanks come before it, which inside brackets can start a new cell

    @property
    def nesting(self) -> int:
        """1 for a bracket that opens, −1 for one that closes, and 0 for anything else."""
        return (self.text in ("(", "[", "{")) - (self.text in (")", "]", "}"))

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end of the file"
        return "the end of the line" if self.text == "\n" else repr(self.text[:60])


class Scanner:
    """A cursor that looks one token ahead."""

    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text)
        self.blamed = 0  # the position that an error is reported at
        self._count = 0
        self._depth = 0
        self._scan(0)

    def _scan(self, position: int) -> None:
        self._count += 1
        check_words(self._count)
        match = _TOKEN.match(self.text, position)
        assert match and match.lastgroup  # the pattern takes any character, and the end
        kind = match.lastgroup
        start, self._after = match.span(kind)
        text = "\n" if self.text.startswith("\n", start) else match[kind]
        self.next = Token(kind, text, start, start > position)

    def blamed_line(self) -> int:
        return self.text.count("\n", 0, self.blamed) + 1

    def take(self) -> Token:
        token = self.next
        self.blamed = token.start
        self._scan(self._after)
        return token

    def ahead(self) -> Iterator[Token]:
        """The tokens to come, without taking them."""
        scout = copy(self)
        while scout.next.kind != "end":
            yield scout.take()
            self._count += 1

    def accept(self, *texts: str) -> bool:
        """Takes the next token if it is one of these, and tells whether it was."""
        is_next = self.next.text in texts
        if is_next:
            self.take()
        return is_next

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise InputError(f"expected {text!r}, but found {self.take()}")

    def name(self) -> str:
        token = self.take()
        if token.kind != "name":
            raise InputError(f"expected a name, but found {token}")
        return token.text

    def blank_follows(self) -> bool:
        """Whether a blank comes after the next token: `[1 - 2]` is one cell, `[1 -2]` two."""
        return self.text.startswith((" ", "\t", "..."), self._after)

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Counts one more level of nesting while it lasts, and refuses too many."""
        self._depth += 1
        check_nesting(self._depth)
        yield
        self._depth -= 1

    def plain_table(self) -> Floats | None:
        """Takes all up to the closing bracket, if it is a rectangle of bare numbers."""
        match = _PLAIN_TABLE.match(self.text, self.next.start)
        if not match:
            return None
        body = _COMMENT.sub("", match[0][:-1])
        if "," in body and _EMPTY_CELL.search(body):
            return None
        body = body.replace(",", " ").replace(";", "\n")
        try:
            table = np.loadtxt(body.split("\n"), ndmin=2) if body.strip() else np.empty((0, 0))
        except ValueError:
            return None
        self.blamed = match.end() - 1
        self._scan(match.end())
        return table

    def plain_row(self) -> list[float] | list[str] | None:
        """Takes one row, if it holds bare numbers or one string."""
        match = _PLAIN_ROW.match(self.text, self.next.start)
        if not match or _EMPTY_CELL.search(match[2] or ""):
            return None
        row: list[float] | list[str]
        try:
            words = (match[2] or "").replace(",", " ").split()
            row = [unquoted(match[1])] if match[1] else list(map(float, words))
        except ValueError:
            return None
        self._scan(match.end())
        return row


def unquoted(literal: str) -> str:
    quote = literal[0]
    return literal[1:-1].replace(quote * 2, quote)


def _without_block_comments(text: str) -> str:
    """Empties the lines from `%{` to `%}`, so that the rest keep their numbers."""
    if "%{" not in text and "#{" not in text:
        return text
    lines = text.split("\n")
    opened: list[int] = []
    for index, line in enumerate(lines):
        mark = _BLOCK_MARK.fullmatch(line)
        if mark and mark[1] == "{":
            opened.append(index)
        if opened:
            lines[index] = "%"
            if mark and mark[1] == "}":
                opened.pop()
    if opened:
        raise InputError(f"line {opened[0] + 1}: this block comment is never closed by %}}")
    return "\n".join(lines)
