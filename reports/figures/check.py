"""The figures of a `check` result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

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
    short_label,
)
from ..text.words import capitalised, objective_name
from .state import state_figures


def check_figures(result: Any) -> Iterator[Drawing]:
    summary = result.to_dict()
    columns = summary.get("columns") or [{"name": "settings" * ("assumed" in summary), **summary}]
    if any("claim" in column or column["objective"] is not None for column in columns):
        yield _claims(summary, columns)
    whose = f" These are the settings of {summary['column']}." if len(columns) > 1 else ""
    for drawing in state_figures(result, "power flow") if hasattr(result, "buses") else ():
        yield drawing._replace(caption=drawing.caption + whose)


def _claims(summary: Any, columns: list[Any]) -> Drawing:
    figure, axes = canvas(min(1.9 + 0.3 * len(columns), 20))
    y = np.arange(len(columns))
    claimed, found = (
        np.array([c.get(key) for c in columns], float) for key in ("claim", "objective")
    )
    holds = np.array([not column["violations"] for column in columns])
    axes.hlines(y, claimed, found, color=GREY, linewidth=0.8)
    for values, style, words in (
        (claimed, {"marker": "D", "color": "black", "mfc": "white", "ms": 10}, "claimed"),
        (np.where(holds, found, np.nan), {"marker": "o", "color": BLUE}, "power flow"),
        (
            np.where(holds, np.nan, found),
            {"marker": "X", "color": VERMILION, "ms": 9},
            "breaks limits",
        ),
    ):
        if np.isfinite(values).any():
            axes.plot(values, y, linestyle="", label=words, **style)
    if summary["optimum"] is not None:
        axes.axvline(summary["optimum"], color=GREEN, linewidth=1.2, label="best known", zorder=1)
    axes.margins(x=0.08)
    left, right = axes.get_xlim()
    if (bound := summary.get("bound")) is not None and bound > left - (right - left):
        left = min(left, bound - 0.1 * (right - left))
        axes.axvspan(left, bound, color=PALE, label="impossible", zorder=0)
    name, unit = objective_name(summary["weights"])
    axes.set(
        xlim=(left, right), ylim=(len(columns) - 0.4, -0.6), xlabel=label(capitalised(name), unit)
    )
    axes.set_yticks(y, [short_label(column["name"]) for column in columns])
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    legend_above(figure)
    if not np.isfinite(claimed).any():
        caption = "What a power flow of the settings gives."
        return Drawing("claims", "Against the best known", caption, figure)
    caption = "What is claimed, beside what a power flow of the settings gives."
    return Drawing("claims", "Claimed and replayed", caption, figure)
