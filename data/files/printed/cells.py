"""Parts the text of a paper's table into rows of cells, whatever stands between them."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...errors import InputError
from ...formats.sheets.cells import key, tidy
from .aligned import aligned_records
from .labels import label_of
from .latex import latex_records

_RULE = re.compile(r"[-:=+_─━═┼]*")
_GLUED = re.compile(r"[\s,;|&]+(?=[-+−]?\d*[.,]?\d)")  # what may part a label from its numbers


class Row(NamedTuple):
    place: str
    cells: list[str]
    doubt: str = ""  # why the columns of its values are not known

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def control_places(self) -> list[int]:
        return [k for k, cell in enumerate(self.cells) if label_of(cell).control]


def rows_of(text: str) -> list[Row]:
    """By the delimiter under which most cells name a control. No rows if none does."""
    rows = max(map(_rows, _splittings(text.split("\n"))), key=_controls_in)
    if not _controls_in(rows):
        return []
    for row in rows:
        _refuse_hidden_rows(row)
    return rows


def _splittings(lines: list[str]) -> Iterator[Iterable[tuple[int, list[str]]]]:
    """As a spreadsheet, Markdown, LaTeX or an editor would part the cells."""
    for delimiter in "\t;|,":
        texts = _without_frame(lines) if delimiter == "|" else lines
        ended = (f"{text}\n" for text in texts)  # so that a cell of several lines shows them
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        try:
            yield [(reader.line_num, cells) for cells in reader]
        except csv.Error:
            continue
    yield latex_records(lines)
    yield aligned_records(lines)


def _without_frame(lines: list[str]) -> list[str]:
    """Markdown's outer bars enclose no cell."""
    texts = [line.strip().replace("│", "|").replace(r"\|", "") for line in lines]
    if 2 * sum(text.startswith("|") for text in texts) <= sum("|" in text for text in texts):
        return texts
    return [text.removeprefix("|").removesuffix("|") for text in texts]


def _rows(records: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = (Row(f"line {k}", list(map(_plain, cells))) for k, cells in records)
    return [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]


def _plain(cell: str) -> str:
    """Without the mark that keeps a spreadsheet's cell text, and without emphasis."""
    text = tidy(cell).removeprefix("'")
    inner = re.fullmatch(r"(?:\\text[a-z]{2})?\{(.*)\}|\*\*(.*)\*\*", text)
    return (inner[1] or inner[2] or "").strip() if inner else text


def _controls_in(rows: list[Row]) -> int:
    """In the rows that have a second cell of words or digits."""
    parted = (row for row in rows if sum(bool(key(cell)) for cell in row.cells) > 1)
    return sum(len(row.control_places) for row in parted)


def _refuse_hidden_rows(row: Row) -> None:
    """A row within one cell would pass for a heading or a remark, and be lost."""
    for cell in row.cells:
        first, *others = cell.split("\n")
        for line in others:
            label, *rest = re.split(r"[,;|\t]", line, maxsplit=1)
            if rest and (label_of(label).control or label_of(label).term):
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
    labels = (
        label_of(text[: gap.start()].strip('"'))
        for gap in _GLUED.finditer(text)
        if not re.search(r"[a-df-zA-DF-Z]", text[gap.end() :])
    )
    return any(label.control or label.term for label in labels)
