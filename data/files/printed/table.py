"""Reads a table of settings as a paper prints it: a row a control, and a column an algorithm."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from ... import caps
from ...errors import InputError
from .cells import Row, rows_of
from .headings import Block, beside, blocks_of, has_decimals, titles_of
from .labels import Label, label_of
from .numbers import (
    decimal_mark,
    is_blank,
    is_number,
    is_printed_number,
    starts_as_number,
    with_point,
)
from .short_rows import placed, whole_width, with_doubt, with_labels_in_line


class Line(NamedTuple):
    place: str
    label: Label
    cells: dict[str, str]  # by column, without the empty ones; numbers with a decimal point
    low: str = ""
    high: str = ""
    doubt: str = ""  # why the columns of its values are not known


class PrintedTable(NamedTuple):
    corner: str
    names: list[str]
    lines: list[Line]
    remarks: list[str]  # the columns that hold no number
    assumed: list[str]


def table_in(text: str) -> PrintedTable | None:
    """None if no row or column has a control's label."""
    if text.count("\n") > caps.MAX_TABLE_LINES:
        raise InputError(f"a printed table may have {caps.MAX_TABLE_LINES:,} lines at most")
    if not (rows := rows_of(text)):
        return None
    rows = with_labels_in_line(_labels_first(_upright(rows)))
    blocks, above = blocks_of(rows, _label_places(rows)[0])
    body = [row for block in blocks for row in block.body]
    # A long table is often folded into panels, each with its own labels.
    starts = _label_places(body)
    _refuse_misplaced(body, above, starts)
    mark = decimal_mark(cell for row in body for cell in row.cells)
    names = dict[str, None]()
    parts = list[list[Line]]()
    assumed = list[str]()
    for block in blocks:
        parts.append([])
        for start, titles, panel in _panels(block, starts):
            names |= {title: None for title in titles.values() if not beside(title)}
            panel, notes = placed(panel, start, titles, mark)
            parts[-1] += _lines(panel, start, titles, mark)
            assumed += notes
    corner = blocks[0].head[-1].at(starts[0]) if blocks[0].head else ""
    return _without_remarks(PrintedTable(corner, list(names), _joined(parts), [], assumed))


def _label_places(rows: list[Row]) -> list[int]:
    return sorted({k for row in rows for k in row.control_places})


def _upright(rows: list[Row]) -> list[Row]:
    """With the controls down the side, if they stand along the top."""
    labelled = [k for k, row in enumerate(rows) if row.control_places]
    top = rows[labelled[0]]
    below = [row for row in rows[labelled[0] + 1 :] if row.cells != top.cells]
    if len(top.control_places) < 2 or any(map(is_number, top.cells)):
        return rows
    if _sureness([top]) <= _sureness(below):
        return rows
    below = [row for row in below if any(map(starts_as_number, row.cells[1:]))]
    width = whole_width(below, {k: cell for k, cell in enumerate(top.cells) if cell})
    for row in below:
        needed = top.control_places[-1] + 1 if beside(row.at(0)) else width
        if doubt := with_doubt(row, 0, needed, may_merge=False).doubt:
            raise InputError(doubt)
    cells = zip_longest(*(row.cells for row in [top, *below]), fillvalue="")
    columns = [Row(f"column {k}", list(column)) for k, column in enumerate(cells, 1)]
    if top.control_places[0] == 0 or has_decimals(columns[0]):  # the names may stand further right
        columns.sort(key=lambda column: not all(map(_is_name, column.cells[1:])))
    return columns


def _sureness(rows: list[Row]) -> int:
    """How surely these rows name controls: C1 is often a case, and V2 may be a version."""
    words = (label_of(row.cells[k]).words for row in rows for k in row.control_places)
    letters = {word.rstrip("0123456789") for word in words}
    if any(len(stem) > 1 for stem in letters):
        return 3
    return 2 if letters - {"c"} else len(letters)


def _is_name(cell: str) -> bool:
    return not (is_blank(cell) or starts_as_number(cell))


def _labels_first(rows: list[Row]) -> list[Row]:
    """With the labels on the left, if they stand last, as in a table set from right to left."""
    labelled = [row for row in rows if row.control_places]
    width = len(labelled[0].cells)
    if any(len(row.cells) != width or row.control_places != [width - 1] for row in labelled):
        return rows
    return [row._replace(cells=row.cells[::-1]) if len(row.cells) == width else row for row in rows]


