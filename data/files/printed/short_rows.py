"""Rows with fewer cells than the header. A copy from a PDF or a page drops blank and merged ones.

Each such row is put in its columns where the table shows which they are, and else gets a doubt.
"""

from collections import Counter
from collections.abc import Mapping

from .cells import Row
from .headings import limit_or_unit
from .labels import label_of
from .merged_limits import LimitColumns, moved_back, slid_rows
from .numbers import is_blank, starts_as_number


def with_labels_in_line(rows: list[Row]) -> list[Row]:
    """Moves labels into their column, where a group's name stands left of only some."""
    labelled = [row for row in rows if row.control_places and any(map(starts_as_number, row.cells))]
    if not labelled:
        return rows
    width = max(len(row.cells) for row in labelled)
    starts = Counter(row.control_places[0] for row in labelled if len(row.cells) == width)
    start = starts.most_common(1)[0][0]
    return [_in_line(row, start, width) for row in rows]


def _in_line(row: Row, start: int, width: int) -> Row:
    """The row with its label at `start`, if it began with the label and no group's name."""
    if not start or not row.at(0) or starts_as_number(row.at(0)) or row.control_places[1:]:
        return row
    if len(row.cells) + start <= width and starts_as_number(row.at(1)):  # no cell for the group
        return row._replace(cells=[""] * start + row.cells)
    spans_group = not any(row.cells[1 : start + 1])
    if spans_group and any(map(starts_as_number, row.cells)):
        return row._replace(cells=[""] * start + [row.at(0), *row.cells[start + 1 :]])
    return row


def in_their_columns(
    body: list[Row], start: int, titles: Mapping[int, str]
) -> tuple[list[Row], list[str]]:
    """Puts a panel's short rows in their columns or marks them, and says what it assumed."""
    width = whole_width(body, titles)
    limits = [k for k, title in titles.items() if limit_or_unit(title) in ("low", "high")]
    rows = list(body)
    assumed = []
    if len(limits) == 2 and limits[0] + 1 == limits[1] < width - 1:
        columns = LimitColumns(start, limits[0], width)
        slid, unsure = slid_rows(body, columns)
        for k in slid:
            rows[k] = moved_back(body[k], columns)
        for k in unsure:
            rows[k] = _doubted(body[k], start, width, width - 2)
        labels = [body[k].at(start) for k in slid if not label_of(body[k].at(start)).term]
        if labels:
            names = " and ".join(titles[k] for k in limits)
            assumed.append(f"{', '.join(labels)}: two cells short, which are taken as {names}")
    extras = [k for k, title in titles.items() if limit_or_unit(title)]
    may_merge = any(row.at(k) for row in body for k in extras)
    return [with_doubt(row, start, width, may_merge) for row in rows], assumed


def whole_width(body: list[Row], titles: Mapping[int, str]) -> int:
    """How many cells a whole row has. A last column of remarks is often left off."""
    for k in sorted(titles, reverse=True):
        cells = [row.at(k) for row in body if not is_blank(row.at(k))]
        is_remark = titles[k].lower().startswith(("note", "remark", "comment"))
        if not is_remark and (any(map(starts_as_number, cells)) or not cells):
            return k + 1
    return 0


def with_doubt(row: Row, start: int, width: int, may_merge: bool) -> Row:
    """Marks a short row, unless all that it can have lost is blanks at its end.

    That shows where it keeps an empty cell between others. With `may_merge`, the table has limits
    or units, which the row could share with the one above all the same.
    """
    cells = row.cells[start + 1 :]
    keeps_blanks = any(not cell and any(cells[k:]) for k, cell in enumerate(cells))
    has_digits = any(character.isdigit() for character in "".join(cells))
    if len(row.cells) >= width or not has_digits or (keeps_blanks and not may_merge):
        return row
    return _doubted(row, start, width, len(row.cells))


def _doubted(row: Row, start: int, width: int, length: int) -> Row:
    """The row, marked as having only `length` of the `width` cells."""
    return row._replace(
        doubt=f"{row.place}: {row.at(start)} has cells for only {length - start - 1} of the "
        f"{width - start - 1} columns, and which they are is not clear; "
        "put a dash in each blank or merged cell"
    )
