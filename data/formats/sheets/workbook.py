"""Reads MATPOWER's tables from the sheets of an .xlsx workbook. No formula is worked out."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

from ...errors import InputError, Warn
from ...network import Network
from ...tabular.cells import Cell
from .archive import Archive
from .number_formats import shown_number
from .reader import parse_sheets
from .sheet import CellCount, Row

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_LAST_ROW = 2**20  # Excel's


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes are a ZIP archive, as a workbook is. A cut-off one counts too."""
    return raw.startswith(b"PK\3\4") and (b"PK\5\6" in raw[-(2**17) :] or b".xml" in raw[:2000])


def parse_workbook(raw: bytes, name: str, warn: Warn) -> Network:
    """The network in a workbook, not yet checked."""
    book = Workbook(raw)
    return parse_sheets("sheet", book.names, lambda sheet: (book.rows(sheet), ""), name, warn)


@contextmanager
def _damage_refused() -> Iterator[None]:
    """Turns any failure of openpyxl into an InputError, and keeps it quiet."""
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


def _value(cell: Any, as_shown: bool) -> Cell:
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        number = float(cell.value)
        return shown_number(number, cell.number_format) if as_shown else number
    return "" if cell.value is None else str(cell.value)


class Workbook:
    """An open workbook. Each sheet is read only when its rows are asked for."""

    @_damage_refused()
    def __init__(self, raw: bytes) -> None:
        self._archive = Archive(raw)
        self._count = CellCount()
        self._sheets = self._open(data_only=True)
        self._formulas = self._open(data_only=False) if self._archive.has_formulas else {}
        self.names = list(self._sheets)

    def _open(self, data_only: bool) -> dict[str, "ReadOnlyWorksheet"]:
        from openpyxl import load_workbook  # slow to import, and seldom needed

        content = self._archive.content
        book = load_workbook(content, read_only=True, data_only=data_only, keep_links=False)
        if len(set(book.sheetnames)) < self._archive.sheet_count:
            raise ValueError("a sheet is missing")
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return {sheet.title: sheet for sheet in book.worksheets}

    @_damage_refused()
    def rows(self, name: str, as_shown: bool = False) -> list[Row]:
        """A sheet's rows. `as_shown` gives numbers as text, with the zeros that they show."""
        return list(self._count.rows(self._records(name, as_shown)))

    @_damage_refused()
    def merged(self, name: str) -> list[tuple[range, range]]:
        """The rows' numbers and the cells' indices of each merged range of a sheet."""
        from openpyxl.utils import range_boundaries

        # A sheet that openpyxl opens only to read does not list them.
        ranges = self._archive.merged.get(self._sheets[name]._worksheet_path, [])
        return [
            (range(top, bottom + 1), range(left - 1, right))
            for left, top, right, bottom in map(range_boundaries, ranges)
        ]

    def _records(self, name: str, as_shown: bool) -> Iterator[tuple[int, list[Cell]]]:
        """Yields each row's number and cells. A formula without a saved value is refused."""
        formulas = iter(self._formulas[name].rows if self._formulas else ())
        for number, cells in enumerate(self._sheets[name].rows, 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            for cell, written in zip(cells, next(formulas, ()), strict=False):
                if written.data_type == "f" and self._lacks_value(cell):
                    raise InputError(
                        f"cell {cell.coordinate} is a formula without a saved value; "
                        "open the workbook in a spreadsheet, recalculate it and save it"
                    )
            yield number, [_value(cell, as_shown) for cell in cells]

    def _lacks_value(self, cell: Any) -> bool:
        """Whether a formula's cell holds no result.

        A program that cannot calculate saves nothing, or 0 and a request to recalculate.
        """
        if cell.value is None:
            return cell.data_type != "str"  # which is an empty text
        return cell.value == 0 and self._archive.awaits_calculation
