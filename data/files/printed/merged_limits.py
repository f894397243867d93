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


class LimitColumns(NamedTuple):
    """Where Min and Max stand in a row."""

    start: int  # the index of the labels
    low: int  # the index of Min, which Max follows
    width: int  # the cells of a whole row


def slid_rows(body: list[Row], columns: LimitColumns) -> tuple[list[int], list[int]]:
    """The rows whose values surely stand two columns too far left, and those where they may.

    A row might instead lack its last two values. That is ruled out only if the table then has a
    Min above its Max, and the row, or one that shares its limits, a value outside them.
    """
    labels = [label_of(row.at(columns.start)) for row in body]
    slid = []
    short = {}  # the numbers of each short row, from under Min on
    for k, row in enumerate(body):
        if _is_two_short(row, columns):
            numbers = _numbers(row.cells[columns.low : columns.width - 2])
            if labels[k].term and not all(map(isnan, numbers[:2])):  # a figure has no limits
                slid.append(k)
            else:
                short[k] = numbers
    is_proven = any(len(numbers) == 1 or numbers[0] > numbers[1] for numbers in short.values())
    unlike_limits = {k for k, numbers in short.items() if not _starts_with_limits(numbers)}
    unsure = set(unlike_limits)
    for control, members in groupby(range(len(body)), lambda k: labels[k].control):
        group = []  # the short rows below one that has limits
        limits = None
        for k in members:
            if k in short and short[k][:2] != limits and (limits or not control):
                group.append(k)
            elif len(body[k].cells) >= columns.width and k not in unlike_limits:
                limits = _numbers(_under_limits(body[k], columns))
        sure = [k for k in group if k in unlike_limits and is_proven]
        if control in _SHARING_LIMITS:
            unsure.update(k for k in group if is_proven or any(_under_limits(body[k], columns)))
            if sure:
                sure = group
        elif is_proven:
            unsure.update(k for k in group if isnan(short[k][0]))
        slid += sure
    return sorted(slid), sorted(unsure.difference(slid))


def _under_limits(row: Row, columns: LimitColumns) -> list[str]:
    return row.cells[columns.low : columns.low + 2]


def moved_back(row: Row, columns: LimitColumns) -> Row:
    """The row with two empty cells for Min and Max, and its values after them."""
    values = row.cells[columns.low : columns.width - 2]
    rest = row.cells[columns.width :]
    return row._replace(cells=[*row.cells[: columns.low], "", "", *values, *rest])


def _is_two_short(row: Row, columns: LimitColumns) -> bool:
    """Whether a row has numbers, but none in its last two columns."""
    kept = row.cells[columns.low : columns.width - 2]
    last = row.cells[columns.width - 2 : columns.width]
    has_numbers = any(map(starts_as_number, kept))
    return len(row.cells) >= columns.width - 2 and has_numbers and not any(last)


def _numbers(cells: list[str]) -> list[float]:
    """The cells' values, with NaN for a blank."""
    return [float(cell if is_plain_number(cell) else "nan") for cell in cells]


def _starts_with_limits(numbers: list[float]) -> bool:
    """Whether the first two could be the limits of the rest."""
    if len(numbers) < 2:
        return False
    low, high, *values = numbers
    return not (low > high or any(value < low or value > high for value in values))
