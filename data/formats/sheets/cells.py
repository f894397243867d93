"""The cells of a sheet or a CSV file, and the numbers that people and spreadsheets write there."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from ... import caps
from ...errors import InputError, Warn, located

Cell = float | str  # an empty cell is ""

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\x1a]")
_DECIMAL = re.compile(r"[-+]?(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:e[-+]?\d++)?|inf(?:inity)?)", re.ASCII)
# These have a second mark, or blanks, which can only separate thousands.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?:[ '’]\d{3})++(?:[.,]\d++)?|(?:,\d{3})++\.\d++|(?:\.\d{3})++,\d++)",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SPELLINGS = str.maketrans("−–\xa0\u202f\u2009０１２３４５６７８９．，－＋", "--   0123456789.,-+")


class Row(NamedTuple):
    number: int  # as the spreadsheet or the editor counts
    cells: list[Cell]  # without empty ones at the end

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


class CellCount:
    """Counts the cells of all the sheets of one case, empty ones too."""

    def __init__(self) -> None:
        self._count = 0

    def rows(self, records: Iterable[tuple[int, list[Cell]]]) -> Iterator[Row]:
        """Those that are not blank."""
        for number, cells in records:
            self._count += len(cells) + 1
            if self._count > caps.MAX_CELLS:
                raise InputError(f"the tables are past the limit of {caps.MAX_CELLS:,} cells")
            cells = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield Row(number, cells)


def tidy(text: str) -> str:
    return (text if text.isprintable() else _INVISIBLE.sub("", text)).strip()


def key(cell: Cell) -> str:
    """A name without its case, blanks and punctuation."""
    return re.sub(r"[\W_]+", "", cell.lower()) if isinstance(cell, str) else f"{cell:g}"


def _plain(text: str) -> str | None:
    """The number in a text, with its decimal mark and nothing between the thousands."""
    if _DECIMAL.fullmatch(text):  # nearly every cell
        return text
    text = text.translate(_SPELLINGS).strip("'").lower()
    if _DECIMAL.fullmatch(text):
        return text
    if not _GROUPED.fullmatch(text):
        return None
    text = re.sub("[ '’]", "", text)
    # The added zero keeps it from looking like thousands again.
    return re.sub(r"[.,](?=.*[.,])", "", text) + "0" * ("." in text or "," in text)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _plain(cell) is not None


def decimal_marks(rows: Iterable[Row]) -> set[str]:
    """The marks that are sure to be decimal, as in 0,5. That in 1,025 could part thousands."""
    marks = set()
    for row in rows:
        for cell in row.cells:
            for mark in ".,":
                if mark not in marks and isinstance(cell, str) and mark in cell:
                    text = _plain(cell) or ""
                    if mark in text and not _AMBIGUOUS.fullmatch(text):
                        marks.add(mark)
    return marks


@dataclass(frozen=True)
class Sheet:
    label: str  # as messages name it
    rows: list[Row]
    marks: set[str]  # the decimal marks in use

    @contextmanager
    def named(self, warn: Warn) -> Iterator[Warn]:
        """Puts the label in front of errors, and of the warnings given to what it yields."""
        with located(self.label):
            yield lambda message: warn(f"{self.label}: {message}")

    def number(self, cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if not cell:
            raise InputError("the cell is empty")
        if (text := _plain(cell)) is None:
            raise InputError(f"{cell[:40]!r} is not a plain number such as 1234.5")
        if _AMBIGUOUS.fullmatch(text) and self.marks != {text[-4]}:
            raise InputError(
                f"{cell!r} could be a decimal or thousands; "
                "use one decimal mark throughout, and no thousands separator"
            )
        return float(text.replace(",", "."))