def _refuse_misplaced(body: list[Row], above: list[Row], starts: list[int]) -> None:
    """Values that would be lost. Left of the labels may stand a count of the rows, or a heading."""
    for row in above:
        if row.at(starts[0]) and has_decimals(row._replace(cells=row.cells[starts[0] + 1 :])):
            raise InputError(f"{row.place}: this row of numbers stands above the header; move it")
    for row in body:
        for cell in row.cells[: starts[0]]:
            if is_printed_number(cell) and not cell.rstrip(".").isdecimal():
                raise InputError(
                    f"{row.place}: {cell!r} stands left of the labels; put those first"
                )
        for cell in filter(is_printed_number, map(row.at, starts)):
            raise InputError(
                f"{row.place}: {cell!r} stands where other rows have their labels; give every row "
                "the same cells, with a dash in each blank or merged one"
            )


def _panels(block: Block, starts: list[int]) -> Iterator[tuple[int, dict[int, str], list[Row]]]:
    """Where each has its labels, its columns' titles, and the rows up to its end."""
    width = max((len(row.cells) for row in [*block.head, *block.body]), default=0)
    for start, stop in zip(starts, [*starts[1:], width], strict=True):
        rows = [row._replace(cells=row.cells[:stop]) for row in block.body]
        yield start, titles_of(block.head, start, stop), rows


def _lines(body: list[Row], start: int, titles: dict[int, str], mark: str) -> Iterator[Line]:
    kinds = {k: beside(title) for k, title in titles.items()}
    for row in body:
        filled = {k: cell for k, cell in enumerate(row.cells) if k > start and not is_blank(cell)}
        if stray := filled.keys() - titles.keys():
            raise InputError(
                f"{row.place}: the cell {filled[min(stray)][:40]!r} is under no heading; name its "
                "column, or put quotes round a number with a decimal comma"
            )
        # A cost may have thousands, a setting hardly.
        is_large = not label_of(row.at(start)).control
        filled = {
            k: with_point(cell, mark if is_large or mark in cell else "", row.place)
            for k, cell in filled.items()
        }
        cells = {titles[k]: cell for k, cell in filled.items() if not kinds[k]}
        others = {kinds[k]: cell for k, cell in filled.items() if kinds[k]}
        if pair := re.fullmatch(
            r"\W*?(-?[\d.]+) ?(?:[-–;,]|to) ?(-?[\d.]+)\W*", others.get("range", "")
        ):
            others |= {"low": pair[1], "high": pair[2]}
        text = f"{row.at(start)} ({others['unit']})" if "unit" in others else row.at(start)
        low, high = others.get("low", ""), others.get("high", "")
        doubt = row.doubt
        if not doubt and is_number(low) and is_number(high) and float(low) > float(high):
            doubt = (
                f"{row.place}: {row.at(start)} has a lower limit of {low} and an upper one of "
                f"{high}, so its values may have slid; put a dash in each blank or merged cell"
            )
        if cells or doubt:
            yield Line(row.place, label_of(text), cells, low, high, doubt)


def _joined(parts: list[list[Line]]) -> list[Line]:
    """One line for a label that several blocks give, each for columns of its own."""
    lines = list[Line]()
    places = dict[tuple[str, int], int]()
    for part in parts:
        seen = Counter[str]()
        for line in part:
            seen[line.label.text] += 1
            k = places.setdefault((line.label.text, seen[line.label.text]), len(lines))
            if k == len(lines) or line.doubt or lines[k].cells.keys() & line.cells.keys():
                lines.append(line)
            else:
                lines[k] = lines[k]._replace(cells=lines[k].cells | line.cells)
    return lines


def _without_remarks(table: PrintedTable) -> PrintedTable:
    """Sets the columns of words apart, and leaves out the empty ones."""
    used = []
    remarks = []
    for name in table.names:
        cells = [(line.label, line.cells[name]) for line in table.lines if name in line.cells]
        if any(is_number(c) or (label.control and starts_as_number(c)) for label, c in cells):
            used.append(name)
        elif cells:
            remarks.append(name)
    if len(used) > caps.MAX_TABLE_COLUMNS:
        raise InputError(f"a printed table may have {caps.MAX_TABLE_COLUMNS} columns at most")
    kept = (
        line._replace(cells={k: cell for k, cell in line.cells.items() if k not in remarks})
        for line in table.lines
    )
    lines = [line for line in kept if line.cells or line.doubt]
    return table._replace(names=used, lines=lines, remarks=remarks)
