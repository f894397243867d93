"""Rows that lack cells for Min and Max, as when those are printed once for a group of rows.

Their values then start under Min. Pasted into a spreadsheet, they also end in two empty cells.
"""

from itertools import groupby
from math import isnan
from typing import NamedTuple

from .cells import Row
from .labels import label_of
from .numbers import is_plain_number, starts_as_number

_SHARING_LIMITS = ("generator_voltage", "tap", "capacitor_mvar")


class Panel(NamedTuple):
    start: int  # the place of the labels
    low: int  # of Min, which Max follows
    width: int  # the cells of a whole row


def slid_rows(body: list[Row], panel: Panel) -> tuple[list[int], list[int]]:
    """The rows whose values surely stand two columns too far left, and those where they may.

    A row might instead lack its last two values. That is ruled out only if the table then has a
    Min above its Max, and the row, or one that shares its limits, a value outside them.
    """
    labels = [label_of(row.at(panel.start)) for row in body]
    short = {
        k: _numbers(row.cells[panel.low : panel.width - 2])
        for k, row in enumerate(body)
        if _is_two_short(row, panel)
    }
    # A figure has no limits.
    slid = [k for k, cells in short.items() if labels[k].term and not all(map(isnan, cells[:2]))]
    short = {k: numbers for k, numbers in short.items() if k not in slid}
    is_proven = any(len(numbers) == 1 or numbers[0] > numbers[1] for numbers in short.values())
    unlike_limits = {k for k, numbers in short.items() if not _starts_with_limits(numbers)}
    unsure = set(unlike_limits)
    for control, members in groupby(range(len(body)), lambda k: labels[k].control):
        group, limits = [], None  # the short rows below one that has limits
        for k in members:
            if k in short and short[k][:2] != limits and (limits or not control):
                group.append(k)
            elif len(body[k].cells) >= panel.width and k not in unlike_limits:
                limits = _numbers(body[k].cells[panel.low :][:2])
        sure = [k for k in group if k in unlike_limits and is_proven]
        if control in _SHARING_LIMITS:
            unsure.update(k for k in group if is_proven or any(body[k].cells[panel.low :][:2]))
            sure = group if sure else []
        elif is_proven:
            unsure.update(k for k in group if isnan(short[k][0]))
        slid += sure
    return sorted(slid), sorted(unsure.difference(slid))


def moved_back(row: Row, panel: Panel) -> Row:
    values = row.cells[panel.low : panel.width - 2]
    rest = row.cells[panel.width :]
    return row._replace(cells=[*row.cells[: panel.low], "", "", *values, *rest])


def _is_two_short(row: Row, panel: Panel) -> bool:
    kept = row.cells[panel.low : panel.width - 2]
    last = row.cells[panel.width - 2 : panel.width]
    return len(row.cells) >= panel.width - 2 and any(map(starts_as_number, kept)) and not any(last)


def _numbers(cells: list[str]) -> list[float]:
    """The cells' values, with NaN for a blank."""
    return [float(cell if is_plain_number(cell) else "nan") for cell in cells]


def _starts_with_limits(numbers: list[float]) -> bool:
    """Whether the first two could be the limits of the rest."""
    if len(numbers) < 2:
        return False
    low, high, *values = numbers
    return not (low > high or any(value < low or value > high for value in values))
