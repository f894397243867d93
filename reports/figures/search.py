"""The figures of a search: how the sites rank, and how the best plan improved."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...data.network import Bools, Floats
from ...studies.results.records.proof import Proof
from ...studies.results.records.solve import RankedSites, SolveSummary
from ...studies.results.records.state import Site
from ..style import BLUE, GREY, ORANGE, VERMILION, Drawing, canvas, label, legend_above, round_ticks
from ..text.shared.objective import measure_of
from ..text.shared.words import capitalised, sites

_RANKED = 12
_VISIBLE = 0.05  # of the height of the figure


def search_figures(summary: SolveSummary) -> Iterator[Drawing]:
    """Draws the ranking of sites and the progress of the search, where they show anything."""
    solved = [plan for plan in summary.search.ranking if not math.isnan(plan.objective)]
    if len(solved) > 1:
        yield _ranking(summary, solved[:_RANKED])
    values = [value for _, value in summary.search.history]
    shown = [*values, summary.baseline.objective] if summary.baseline else values
    # A flat curve says no more than the sentence under Search does.
    if values and values[0] - values[-1] > max(_VISIBLE * np.ptp(shown), 1e-6 * abs(values[-1])):
        yield _progress(summary)


def _ranking(summary: SolveSummary, plans: Sequence[RankedSites]) -> Drawing:
    all_devices = [device for plan in plans for device in plan.devices]
    names = [sites(plan.devices, all_devices) for plan in plans]
    baseline = summary.baseline

    def bar_lengths(objectives: Sequence[float | None]) -> Floats:
        values = np.array(objectives, float)
        return baseline.objective - values if baseline else values - plans[0].objective

    has_long_names = len(summary.devices) > 1
    figure, axes = canvas(1.0 + (0.42 if has_long_names else 0.24) * len(plans), grid="x")
    y = np.arange(len(plans))
    lengths = bar_lengths([plan.objective for plan in plans])
    colours = [ORANGE] + [BLUE] * (len(plans) - 1)
    axes.barh(y, lengths, 0.4 if has_long_names else 0.7, color=colours)
    if has_long_names:  # each stands above its bar
        axes.set_yticks([])
        place = {"xycoords": ("axes fraction", "data"), "va": "bottom", "size": 8.5}
        for row, name in enumerate(names):
            text = name if len(name) < 75 else name[:72] + "…"
            axes.annotate(label(text), (0.01, row - 0.22), **place)
    else:
        axes.set_yticks(y, map(label, names))
    axis = "Gain over no devices" if baseline else "Behind the best"
    axes.set(xlabel=label(axis, measure_of(summary).unit), ylim=(len(plans) - 0.5, -0.8))
    axes.xaxis.set_major_locator(round_ticks())
    caption = (
        f"The best {len(plans)} of {summary.search.placements_solved:,} placements solved, "
        "by Ipopt's objective with any steps relaxed."
    )
    bounds = bar_lengths([_bound_at(summary.proof, plan.devices) for plan in plans])
    if not np.isnan(bounds).all():
        _mark_bounds(axes, bounds, bar_lengths([summary.objective])[0])
        legend_above(figure)
        caption += " No plan at a site can pass its mark."
        caption += " A mark short of the answer rules the site out."
    return Drawing("sites", "Ranking of sites", caption, figure)


def _bound_at(proof: Proof | None, devices: Sequence[Site]) -> float | None:
    """The proven bound of the placement with these devices, if there is one."""

    def places(placed: Sequence[Site]) -> set[tuple[str, int | str, int | None]]:
        return {(device.kind, device.at, device.branch) for device in placed}

    placements = proof.sites if proof else []
    return next((p.bound for p in placements if places(p.devices) == places(devices)), None)


def _mark_bounds(axes: Axes, bounds: Floats, answer: float) -> None:
    """Marks each bar's bound. One that is far off stands at the edge, or it would flatten them."""
    left, _, right = sorted([*axes.get_xlim(), answer])
    rows = np.arange(len(bounds))
    shown = np.clip(bounds, left - (right - left), right + (right - left))

    def mark(which: Bools, marker: str, **style: Any) -> None:
        x = np.where(which, shown, np.nan)
        axes.plot(x, rows, marker, color="black", ls="", clip_on=False, **style)

    mark(shown == bounds, "|", ms=11, mew=2, label="proven limit")
    mark(shown < bounds, ">", ms=5)
    mark(shown > bounds, "<", ms=5)
    axes.axvline(answer, color=VERMILION, ls="--", lw=1, label="the answer")


def _progress(summary: SolveSummary) -> Drawing:
    solves, values = np.array(summary.search.history, float).T
    measure = measure_of(summary)
    figure, axes = canvas(3.4)
    ends = np.r_[solves, summary.inner_solves], np.r_[values, values[-1]]
    axes.step(*ends, "o-", where="post", color=BLUE, ms=4, markevery=slice(-1), label="best so far")
    if summary.baseline:
        axes.axhline(summary.baseline.objective, color=GREY, ls="--", label="no devices")
    axis = label(capitalised(measure.name), measure.unit)
    axes.set(xlabel="Solves by Ipopt", ylabel=axis, xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_above(figure)
    caption = "The best plan so far."
    if summary.devices:
        caption = "The best plan with every device placed. Steps are relaxed until the last stage."
    return Drawing("progress", "Progress of the search", caption, figure)
