"""Finds the delimiter of a table in text, and splits the text into records of cells.

`csv.Sniffer` would pick the comma in `1;0,5;0,25`. So each kind of file says what it expects to
see, such as its header, and the delimiter is the one that shows most of that.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ..errors import InputError
from .numbers import is_number

Record = tuple[int, list[str]]  # the line that it starts on, and its cells

_DELIMITERS = "\t;|, "  # a comma or a blank may stand within a number, so they lose a tie
_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*+(?=\n)', re.IGNORECASE)  # Excel's first line
_LONGEST_LINE = 1_000_000


class Split(NamedTuple):
    """A text as one delimiter splits it."""

    delimiter: str
    records: list[Record]

    @property
    def cells(self) -> list[str]:
        return [cell for _, cells in self.records for cell in cells]


def best_split(sample: str, score: Callable[[Split], float | tuple[int, ...]]) -> Split:
    """Splits a sample of a table by the delimiter that it declares, or else that scores highest.

    Nothing is refused here. `split_records` does that, once the delimiter is known.
    """
    declared = _DECLARED.match(sample)
    splits = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        records: list[Record] = []
        with suppress(InputError):
            records.extend(_records(sample, delimiter))
        splits.append(Split(delimiter, records))
    return max(splits, key=score)


def split_records(text: str, delimiter: str) -> Iterator[Record]:
    """Yields each record of a table, blank ones too."""
    for line, cells in _records(text, delimiter):
        if "\n" in "".join(cells) and any(_holds_rows(cell, delimiter) for cell in cells):
            raise InputError(f"line {line}: a quote is not closed, and takes in the rows below")
        yield line, cells


def _records(text: str, delimiter: str) -> Iterator[Record]:
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None


def _lines(text: str, delimiter: str) -> Iterator[str]:
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} is past the limit of {_LONGEST_LINE:,} characters")
        if delimiter != ";" and line.rstrip().endswith(";"):  # as pasted from a MATLAB file
            line = line.rstrip("; \t\n") + "\n"
        if delimiter == " ":
            line = line.replace("\t", " ").strip() + "\n"
        yield line


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines goes on with delimited numbers, as after a stray quote."""
    below = cell.partition("\n")[2]
    parts = below.replace("\n", delimiter).split(delimiter)
    return below.count(delimiter) > 1 and any(map(is_number, parts))


def refuse_extra_cells(extra: Iterable[str], delimiter: str) -> None:
    """Refuses a row that holds anything in these cells, which stand beyond its header."""
    if any(extra):
        cause = "there are more cells than the header has"
        if delimiter == ",":
            cause += "; a decimal comma needs quotes, or semicolons between the columns"
        raise InputError(cause)


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    """The rows as the text of a CSV file, with commas."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()
