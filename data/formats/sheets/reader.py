"""Reads MATPOWER's tables from sheets: those of a workbook, or the CSV files of a folder."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

from ...derived.omissions import with_omissions
from ...errors import InputError, Warn, located, some_of
from ...network import Network, Omission
from ...tabular.cells import key
from ...tabular.numbers import NumberReader, decimal_marks, is_number
from ..dictionary import network_from_dictionary
from ..foreign import pandapower_file
from .columns import COLUMNS, INPUTS
from .costs import read_costs
from .layout import Layout, layout_of
from .names import REQUIRED, omitted_kinds, table_names
from .scalars import base_and_version
from .sheet import Row, Sheet
from .tables import as_text, names_in, read_table, usual_width

SheetKind = Literal["sheet", "file"]  # of a workbook, or of a folder
# Gives a sheet's rows by its name, and their delimiter: "" in a workbook.
OpenSheet = Callable[[str], tuple[list[Row], str]]

_COLUMNS_OF = {table: table for table in COLUMNS} | {"dclinecost": "gencost"}


def parse_sheets(
    kind: SheetKind, names: Sequence[str], open_sheet: OpenSheet, name: str, warn: Warn
) -> Network:
    """The network in the sheets of these names, not yet checked."""
    sheets = _sheets(kind, names, open_sheet, warn)
    layouts = {}
    for table, columns in _COLUMNS_OF.items():
        if table in sheets:
            with sheets[table].named(warn) as note:
                layouts[table] = layout_of(columns, sheets[table].rows, note)
    _check_pairing(sheets, layouts)
    base, version = base_and_version(sheets, layouts, warn)
    case: dict[str, Any] = {"version": "2", "baseMVA": base}
    is_version_1 = _is_version_1(version, layouts, warn)
    for table, layout in layouts.items():
        with sheets[table].named(warn) as note:
            if _COLUMNS_OF[table] == "gencost":
                case[table] = read_costs(sheets[table], layout, note)
            else:
                case[table] = read_table(table, sheets[table], layout, is_version_1, note)
    case["bus_name"] = names_in(layouts["bus"]) or _bus_names(sheets.get("bus_name"))
    omissions = _omitted_sheets(kind, names, open_sheet)
    return with_omissions(network_from_dictionary(case, name, warn), omissions)


def _omitted_sheets(
    kind: SheetKind, names: Sequence[str], open_sheet: OpenSheet
) -> Iterator[Omission]:
    """Yields an omission for each sheet that is not read, though its data would count."""
    for name, omitted in omitted_kinds(names).items():
        try:
            rows, _ = open_sheet(name)
            holds_data = any(is_number(cell) for row in rows for cell in row.cells)
        except InputError:
            holds_data = True
        if holds_data:
            yield Omission(omitted, _label(kind, name))


def _label(kind: SheetKind, name: str) -> str:
    return f"sheet {name!r}" if kind == "sheet" else name


def _sheets(
    kind: SheetKind, names: Sequence[str], open_sheet: OpenSheet, warn: Warn
) -> dict[str, Sheet]:
    """Opens the sheet of each table that is there."""
    if any(name.partition(".")[0] == "ext_grid" for name in names):
        raise pandapower_file("network, saved as tables", "from_excel")
    sheet_of = table_names(names)
    if missing := [table for table in REQUIRED if table not in sheet_of]:
        whole, suffix = ("workbook", "") if kind == "sheet" else ("folder", ".csv")
        present = f"; it has {some_of(names)}" if names else ""
        raise InputError(
            f"this {whole} is not a case: it needs a {kind} for each of MATPOWER's tables, and "
            f"lacks {', '.join(table + suffix for table in missing)}{present}"
        )
    known = {*sheet_of.values(), *omitted_kinds(names)}
    if unknown := [name for name in names if name not in known]:
        warn(f"{kind}s that hold none of the tables read are ignored: {some_of(unknown)}")
    sheets = {}
    for table, name in sheet_of.items():
        label = _label(kind, name)
        with located(label):
            rows, delimiter = open_sheet(name)
        texts = [cell for row in rows for cell in row.cells if isinstance(cell, str)]
        sheets[table] = Sheet(label, rows, NumberReader(decimal_marks(texts), delimiter))
    # A sheet that does not show its decimal mark goes by the others.
    marks = {mark for sheet in sheets.values() for mark in sheet.numbers.marks}
    for sheet in sheets.values():
        if not sheet.numbers.marks:
            sheet.numbers.marks.update(marks)
    return sheets


def _check_pairing(sheets: Mapping[str, Sheet], layouts: Mapping[str, Layout]) -> None:
    """Refuses gen and gencost if one was sorted, since costs belong to generators by row."""
    if "gencost" in layouts:
        units, costs = (list(map(as_text, layouts[t].labels)) for t in ("gen", "gencost"))
        if units != costs[: len(units)] and sorted(units) == sorted(costs[: len(units)]):
            raise InputError(
                f"the index columns of {sheets['gen'].label} and {sheets['gencost'].label} "
                "are in different orders; sort them alike, since costs go by row"
            )


def _is_version_1(version: float | None, layouts: Mapping[str, Layout], warn: Warn) -> bool:
    """Whether the case is of version 1, whose branches have results in place of angle limits."""
    if version or layouts["branch"].header:
        return version == 1
    width = usual_width(layouts["branch"])
    if width == 15 or (width == 17 and usual_width(layouts["gen"]) < INPUTS["gen"]):
        warn("read as version 1, with results after column 11 of branch; info can give the version")
        return True
    return False


def _bus_names(sheet: Sheet | None) -> list[str]:
    """The names in a sheet of their own, without its heading."""
    names = [as_text(row.cells[-1]) for row in sheet.rows] if sheet else []
    return names[1:] if names and key(names[0]) in ("busname", "name", "0") else names
