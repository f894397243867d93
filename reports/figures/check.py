"""The figures of a `check` result."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...studies.results.records.check import CheckSummary
from ...studies.results.result import TypedResult
from ..style import (
    BLUE,
    GREEN,
    GREY,
    PALE,
    VERMILION,
    Drawing,
    canvas,
    label,
    legend_above,
    name_rows,
    short_label,
)
from ..text.check_findings import Checked, has_settings
from ..text.shared.objective import objective_name
from ..text.shared.words import capitalised
from .state import state_figures


def check_figures(result: TypedResult[CheckSummary]) -> Iterator[Drawing]:
    """Draws the claims, and then the power flow of one column's settings."""
    summary = result.summary
    columns: Sequence[Checked] = summary.columns or [summary]
    names = [column.name for column in summary.columns]
    if any(column.claim is not None or column.objective is not None for column in columns):
        yield _claims(summary, columns, names or ["settings" if has_settings(summary) else ""])
    whose = f"These are the settings of {summary.column}." if len(columns) > 1 else ""
    yield from state_figures(result, "power flow", whose)


def _claims(summary: CheckSummary, columns: Sequence[Checked], names: list[str]) -> Drawing:
    figure, axes = canvas(min(1.9 + 0.3 * len(columns), 20))
    axes.grid(False)
    y = np.arange(len(columns))
    claimed = np.array([column.claim for column in columns], float)
    replayed = np.array([column.objective for column in columns], float)
    holds = np.array([not column.violations for column in columns])
    feasible = np.where(holds, replayed, np.nan)
    infeasible = np.where(holds, np.nan, replayed)
    axes.hlines(y, claimed, replayed, color=GREY, linewidth=0.8)
    for values, style, words in (
        (claimed, {"marker": "D", "color": "black", "mfc": "white", "ms": 10}, "claimed"),
        (feasible, {"marker": "o", "color": BLUE}, "power flow"),
        (infeasible, {"marker": "X", "color": VERMILION, "ms": 9}, "breaks limits"),
    ):
        if np.isfinite(values).any():
            axes.plot(values, y, linestyle="", label=words, **style)
    if summary.optimum is not None:
        axes.axvline(summary.optimum, color=GREEN, linewidth=1.2, label="best known", zorder=1)
    axes.margins(x=0.08)
    left, right = axes.get_xlim()
    if (bound := summary.bound) is not None and bound > left - (right - left):
        left = min(left, bound - 0.1 * (right - left))
        axes.axvspan(left, bound, color=PALE, label="impossible", zorder=0)
    name, unit = objective_name(summary.weights)
    name_rows(axes, [*map(short_label, names)], label(capitalised(name), unit))
    axes.set_xlim(left, right)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    legend_above(figure)
    if not np.isfinite(claimed).any():
        caption = "What a power flow of the settings gives."
        return Drawing("claims", "Against the best known", caption, figure)
    caption = "What is claimed, beside what a power flow of the settings gives."
    return Drawing("claims", "Claimed and replayed", caption, figure)
