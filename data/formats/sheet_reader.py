"""Reads MATPOWER's tables from sheets: those of a workbook, or the CSV files of a folder."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..checks import Warn
from ..errors import InputError, located
from ..network import Network
from .case_dictionary import network_from_dictionary
from .foreign import pandapower_file
from .sheet_cells import Cell, Row, Sheet, decimal_marks, is_number, key
from .sheet_columns import COLUMNS, INPUTS, heading
from .sheet_costs import read_costs
from .sheet_layout import Layout, layout_of
from .sheet_names import REQUIRED, table_names
from .sheet_tables import as_text, listed, names_in, read_table, usual_width

_SCALARS = {"baseMVA": ("basemva", "mpcbasemva", "sbase"), "version": ("version", "mpcversion")}
_STATEMENT = re.compile(r"([^=:]{1,40})[=:]\s*+(\S+?)(?:\s*+MVA)?;?", re.IGNORECASE)


def parse_sheets(
    kind: str, names: Collection[str], rows_of: Callable[[str], list[Row]], name: str, warn: Warn
) -> Network:
    """An unchecked network. `kind` is "sheet" or "file"; only those of tables are opened."""
    sheets = _sheets(kind, names, rows_of, warn)
    layouts = {}
    for table in COLUMNS:
        if table in sheets:
            with _within(sheets[table], warn) as note:
                layouts[table] = layout_of(table, sheets[table].rows, note)
    _check_pairing(sheets, layouts)
    base, version = _scalars(sheets, layouts, warn)
    case: dict[str, Any] = {"version": "2", "baseMVA": base}
    old = _is_version_1(version, layouts, warn)
    for table, layout in layouts.items():
        with _within(sheets[table], warn) as note:
            if table == "gencost":
                case[table] = read_costs(sheets[table], layout, note)
            else:
                case[table] = read_table(table, sheets[table], layout, old, note)
    case["bus_name"] = names_in(layouts["bus"]) or _bus_names(sheets.get("bus_name"))
    return network_from_dictionary(case, name, warn)


@contextmanager
def _within(sheet: Sheet, warn: Warn) -> Iterator[Warn]:
    with located(sheet.label):
        yield lambda message: warn(f"{sheet.label}: {message}")


def _sheets(
    kind: str, names: Collection[str], rows_of: Callable[[str], list[Row]], warn: Warn
) -> dict[str, Sheet]:
    if any(name.partition(".")[0] == "ext_grid" for name in names):
        raise pandapower_file("network, saved as tables", "from_excel")
    found = table_names(names)
    if missing := [table for table in REQUIRED if table not in found]:
        whole = "workbook" if kind == "sheet" else "folder"
        raise InputError(
            f"this {whole} is not a case: it needs a {kind} for each of MATPOWER's tables, and "
            f"lacks {', '.join(table + '.csv' * (kind == 'file') for table in missing)}"
            + f"; it has {listed(names)}"
            * bool(names)
        )
    if unknown := [name for name in names if name not in found.values()]:
        warn(f"{kind}s that hold none of the tables read are ignored: {listed(unknown)}")
    sheets = {}
    for table, name in found.items():
        label = f"sheet {name!r}" if kind == "sheet" else name
        with located(label):
            rows = rows_of(name)
        sheets[table] = Sheet(label, rows, decimal_marks(rows))
    # A sheet that does not show its decimal mark goes by the others.
    marks = set().union(*(sheet.marks for sheet in sheets.values())) or {"."}
    return {table: replace(sheet, marks=sheet.marks or marks) for table, sheet in sheets.items()}


def _check_pairing(sheets: Mapping[str, Sheet], layouts: Mapping[str, Layout]) -> None:
    """Costs belong to generators by their order, which sorting one sheet would break."""
    if "gencost" in layouts:
        units, costs = (list(map(as_text, layouts[t].labels)) for t in ("gen", "gencost"))
        if units != costs[: len(units)] and sorted(units) == sorted(costs[: len(units)]):
            raise InputError(
                f"the index columns of {sheets['gen'].label} and {sheets['gencost'].label} "
                "are in different orders; sort them alike, since costs go by row"
            )


def _scalars(
    sheets: Mapping[str, Sheet], layouts: Mapping[str, Layout], warn: Warn
) -> tuple[float, float | None]:
    """baseMVA and the version, from sheets of their own, or from above a table."""
    found: dict[str, set[float]] = {field: set() for field in _SCALARS}
    for table, sheet in sheets.items():
        with _within(sheet, warn) as note:
            if table in layouts:
                cells = _labelled(layouts[table].titles, _SCALARS["baseMVA"])
                found["baseMVA"] |= {sheet.number(cell) for cell in cells}
            elif table != "bus_name":
                for field, cells in _stated(table, sheet.rows, note).items():
                    with located(field):
                        found[field] |= {sheet.number(cell) for cell in cells}
    for field, values in found.items():
        if len(values) > 1:
            raise InputError(f"{field} is given as {min(values):g} and as {max(values):g}")
    if other := found["version"] - {1, 2}:
        raise InputError(f"the case format has versions 1 and 2, not {other.pop():g}")
    if not found["baseMVA"]:
        warn("baseMVA is not given, so 100 is assumed; a table named info can give it")
    return next(iter(found["baseMVA"]), 100.0), next(iter(found["version"]), None)


def _stated(table: str, rows: list[Row], warn: Warn) -> dict[str, list[Cell]]:
    numbers = [cell for row in rows for cell in row.cells if is_number(cell)]
    if table == "info":
        stated = {field: _labelled(rows, words) for field, words in _SCALARS.items()}
        if len(numbers) > sum(map(len, stated.values())) + sum(key(n) == "0" for n in numbers):
            warn("all but baseMVA and version is ignored")
        return stated
    # pandas numbers the one row and the one column 0.
    cells = [cell for cell in numbers if key(cell) != "0"] or _labelled(rows, _SCALARS[table])
    if len(cells) != 1:
        cells = _labelled(rows, _SCALARS[table]) if len(rows) > 1 else []
    if len(cells) != 1:
        raise InputError(f"expected one number, the {table}")
    return {table: cells}


def _labelled(rows: list[Row], words: tuple[str, ...]) -> list[Cell]:
    """The cell beside or below each such label. One cell may hold both, as baseMVA = 100."""
    found: list[Cell] = []
    for row, below in zip(rows, [*rows[1:], Row(0, [])], strict=False):
        for index, cell in enumerate(row.cells):
            if isinstance(cell, str) and (both := _STATEMENT.fullmatch(cell)):
                if heading(both[1].strip())[0] in words:
                    _refuse_split(row, index)
                    found.append(both[2])
            elif heading(cell)[0] in words:
                beside, under = row.at(index + 1), below.at(index)
                if is_number(beside):
                    _refuse_split(row, index + 1)
                if is_number(beside) or is_number(under):
                    found.append(beside if is_number(beside) else under)
                elif beside != "" or row is rows[-1]:
                    found.append(beside)  # for the message
    return found


def _refuse_split(row: Row, index: int) -> None:
    if is_number(row.at(index + 1)):
        raise InputError(f"row {row.number}: expected one number, but there are more")


def _is_version_1(version: float | None, layouts: Mapping[str, Layout], warn: Warn) -> bool:
    """Without a header, only the version tells results from angle limits."""
    if version or layouts["branch"].header:
        return version == 1
    width = usual_width(layouts["branch"])
    if width == 15 or (width == 17 and usual_width(layouts["gen"]) < INPUTS["gen"]):
        warn("read as version 1, with results after column 11 of branch; info can give the version")
        return True
    return False


def _bus_names(sheet: Sheet | None) -> list[str]:
    names = [as_text(row.cells[-1]) for row in sheet.rows] if sheet else []
    return names[1:] if names and key(names[0]) in ("busname", "name", "0") else names
