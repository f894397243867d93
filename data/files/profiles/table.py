"""Finds the rows of a profile among the titles, comments and blank lines of its file."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ... import caps
from ...errors import InputError, located
from ...formats.sheets.sheet import Row
from ...tabular.cells import Cell, key, tidy
from ...tabular.numbers import is_number
from ...tabular.records import csv_text, refuse_extra_cells, split_records
from .columns import DATA, SERIES, Column, Header
from .statistics import statistic_named

_NO_VALUE = ("", "nan", "na", "null", "none", "nat", "ne")  # as `key` spells them
_COMMENT = re.compile(r"#(?!N/?[AV]|[A-Z/0]+[!?]$|##+$)|//|```")  # but not a spreadsheet's error
_UNITS = {"load_mw": ("mw",), "max_mw": ("mw",), "load_scale": ("pu", "perunit", "factor")}
_UNITS[SERIES] = ("mw", "mwh", "mva")
_UNITS |= dict.fromkeys(("hours", "weight"), ("h", "hr", "hrs", "hours"))
_ANY_UNIT = re.compile(r"|[kmg]?(?:wh?|var?)|pu|perunit|factor|percent|h|hrs?|hours|min|s")


@dataclass(frozen=True)
class Table:
    """The cells of a profile, as text."""

    lines: list[int]  # of the rows
    columns: dict[Column, Sequence[str]]

    def of_kind(self, *kinds: str) -> dict[Column, Sequence[str]]:
        return {column: texts for column, texts in self.columns.items() if column.kind in kinds}

    def place(self, row: int, column: Column) -> str:
        return cell_place(self.lines[row], column)

    def without(self, rows: Collection[int]) -> "Table":
        kept = [row for row in range(len(self.lines)) if row not in rows]
        columns = self.columns.items()
        return Table(
            [self.lines[row] for row in kept],
            {column: [texts[row] for row in kept] for column, texts in columns},
        )


def cell_place(line: int, column: Column) -> str:
    return f"line {line}, column {column.title!r}"


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or says that there is no value."""
    return not text[:1].isdigit() and key(text) in _NO_VALUE


def check_present(text: str) -> str:
    """Returns the text, unless it is missing."""
    if is_missing(text):
        cause = f"{text!r} is no value" if text else "the cell is empty"
        raise InputError(f"{cause}; fill the gap")
    return text


def text_of_sheet(rows: list[Row]) -> str:
    """A sheet as CSV, with each row on the line of its number."""
    cells = {row.number: row.cells for row in rows}
    return csv_text(map(_text, cells.get(number, [])) for number in range(1, max(cells) + 1))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return " ".join(cell.split())
    # With a fourth decimal, 1.025 cannot be taken for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(cell)).removesuffix(".0"))


def table_of(text: str, header: Header) -> Table:
    """The cells below the header, by column."""
    records = _records(text, header)
    if not records:
        raise InputError(f"there are no rows below the header, on line {header.line}")
    columns = [
        column if column.kind else column._replace(title=f"column {number}")
        for number, column in enumerate(header.columns, 1)
    ]
    cells = zip(*records.values(), strict=True)
    return Table(list(records), dict(zip(columns, cells, strict=True)))


def _records(text: str, header: Header) -> dict[int, list[str]]:
    """The cells of each row of data, as wide as the header, by its line."""
    width = len(header.columns)
    records: dict[int, list[str]] = {}
    filled: list[int] = []  # the lines from the first row on that are not blank
    for line, written in split_records(text, header.delimiter):
        cells = list(map(tidy, written))
        if line > header.line and any("\n" in cell and header.delimiter in cell for cell in cells):
            raise InputError(f"line {line}: a quote is not closed")
        is_empty_value = width == 1 and written == [""]  # pandas writes "" for a missing one
        if line == header.line or not (any(cells) or is_empty_value):
            continue
        if _COMMENT.match(cells[0]):
            _check_comment(cells, header, line)
        elif line < header.line:
            _check_title(cells, header, line)
        elif not records and _holds_units(cells, header, line):
            continue
        elif _holds_data(cells, header) or not _is_header(cells, header):  # joined files repeat it
            _check_size(len(records) + 1, width)
            records[line] = _fitted(cells, header, line)
        if records:
            filled.append(line)
    if width == 1:
        last_row = max(records, default=0)
        _check_blank_lines([line for line in filled if line <= last_row])
    return records


