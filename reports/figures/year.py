"""The saving over the year. Where there is none to draw, the objective."""

from typing import Any

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from ...data.network import Floats
from ..style import (
    BLUE,
    GREY,
    SKY,
    VERMILION,
    Drawing,
    canvas,
    label,
    legend_above,
    round_ticks,
    short_label,
)
from ..text.planning_words import (
    dollars_a_unit,
    measure_of,
    percent,
    scenario_noun,
    weighted_investment,
)
from ..text.words import Summary, capitalised, own_terms

_NAMED = 16  # scenarios that each get a bar
_STEPS = 183  # of a curve: two days each, in a year of hours


def year_figure(summary: Summary, scenarios: Any) -> Drawing:
    measure = measure_of(summary)
    hours = scenarios.hours.to_numpy(float)
    saves = "objective_without_devices" in scenarios
    name = measure.name
    values = measure.scale * scenarios.objective.to_numpy(float)
    if saves:
        fall = (scenarios.objective_without_devices - scenarios.objective).to_numpy(float)
        name = measure.gain_name
        values = abs(measure.scale) * fall
    few = len(hours) <= _NAMED
    axis = label(capitalised(name), measure.unit)
    if few:
        figure, axes = canvas(max(1.2 + 0.3 * len(hours), 2.4))
        _draw_bars(axes, list(scenarios.index), hours, values, axis)
        mark = axes.axvline
        caption = f"In an hour of each {scenario_noun(summary)}."
    else:
        figure, (above, axes) = canvas(4.8, 2)
        caption = _draw_in_order(above, hours, values) + " Below, sorted."
        _draw_sorted(axes, hours, values)
        figure.supylabel(axis, size="medium")
        mark = axes.axhline
    mark(hours @ values / hours.sum(), color=GREY, ls="--", label="mean")
    if saves and not few:
        caption += _concentration(hours, values)
    if saves and (investment := _investment(summary)):
        mark(investment, color=VERMILION, label="investment")
        caption += " The devices pay if the mean is beyond the investment."
    elif weighted_investment(summary):
        caption += " The investment is not included."
    legend_above(figure)
    return Drawing("year", f"{capitalised(name)} over the year", caption, figure)


def _investment(summary: Summary) -> float:
    """In the objective's units, as `economics` counts them, whatever its weight."""
    worth = dollars_a_unit(summary)
    priced = summary["economics"] and "investment" not in own_terms(summary)
    return summary["terms"]["investment"] / worth if priced and worth else 0.0


def _draw_bars(axes: Any, names: list[str], hours: Floats, values: Floats, axis: str) -> None:
    y = np.arange(len(names))
    axes.barh(y, values, 0.65, color=BLUE)
    ticks = [f"{short_label(name, 20)}, {h:,.6g} h" for name, h in zip(names, hours, strict=True)]
    axes.set_yticks(y, ticks, size=9.5)
    axes.set(xlabel=axis, ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_locator(round_ticks())
    axes.grid(axis="x")


def _runs(hours: Floats, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Neighbours joined into a few steps: their edges in hours, and their mean, least and most."""
    size = -(-len(hours) // _STEPS)
    starts = np.arange(0, len(hours), size)
    spans = np.add.reduceat(hours, starts)
    mean = np.add.reduceat(hours * values, starts) / spans
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return np.r_[0, spans.cumsum()], mean, low, high


def _draw_in_order(axes: Any, hours: Floats, values: Floats) -> str:
    edges, mean, low, high = _runs(hours, values)
    joined = len(mean) < len(hours)
    if joined:
        axes.stairs(high, edges, baseline=low, fill=True, color=SKY, alpha=0.4, label="range")
    axes.stairs(mean, edges, baseline=None, color=BLUE, linewidth=1.2)
    _hours_axis(axes, "Hours, in the study's order", edges[-1])
    size = -(-len(hours) // _STEPS)
    return "Above, in order" + f", as the mean and range of {size} at a time" * joined + "."


def _draw_sorted(axes: Any, hours: Floats, values: Floats) -> None:
    """Through each step's highest value, so that a few dear hours still show."""
    order = np.argsort(-values, kind="stable")
    edges, _, low, high = _runs(hours[order], values[order])
    x, y = np.repeat(edges, 2)[1:-1], np.column_stack([high, low]).ravel()
    axes.plot(x, y, color=BLUE)
    _hours_axis(axes, "Hours, the highest first", edges[-1])


def _hours_axis(axes: Any, name: str, total: float) -> None:
    axes.set(xlabel=name, xlim=(0, total))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    axes.grid(axis="y")


def _concentration(hours: Floats, values: Floats) -> str:
    order = np.argsort(-values, kind="stable")
    gained = (hours * values)[order].cumsum()
    if gained[-1] <= 0:
        return ""
    share = hours[order].cumsum()[np.argmax(gained >= gained[-1] / 2)] / hours.sum()
    return f" Half of the total comes in {percent(share)} of the hours."
