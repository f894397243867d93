"""The header of a paper's table: where it stands, and what it calls each column."""

import re
from typing import NamedTuple

from .cells import Row
from .labels import label_of
from .numbers import is_blank, is_numeric

_LIMITS_AND_UNITS = {
    "low": r"min(imum)?|lower|lb",
    "high": r"max(imum)?|upper|ub",
    "range": r"limits?|range|bounds|min ?[-/,] ?max",
    "unit": r"units?",
}
_SITE = re.compile(r"(line|branch|bus)? ?\(?\d+( ?[-–] ?\d+)?\)?", re.IGNORECASE)


class Block(NamedTuple):
    """A header and the rows below it. A wide table is often printed as several."""

    head: list[Row]  # two rows at most
    body: list[Row]


def limit_or_unit(title: str) -> str:
    """What a column with this title holds: "low", "high", "range", "unit", or "" for settings."""
    words = re.sub(r" ?(limit|bound|value)$", "", label_of(title).words.strip(" ."))
    words = re.sub(r"^x ?|\.", "", words) or label_of(title).words
    kinds = (kind for kind, pattern in _LIMITS_AND_UNITS.items() if re.fullmatch(pattern, words))
    return next(kinds, "")


def blocks_of(rows: list[Row], start: int) -> tuple[list[Block], list[Row]]:
    """Splits the rows into blocks, and those above the first header. Labels stand at `start`."""
    first = next(k for k, row in enumerate(rows) if _is_data(row, start))
    above = [k for k in range(first) if any(rows[k].cells[start + 1 :])]
    if not above:
        return [Block([], rows[first:])], rows[:first]
    # The header ends with the last row of words above the data. What stands alone is a title.
    widest = next((k for k in above if len(rows[k].cells) >= len(rows[first].cells)), above[0])
    last = max([widest, *(k for k in above if _is_worded(rows[k], start))])
    head = [rows[k] for k in above if k <= last][-2:]
    if has_decimals(head[0].cells):
        head = head[-1:]
    blocks = [Block(head, [])]
    for row in rows[last + 1 :]:
        if not _is_header(row, head, start):
            blocks[-1].body.append(row)
        elif blocks[-1].body or len(blocks) == 1:
            blocks.append(Block([row], []))
        else:
            blocks[-1] = Block([blocks[-1].head[-1], row], [])
    for k, block in enumerate(blocks):
        # Where a page repeats only the last row of the header, the row above it still holds.
        if _cells(block.head) == _cells(head[-1:]):
            blocks[k] = Block(head, block.body)
    return blocks, [row for row in rows[:last] if row not in head]


def _cells(rows: list[Row]) -> list[list[str]]:
    return [row.cells for row in rows]


def _is_data(row: Row, start: int) -> bool:
    """Whether a row names a control, or gives a number for a term."""
    has_number = any(map(is_numeric, row.cells[start + 1 :]))
    return bool(
        label_of(row.at(start)).control
        or (has_number and any(label_of(cell).term for cell in row.cells[: start + 1]))
    )


def has_decimals(cells: list[str]) -> bool:
    return any(is_numeric(cell) and re.search(r"[.,]\d", cell) for cell in cells)


def _is_word(cell: str) -> bool:
    return not (is_numeric(cell) or is_blank(cell) or _SITE.fullmatch(cell))


def _is_worded(row: Row, start: int) -> bool:
    """Whether a row has words where values would stand, as a header does."""
    return any(map(_is_word, row.cells[start + 1 :])) and not has_decimals(row.cells)


def _is_header(row: Row, head: list[Row], start: int) -> bool:
    """Whether a row below the header is another, as at the top of a page."""
    if row.cells in _cells(head):
        return True
    if row.control_places[:1] == [start] or not _is_worded(row, start):
        return False
    names = {cell for cell in row.cells[start + 1 :] if _is_word(cell) and not _is_unit(cell)}
    has_corner = any(row.at(start) == other.at(start) for other in head)
    repeats = any(names.intersection(other.cells) for other in head)
    return repeats or (has_corner and bool(names) and not any(map(is_numeric, row.cells)))


def _is_unit(cell: str) -> bool:
    label = label_of(f" {cell}" if cell[:1] in "([" else f"({cell})")
    return bool(label.unit) and not label.words


def titles_of(head: list[Row], start: int, stop: int) -> dict[int, str]:
    """The title of each column of a panel, by index. An upper row tells like names apart."""
    places = range(start + 1, stop)
    if not head:
        return {k: f"column {k - start}" for k in places}
    upper = head[0]
    lower = head[-1]
    names = {k: name for k in places if (name := lower.at(k) or upper.at(k))}
    if upper is not lower:
        spans: dict[int, str] = {}  # a cell of the upper row spans the empty ones after it
        long_names = {}
        for k in places:
            spans[k] = upper.at(k) or spans.get(k - 1, "")
        for k, name in names.items():
            if _is_unit(name) and spans[k]:
                names[k] = f"{spans[k]} ({name.strip('()[]')})"
            elif lower.at(k) and not limit_or_unit(name):
                long_names[k] = f"{spans[k]} {name}".strip()
        # If long names are alike too, the upper row has lost its blanks and spans other columns.
        if _has_repeats(names) and not _has_repeats(names | long_names):
            names |= long_names
    titles: dict[int, str] = {}
    for k, name in names.items():
        is_taken = name in titles.values() and not limit_or_unit(name)
        titles[k] = f"{name} (column {k + 1})" if is_taken else name
    return titles


def _has_repeats(names: dict[int, str]) -> bool:
    columns = [name for name in names.values() if not limit_or_unit(name)]
    return len(set(columns)) < len(columns)
