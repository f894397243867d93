"""Splits the text of a paper's table into rows of cells, whatever stands between them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError
from ...tabular.cells import key, tidy
from ...tabular.records import Record, Split, best_split, split_records
from .aligned import aligned_records
from .labels import label_of
from .latex import latex_records

_RULE = re.compile(r"[-:=+_─━═┼]*")
_GAP = re.compile(r"[\s,;|&]+(?=[-+−]?\d*[.,]?\d)")  # what may separate a label from its numbers


class Row(NamedTuple):
    """A row of the table, as text."""

    place: str
    cells: list[str]
    doubt: str = ""  # why the columns of its values are not known

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def control_places(self) -> list[int]:
        """The indices of the cells that name a control."""
        return [k for k, cell in enumerate(self.cells) if label_of(cell).control]


def rows_of(text: str) -> tuple[list[Row], str]:
    """The rows and their delimiter, split so that most cells name a control.

    There are no rows if no cell does.
    """
    lines = text.split("\n")
    with_bars = text.replace("│", "|")
    delimited = best_split(with_bars, _controls_in)
    laid_out = Split("&", latex_records(lines)), Split("  ", aligned_records(lines))
    split = max(delimited, *laid_out, key=_controls_in)
    if not _controls_in(split):
        return [], ""
    if split is not delimited:
        rows = _rows(split.records)
    elif split.delimiter == "|":
        rows = _rows(split_records(_without_frame(with_bars), "|"))
    else:
        rows = _rows(split_records(text, split.delimiter))
    for row in rows:
        _refuse_hidden_rows(row)
    return rows, split.delimiter


def _controls_in(split: Split) -> int:
    """How many cells name a control, in the rows that have a second cell of words or digits."""
    if split.delimiter == " ":  # labels hold single blanks, and so would fall apart
        return 0
    rows = (row for row in _rows(split.records) if sum(bool(key(cell)) for cell in row.cells) > 1)
    return sum(len(row.control_places) for row in rows)


def _without_frame(text: str) -> str:
    """The text without Markdown's outer bars, which enclose no cell, and its escaped ones."""
    lines = [line.strip().replace(r"\|", "") for line in text.split("\n")]
    if 2 * sum(line.startswith("|") for line in lines) > sum("|" in line for line in lines):
        lines = [line.removeprefix("|").removesuffix("|") for line in lines]
    return "\n".join(lines)


def _rows(records: Iterable[Record]) -> list[Row]:
    """The records that are neither blank nor a horizontal rule."""
    rows = (Row(f"line {line}", list(map(_without_markup, cells))) for line, cells in records)
    return [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]


def _without_markup(cell: str) -> str:
    """The cell without emphasis, and without the mark that keeps a spreadsheet's cell text."""
    text = tidy(cell).removeprefix("'")
    inner = re.fullmatch(r"(?:\\text[a-z]{2})?\{(.*)\}|\*\*(.*)\*\*", text)
    return (inner[1] or inner[2] or "").strip() if inner else text


def _refuse_hidden_rows(row: Row) -> None:
    """Refuses a row within one cell, which would pass for a heading or a remark and be lost."""
    for cell in row.cells:
        first, *others = cell.split("\n")
        for line in others:
            label, *rest = re.split(r"[,;|\t]", line, maxsplit=1)
            if rest and label_of(label).is_known:
                raise InputError(
                    f'{row.place}: a quotation mark (") is left open, and takes in the row '
                    f"{label[:40]!r}; in place of a ditto mark, repeat the value"
                )
        if _has_label_and_number(first[:200]):
            raise InputError(
                f"{row.place}: {first[:40]!r} is within one cell; part the cells of every row alike"
            )


def _has_label_and_number(text: str) -> bool:
    if label_of(text).control:  # as "PG 2" and "T 6 9" are
        return False
    for gap in _GAP.finditer(text):
        has_words_after = re.search(r"[a-df-zA-DF-Z]", text[gap.end() :])  # e is an exponent
        if not has_words_after and label_of(text[: gap.start()].strip('"')).is_known:
            return True
    return False
