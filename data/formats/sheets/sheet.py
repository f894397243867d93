"""A sheet of a workbook or a CSV file of a folder, as rows of cells."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ... import caps
from ...errors import InputError, Warn, located
from ...tabular.cells import Cell, tidy
from ...tabular.numbers import NumberReader


class Row(NamedTuple):
    """A row of a sheet that is not blank."""

    number: int  # as the spreadsheet or the editor counts
    cells: list[Cell]  # without empty ones at the end

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class CellCount:
    """Counts the cells of all the sheets of one case, empty ones too."""

    def __init__(self) -> None:
        self._count = 0

    def rows(self, records: Iterable[tuple[int, Sequence[Cell]]]) -> Iterator[Row]:
        """Yields the records that are not blank, until their cells are past the limit."""
        for number, written in records:
            self._count += len(written) + 1
            if self._count > caps.MAX_CELLS:
                raise InputError(f"the tables are past the limit of {caps.MAX_CELLS:,} cells")
            cells = [tidy(cell) if isinstance(cell, str) else cell for cell in written]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield Row(number, cells)


class Sheet(NamedTuple):
    """The rows of a sheet, with the reader of its numbers."""

    label: str  # as messages name it
    rows: list[Row]
    numbers: NumberReader

    @contextmanager
    def named(self, warn: Warn) -> Iterator[Warn]:
        """Puts the label in front of errors, and of the warnings given to what it yields."""
        with located(self.label):
            yield lambda message: warn(f"{self.label}: {message}")
