"""Reads a profile: a CSV table with a row for each hour or period."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import caps
from ..errors import InputError, Warn, located, warn_input
from ..formats.sheets.cells import Row, Sheet, decimal_marks, is_number, key, tidy
from ..formats.sheets.csv_folder import split_records
from ..formats.text_records import distinct, printable, read_with_names
from ..network import Floats
from .profile_columns import (
    DATA,
    DATES,
    LABELS,
    NAMES,
    REMARKS,
    Column,
    Header,
    column_of,
    find_header,
)
from .time_stamps import check_series

_PLAIN = re.compile(r"[-+.\deE\n]*+", re.ASCII)
_NO_VALUE = ("", "nan", "na", "null", "none", "nat")  # as `key` spells them
_COMMENT = re.compile(r"#(?!N/?[AV]|[A-Z/0]+[!?]$|##+$)|//")  # but not a spreadsheet's error
_TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")


@dataclass(frozen=True, eq=False)
class ProfileRows:
    """The table as it is written, before it has met the network."""

    lines: list[int]
    names: list[str]  # all different
    values: dict[Column, Floats]


def read_profile(path: Path) -> ProfileRows:
    text, notes = read_with_names(path), list[str]()
    with located(str(path)):
        rows = _parse(text, notes.append)
    for note in notes:
        warn_input(f"{path}: {note}")
    return rows


def cell_place(line: int, column: Column) -> str:
    return f"line {line}, column {column.title!r}"


def _parse(text: str, warn: Warn) -> ProfileRows:
    if "\0" in text:
        raise InputError("this is not text but a workbook or another binary file; save it as CSV")
    header = find_header(text.split("\n", 1000))
    records = dict(_records(text, header, warn))
    if not records:
        raise InputError(f"there are no rows below the header, on line {header.line}")
    lines, cells = list(records), list(zip(*records.values(), strict=True))
    columns = list(zip(header.columns, cells, strict=True))
    data = {column: texts for column, texts in columns if column.kind in (*DATA, "hours")}
    names = _names(columns, lines, warn)
    marks = _marks(data, header.delimiter)
    values = {column: _numbers(column, texts, lines, marks) for column, texts in data.items()}
    return ProfileRows(lines, names, values)


def _records(text: str, header: Header, warn: Warn) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, each as wide as the header."""
    width, count, last = len(header.columns), 0, header.line
    skipped: dict[str, int] = {}
    for line, written in split_records(text, header.delimiter):
        cells = [tidy(str(cell)) for cell in written]
        if any("\n" in cell and header.delimiter in cell for cell in cells if line > header.line):
            raise InputError(f"line {line}: a quote is not closed")
        if line == header.line or not (any(cells) or (width == 1 and written == [""])):
            continue
        if line < header.line or _COMMENT.match(cells[0]):
            if _holds_data(cells, header):
                why = "above the header" if line < header.line else "a comment"
                skipped.setdefault(f"looks like a row, but is left out, as it is {why}", line)
            last = max(last, line)
        elif not _holds_data(cells, header) and _is_header(cells, header):
            last = line  # of files that were joined
        else:
            if width == 1 and count and line > last + 1:
                skipped.setdefault("is blank, and is left out; it may be a missing value", last + 1)
            count, last = count + 1, line
            _check_size(count, width)
            yield line, _fitted(cells, header, line)
    for note, line in skipped.items():
        warn(f"line {line} {note}")


def _holds_data(cells: list[str], header: Header) -> bool:
    last = next(k for k in reversed(range(len(header.columns))) if header.columns[k].kind in DATA)
    return len(cells) > last and is_number(cells[last].lstrip("# "))


def _is_header(cells: list[str], header: Header) -> bool:
    return [column_of(cell)[1:] for cell in cells] == [column[1:] for column in header.columns]


def _check_size(rows: int, width: int) -> None:
    if rows > caps.MAX_PROFILE_ROWS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_ROWS:,} rows")
    if rows * width > caps.MAX_PROFILE_CELLS:
        raise InputError(f"past the limit of {caps.MAX_PROFILE_CELLS:,} cells")


