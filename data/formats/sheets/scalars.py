"""Finds baseMVA and the version among sheets: in one of their own, or above a table."""

import re
from collections.abc import Mapping

from ...errors import InputError, Warn, located
from ...tabular.cells import Cell, key
from ...tabular.numbers import is_number
from .columns import heading
from .layout import Layout
from .sheet import Row, Sheet

_LABELS = {
    "baseMVA": ("basemva", "mpcbasemva", "mvabase", "sbase"),
    "version": ("version", "mpcversion"),
}
_STATEMENT = re.compile(r"([^=:]{1,40})[=:]\s*+(\S+?)(?:\s*+MVA)?;?", re.IGNORECASE)  # baseMVA = 50


def base_and_version(
    sheets: Mapping[str, Sheet], layouts: Mapping[str, Layout], warn: Warn
) -> tuple[float, float | None]:
    """The case's baseMVA, by default 100, and its version if it states one."""
    stated: dict[str, set[float]] = {field: set() for field in _LABELS}
    for table, sheet in sheets.items():
        with located(sheet.label):
            for field, cells in _stated(table, sheet.rows, layouts.get(table)).items():
                with located(field):
                    stated[field].update(map(sheet.numbers.value, cells))
    for field, values in stated.items():
        if len(values) > 1:
            raise InputError(f"{field} is given as {min(values):g} and as {max(values):g}")
    if other := stated["version"] - {1, 2}:
        raise InputError(f"the case format has versions 1 and 2, not {other.pop():g}")
    if "info" in sheets and len(_numbers(sheets["info"].rows)) > sum(map(len, stated.values())):
        with sheets["info"].named(warn) as note:
            if not stated["baseMVA"]:
                raise InputError("it holds numbers, but none is labelled baseMVA")
            note("all but baseMVA and version is ignored")
    if not stated["baseMVA"]:
        warn("baseMVA is not given, so 100 is assumed; a row `baseMVA, 100` in info would give it")
    return next(iter(stated["baseMVA"]), 100.0), next(iter(stated["version"]), None)


def _numbers(rows: list[Row]) -> list[Cell]:
    """The numbers in the rows, apart from 0, which is pandas' name for a first row or column."""
    return [cell for row in rows for cell in row.cells if is_number(cell) and key(cell) != "0"]


def _stated(table: str, rows: list[Row], layout: Layout | None) -> dict[str, list[Cell]]:
    """The cells in which a sheet states baseMVA or the version, by field."""
    if layout:
        return {"baseMVA": _labelled(layout.titles, "baseMVA", strict=False)}
    if table == "info":
        return {field: _labelled(rows, field, strict=True) for field in _LABELS}
    if table not in _LABELS:
        return {}
    cells = _labelled(rows, table, strict=False) or _numbers(rows)
    if not cells and rows:
        cells = rows[-1].cells[-1:]  # for the message
    if len(cells) != 1:
        raise InputError(f"expected one number, the {table}, but found {len(cells)}")
    return {table: cells}


def _labelled(rows: list[Row], field: str, strict: bool) -> list[Cell]:
    """The number after, below or before each label of that field.

    With `strict`, a label without a number gives the cell after it, which is then refused.
    """
    values: list[Cell] = []
    for row, below in zip(rows, [*rows[1:], Row(0, [])], strict=False):
        for index, cell in enumerate(row.cells):
            statement = _STATEMENT.fullmatch(cell) if isinstance(cell, str) else None
            if heading(statement[1].strip() if statement else cell)[0] not in _LABELS[field]:
                continue
            after = [row.at(index + 1), row.at(index + 2)]
            if statement:
                after.insert(0, statement[2])
            if is_number(after[0]) and is_number(after[1]):
                raise InputError(f"row {row.number}: {field} must be one number")
            # A number in front is the value only in a row of two; else it is likely an index.
            before = row.cells[0] if (index, len(row.cells)) == (1, 2) else ""
            near = [after[0], below.at(index), before]
            numbers = [value for value in near if is_number(value)]
            if statement or (strict and not numbers):
                values.append(after[0])
            else:
                values += numbers[:1]
    return values
