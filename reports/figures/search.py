"""The figures of a search: how the sites rank, and how the best plan improved."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..style import BLUE, GREY, ORANGE, VERMILION, Drawing, canvas, label, legend_above, round_ticks
from ..text.proof import bound_at
from ..text.words import capitalised, objective_name, sites

_RANKED = 12
_VISIBLE = 0.05  # of the height of the figure


def search_figures(result: Any) -> Iterator[Drawing]:
    if sum(plan["objective"] is not None for plan in result.search["ranking"]) > 1:
        yield _ranking(result)
    values = [value for _, value in result.search["history"]]
    shown = [*values, *([result.baseline["objective"]] if result.baseline else [])]
    # A flat curve says no more than the sentence under Search does.
    if values and values[0] - values[-1] > max(_VISIBLE * np.ptp(shown), 1e-6 * abs(values[-1])):
        yield _progress(result)


def _ranking(result: Any) -> Drawing:
    solved = [plan for plan in result.search["ranking"] if plan["objective"] is not None]
    plans = solved[:_RANKED]
    several = len(result.devices) > 1
    every = [device for plan in plans for device in plan["devices"]]
    names = [sites(plan["devices"], every) for plan in plans]
    values = np.array([plan["objective"] for plan in plans])
    _, unit = objective_name(result.weights, result.options.get("terms", ()))
    baseline = result.baseline
    figure, axes = canvas(1.0 + (0.42 if several else 0.24) * len(plans))
    y = np.arange(len(plans))

    def length(value: Any) -> Any:
        return baseline["objective"] - value if baseline else value - values[0]

    lengths = length(values)
    axes.barh(y, lengths, 0.4 if several else 0.7, color=[ORANGE] + [BLUE] * (len(plans) - 1))
    axes.set_yticks([] if several else y, [] if several else map(label, names))
    for row, name in zip(y if several else (), names, strict=False):
        place = {"xycoords": ("axes fraction", "data"), "va": "bottom", "size": 8.5}
        axes.annotate(
            label(name if len(name) < 75 else name[:72] + "…"), (0.01, row - 0.22), **place
        )
    measure = "Gain over no devices" if baseline else "Behind the best"
    axes.set(xlabel=label(measure, unit), ylim=(len(plans) - 0.5, -0.8))
    axes.xaxis.set_major_locator(round_ticks())
    axes.grid(axis="x")
    caption = (
        f"The best {len(plans)} of {result.search['placements_solved']:,} placements solved, "
        "by Ipopt's objective with any steps relaxed."
    )
    if hasattr(result, "proof"):
        bounds = np.array([bound_at(result.proof, plan["devices"]) for plan in plans], float)
        caption += _mark_bounds(axes, length(bounds), length(result.objective))
    return Drawing("sites", "Ranking of sites", caption, figure)


def _mark_bounds(axes: Any, bounds: Any, answer: float) -> str:
    """One that is far off stands at the edge, or it would flatten the bars."""
    if np.isnan(bounds).all():
        return ""
    left, right = axes.get_xlim()
    rows = np.arange(len(bounds))
    left, right = min(left, answer), max(right, answer)
    shown = np.clip(bounds, left - (right - left), right + (right - left))
    marks = {"color": "black", "ls": "", "clip_on": False}
    axes.plot(np.where(shown == bounds, shown, np.nan), rows, "|", ms=11, mew=2, **marks)
    axes.lines[-1].set_label("proven limit")
    axes.plot(np.where(shown < bounds, shown, np.nan), rows, ">", ms=5, **marks)
    axes.plot(np.where(shown > bounds, shown, np.nan), rows, "<", ms=5, **marks)
    axes.axvline(answer, color=VERMILION, ls="--", lw=1, label="the answer")
    legend_above(axes.figure)
    return " No plan at a site can pass its mark. A mark short of the answer rules the site out."


def _progress(result: Any) -> Drawing:
    solves, values = np.array(result.search["history"], float).T
    name, unit = objective_name(result.weights, result.options.get("terms", ()))
    figure, axes = canvas()
    ends = np.r_[solves, result.inner_solves], np.r_[values, values[-1]]
    axes.step(*ends, "o-", where="post", color=BLUE, ms=4, markevery=slice(-1), label="best so far")
    if result.baseline:
        axes.axhline(result.baseline["objective"], color=GREY, ls="--", label="no devices")
    axes.set(xlabel="Solves by Ipopt", ylabel=label(capitalised(name), unit), xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.grid(axis="y")
    legend_above(figure)
    caption = "The best plan with every device placed. Steps are relaxed until the last stage."
    return Drawing(
        "progress",
        "Progress of the search",
        caption if result.devices else "The best plan so far.",
        figure,
    )
