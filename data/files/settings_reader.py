"""Reads `control,at,value` tables, as people and spreadsheets save them."""

import math
import re
from typing import NamedTuple

from ..errors import InputError, located
from ..tabular.cells import tidy
from ..tabular.numbers import NumberReader, decimal_marks
from ..tabular.records import Split, best_split, refuse_extra_cells, split_records

HEADER = ("control", "at", "value")
NO_HEADER = "there is no header line `control,at,value`"
_LONGEST_HEADER = 10_000  # characters


class Row(NamedTuple):
    """One setting: the value of a control at a bus or a branch."""

    place: str  # as messages name it, such as "line 7"
    control: str
    at: str
    value: float


def rows_in(text: str) -> list[Row] | None:
    """The settings in a text, or None if it has no header. Anything above that is a title."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) < _LONGEST_HEADER and all(name in line.lower() for name in HEADER):
            split = best_split(line, _is_header)
            if _is_header(split):
                header = _tidied(split.cells)
                if any(header.count(name) > 1 for name in HEADER):
                    raise InputError(f"line {number}: the header names a column twice")
                body = "\n" * number + "\n".join(lines[number:])  # each line keeps its number
                return _rows(body, header, split.delimiter)
    return None


def _is_header(split: Split) -> bool:
    return set(HEADER) <= set(_tidied(split.cells))


def _tidied(cells: list[str]) -> list[str]:
    return [tidy(cell).strip("'").strip().lower() for cell in cells]


def _rows(body: str, header: list[str], delimiter: str) -> list[Row]:
    settings = {}
    for line, written in split_records(body, delimiter):
        cells = _tidied(written)
        if any(cells) and not cells[0].startswith(("#", "```")) and cells != header:
            place = f"line {line}"
            with located(place):
                settings[place] = _setting(cells, header, delimiter)
    if not settings:
        raise InputError("there are no settings below the header")
    values = [value for _, _, value in settings.values()]
    # Only a power can be in the thousands.
    small = [value for name, _, value in settings.values() if not name.endswith(("mw", "mvar"))]
    numbers = NumberReader(decimal_marks(values, small), delimiter)
    rows = []
    for place, (control, at, cell) in settings.items():
        with located(place):
            value = numbers.value(cell)
            if not math.isfinite(value):
                raise InputError(f"the value is {cell[:40]}, and must be a finite number")
        rows.append(Row(place, control, at, value))
    return rows


def _setting(cells: list[str], header: list[str], delimiter: str) -> tuple[str, str, str]:
    """A row's control, its place and the text of its value."""
    last = max(map(header.index, HEADER))
    untitled = [cell for k, cell in enumerate(cells) if k > last and not any(header[k : k + 1])]
    refuse_extra_cells(untitled, delimiter)
    by_title = dict(zip(header, cells, strict=False))
    for name in HEADER:
        if not by_title.get(name):
            raise InputError(f"the {name!r} cell is empty")
    control = re.sub(r"[\s_-]+", "_", by_title["control"])
    at = re.sub(r"^(\d+)[.,]0+$", r"\1", by_title["at"])  # pandas may write bus 7 as 7.0
    return control, at, by_title["value"]
