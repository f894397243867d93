"""Settings from a file, a workbook, a DataFrame or a dictionary, all as the text of a table."""

from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from ... import caps
from ...disk.text import decode, read_bytes
from ...errors import InputError, located
from ...formats.sheets.workbook import Workbook, is_workbook
from ...tabular.records import csv_text
from ..settings_reader import HEADER
from .labels import label_of
from .numbers import is_plain_number, starts_as_number


def text_of_file(path: str | Path) -> str:
    """The text of a file, or as CSV that of the one sheet of a workbook that holds settings."""
    raw = read_bytes(path)
    if not is_workbook(raw):
        return decode(raw)
    with located(str(path)):
        book = Workbook(raw)
        sheets = {name: _unmerged(book, name) for name in book.names}
        names = [name for name, rows in sheets.items() if any(map(_names_settings, rows))]
        # A note on another sheet may well mention a control, but gives it no number.
        if len(names) > 1:
            names = [name for name in names if any(map(starts_as_number, chain(*sheets[name])))]
        if len(names) > 1:
            raise InputError(
                f"the sheets {names[0]!r} and {names[1]!r} both hold settings; "
                "save the one to check in a file of its own"
            )
    return _csv(sheets[names[0]]) if names else ""


def _names_settings(cells: list[str]) -> bool:
    is_header = set(HEADER) <= {cell.lower() for cell in cells}
    return is_header or any(label_of(cell).control for cell in cells)


def _unmerged(book: Workbook, name: str) -> list[list[str]]:
    """The rows as the sheet numbers them, with a merged number in every cell that it covers."""
    # The zeros that a cell shows say how exact its figure is.
    filled = {row.number: list(map(str, row.cells)) for row in book.rows(name, as_shown=True)}
    rows = [filled.get(number, []) for number in range(1, max(filled, default=0) + 1)]
    width = max(map(len, rows), default=0)
    covered = 0
    for numbers, indices in book.merged(name):
        block = rows[numbers.start - 1 : numbers.stop - 1]
        start = indices.start
        stop = min(indices.stop, width)
        if not block or start >= len(block[0]) or not starts_as_number(block[0][start]):
            continue
        covered += len(block) * stop
        if covered > caps.MAX_CELLS:
            raise InputError(f"its merged cells are past the limit of {caps.MAX_CELLS:,} cells")
        for cells in block:
            cells += [""] * (stop - len(cells))
            cells[start:stop] = [block[0][start]] * (stop - start)
    # Rows of one length show that a blank at the end is one.
    if sum(map(bool, rows)) * width > caps.MAX_CELLS:
        raise InputError(f"the table is past the limit of {caps.MAX_CELLS:,} cells")
    return [cells + [""] * (width - len(cells)) if cells else [] for cells in rows]


def text_of_frame(frame: Any) -> str:
    """A pandas DataFrame or Series as CSV. An index that only counts the rows is left out."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        if frame.index.nlevels == 2:
            return text_of_mapping(frame.to_dict())
        frame = frame.to_frame("settings" if frame.name is None else frame.name)
    is_counted = frame.index.nlevels == 1 and pd.api.types.is_integer_dtype(frame.index)
    keeps_index = not is_counted or frame.index.name in HEADER
    header = [name or "" for name in frame.index.names] if keeps_index else []
    for column in frame.columns:
        title = " ".join(map(str, column)) if isinstance(column, tuple) else column
        header.append("" if str(title).startswith("Unnamed: ") else title)
    rows = [header]
    for index, *values in frame.itertuples(name=None):
        labels = index if isinstance(index, tuple) else [index]
        cells = [None if pd.isna(value) else value for value in values]
        rows.append([*labels, *cells] if keeps_index else cells)
    return _csv(rows)


def text_of_mapping(given: Mapping[Any, Any]) -> str:
    """A dictionary of settings as CSV.

    Its forms are {"PG2": 48.7}, several such by name, {("tap", 11): 1.0} and {"tap": {11: 1.0}}.
    """
    import pandas as pd

    if given and all(isinstance(key, tuple) and len(key) == 2 for key in given):
        return _csv([HEADER, *((*key, value) for key, value in given.items())])
    if given and all(isinstance(inner, Mapping) for inner in given.values()):
        keys = [*given, *(key for inner in given.values() for key in inner)]
        if not any(label_of(str(key)).control for key in keys):
            rows = ((control, *item) for control, inner in given.items() for item in inner.items())
            return _csv([HEADER, *rows])
    if not any(map(pd.api.types.is_list_like, given.values())):
        return _csv([("control", "settings"), *given.items()])
    try:
        return text_of_frame(pd.DataFrame(dict(given)))
    except (TypeError, ValueError) as error:
        raise InputError(f"it is no table: {error}") from None


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    return csv_text(map(_as_text, row) for row in rows)


def _as_text(value: Any) -> str:
    """A cell's text on one line, marked as text if a spreadsheet would run it as a formula."""
    text = " ".join(str("" if value is None else value).split())
    return f"'{text}" if text[:1] in tuple("=+-@") and not is_plain_number(text) else text
