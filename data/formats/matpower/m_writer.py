"""Writes a Network as a plain MATPOWER case of version 2."""

import re
from collections.abc import Iterable

from ...derived.terminals import mirrored
from ...network import Cost, Network, Polynomial, Table
from ..dcline import DcLine, dc_line_of
from ..tables import PIECEWISE_LINEAR, POLYNOMIAL

_LONGEST_NAME = 63  # MATLAB's limit
# The keywords of MATLAB and Octave, and the names that the written file itself relies on.
_RESERVED = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|end[a-z_]*|for|function|global|if|otherwise"
    "|parfor|persistent|return|spmd|switch|try|until|unwind_protect[a-z_]*|while|char|mpc|Inf|NaN"
)
_UNQUOTABLE = re.compile(r"([\x00-\x1f\x7f\ud800-\udfff])")


def format_case(network: Network, comment: str = "") -> str:
    """The text of a case file, to be saved as UTF-8. Reading it gives the same network."""
    # What a RAW file schedules stays among the generators, where any power flow takes it as it is.
    dc_lines = [first for first, item in network.terminals.items() if not item.is_scheduled]
    units = dc_lines[0] if dc_lines else len(network.generators)
    lines = [
        f"function mpc = {_identifier(network.name)}",
        *map(_comment_line, comment.splitlines()),
        "mpc.version = '2';",
        f"mpc.baseMVA = {_number(network.base_mva)};",
        *_table("bus", network.buses),
        *_table("gen", network.generators, units),
        *_table("branch", network.branches),
    ]
    if network.p_costs:
        lines += _costs("gencost", network.p_costs[:units] + network.q_costs[:units])
    if dc_lines:
        rows = (dc_line_of(network, first) for first in dc_lines)
        heading = f"{' '.join(DcLine._fields)}; MATPOWER needs toggle_dcline(mpc, 'on')"
        lines += _matrix("dcline", heading, rows)
        if network.p_costs:
            lines += _costs("dclinecost", [mirrored(network.p_costs[k]) for k in dc_lines])
    if network.bus_names:
        lines += ["", "mpc.bus_name = {", *(f"\t{_text(n)};" for n in network.bus_names), "};"]
    if network.unit_names:
        names = (network.unit_name(k) for k in range(units))
        lines += ["", "mpc.gen_name = {", *(f"\t{_text(name)};" for name in names), "};"]
    return "\n".join(lines) + "\n"


def _identifier(name: str) -> str:
    """The name as MATLAB allows it for a function."""
    word = re.sub(r"[^A-Za-z0-9_]+", "_", name)
    if not word[:1].isalpha() or _RESERVED.fullmatch(word):
        word = f"case_{word}"
    return word[:_LONGEST_NAME]


def _comment_line(line: str) -> str:
    # The blank after % keeps a line such as "{" from opening a block comment.
    return "% " + "".join(letter if letter.isprintable() else " " for letter in line)


def _text(name: str) -> str:
    """A string literal. Quotes cannot hold a line break, so control characters go by code."""
    parts = [
        f"char({ord(part)})" if _UNQUOTABLE.fullmatch(part) else "'" + part.replace("'", "''") + "'"
        for part in _UNQUOTABLE.split(name)
    ]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def _table(field: str, table: Table, count: int | None = None) -> list[str]:
    columns = table.columns()
    if not len(table):  # MATPOWER indexes the columns even of an empty table
        return ["", f"mpc.{field} = zeros(0, {len(columns)});"]
    rows = zip(*(column[:count].tolist() for column in columns.values()), strict=True)
    return _matrix(field, " ".join(columns), rows)


def _matrix(field: str, heading: str, rows: Iterable[Iterable[float]]) -> list[str]:
    body = ("\t" + "\t".join(map(_number, row)) + ";" for row in rows)
    return ["", f"%% {heading}", f"mpc.{field} = [", *body, "];"]


def _costs(field: str, costs: Iterable[Cost]) -> list[str]:
    rows = [_cost_row(cost) for cost in costs]
    width = max(map(len, rows))
    padded = (row + [0] * (width - len(row)) for row in rows)
    return _matrix(field, "model startup shutdown n coefficients or points", padded)


def _cost_row(cost: Cost) -> list[float]:
    if isinstance(cost, Polynomial):
        return [POLYNOMIAL, cost.startup, cost.shutdown, len(cost.coefficients), *cost.coefficients]
    values = [value for point in cost.points for value in point]
    return [PIECEWISE_LINEAR, cost.startup, cost.shutdown, len(cost.points), *values]
