"""Splits a PSS/E contingency or subsystem file into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import InputError
from ..text_records import STRAIGHT_QUOTES, numbered_lines, printable

_COMMENT = re.compile(r"[/!#]|@!|COM\b", re.IGNORECASE)
_WORD = re.compile(r"""(?:/|!|#\s).*|'([^']*)'|"([^"]*)"|([^\s,/]+)""")
_BLANK_IN_QUOTES = "\0"  # which no text file holds, so that a quoted name stays one word


class Statement(NamedTuple):
    """One line, as it is written and in a standard form."""

    line: int
    written: str
    text: str  # in capitals, with one blank between words, and without quotes or comment

    def unsupported(self, cause: str) -> InputError:
        return InputError(f"`{self.written[:80]}` is not supported: {cause}")


def statements(text: str) -> Iterator[Statement]:
    """The statement on each line that is neither blank nor a comment."""
    for line, content in numbered_lines(text):
        written = printable(content)
        if not written or _COMMENT.match(written):
            continue
        matches = _WORD.findall(written.translate(STRAIGHT_QUOTES))
        words = [word for groups in matches if (word := "".join(groups).strip())]
        if len(words) > 1:  # one alone is a whole statement, as a spreadsheet quotes it
            words = [word.replace(" ", _BLANK_IN_QUOTES) for word in words]
        yield Statement(line, written, " ".join(words).upper() or written)


def name_in(word: str) -> str:
    """The name or id that a word of a statement's text stands for."""
    return word.replace(_BLANK_IN_QUOTES, " ")