def _check_comment(cells: list[str], header: Header, line: int) -> None:
    """Refuses a comment that could be a row whose name starts with #."""
    may_be_name = header.columns[0].kind == "name" and re.match(r"#\w", cells[0])
    if may_be_name and _holds_data(cells, header):
        raise InputError(
            f"line {line}: {cells[0][:40]!r} may be a row's name or a comment; "
            "remove the # from a name, or put a blank after that of a comment"
        )


def _check_title(cells: list[str], header: Header, line: int) -> None:
    """Refuses a line above the header that could be a row of data."""
    pairs = zip(header.columns, cells, strict=False)
    times = [cell for column, cell in pairs if column.kind == "time"]
    if _holds_data(cells, header) and all(re.match(r"\D{0,4}\d", cell) for cell in times):
        raise InputError(
            f"line {line} looks like a row, but stands above the header; "
            "move it below, or start it with `# ` if it is a title"
        )


def _check_blank_lines(filled: list[int]) -> None:
    """Refuses a blank line in a file of one column, unless one follows every line."""
    steps = [(later - earlier, earlier) for earlier, later in pairwise(filled)]
    spacing = 2 if len(steps) > 1 and min(steps)[0] > 1 else 1
    for step, line in steps:
        if step > spacing:
            raise InputError(
                f"line {line + spacing} is blank, and may be a missing value; "
                "fill the gap, or remove the line"
            )


def _holds_data(cells: list[str], header: Header) -> bool:
    """Whether the last column of data has a number in this row."""
    last = next(k for k in reversed(range(len(header.columns))) if header.columns[k].kind in DATA)
    return len(cells) > last and is_number(cells[last].lstrip("# "))


def _holds_units(cells: list[str], header: Header, line: int) -> bool:
    """Whether the row below the header gives the columns' units. They must be those expected."""
    if any(letter.isdigit() for cell in cells for letter in cell):
        return False
    all_pairs = list(zip(header.columns, cells, strict=False))
    pairs = [(column, cell) for column, cell in all_pairs if column.kind in _UNITS]
    is_labelled = any(key(cell) for column, cell in all_pairs if column.kind in ("name", "time"))
    has_unit = any(key(cell) or "%" in cell for _, cell in pairs)
    if not has_unit and (is_labelled or len(pairs) == len(header.columns)):
        return False  # dashes that may stand for a row's missing values
    if not all(_ANY_UNIT.fullmatch(key(cell)) for _, cell in pairs):
        return False
    for column, cell in pairs:
        if "%" in cell or key(cell) not in ("", *_UNITS[column.kind]):
            raise InputError(
                f"{cell_place(line, column)}: its unit is {cell!r}; "
                "give loads and limits in MW, hours in h, and a scale as a plain factor"
            )
    return True


def _is_header(cells: list[str], header: Header) -> bool:
    def meaning(column: Column) -> object:
        return column.title if column.kind == SERIES else column[1:]

    return list(map(meaning, map(header.column_of, cells))) == list(map(meaning, header.columns))


def _check_size(rows: int, width: int) -> None:
    if rows > caps.MAX_PROFILE_ROWS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_ROWS:,} rows")
    if rows * width > caps.MAX_PROFILE_CELLS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_CELLS:,} cells")


def _fitted(cells: list[str], header: Header, line: int) -> list[str]:
    """The row at the header's width. It may lack only names, remarks and marks."""
    width = len(header.columns)
    if len(cells) > width:
        with located(f"line {line}"):
            refuse_extra_cells(cells[width:], header.delimiter)
    if len(cells) < width and not any(map(statistic_named, cells)):
        for column in header.columns[len(cells) :]:
            if column.kind not in ("", "name", "remarks") and column.time_part != "mark":
                raise InputError(
                    f"{cell_place(line, column)}: the row ends before it; fill the gap"
                )
    return cells[:width] + [""] * (width - len(cells))
