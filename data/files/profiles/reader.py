"""Reads a profile: a CSV file or a workbook with a row for each hour or period."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...disk.text import read_bytes
from ...errors import InputError, located, some_of
from ...formats.sheets.workbook import Workbook, is_workbook
from ...formats.text_records import read_with_names
from ...network import Floats
from ...tabular.numbers import NumberReader, decimal_marks
from ..times.periods import Periods, in_turn
from .columns import DATA, Column, Header, find_header, names_data
from .labels import check_times_are_filled, periods_by_times, row_names, with_clear_labels
from .summaries import check_for_summaries, without_summaries
from .table import Table, check_present, table_of, text_of_sheet

_PLAIN = re.compile(r"[-+.\deE\n]*+", re.ASCII)


@dataclass(frozen=True, eq=False)
class ProfileRows:
    """The table as it is written, before it has met the network."""

    lines: list[int]
    names: list[str]  # all different
    periods: Periods
    values: dict[Column, Floats]


def read_profile(path: Path) -> ProfileRows:
    """The rows of a profile in a text file or a workbook."""
    with table_text(path, _profile_sheet) as text:
        header = find_header(text.split("\n", 1000))
        return rows_of(without_summaries(table_of(text, header)), header)


@contextmanager
def table_text(path: Path, choose_sheet: Callable[[Mapping[str, str]], str]) -> Iterator[str]:
    """Gives the text of a file, or of one sheet of a workbook, and names it in any error."""
    raw = read_bytes(path)
    if not is_workbook(raw):
        text = read_with_names(path)
        with located(str(path)):
            if "\0" in text:
                raise InputError(
                    "this is neither text nor an .xlsx workbook; save it as CSV or .xlsx"
                )
            yield text
        return
    with located(str(path)):
        book = Workbook(raw)
        texts = {name: text_of_sheet(rows) for name in book.names if (rows := book.rows(name))}
        if not texts:
            raise InputError("the workbook is empty")
        name = choose_sheet(texts)
        with located(f"sheet {name!r}"):
            yield texts[name]


def _profile_sheet(texts: Mapping[str, str]) -> str:
    """The name of the one sheet that has a profile's columns."""
    names = [name for name, text in texts.items() if names_data(text.split("\n", 1000))]
    if len(names) > 1:
        raise InputError(
            f"the sheets {some_of(list(map(repr, names)))} each hold a profile; "
            "put all its rows on one sheet, or save the one that is meant by itself"
        )
    return (names or list(texts))[0]


def rows_of(table: Table, header: Header) -> ProfileRows:
    """Reads the numbers and the times in a table's cells."""
    table = with_clear_labels(table)
    check_times_are_filled(table)
    data = table.of_kind(*DATA, "hours", "weight")
    numbers = _number_reader(data, header)
    values = {column: _values(table, column, numbers) for column in data}
    check_for_summaries(table, values)
    weights = [values.pop(column) for column in table.of_kind("hours", "weight")]
    if len(weights) > 1:
        raise InputError("both `hours` and `weight` weigh the rows; keep one")
    periods = in_turn(weights[0]) if weights else periods_by_times(table)
    return ProfileRows(table.lines, row_names(table), periods, values)


def _number_reader(data: dict[Column, Sequence[str]], header: Header) -> NumberReader:
    cells = [cell for texts in data.values() for cell in texts]
    factors = [cell for column in data if column.kind == "load_scale" for cell in data[column]]
    # A lone column shows no delimiter, so it too may come from a country that uses semicolons.
    delimiter = header.delimiter if len(header.columns) > 1 else ";"
    if delimiter != ";" and "," not in "".join(cells):  # this spares a look at millions of cells
        return NumberReader({"."}, delimiter)
    return NumberReader(decimal_marks(cells, small=factors), delimiter)


def _values(table: Table, column: Column, numbers: NumberReader) -> Floats:
    """The numbers of a column, which must be finite, and above 0 for a weight or a factor."""
    texts = table.columns[column]
    values = _plain_numbers(texts) if numbers.is_decimal(".") else None
    if values is None:
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                values[row] = numbers.value(check_present(text))
            except InputError as error:
                raise InputError(f"{table.place(row, column)}: {error}") from None
    is_positive = column.kind in ("hours", "weight", "load_scale")
    for row in np.flatnonzero(~np.isfinite(values) | (is_positive & (values <= 0))).tolist():
        need = "a finite number above 0" if is_positive else "a finite number"
        raise InputError(f"{table.place(row, column)}: it is {texts[row]}, and must be {need}")
    return values


def _plain_numbers(texts: Sequence[str]) -> Floats | None:
    """Converts a whole column in one step, or returns None if it holds anything unusual."""
    try:
        return np.array(texts, float) if _PLAIN.fullmatch("\n".join(texts)) else None
    except ValueError:
        return None
