"""Scales transformers' impedances by a RAW file's correction tables, at the file's taps."""

from itertools import pairwise

import numpy as np

from ...network import Omission
from ..text_records import number
from .case import Corrected, RawCase
from .syntax.fields import Record

_KEY = "impedance_correction"
_FIRST_COMPLEX = 34  # the version from which a factor has two parts, and a table several lines
_RATIOS = 0.5, 1.5  # a table that reaches beyond these is of angles
_IMPEDANCE = slice(2, 4)  # R and X, in a row of the branch table


def correct_impedances(case: RawCase, lines: list[Record], version: int) -> None:
    """Scales the impedance of each winding that names one of the tables in these lines.

    Beyond its ends, a table keeps its last factor.
    """
    if not case.corrected:  # so a fault in a table that no winding names refuses nothing
        return
    width = 3 if version >= _FIRST_COMPLEX else 2
    tables = _tables(lines, width)
    for winding in case.corrected:
        place = f"table {winding.table:g} of the winding on line {winding.line}"
        if winding.table not in tables:
            note = "windings keep their impedance, since the file lacks their correction table"
            case.tally.add(note, winding.line)
        elif _KEY in case.leave_out:
            case.omissions.append(Omission(_KEY, place))
        else:
            _correct(case, winding, _points(tables[winding.table], width), place)


def _correct(
    case: RawCase, winding: Corrected, points: list[tuple[float, complex]], place: str
) -> None:
    settings, factors = (np.array(column) for column in zip(*points, strict=True))
    is_by_angle = settings[0] < _RATIOS[0] or settings[-1] > _RATIOS[1]
    factor = complex(np.interp(winding.angle if is_by_angle else winding.ratio, settings, factors))
    if not winding.is_between_buses:
        row = case.branches[winding.branch]
        impedance = complex(*row[_IMPEDANCE]) * factor
        row[_IMPEDANCE] = impedance.real, impedance.imag
    elif factor != 1:
        case.omissions.append(Omission(_KEY, f"{place}, whose transformer has ZCOD 1"))
    if not is_by_angle and (factors != factor).any():
        place += ", whose tap is a control"
        case.omissions.append(Omission(_KEY, place, tap=winding.branch))


def _tables(lines: list[Record], width: int) -> dict[float, Record]:
    """Each table as one record, by its number. A line of whole points goes on with the last."""
    tables: list[Record] = []
    for line in lines:
        table = line.split_as({"I": 0})
        fields = table.fields
        while fields and not fields[-1]:
            fields.pop()
        if width == 3 and tables and len(fields) % width == 0:
            tables[-1].fields.extend(fields)
        else:
            tables.append(table)
    return {table.number("I", None): table for table in tables}


def _points(table: Record, width: int) -> list[tuple[float, complex]]:
    """The settings and factors of a table, up to the first point that is all 0."""
    meaning = f"line {table.line}: a value of the impedance correction table"
    values = [number(word or "0", meaning) for word in table.fields[1:]]
    points = []
    for start in range(0, len(values), width):
        setting, *factor = values[start : start + width]
        if not (setting or any(factor)):
            break
        points.append((setting, complex(*factor)))
    is_rising = all(before[0] < after[0] for before, after in pairwise(points))
    if len(points) < 2 or not is_rising or any(factor.real <= 0 for _, factor in points):
        raise table.fault(
            "an impedance correction table needs two points or more, in rising order of ratio or "
            f"angle, with factors above 0; in this version a point is {width} numbers"
        )
    return points
