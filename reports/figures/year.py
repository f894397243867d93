"""The saving over the year. Where there is none to draw, the objective."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter
from pandas import DataFrame

from ...data.network import Floats
from ...studies.results.records.solve import SolveSummary
from ..style import (
    BLUE,
    GREY,
    SKY,
    VERMILION,
    Drawing,
    canvas,
    label,
    legend_above,
    name_rows,
    short_label,
)
from ..text.shared.objective import dollars_a_unit, measure_of, user_terms, weighted_investment
from ..text.shared.states import scenario_noun
from ..text.shared.words import capitalised, percent

_NAMED = 16  # scenarios that each get a bar
_STEPS = 183  # of a curve: two days each, in a year of hours


def year_figure(summary: SolveSummary, scenarios: DataFrame) -> Drawing:
    """Draws a bar for each of a few scenarios, or two curves through many."""
    measure = measure_of(summary)
    hours = scenarios.hours.to_numpy(float)
    saves = "objective_without_devices" in scenarios
    name = measure.name
    values = measure.scale * scenarios.objective.to_numpy(float)
    if saves:
        fall = (scenarios.objective_without_devices - scenarios.objective).to_numpy(float)
        name = measure.gain_name
        values = abs(measure.scale) * fall
    is_few = len(hours) <= _NAMED
    axis = label(capitalised(name), measure.unit)
    if is_few:
        figure, axes = canvas(max(1.2 + 0.3 * len(hours), 2.4), grid="x")
        axes.barh(range(len(hours)), values, 0.65, color=BLUE)
        ticks = [f"{short_label(row, 20)}, {h:,.6g} h" for row, h in scenarios.hours.items()]
        name_rows(axes, ticks, axis, size=9.5)
        mark = axes.axvline
        caption = f"In an hour of each {scenario_noun(summary)}."
    else:
        figure, (above, axes) = canvas(4.8, rows=2)
        caption = _draw_in_order(above, hours, values) + " Below, sorted."
        draw_sorted(axes, hours, values)
        figure.supylabel(axis, size="medium")
        mark = axes.axhline
    mark(hours @ values / hours.sum(), color=GREY, ls="--", label="mean")
    if saves and not is_few:
        caption += _concentration(hours, values)
    if saves and (investment := _investment(summary)):
        mark(investment, color=VERMILION, label="investment")
        caption += " The devices pay if the mean is beyond the investment."
    elif weighted_investment(summary):
        caption += " The investment is not included."
    legend_above(figure)
    return Drawing("year", f"{capitalised(name)} over the year", caption, figure)


def _investment(summary: SolveSummary) -> float:
    """The investment in the objective's units, as `economics` counts them, whatever its weight."""
    worth = dollars_a_unit(summary)
    is_priced = summary.economics is not None and "investment" not in user_terms(summary)
    return summary.terms.get("investment", 0) / worth if is_priced and worth else 0.0


def _steps(hours: Floats, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Joins neighbours into steps, and returns their edges in hours, mean, least and most."""
    starts = np.arange(0, len(hours), math.ceil(len(hours) / _STEPS))
    spans = np.add.reduceat(hours, starts)
    mean = np.add.reduceat(hours * values, starts) / spans
    low = np.minimum.reduceat(values, starts)
    high = np.maximum.reduceat(values, starts)
    return np.r_[0, spans.cumsum()], mean, low, high


def _draw_in_order(axes: Axes, hours: Floats, values: Floats) -> str:
    """Draws the values in the study's order, and returns the caption of that."""
    edges, mean, low, high = _steps(hours, values)
    caption = "Above, in order."
    if (size := math.ceil(len(hours) / _STEPS)) > 1:
        axes.stairs(high, edges, baseline=low, fill=True, color=SKY, alpha=0.4, label="range")
        caption = f"Above, in order, as the mean and range of {size} at a time."
    axes.stairs(mean, edges, baseline=None, color=BLUE, linewidth=1.2)
    _hours_axis(axes, "Hours, in the study's order", edges[-1])
    return caption


def draw_sorted(axes: Axes, hours: Floats, values: Floats, **line: Any) -> None:
    """Draws the sorted values through each step's highest, so that a few dear hours show."""
    order = np.argsort(-values, kind="stable")
    edges, _, low, high = _steps(hours[order], values[order])
    axes.plot(
        np.repeat(edges, 2)[1:-1], np.column_stack([high, low]).ravel(), **{"color": BLUE, **line}
    )
    _hours_axis(axes, "Hours, the highest first", edges[-1])


def _hours_axis(axes: Axes, name: str, total: float) -> None:
    axes.set(xlabel=name, xlim=(0, total))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))


def _concentration(hours: Floats, values: Floats) -> str:
    """Says in how few of the hours half of the gain comes."""
    order = np.argsort(-values, kind="stable")
    gained = (hours * values)[order].cumsum()
    if gained[-1] <= 0:
        return ""
    share = hours[order].cumsum()[np.argmax(gained >= gained[-1] / 2)] / hours.sum()
    return f" Half of the total comes in {percent(share)} of the hours."
