"""Finds the table in a sheet: its header, its index column and its rows, among titles and notes."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

from ...errors import InputError, Warn, located
from ...tabular.cells import Cell, key
from ...tabular.numbers import is_number
from .columns import COLUMNS, check_unit, heading, is_header, meaning
from .sheet import Row

# The widths of MATPOWER's tables in either version, with and without results.
WIDTHS = {
    "bus": (13, 17),
    "gen": (10, 14, 21, 25),
    "branch": (11, 13, 15, 17, 19, 21),
    "dcline": (17, 23),
}
_INDEX_NAMES = re.compile(
    r"|unnamed0|index|row|no|bus|gen|branch|gencost|dcline(cost)?|(gen|branch)name"
)
_COMMENT = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #REF!
_WIDE = 5  # cells or numbers that make a row more than a title or a note


@dataclass(frozen=True)
class Layout:
    """The parts of a sheet that holds a table."""

    titles: list[Row]
    header: list[Cell]  # empty where the columns go by position
    rows: list[Row]
    labels: list[Cell]  # the index column, which is no longer in `header` and `rows`


def layout_of(table: str, rows: list[Row], warn: Warn) -> Layout:
    """Sorts a sheet's rows into titles, header and data, and takes off any margin and index."""
    titles, header = _titles_and_header(table, rows)
    body = _body(table, header, rows[len(titles) + bool(header) :], warn)
    if not body:
        return Layout(titles, header, [], [])
    margin = min(_indent(cells) for cells in [header, *(row.cells for row in body)] if cells)
    header = header[margin:]
    body = [Row(row.number, row.cells[margin:]) for row in body]
    if header[:1] in (["%"], ["#"]) and len(header) > max(len(row.cells) for row in body):
        header = header[1:]  # the mark of a comment, parted from the first name
    if header:
        has_index = _names_an_index(table, header)
    elif _is_numbering(body[0].cells):  # pandas' header for columns without names
        has_index = body[0].cells[0] == ""
        body = body[1:]
    elif has_index := _holds_an_index(table, body):
        warn("the first column counts the rows, and is taken as an index")
    if not has_index:
        return Layout(titles, header, body, [])
    rest = [Row(row.number, row.cells[1:]) for row in body]
    return Layout(titles, header[1:], rest, [row.cells[0] for row in body])


def _titles_and_header(table: str, rows: list[Row]) -> tuple[list[Row], list[Cell]]:
    """The rows above the table, and its header if it has one."""
    for index, row in enumerate(rows):
        if is_header(table, row.cells):
            return rows[:index], row.cells
        if _is_data(row):
            break
    titles = list(takewhile(lambda row: not (_is_data(row) or is_number(row.cells[0])), rows))
    for row in titles:
        _refuse_other_header(table, row)
    return titles, []


def _is_comment(row: Row) -> bool:
    first = row.cells[_indent(row.cells)]
    return isinstance(first, str) and _COMMENT.match(first) is not None


def _indent(cells: list[Cell]) -> int:
    """How many empty cells a row starts with."""
    return next(k for k, cell in enumerate(cells) if cell != "")


def _is_data(row: Row) -> bool:
    """Whether a row is mostly numbers.

    A damaged row counts, as does one with another delimiter, so that it is refused and not skipped.
    """
    if _is_comment(row):
        return False
    enough = min(max(len(row.filled) / 2, 3), _WIDE)
    if sum(map(is_number, row.filled)) >= enough:
        return True
    words = re.split(r"[\s,;|]+", " ".join(map(str, row.filled)))
    return sum(map(is_number, words)) >= max(0.75 * len(words), _WIDE)


def _refuse_other_header(table: str, row: Row) -> None:
    """Refuses a header of unknown names, since its columns could be in any order."""
    least = _WIDE if table == "gencost" else _WIDE + 2
    is_commented_out = _is_comment(row) and any(map(is_number, row.cells))
    if len(row.filled) >= least and not is_commented_out:
        raise InputError(
            f"row {row.number} looks like a header, but not with MATPOWER's names "
            f"({', '.join(COLUMNS[table][:4])}, ...); rename the columns, "
            "or delete the row if they are in MATPOWER's order"
        )


def _body(table: str, header: list[Cell], rows: list[Row], warn: Warn) -> list[Row]:
    """The rows of data, without repeated headers, units, notes and comments."""
    body: list[Row] = []
    notes = []
    # A name may well start like a comment.
    is_named = bool(header) and (key(header[0]).endswith("name") or _names_an_index(table, header))
    for row in rows:
        if row.cells == header:
            continue
        filled = row.filled
        numbers = sum(map(is_number, filled[: 2 * _WIDE]))
        if _is_comment(row) and not (is_named and numbers >= _WIDE):
            if numbers >= _WIDE - 1:
                notes.append(row.number)
        elif numbers or _is_data(row):
            body.append(row)
        elif header and not body and len(filled) > 1:
            with located(f"row {row.number}"):  # a row of units
                for name, unit in zip(header, row.cells, strict=False):
                    check_unit(meaning(table, name) or "", str(unit))
        elif len(filled) < _WIDE:
            notes.append(row.number)
        else:
            body.append(row)
    if notes:
        more = f" and {len(notes) - 1:,} more" if notes[1:] else ""
        warn(f"notes and rows that are commented out are ignored (row {notes[0]}{more})")
    return body


def _names_an_index(table: str, header: list[Cell]) -> bool:
    """Whether the first heading is that of an index, which is no column of the table."""
    first = meaning(table, header[0])
    is_spare = first is None or first in [meaning(table, cell) for cell in header[1:]]
    return is_spare and _INDEX_NAMES.fullmatch(heading(header[0])[0]) is not None


def _counts(cells: list[Cell]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    words = [key(cell) if isinstance(cell, float) else cell for cell in cells]
    if not words or not all(re.fullmatch("[0-9]{1,9}", word) for word in words):
        return False
    return int(words[0]) < 2 and all(int(b) == int(a) + 1 for a, b in pairwise(words))


def _is_numbering(cells: list[Cell]) -> bool:
    """Whether a row only numbers the columns."""
    return len(cells) > _WIDE and _counts(cells[1:] if cells[0] == "" else cells)


def _holds_an_index(table: str, rows: list[Row]) -> bool:
    """Whether a table without a header has an index: a count, in one column too many."""

    def column_is_among(index: int, *values: str) -> bool:
        return all(key(row.at(index)) in (*values, *(f"{v}0" for v in values)) for row in rows)

    if not _counts([row.at(0) for row in rows]):
        return False
    if table == "gencost":
        return column_is_among(1, "1", "2") and not column_is_among(0, "1", "2")
    width = max(len(row.cells) for row in rows)
    has_one_more = width - 1 in WIDTHS[table] and width not in WIDTHS[table]
    if table == "bus":
        return has_one_more and column_is_among(2, *"1234")
    return has_one_more
