"""Reads a table of settings as a paper prints it: a row a control, and a column an algorithm."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ... import caps
from ...errors import InputError, located
from ...tabular.numbers import NumberReader
from .cells import Row, rows_of
from .headings import blocks_of, has_decimals, limit_or_unit, titles_of
from .labels import Label, label_of
from .numbers import (
    is_blank,
    is_numeric,
    is_plain_number,
    number_reader,
    plain_cell,
    starts_as_number,
)
from .short_rows import in_their_columns, whole_width, with_doubt, with_labels_in_line

_RANGE = re.compile(r"\W*?(-?[\d.]+) ?(?:[-–;,]|to) ?(-?[\d.]+)\W*")


class Line(NamedTuple):
    """What the table prints for one label."""

    place: str
    label: Label
    cells: dict[str, str]  # by column, without the empty ones; numbers with a decimal point
    low: str = ""
    high: str = ""
    doubt: str = ""  # why the columns of its values are not known

    def number(self, column: str) -> Decimal:
        """The value in a column, with the digits that were printed."""
        if not is_plain_number(cell := self.cells[column]):
            raise InputError(
                f"{self.place}: {self.label.text} of {column} is {cell[:40]!r}, which is not a "
                "plain number such as 1234.5"
            )
        return Decimal(cell)


class PrintedTable(NamedTuple):
    """A paper's table, before its labels have met a study."""

    corner: str  # the heading above the labels
    names: list[str]  # of the columns that hold numbers
    lines: list[Line]
    remarks: list[str]  # the columns that hold no number
    assumed: list[str]


def table_in(text: str) -> PrintedTable | None:
    """The table in a text, or None if no row or column has a control's label."""
    if text.count("\n") > caps.MAX_TABLE_LINES:
        raise InputError(f"a printed table may have {caps.MAX_TABLE_LINES:,} lines at most")
    rows, delimiter = rows_of(text)
    if not rows:
        return None
    rows = with_labels_in_line(_labels_first(_upright(rows)))
    blocks, above = blocks_of(rows, _label_places(rows)[0])
    body = [row for block in blocks for row in block.body]
    starts = _label_places(body)
    _refuse_misplaced(body, above, starts)
    cells = (cell for row in body for cell in row.cells)
    numbers = number_reader(cells, _per_unit_cells(body, starts), delimiter)
    lines_by_block: list[list[Line]] = []
    names: list[str] = []
    assumed: list[str] = []
    for block in blocks:
        lines_by_block.append([])
        width = max((len(row.cells) for row in [*block.head, *block.body]), default=0)
        # A long table is often folded into panels: each a column of labels, and its values.
        for start, stop in pairwise([*starts, width]):
            titles = titles_of(block.head, start, stop)
            panel = [_with_plain_numbers(row, start, stop, numbers) for row in block.body]
            panel, notes = in_their_columns(panel, start, titles)
            lines_by_block[-1] += _lines(panel, start, titles)
            names += titles.values()
            assumed += notes
    corner = blocks[0].head[-1].at(starts[0]) if blocks[0].head else ""
    return _without_remarks(PrintedTable(corner, names, _joined(lines_by_block), [], assumed))


def _label_places(rows: list[Row]) -> list[int]:
    return sorted({k for row in rows for k in row.control_places})


def _upright(rows: list[Row]) -> list[Row]:
    """The table with its controls down the side: transposed, if they stand along the top."""
    first = next(k for k, row in enumerate(rows) if row.control_places)
    top = rows[first]
    below = [row for row in rows[first + 1 :] if row.cells != top.cells]
    if len(top.control_places) < 2 or any(map(is_plain_number, top.cells)):
        return rows
    if _sureness([top]) <= _sureness(below):
        return rows
    below = [row for row in below if any(map(starts_as_number, row.cells[1:]))]
    width = whole_width(below, {k: cell for k, cell in enumerate(top.cells) if cell})
    for row in below:
        needed = top.control_places[-1] + 1 if limit_or_unit(row.at(0)) else width
        if doubt := with_doubt(row, 0, needed, may_merge=False).doubt:
            raise InputError(doubt)
    cells = zip_longest(*(row.cells for row in [top, *below]), fillvalue="")
    columns = [Row(f"column {k}", list(column)) for k, column in enumerate(cells, 1)]
    if top.control_places[0] == 0 or has_decimals(columns[0].cells):
        # The algorithms' names stand further right, and must become the first row.
        columns.sort(key=lambda column: not all(map(_is_name, column.cells[1:])))
    return columns


def _sureness(rows: list[Row]) -> int:
    """How surely these rows name controls, from 0 to 3. C1 is often a case, and V2 a version."""
    words = (label_of(row.cells[k]).words for row in rows for k in row.control_places)
    stems = {word.rstrip("0123456789") for word in words}
    if any(len(stem) > 1 for stem in stems):
        return 3
    return 2 if stems - {"c"} else len(stems)


def _is_name(cell: str) -> bool:
    return not (is_blank(cell) or starts_as_number(cell))


