"""Splits a line of a PSS/E RAW file into fields, which are read by name.

PSS/E writes a name between quotes as it stands, apostrophes and all, and other programs double
them. So a quote ends a name only where what follows can be the rest of a record.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import nan
from typing import Self

from ....errors import InputError
from ...text_records import number

_LONGEST_NAME = 80  # twice what PSS/E allows
_COMMENT = r"/|(?<=\s)(?:@!|[#!%]++\s++[A-Za-z])"
_QUOTE_OR_COMMENT = re.compile(rf"""(?P<quote>"|(?<![A-Za-z])'|'(?![A-Za-z]))|{_COMMENT}""")
_WORD_OR_COMMA = re.compile(r"[^\s,]+|,")
_NUMBER = r"""[+-]?[\d.]++(?:[eEdD][+-]?\d++)?(?![^\s,/'"])"""
_REST_OF_RECORD = re.compile(rf"""[\s,]*+(?:$|{_COMMENT})|[\s,]++(?:{_NUMBER}|['"])""")
_NEXT_FIELD = re.compile(rf"""\s*+,[\s,]*+(?:{_NUMBER}|['"])""")
_NEXT_NUMBER = re.compile(rf"[\s,]++{_NUMBER}")
_SLASH_IN_NAME = re.compile(r"\s*+/|[^/]*[^\s/]/")
# Whole fields: what a "name" holds when a quote is missing or astray.
_SWALLOWED = re.compile(r""",['"]|,\s*+[\d.]++\s*+,|\d\s++[\d.]++\s.*['"]|\.\d++\s++['"]""")
_NUMBERS = re.compile(r"[-+.,\d\seEdD]*+")


@dataclass(frozen=True)
class Record:
    """One line, with its fields by name. A field that is empty or left off takes its default."""

    line: int
    fields: list[str]
    layout: Mapping[str, int]
    source: str = ""

    def split_as(self, layout: Mapping[str, int]) -> Self:
        """The same line, split into fields that have the names of this layout."""
        return replace(self, fields=split_fields(self.source, self.line), layout=layout)

    def text(self, name: str) -> str:
        index = self.layout.get(name, len(self.fields))
        return self.fields[index] if index < len(self.fields) else ""

    def number(self, name: str, default: float | None = 0.0) -> float:
        """The number in a field. With a default of None, the field must be there."""
        if word := self.text(name):
            return number(word, f"line {self.line}: {name}")
        if default is None:
            raise self.fault(f"{name} is missing")
        return default

    def number_or_nan(self, name: str, default: float = 0.0) -> float:
        """The number in a field, or NaN for a fault: it must not refuse studies that ignore it."""
        try:
            return self.number(name, default)
        except InputError:
            return nan

    def is_set(self, name: str) -> bool:
        """Whether a field is neither empty nor 0. Text in it is no fault."""
        return self.number_or_nan(name) != 0

    def positive(self, name: str, default: float) -> float:
        if (value := self.number(name, default)) <= 0:
            raise self.fault(f"{name} is {value:g}; it must be above 0")
        return value

    def code(self, name: str, allowed: range, default: int = 1) -> int:
        if (value := self.number(name, default)) not in allowed:
            raise self.fault(f"{name} is {value:g}; it must be from {allowed[0]} to {allowed[-1]}")
        return int(value)

    def status(self) -> int:
        return self.code("STAT", range(2))

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")


def split_fields(text: str, line: int) -> list[str]:
    """The fields of a line. Commas or blanks part them, and a slash starts a comment."""
    fields: list[str] = []
    start = 0
    after_comma = True
    while True:
        mark = _QUOTE_OR_COMMENT.search(text, start)
        for token in _WORD_OR_COMMA.findall(text, start, mark.start() if mark else len(text)):
            if token != ",":
                fields.append(token)
            elif after_comma:
                fields.append("")
            after_comma = token == ","
        if not mark or not (quote := mark["quote"]):
            return fields
        if (end := _closing(text, mark.start())) < 0:
            raise InputError(f"line {line}: a quote is not closed")
        fields.append(text[mark.end() : end].replace(quote * 2, quote).strip())
        start = end + 1
        after_comma = False


def number_at(text: str, index: int) -> float | None:
    """The number in that field of a line, or None if the field is missing or faulty."""
    try:
        return number(split_fields(text, 0)[index], "")
    except (IndexError, InputError):
        return None


def first_quoted(text: str) -> int | None:
    """The position of the first field that is in quotes."""
    mark = _QUOTE_OR_COMMENT.search(text)
    if not mark or not mark["quote"]:
        return None
    return len(split_fields(text[: mark.start()] + " name", 0)) - 1


def _closing(text: str, opening: int) -> int:
    """The position of the quote that closes the one at `opening`, or −1 if there is none."""
    quote = text[opening]
    limit = opening + _LONGEST_NAME
    end = first = text.find(quote, opening + 1)
    if opening and text[opening - 1] not in " \t,":
        return first
    while 0 < end < limit and not (end > first and _SWALLOWED.search(text, opening + 1, end)):
        if _REST_OF_RECORD.match(text, end + 1) and not _name_goes_on(text, opening, end):
            return end
        end = text.find(quote, end + 1)
    return first


def _name_goes_on(text: str, opening: int, end: int) -> bool:
    """Whether the quote after the one at `end` belongs to neither another field nor a comment."""
    quote = text[end]
    limit = opening + _LONGEST_NAME
    if (following := text.find(quote, end + 1, limit)) < 0:
        return False
    between = text[end + 1 : following]
    opens = text[following - 1] in " \t,"
    if re.search(_COMMENT, between):
        last = following if opens else _last_in_words(text, following, limit)
        return bool(_SLASH_IN_NAME.match(between) and _NEXT_NUMBER.match(text, last + 1))
    closes = bool(_NEXT_FIELD.match(text, following + 1))
    if between.strip() and _NUMBERS.fullmatch(between):  # they are fields, if parted like the rest
        return closes and "," not in between
    return '"' not in between and (closes or not opens or quote not in text[following + 1 :])


def _last_in_words(text: str, at: int, limit: int) -> int:
    """The position of the first quote, from the one at `at` on, that is not inside a word."""
    quote = text[at]
    while text[at + 1 : at + 2].isalpha() or text.startswith(quote, at + 1):
        if (following := text.find(quote, at + 1, limit)) < 0:
            break
        at = following
    return at
