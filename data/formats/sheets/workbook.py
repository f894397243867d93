"""Reads MATPOWER's tables from the sheets of an .xlsx workbook. No formula is worked out."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cached_property
from typing import Any, NamedTuple

from ...errors import InputError, Warn
from ...network import Network
from ...tabular.cells import Cell
from .archive import Archive
from .number_formats import shown_number
from .reader import parse_sheets
from .sheet import CellCount, Row

_LAST_ROW = 2**20  # Excel's


def is_workbook(raw: bytes) -> bool:
    """Or another ZIP archive. The directory of one that is whole stands at its end."""
    return raw.startswith(b"PK\3\4") and (b"PK\5\6" in raw[-(2**17) :] or b".xml" in raw[:2000])


def parse_workbook(raw: bytes, name: str, warn: Warn) -> Network:
    """An unchecked network."""
    with _library():
        book = _Book(raw)
    return parse_sheets(
        "sheet", list(book.values), lambda sheet: (book.rows(sheet), ""), name, warn
    )


def sheets_of(raw: bytes) -> dict[str, list[Row]]:
    """Whatever they hold."""
    with _library():
        book = _Book(raw)
    return {name: book.rows(name) for name in book.values}


class ShownSheet(NamedTuple):
    rows: list[Row]  # of text alone
    merged: list[tuple[range, range]]  # the rows' numbers and the cells' indices of each


def shown_sheets_of(raw: bytes) -> dict[str, ShownSheet]:
    """With the trailing zeros that each cell shows, since they say how exact a figure is."""
    with _library():
        book = _Book(raw)
        return {n: ShownSheet(book.rows(n, _shown_cell), book.merged(n)) for n in book.values}


@contextmanager
def _library() -> Iterator[None]:
    try:
        # openpyxl prints one of its faults, which would spoil --json.
        with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")  # of styles and extensions that it does not keep
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl and zipfile raise nearly anything on a damaged file
        cause = " ".join(str(error.__cause__ or error).split())[:100]
        raise InputError(f"the workbook is damaged ({cause}); open it and save it again") from None


def _cell(cell: Any) -> Cell:
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return float(cell.value)
    return "" if cell.value is None else str(cell.value)


def _shown_cell(cell: Any) -> Cell:
    value = _cell(cell)
    return value if isinstance(value, str) else shown_number(value, cell.number_format)


class _Book:
    def __init__(self, raw: bytes) -> None:
        self._archive = Archive(raw)
        self._count = CellCount()
        self.values = self._sheets(data_only=True)

    @cached_property
    def _formulas(self) -> dict[str, Any]:
        return self._sheets(data_only=False)

    def _sheets(self, data_only: bool) -> dict[str, Any]:
        from openpyxl import load_workbook  # slow to import, and seldom needed

        content = self._archive.content
        book = load_workbook(content, read_only=True, data_only=data_only, keep_links=False)
        if len(set(book.sheetnames)) < self._archive.sheets:
            raise ValueError("a sheet is missing")
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return {sheet.title: sheet for sheet in book.worksheets}

    def rows(self, name: str, read: Callable[[Any], Cell] = _cell) -> list[Row]:
        with _library():
            return list(self._count.rows(self._records(name, read)))

    def merged(self, name: str) -> list[tuple[range, range]]:
        from openpyxl.utils import range_boundaries

        # A sheet that openpyxl opens only to read does not list them.
        ranges = self._archive.merged.get(self.values[name]._worksheet_path, [])
        return [
            (range(top, bottom + 1), range(left - 1, right))
            for left, top, right, bottom in map(range_boundaries, ranges)
        ]

    def _records(self, name: str, read: Callable[[Any], Cell]) -> Iterator[tuple[int, list[Cell]]]:
        formulas = iter(self._formulas[name].rows) if self._archive.has_formulas else None
        for number, cells in enumerate(self.values[name].rows, 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            for cell, written in zip(cells, next(formulas) if formulas else (), strict=False):
                if written.data_type == "f" and self._lacks_value(cell):
                    raise InputError(
                        f"cell {cell.coordinate} is a formula without a saved value; "
                        "open the workbook in a spreadsheet, recalculate it and save it"
                    )
            yield number, [read(cell) for cell in cells]

    def _lacks_value(self, cell: Any) -> bool:
        """A program that cannot calculate saves nothing, or 0 and a request to recalculate."""
        if cell.value is None:
            return cell.data_type != "str"  # which is an empty text
        return cell.value == 0 and self._archive.awaits_calculation
