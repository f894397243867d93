"""A cell of a table, and the forms in which its text is compared."""

import re

Cell = float | str  # only a workbook has floats; an empty cell is ""

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\x1a]")


def tidy(text: str) -> str:
    """The text without invisible characters, and without blanks at its ends."""
    return (text if text.isprintable() else _INVISIBLE.sub("", text)).strip()


def key(cell: Cell) -> str:
    """A name without its case, blanks and punctuation."""
    return re.sub(r"[\W_]+", "", cell.lower()) if isinstance(cell, str) else f"{cell:g}"