def _fitted(cells: list[str], header: Header, line: int) -> list[str]:
    width = len(header.columns)
    if any(cells[width:]):
        hint = "; a decimal comma needs quotes, or semicolons between the columns"
        raise InputError(
            f"line {line}: there are more cells than the header has"
            + hint * (header.delimiter == ",")
        )
    for column in header.columns[len(cells) :]:
        if column.kind and column.kind not in (*NAMES, *REMARKS):
            raise InputError(f"{cell_place(line, column)}: the row ends before it; fill the gap")
    return cells[:width] + [""] * (width - len(cells))


def _marks(data: dict[Column, tuple[str, ...]], delimiter: str) -> set[str]:
    """The decimal marks in use. Semicolons come from the countries that write 1.000 for 1000."""
    if delimiter != ";" and not any("," in "".join(texts) for texts in data.values()):
        return {"."}
    marks = decimal_marks(Row(0, list(texts)) for texts in data.values())
    factors = "".join("".join(texts) for c, texts in data.items() if c.kind == "load_scale")
    return marks | set(".,") & set(factors)  # a factor is never in the thousands


def _numbers(column: Column, texts: tuple[str, ...], lines: list[int], marks: set[str]) -> Floats:
    values = _plain_numbers(texts) if marks == {"."} else None
    if values is None:
        sheet, values = Sheet("", [], marks), np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                values[row] = sheet.number(_present(text))
            except InputError as error:
                raise InputError(f"{cell_place(lines[row], column)}: {error}") from None
    positive = column.kind in ("hours", "load_scale")
    for row in np.flatnonzero(~np.isfinite(values) | (positive & (values <= 0))).tolist():
        need = "a finite number above 0" if positive else "a finite number"
        raise InputError(
            f"{cell_place(lines[row], column)}: it is {texts[row]}, and must be {need}"
        )
    return values


def _plain_numbers(texts: tuple[str, ...]) -> Floats | None:
    """A whole column in one step, if it holds nothing unusual."""
    try:
        return np.array(texts, float) if _PLAIN.fullmatch("\n".join(texts)) else None
    except ValueError:
        return None


def _present(text: str) -> str:
    if not text[:1].isdigit() and key(text) in _NO_VALUE:
        raise InputError(
            f"{f'{text!r} is no value' if text else 'the cell is empty'}; fill the gap"
        )
    return text


def _names(
    columns: list[tuple[Column, tuple[str, ...]]], lines: list[int], warn: Warn
) -> list[str]:
    labels = _labels(columns, lines)
    rows = [f"row {number}" for number in range(1, len(lines) + 1)]
    if not labels:
        return rows
    names = [printable(" ".join(parts)) for parts in zip(*labels.values(), strict=True)]
    for line, name in zip(lines, names, strict=True):
        if key(name) in _TOTALS:
            raise InputError(f"line {line}: {name!r} is a row of totals, not a period; remove it")
    for column, texts in labels.items():
        if column.kind and column.kind not in NAMES:
            _check_filled(column, texts, lines)
    if not any(column.kind == "hours" for column, _ in columns):
        last = list(labels)[-1]
        check_series(names, [cell_place(k, last) for k in lines], last.kind not in NAMES, warn)
    return distinct([name or row for name, row in zip(names, rows, strict=True)], rows)


def _check_filled(column: Column, stamps: tuple[str, ...], lines: list[int]) -> None:
    for line, stamp in zip(lines, stamps, strict=True):
        if not stamp[:1].isdigit():
            with located(cell_place(line, column)):
                _present(stamp)


def _labels(
    columns: list[tuple[Column, tuple[str, ...]]], lines: list[int]
) -> dict[Column, tuple[str, ...]]:
    """The columns that name the rows, a date first. pandas gives its index no title."""
    named = [(column, texts) for column, texts in columns if column.kind in LABELS]
    labels = dict(sorted(named, key=lambda pair: pair[0].kind not in DATES))
    for index, (column, texts) in enumerate(columns):
        if column.kind or not any(texts):
            continue
        leads = not any(before.kind for before, _ in columns[:index])
        if leads and all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts):
            continue  # it only numbers the rows
        if not leads or labels or all(map(is_number, texts)):
            line = next(line for line, text in zip(lines, texts, strict=True) if text)
            raise InputError(f"line {line}: column {index + 1} holds a value, but has no title")
        labels[column] = texts
    return labels