def _labels_first(rows: list[Row]) -> list[Row]:
    """The table with its labels on the left: mirrored, if it is set from right to left."""
    labelled = [row for row in rows if row.control_places]
    width = len(labelled[0].cells)
    if any(len(row.cells) != width or row.control_places != [width - 1] for row in labelled):
        return rows
    return [row._replace(cells=row.cells[::-1]) if len(row.cells) == width else row for row in rows]


def _refuse_misplaced(body: list[Row], above: list[Row], starts: list[int]) -> None:
    """Refuses values that would be lost. Only a count or a heading may stand left of the labels."""
    for row in above:
        if row.at(starts[0]) and has_decimals(row.cells[starts[0] + 1 :]):
            raise InputError(f"{row.place}: this row of numbers stands above the header; move it")
    for row in body:
        for cell in row.cells[: starts[0]]:
            if is_numeric(cell) and not cell.rstrip(".").isdecimal():
                raise InputError(
                    f"{row.place}: {cell!r} stands left of the labels; put those first"
                )
        for cell in filter(is_numeric, map(row.at, starts)):
            raise InputError(
                f"{row.place}: {cell!r} stands where other rows have their labels; give every row "
                "the same cells, with a dash in each blank or merged one"
            )


def _per_unit_cells(body: list[Row], starts: list[int]) -> Iterator[str]:
    """Yields the values of voltages and taps, which are never in the thousands."""
    for row in body:
        for start, stop in pairwise([*starts, len(row.cells)]):
            if label_of(row.at(start)).control in ("generator_voltage", "tap"):
                yield from row.cells[start + 1 : stop]


def _with_plain_numbers(row: Row, start: int, stop: int, numbers: NumberReader) -> Row:
    """The row up to the end of a panel, with that panel's numbers written plainly."""
    cells = row.cells[start + 1 : stop]
    # A cost may have a thousands separator, a setting hardly.
    may_be_thousands = not label_of(row.at(start)).control
    with located(row.place):
        values = [plain_cell(cell, numbers, may_be_thousands) for cell in cells]
    return row._replace(cells=row.cells[: start + 1] + values)


def _lines(rows: list[Row], start: int, titles: dict[int, str]) -> Iterator[Line]:
    """Yields a line for each row of a panel that holds a value or a doubt."""
    kinds = {k: limit_or_unit(title) for k, title in titles.items()}
    for row in rows:
        filled = {k: cell for k, cell in enumerate(row.cells) if k > start and not is_blank(cell)}
        if stray := filled.keys() - titles.keys():
            raise InputError(
                f"{row.place}: the cell {filled[min(stray)][:40]!r} is under no heading; name its "
                "column, or put quotes round a number with a decimal comma"
            )
        values = {titles[k]: cell for k, cell in filled.items() if not kinds[k]}
        extras = {kinds[k]: cell for k, cell in filled.items() if kinds[k]}
        low = extras.get("low", "")
        high = extras.get("high", "")
        if limits := _RANGE.fullmatch(extras.get("range", "")):
            low, high = limits.groups()
        label = f"{row.at(start)} ({extras['unit']})" if "unit" in extras else row.at(start)
        doubt = row.doubt
        has_limits = is_plain_number(low) and is_plain_number(high)
        if not doubt and has_limits and float(low) > float(high):
            doubt = (
                f"{row.place}: {row.at(start)} has a lower limit of {low} and an upper one of "
                f"{high}, so its values may have slid; put a dash in each blank or merged cell"
            )
        if values or doubt:
            yield Line(row.place, label_of(label), values, low, high, doubt)


def _joined(lines_by_block: list[list[Line]]) -> list[Line]:
    """Makes one line of a label that several blocks give, each for different columns."""
    lines: list[Line] = []
    index_of: dict[tuple[str, int], int] = {}  # by a label, and which of its uses in a block it is
    for block_lines in lines_by_block:
        uses = Counter[str]()
        for line in block_lines:
            label = line.label.text
            uses[label] += 1
            k = index_of.setdefault((label, uses[label]), len(lines))
            if k == len(lines) or line.doubt or lines[k].cells.keys() & line.cells.keys():
                lines.append(line)
            else:
                lines[k] = lines[k]._replace(cells=lines[k].cells | line.cells)
    return lines


def _without_remarks(table: PrintedTable) -> PrintedTable:
    """Sets the columns of words apart, and leaves out those of limits and the empty ones."""
    names = []
    remarks = []
    for name in dict.fromkeys(table.names):
        filled = [line for line in table.lines if name in line.cells]
        if any(_holds_value(line, name) for line in filled):
            names.append(name)
        elif filled:
            remarks.append(name)
    if len(names) > caps.MAX_TABLE_COLUMNS:
        raise InputError(f"a printed table may have {caps.MAX_TABLE_COLUMNS} columns at most")
    lines = []
    for line in table.lines:
        cells = {name: cell for name, cell in line.cells.items() if name not in remarks}
        if cells or line.doubt:
            lines.append(line._replace(cells=cells))
    return table._replace(names=names, lines=lines, remarks=remarks)


def _holds_value(line: Line, column: str) -> bool:
    """Whether the cell is a number, or a mistyped setting, which must be refused."""
    cell = line.cells[column]
    return is_plain_number(cell) or bool(line.label.control and starts_as_number(cell))
