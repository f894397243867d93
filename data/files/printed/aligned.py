"""Splits a table that is laid out with spaces. Where a cell stands tells its column."""

import re
from bisect import bisect_right
from itertools import pairwise

from ...tabular.records import Record
from .labels import label_of
from .numbers import starts_as_number

_CELL = re.compile(r"\S+(?:\s\S+)*")  # two spaces end it

_Cells = list[re.Match[str]]
_Span = tuple[int, int]


def aligned_records(lines: list[str]) -> list[Record]:
    """Each line's number and cells, with an empty one for each blank if the columns line up."""
    rows = {
        number: list(_CELL.finditer(line.replace("\t", "  ")))
        for number, line in enumerate(lines, 1)
        if re.search(r"\w", line)
    }
    has_tabs = any("\t" in line.rstrip() for line in lines)  # whose width is not known
    columns = [] if has_tabs else _columns(_header_and_body(list(rows.values())))
    return [
        (number, _placed(cells, columns) or [cell[0] for cell in cells])
        for number, cells in rows.items()
    ]


def _header_and_body(rows: list[_Cells]) -> list[_Cells]:
    """The rows that set the columns. Titles, footnotes and headings that span several do not."""
    rows = [cells for cells in rows if len(cells) > 1]
    controls = [sum(bool(label_of(cell[0]).control) for cell in cells) for cells in rows]
    labelled = [k for k, count in enumerate(controls) if count]
    first = min(labelled, default=0)
    is_along_top = len(labelled) == 1 and controls[first] > 1
    top = first if is_along_top else max(first - 1, 0)
    body = [row for row in rows[top + 1 :] if any(starts_as_number(cell[0]) for cell in row[1:])]
    return [*rows[top : top + 1], *body]


def _columns(rows: list[_Cells]) -> list[_Span]:
    """Where each column stands. Empty if the cells' places tell nothing."""
    gaps = {right.start() - left.end() for cells in rows for left, right in pairwise(cells)}
    if len(gaps) < 2:  # the spaces are a delimiter, and pad nothing
        return []
    header = rows[0]
    below = _stretches(rows[1:])
    has_corner = bool(below) and header[0].start() < below[0][1]
    if has_corner and all(len(cells) == len(below) for cells in rows):
        return []  # every row is full, so the headings need not stand right over their numbers
    columns = _stretches(rows)
    return columns if all(_placed(cells, columns) for cells in rows) else []


def _stretches(rows: list[_Cells]) -> list[_Span]:
    """The spans of a line in which some row has text."""
    stretches: list[_Span] = []
    for start, stop in sorted({cell.span() for cells in rows for cell in cells}):
        if stretches and start < stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(stop, stretches[-1][1])
        else:
            stretches.append((start, stop))
    return stretches


def _placed(cells: _Cells, columns: list[_Span]) -> list[str]:
    """A row's text for each column. The list is empty if two cells start in the same one."""
    places = [bisect_right(columns, cell.start(), key=lambda span: span[1]) for cell in cells]
    if len(set(places)) < len(places) or places[-1] >= len(columns):
        return []
    texts = dict(zip(places, (cell[0] for cell in cells), strict=True))
    return [texts.get(k, "") for k in range(len(columns))]
