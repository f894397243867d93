"""What the headings of a sheet mean. A column goes by the name that MATPOWER's idx_* give it."""

import re
from collections.abc import Iterable

from ...errors import InputError
from ...tabular.cells import Cell, key
from ..columns import INDEX_FUNCTIONS


def _in_order(function: str, constants: int = 0) -> list[str]:
    """The column names of an idx_* function, without the `constants` that it returns first."""
    columns = INDEX_FUNCTIONS[function]
    return sorted(list(columns)[constants:], key=columns.__getitem__)


_DC_LINE = (
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
)
COLUMNS = {
    "bus": _in_order("idx_bus", 4),
    "gen": _in_order("idx_gen"),
    "branch": _in_order("idx_brch"),
    "gencost": _in_order("idx_cost", 2)[:4],
    "dcline": _DC_LINE.split(),
}
# How many columns of each table are input. The rest are results.
INPUTS = {"bus": 13, "gen": 21, "branch": 13, "gencost": 4, "dcline": 17}
NAME = "BUS_NAME"

# The headings in the comments of MATPOWER's case files, and the plain words for them.
_OTHER_NAMES = {
    "BUS_I": "bus busno busnumber busid number",
    "BUS_TYPE": "type",
    "BUS_AREA": "area",
    NAME: "name",
    "GEN_BUS": "bus busi busno busnumber",
    "GEN_STATUS": "status",
    "F_BUS": "frombus from",
    "T_BUS": "tobus to",
    "BR_R": "r",
    "BR_X": "x",
    "BR_B": "b",
    "TAP": "ratio",
    "SHIFT": "angle",
    "BR_STATUS": "status",
    "NCOST": "n",
}
_MEANINGS = {
    table: {
        word: column
        for column in columns
        for word in [key(column), *_OTHER_NAMES.get(column, "").split()]
    }
    for table, columns in (COLUMNS | {"bus": [*COLUMNS["bus"], NAME]}).items()
}
_UNITS = {
    "mw": "PD GS PG PMAX PMIN PC1 PC2 PF PT LOSS0",
    "mvar": "QD BS QG QMAX QMIN QC1MIN QC1MAX QC2MIN QC2MAX QF QT QMINF QMAXF QMINT QMAXT",
    "mva": "MBASE RATE_A RATE_B RATE_C",
    "pu": "VM VMAX VMIN VG BR_R BR_X BR_B TAP VF VT",
    "degrees": "VA SHIFT ANGMIN ANGMAX",
    "kv": "BASE_KV",
}
_UNIT_OF = {column: unit for unit, columns in _UNITS.items() for column in columns.split()}
_UNIT_SPELLINGS = {"deg": "degrees", "degree": "degrees", "perunit": "pu", "mvars": "mvar"}
_WITH_UNIT = re.compile(r"([^(\[]++)[(\[]([^()\[\]]*+)[)\]]")


def heading(cell: Cell) -> tuple[str, str]:
    """Splits a heading into the key of its name and any unit in brackets after it."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (key(match[1]), match[2]) if match else (key(cell), "")


def meaning(table: str, cell: Cell) -> str | None:
    """MATPOWER's name for the column with this heading, or None if the table has no such one."""
    return _MEANINGS[table].get(heading(cell)[0])


def is_header(table: str, cells: Iterable[Cell]) -> bool:
    """Whether the cells name at least three of the table's columns."""
    return len({meaning(table, cell) for cell in cells} - {None}) >= 3


def check_unit(column: str, unit: str) -> None:
    """Refuses any unit but MATPOWER's. Nothing is converted, so kW or ohms must not pass."""
    stated = _UNIT_SPELLINGS.get(key(unit), key(unit))
    wanted = _UNIT_OF.get(column)
    if stated and wanted and stated != wanted:
        raise InputError(
            f"{column} is in {unit[:20]!r}, but MATPOWER's unit is {wanted}; convert the column"
        )
