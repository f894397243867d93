"""Reads the units' cost curves from a PSS/E OPF data file (.rop).

A generator dispatch record names a unit's dispatch table, and that names its cost table.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from .... import caps
from ....disk.text import read_text
from ....errors import InputError, located, notes_about
from ....network import Cost, Network, Omission
from ...text_records import Tally, is_number
from ..syntax.fields import Record
from ..syntax.layouts import layout
from .cost_tables import Table, piecewise_linear, polynomial
from .machines import Machines, data_lines, is_end, laid_out

_UNITS = "generator dispatch"
_DISPATCH = "active power dispatch"
_LINEAR = "piecewise linear cost"
_QUADRATIC = "piecewise quadratic cost"
_POLYNOMIAL = "polynomial cost"
# In the order of the file, each with the words by which a comment announces it.
_SECTIONS = {
    "bus voltage": "BUS VOLTAGE",
    "adjustable bus shunt": "ADJUSTABLE BUS SHUNT",
    "bus load": "BUS LOAD",
    "adjustable bus load": "ADJUSTABLE BUS LOAD",
    _UNITS: "GENERAT(?:OR|ION) DISPATCH",
    _DISPATCH: "ACTIVE POWER DISPATCH",
    "generation reserve": "GENERAT(?:OR|ION) RESERVE",
    "reactive capability": "GENERAT(?:OR|ION) REACTIVE",
    "adjustable branch reactance": "ADJUSTABLE BRANCH",
    _LINEAR: "PIECE.?WISE LINEAR",
    _QUADRATIC: "PIECE.?WISE QUADRATIC",
    _POLYNOMIAL: "POLYNOMIAL",
    "period reserve": "PERIOD RESERVE",
    "branch flow": "BRANCH FLOW",
    "interface flow": "INTERFACE FLOW",
    "linear constraint": "LINEAR CONSTRAINT",
}
_LAYOUTS = {
    _UNITS: layout("BUS ID DISP DSPTBL"),
    _DISPATCH: layout("TBL PMAX PMIN FUELCOST CTYP STATUS CTBL"),
    _LINEAR: layout("TBL LABEL NPAIRS"),
    _QUADRATIC: layout("TBL LABEL COST NPAIRS"),
    _POLYNOMIAL: layout("TBL LABEL COST COSTLIN COSTQUAD COSTEXP EXPN"),
}
_POINT = layout("MW COST")
_COST_TYPES = {1: _POLYNOMIAL, 2: _LINEAR, 3: _QUADRATIC}

Sections = dict[str, list[Table]]


def read_costs(path: Path, network: Network) -> dict[int, Cost]:
    """The cost of each unit in service that the file prices, by generator index."""
    text = read_text(path)
    with notes_about(str(path)) as notes:
        tally = Tally()
        sections, _ = _sections(data_lines(text))
        if not sections[_UNITS]:
            raise InputError(
                "the file has no generator dispatch record, which is the section after the fifth "
                "line of 0 in a PSS/E OPF data file (.rop)"
            )
        tables = {name: _by_number(sections[name], name) for name in _LAYOUTS if name != _UNITS}
        machines = Machines(network, tally)
        costs = dict[int, Cost]()
        first_user: dict[float, Record] = {}
        for record, _ in sections[_UNITS]:
            unit = machines.named_by(record)
            if unit is not None and network.generator_on[unit]:
                _check_sharing(record, first_user.setdefault(record.number("DSPTBL", None), record))
                costs[unit] = _cost(record, tables)
        tally.report(notes.append)
        return costs


def omitted_sections(path: Path) -> list[Omission]:
    """An omission for each section that holds data other than costs, such as limits."""
    with located(str(path)):
        _, unread = _sections(data_lines(read_text(path)))
    places = (f"{name} data on line {line} of {path.name}" for name, line in unread.items())
    return [Omission("opf_data", place) for place in places]


def _sections(lines: Iterator[Record]) -> tuple[Sections, dict[str, int]]:
    """The records that are read, with their points; and the first line of each other section."""
    unread: dict[str, int] = {}
    sections: Sections = {name: [] for name in _LAYOUTS}
    if (code := next(lines, None)) is None:
        raise InputError("the file is empty")
    if code.fields[0] not in ("0", "1") or any(map(is_number, code.fields[1:])):
        raise code.fault("a PSS/E OPF data file (.rop) starts with its modification code, 0 or 1")
    ahead = _from_label(code, list(_SECTIONS))
    last: Record | None = None  # of a section that has not ended yet
    for line in lines:
        if is_end(line):
            ahead = _from_label(line, ahead[1:])
            last = None
        elif not ahead:
            raise line.fault("there is data after the last section")
        elif ahead[0] in _LAYOUTS:
            last = laid_out(line, _LAYOUTS[ahead[0]])
            sections[ahead[0]].append(Table(last, _points(last, lines)))
        else:
            unread.setdefault(ahead[0], line.line)
    if last:
        raise last.fault(f"the file ends inside the {ahead[0]} data, and may be cut short")
    return sections, unread


def _from_label(end: Record, ahead: list[str]) -> list[str]:
    """The sections to come, from the one that a comment `BEGIN ...` names: some may be left out."""
    label = " ".join(end.source.upper().split()).partition("BEGIN ")[2]
    named = [k for k, name in enumerate(ahead) if re.match(_SECTIONS[name], label)]
    return ahead[named[0] :] if named else ahead


def _points(head: Record, lines: Iterator[Record]) -> list[Record]:
    if "NPAIRS" not in head.layout:
        return []
    count = head.number("NPAIRS", None)
    if not (count.is_integer() and 0 <= count <= caps.MAX_PIECES):
        raise head.fault(
            f"NPAIRS is {count:g}; it must count the points, up to {caps.MAX_PIECES:,}"
        )
    points = [replace(line, layout=_POINT) for line in islice(lines, int(count))]
    for point in points:
        if len(point.fields) < len(_POINT) or any(point.fields[len(_POINT) :]):
            raise point.fault(
                f"expected `MW, cost`, one of the {count:g} points of the table at line {head.line}"
            )
    if len(points) < count:
        raise head.fault(f"the file ends before the {count:g} points of this table")
    return points


def _by_number(tables: list[Table], section: str) -> dict[float, Table]:
    numbered: dict[float, Table] = {}
    for table in tables:
        number = table.head.number("TBL", None)
        if (first := numbered.setdefault(number, table)) is not table:
            raise table.head.fault(f"{section} table {number:g} is at line {first.head.line} too")
    return numbered


def _check_sharing(record: Record, first_user: Record) -> None:
    """Refuses units that split one table's MW in fixed shares, which a Network cannot say."""
    fractions = record.number("DISP", 1.0), first_user.number("DISP", 1.0)
    if record is not first_user and any(0 < fraction < 1 for fraction in fractions):
        raise record.fault(
            f"this machine shares the MW of its dispatch table with the one at line "
            f"{first_user.line}, which is not supported; give each a table of its own"
        )


def _cost(record: Record, tables: dict[str, dict[float, Table]]) -> Cost:
    def named(by: Record, field: str, section: str) -> Table:
        if (number := by.number(field, None)) not in tables[section]:
            raise by.fault(f"{field} is {number:g}, but there is no such {section} table")
        return tables[section][number]

    dispatch = named(record, "DSPTBL", _DISPATCH).head
    if dispatch.is_set("CTYP"):
        kind = _COST_TYPES[dispatch.code("CTYP", range(1, 4))]
    else:  # PSS/E's default is polynomial; programs that know only linear tables leave it out too
        kind = _POLYNOMIAL if tables[_POLYNOMIAL] else _LINEAR
    if kind == _QUADRATIC:
        raise dispatch.fault(
            "CTYP is 3, and piecewise quadratic costs are not supported; use a piecewise linear "
            "table, or `fuels` under [[generators]]"
        )
    table = named(dispatch, "CTBL", kind)
    scale = dispatch.number("FUELCOST", 1.0)
    if scale < 0:
        raise dispatch.fault(f"FUELCOST is {scale:g}; it cannot be below 0")
    return piecewise_linear(table, scale) if kind == _LINEAR else polynomial(table, scale)
