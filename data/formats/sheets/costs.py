"""Turns the rows of a sheet into MATPOWER's gencost table, whose last columns vary."""

import re

import numpy as np

from ...errors import InputError, Warn, some_of
from ...network import Floats
from ...tabular.cells import key
from ..tables import POLYNOMIAL
from .columns import COLUMNS, heading, meaning
from .layout import Layout
from .sheet import Row, Sheet
from .tables import named_places, read_columns, refuse_long_rows, value_at, warn_of_unknown

_POWER = re.compile(r"c(\d{1,4})", re.ASCII)
_POINT = re.compile(r"([xypf])(\d{1,4})", re.ASCII)
_NUMBERED = re.compile(r"cost(\d{1,4})", re.ASCII)
_UNNAMED = re.compile(r"|unnamed\d+|\d+", re.ASCII)
_ELIDED = ("cn1", "xn", "yn")  # as in the comment "c(n-1) ... c0" of a case file


def read_costs(sheet: Sheet, layout: Layout, warn: Warn) -> Floats:
    """The gencost table of a sheet, with zeros after the values that a row uses."""
    if not layout.rows:
        warn("there are no rows, so it gives no costs")
        return np.empty((0, 0))
    width = max(len(row.cells) for row in layout.rows)
    if layout.header:
        places = named_places("gencost", layout)
        order, by_power = _value_columns(layout, width)
        warn_of_unknown(layout, [*places.values(), *order], warn)
    else:
        places = {column: index for index, column in enumerate(COLUMNS["gencost"])}
        order = list(range(len(places), width))
        by_power = False
    if len(layout.rows) * len(order) > 100 * sum(len(row.cells) for row in layout.rows):
        raise InputError(f"the table is {width} cells wide, which is far more than its rows fill")
    table = np.pad(read_columns("gencost", sheet, layout.rows, places), [(0, 0), (0, len(order))])
    for row, values in zip(layout.rows, table, strict=True):
        model, _, _, n = values[:4]
        is_polynomial = model == POLYNOMIAL
        needed = n if is_polynomial else 2 * n
        if needed in range(len(order) + 1):  # any other is refused with the table
            taken = _used_columns(sheet, row, order, int(needed), by_power and is_polynomial)
            values[4 : 4 + len(taken)] = [value_at(sheet, row, k, "COST") for k in taken]
    return table


def _value_columns(layout: Layout, width: int) -> tuple[list[int], bool]:
    """The indices of the columns of coefficients or points, in MATPOWER's order.

    Also returns whether they are named by their powers, as c2, c1, c0.
    """
    header = layout.header
    names = {k: heading(cell)[0] for k, cell in enumerate(header) if not meaning("gencost", cell)}
    if any(key(header[k]) in _ELIDED for k in names):
        return list(range(min(names), width)), False
    # Each of these gives a column its rank in MATPOWER's order, by one way of naming them.
    powers = {k: -int(match[1]) for k, match in _matches(_POWER, names)}
    points = {k: 2 * int(match[2]) + (match[1] in "yf") for k, match in _matches(_POINT, names)}
    numbered = {k: int(match[1]) for k, match in _matches(_NUMBERED, names)}
    if list(numbered.values()) == list(range(len(numbered)))[::-1]:  # COST_2, COST_1, COST_0
        powers |= {k: -number for k, number in numbered.items()}
        numbered = {}
    ranks = powers or points
    if ranks or 0 in numbered.values():
        steps = sorted(ranks.values())
        has_no_gap = steps and steps == list(range(steps[0], steps[0] + len(steps)))
        is_mixed = numbered or (powers and points)
        if not has_no_gap or is_mixed or (powers and steps[-1] != 0):
            titles = [str(header[k]) for k in powers | points | numbered]
            raise InputError(
                f"the order of the columns {some_of(titles)} is unclear; "
                "name them as c2, c1, c0, or as x1, y1, x2, y2"
            )
        refuse_long_rows(layout, len(header))
        return sorted(ranks, key=ranks.__getitem__), bool(powers)
    last_known = max(k for k in range(len(header)) if k not in names)
    titled_cost = [k for k, name in names.items() if name == "cost"]
    unnamed = [k for k, _ in _matches(_UNNAMED, names) if k > last_known]
    order = sorted([*titled_cost, *unnamed, *numbered])
    if not unnamed:
        order.sort(key=lambda k: numbered.get(k, 0))
    return [*order, *range(len(header), width)], False


def _matches(pattern: re.Pattern[str], names: dict[int, str]) -> list[tuple[int, re.Match[str]]]:
    return [(k, match) for k, name in names.items() if (match := pattern.fullmatch(name))]


def _used_columns(
    sheet: Sheet, row: Row, order: list[int], count: int, by_power: bool
) -> list[int]:
    """The indices of a row's `count` values, where the table may have more columns.

    MATPOWER takes the first, and so do the tools that write its tables under the names c2, c1, c0.
    Someone who goes by those names fills the last.
    """
    first = order[:count]
    last = order[len(order) - count :]

    def fits(chosen: list[int]) -> bool:
        """Whether these cells are filled, and the others empty or 0."""
        others = set(order) - set(chosen)
        unused = all(row.at(k) == "" or value_at(sheet, row, k, "COST") == 0 for k in others)
        return unused and all(row.at(k) != "" for k in chosen)

    if first == last or not count:
        return first
    if not by_power:
        if not fits(first) and all(row.at(k) != "" for k in first):
            raise InputError(f"row {row.number} holds more values than its n calls for")
        return first
    readings = {
        tuple(value_at(sheet, row, k, "COST") for k in chosen): chosen
        for chosen in (first, last)
        if fits(chosen)
    }
    if len(readings) != 1:
        raise InputError(
            f"row {row.number}: n is {count}, and it is unclear which {count} of the {len(order)} "
            f"coefficients count; fill each by its name and set n to {len(order)}"
        )
    return readings.popitem()[1]
