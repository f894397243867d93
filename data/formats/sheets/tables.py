"""Turns the rows of a sheet into MATPOWER's bus, gen, branch or dcline table."""

from collections.abc import Iterable

import numpy as np

from ...errors import InputError, Warn, some_of
from ...network import Floats
from ...tabular.cells import Cell, key
from .columns import COLUMNS, INPUTS, NAME, check_unit, heading, meaning
from .layout import WIDTHS, Layout
from .sheet import Row, Sheet

# Columns that no result depends on. They may be absent, or have empty cells.
_DEFAULTS = {
    **dict.fromkeys(("BUS_AREA", "ZONE"), 1.0),
    **dict.fromkeys(("BASE_KV", "RATE_B", "RATE_C", "STARTUP", "SHUTDOWN"), 0.0),
    **dict.fromkeys(("RAMP_AGC", "RAMP_10", "RAMP_30", "RAMP_Q", "APF"), 0.0),
    "MBASE": 100.0,
}
# Limits that a case may leave out, but only all together.
_OPTIONAL = (
    {"ANGMIN": -360.0, "ANGMAX": 360.0},
    dict.fromkeys(("PC1", "PC2", "QC1MIN", "QC1MAX", "QC2MIN", "QC2MAX"), 0.0),
)
_TRUTHS: dict[Cell, float] = {"true": 1.0, "false": 0.0}


def named_places(table: str, layout: Layout) -> dict[str, int]:
    """The index of each of MATPOWER's columns that the header names."""
    places: dict[str, int] = {}
    for index, cell in enumerate(layout.header):
        if column := meaning(table, cell):
            check_unit(column, heading(cell)[1])
            first = places.setdefault(column, index)
            if first != index and any(row.at(first) != row.at(index) for row in layout.rows):
                raise InputError(
                    f"columns {layout.header[first]!r} and {cell!r} both give {column}"
                )
    return places


def warn_of_unknown(layout: Layout, known: Iterable[int], warn: Warn) -> None:
    """Warns of the columns that hold something, but whose index is not among the `known`."""
    others = sorted(set(range(len(layout.header))) - set(known))
    filled = {k for row in layout.rows for k, cell in enumerate(row.cells) if cell != ""}
    names = [
        as_text(layout.header[k])[:40] or f"one without a name (column {k + 1})"
        for k in others
        if k in filled
    ]
    if names:
        warn(f"unknown columns are ignored: {some_of(names)}")


def refuse_long_rows(layout: Layout, width: int) -> None:
    for row in layout.rows:
        if len(row.cells) > width:
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells, where the table has {width}; "
                "between commas, a decimal comma needs quotes"
            )


def read_table(table: str, sheet: Sheet, layout: Layout, is_version_1: bool, warn: Warn) -> Floats:
    """The table with all the input columns of version 2, in MATPOWER's order."""
    if not layout.rows:
        return np.empty((0, INPUTS[table]))
    if layout.header:
        places = named_places(table, layout)
        known = [k for k, cell in enumerate(layout.header) if meaning(table, cell)]
        warn_of_unknown(layout, known, warn)
        refuse_long_rows(layout, len(layout.header))
    else:
        places = _places_by_position(table, layout, is_version_1, warn)
    return read_columns(table, sheet, layout.rows, places)


def usual_width(layout: Layout) -> int:
    """The commonest number of cells in a row."""
    return int(np.bincount([len(row.cells) for row in layout.rows], minlength=1).argmax())


def _places_by_position(
    table: str, layout: Layout, is_version_1: bool, warn: Warn
) -> dict[str, int]:
    """The index of each of MATPOWER's columns in a table without a header."""
    width = usual_width(layout)
    least = WIDTHS[table][0]
    if width < least:
        raise InputError(
            f"there are {width} columns and no header, but MATPOWER's {table} table has {least}"
        )
    refuse_long_rows(layout, width)
    given = least if is_version_1 or width < INPUTS[table] else INPUTS[table]
    if given < INPUTS[table] and width not in WIDTHS[table]:
        if any(key(cell).strip("0") for row in layout.rows for cell in row.cells[given:]):
            raise InputError(
                f"there is no header, and {width} columns, so those after the first {given} could "
                "be limits or results; add a header, or delete them"
            )
    elif width not in WIDTHS[table]:
        warn(f"there is no header, and the columns after the first {given} are ignored")
    return {column: index for index, column in enumerate(COLUMNS[table][:given])}


def read_columns(table: str, sheet: Sheet, rows: list[Row], places: dict[str, int]) -> Floats:
    """The input columns as numbers, from the cells at `places` or else by default."""
    defaults = dict(_DEFAULTS)
    for group in _OPTIONAL:
        if not group.keys() & places.keys():
            defaults |= group
    columns = COLUMNS[table][: INPUTS[table]]
    if missing := [column for column in columns if column not in places | defaults]:
        raise InputError(f"the header lacks {', '.join(missing)}")
    values = np.empty((len(rows), len(columns)))
    for index, column in enumerate(columns):
        if column in places:
            values[:, index] = [value_at(sheet, row, places[column], column) for row in rows]
        else:
            values[:, index] = defaults[column]
    return values


def value_at(sheet: Sheet, row: Row, index: int, column: str) -> float:
    """The number in a row's cell, which belongs to MATPOWER's column of that name."""
    cell = row.at(index)
    if cell == "" and column in _DEFAULTS:
        return _DEFAULTS[column]
    if column.endswith("STATUS") and isinstance(cell, str) and cell.lower() in _TRUTHS:
        return _TRUTHS[cell.lower()]
    try:
        return sheet.numbers.value(cell)
    except InputError as error:
        raise InputError(f"row {row.number}, {column}: {error}") from None


def names_in(layout: Layout) -> list[str]:
    """The buses' names, if the bus table has a column for them."""
    index = named_places("bus", layout).get(NAME)
    return [] if index is None else [as_text(row.at(index)) for row in layout.rows]


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
