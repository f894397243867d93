"""Keeps rows of totals, averages and extremes from being taken for periods of a profile."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import InputError
from ...network import Floats
from ...tabular.cells import key
from ..times.stamps import MONTHS
from .columns import Column
from .statistics import statistic_named
from .table import Table

_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "spread": lambda values: float(np.std(values, ddof=1)),
}
_TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")
_EXTREMES = ("min", "minimum", "max", "maximum")
_TIME = re.compile(rf"\d|^(?:{'|'.join(name[:3] for name in MONTHS)})", re.IGNORECASE)
_PERCENTILE = re.compile(r"\d\d?%")  # as pandas describes a table
_ROUNDING = 0.006  # the share by which a statistic may be off, as it was shown
_MANY = 12  # rows; a table with more is a series, and not a list of scenarios


def without_summaries(table: Table) -> Table:
    """Leaves out rows labelled `Average` or the like, if all the others have times."""
    columns = table.of_kind("time", "hours", "")
    rows = enumerate(zip(*columns.values(), strict=True))
    summaries = {row for row, labels in rows if any(map(_is_summary, labels))}
    if not summaries:
        return table
    rest = table.without(summaries)
    kinds = ("time", "") if rest.of_kind("time") or rest.of_kind("name") else ("hours", "")
    has_times = any(all(map(_TIME.search, texts)) for texts in rest.of_kind(*kinds).values())
    return rest if len(rest.lines) > 1 and has_times else table


def _is_summary(label: str) -> bool:
    statistic = statistic_named(label)
    if statistic in ("min", "max"):
        return key(label) in _EXTREMES  # `Peak day` and `15 min` may be periods
    return bool(statistic or _PERCENTILE.fullmatch(label))


def check_for_summaries(table: Table, values: dict[Column, Floats]) -> None:
    """Refuses a named row that sums up the others.

    `Average` or `Max` may be a scenario, so its values have to tell.
    """
    columns = table.of_kind("name", "time") or table.of_kind("remarks")
    labels = [" ".join(cells).strip() for cells in zip(*columns.values(), strict=True)]
    labels = labels or [""] * len(table.lines)
    for row, label in enumerate(labels):
        if key(label) in _TOTALS:
            raise InputError(
                f"line {table.lines[row]}: {label!r} is a row of totals, not a period; remove it"
            )
    suspects = _suspects(labels)
    for row, statistics in suspects.items():
        others = [other for other in range(len(labels)) if other not in suspects]
        is_after_series = len(others) > _MANY and statistics == ["mean"]
        if is_after_series or any(_is_statistic(values, row, others, name) for name in statistics):
            what = repr(labels[row]) if labels[row] else "this row"
            raise InputError(
                f"line {table.lines[row]}: {what} seems to sum up the other rows; "
                "remove it, or give it another name if it is a period"
            )


def _suspects(labels: Sequence[str]) -> dict[int, list[str]]:
    """The rows at either end of the table that may sum it up, with what each may be."""
    suspects: dict[int, list[str]] = {}
    for rows in (range(len(labels)), reversed(range(len(labels)))):
        for row in rows:
            if not (statistic := statistic_named(labels[row])):
                break
            suspects[row] = [statistic]
    if not labels[-1] and len(labels) > 3:
        suspects[len(labels) - 1] = ["sum", "mean"] if all(labels[:-1]) else ["sum"]
    return suspects


def _is_statistic(values: dict[Column, Floats], row: int, others: list[int], name: str) -> bool:
    """Whether every column has that statistic of the other rows. Hours may be their sum."""
    if len(others) < 2:
        return False
    weights = [numbers for column, numbers in values.items() if column.kind in ("hours", "weight")]
    for column, numbers in values.items():
        expected = [_STATISTICS[name](numbers[others])]
        if column.kind in ("hours", "weight"):
            expected.append(numbers[others].sum())
        elif weights and name in ("mean", "sum"):
            expected.append(np.average(numbers[others], weights=weights[0][others]))
        tolerance = 1e-9 if name in ("min", "max") else _ROUNDING
        if not np.isclose(expected, numbers[row], rtol=tolerance).any():
            return False
    return True
