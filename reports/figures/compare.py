"""The figures of a `compare` result."""

import math
from collections.abc import Callable
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from pandas import DataFrame

from ...studies.comparison.side_by_side import OPTIMUM
from ...studies.results.files import VOLTAGES
from ...studies.results.records.compare import CompareAcrossSummary, CompareSummary
from ...studies.results.result import TypedResult
from ..style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    PALE,
    Drawing,
    Plot,
    canvas,
    label,
    legend_above,
    name_rows,
    round_ticks,
    short_label,
)
from ..text.compare import by_rank
from ..text.shared.objective import objective_name
from ..text.shared.words import capitalised, listed
from .voltage_profiles import voltage_profiles

_SMALLEST_GAP = 1e-5  # per cent; a log scale cannot show 0
_EARLY = 0.1  # of the budget; before that, the curves are too far above the rest to share a scale


class _Scale(NamedTuple):
    """How a figure shows objectives: as they are, or as gaps on a log scale."""

    is_gap: bool
    axis: str
    of: Callable[[Any], Any]

    def drawing(self, name: str, title: str, caption: str, figure: Plot) -> Drawing:
        if self.is_gap:
            return Drawing(name, f"{title}, as a gap", caption, figure)
        return Drawing(f"{name}-objective", title, caption, figure)


def compare_figures(result: TypedResult[CompareSummary]) -> list[Drawing]:
    """Draws the convergence and the spread of the runs, each on both scales, and the voltages."""
    summary = result.summary
    optimum = summary.optimum
    target = "the best known"
    if optimum is None:
        optimum = min(a.best for a in summary.algorithms if a.best is not None)
        target = "the best run"

    def gap(values: Any) -> Any:
        return np.maximum(100 * (values - optimum) / (abs(optimum) or 1), _SMALLEST_GAP)

    name, unit = objective_name(summary.weights)
    objective = _Scale(False, label(capitalised(name), unit), np.asarray)
    scales = (objective, _Scale(True, f"Gap to {target}, %", gap))
    drawings = [draw(result, scale) for draw in (_convergence, _spread) for scale in scales]
    if result.has_table(VOLTAGES):
        voltages = result.table(VOLTAGES)
        caption = "Each algorithm's best feasible run, by rank."
        if OPTIMUM in voltages:
            caption += f" {OPTIMUM}'s is the best known point."
        drawings.append(voltage_profiles(voltages, caption, reference=OPTIMUM))
    return drawings


def across_figures(result: TypedResult[CompareAcrossSummary]) -> list[Drawing]:
    """Draws the algorithms' places, and the voltages of the studies that share a grid."""
    drawings = [_places(result.summary)]
    if result.has_table(VOLTAGES):
        voltages = result.table(VOLTAGES)
        caption = f"The best feasible point of each study, whether a run's or {OPTIMUM}'s."
        if len(voltages.columns[2:]) < len(result.summary.studies):
            caption += " Studies on another grid, or with no such point, are left out."
        caption += " Where the studies' limits differ, a bus has the widest."
        drawings.append(voltage_profiles(voltages, caption))
    return drawings


def _plain_log(axis: Axis) -> None:
    """Gives a log axis ticks such as 0.2 and 50, also where its range is under a decade."""
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else round_ticks())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: np.format_float_positional(value, 6, trim="-"))
    )
    axis.set_minor_formatter(NullFormatter())


def _convergence(result: TypedResult[CompareSummary], scale: _Scale) -> Drawing:
    names = [algorithm.name for algorithm in by_rank(result.summary.algorithms)]
    figure, axes = canvas(3.6 + 0.22 * math.ceil(len(names) / 4), grid="both")
    styles = cycle(product(("-", "--", ":", "-."), COLOURS))
    budget = result.summary.options.evaluations
    missing = []
    tops = []  # of the curves, once they are past their early fall
    for name, (dashes, colour) in zip(names, styles, strict=False):
        runs = _rows_of(result.table("histories"), name)
        median = runs.best_feasible.fillna(np.inf).groupby(runs.evaluations).median()
        if (median := median[np.isfinite(median)]).empty:
            missing.append(name)
            continue
        style = {"color": colour, "linestyle": dashes, "marker": "o" if len(median) == 1 else ""}
        axes.plot(median.index, scale.of(median), label=short_label(name), **style)
        tops.append(median[median.index >= _EARLY * budget].max())
    axes.set(xlabel="Evaluations", ylabel=scale.axis, xlim=(0, budget))
    if tops and scale.is_gap:
        axes.set_yscale("log")
        _plain_log(axes.yaxis)
    elif tops:
        _frame(axes, max(tops), result.summary.optimum)
    if tops:
        legend_above(figure, 4 if max(map(len, names)) < 9 else 2)
    caption = "The median over the runs of the best feasible objective so far."
    caption += " A curve starts once most runs have a feasible point."
    if missing:
        caption += f" Most runs of {listed(missing)} never do."
    if len(tops) > 1:
        caption += " The legend is by rank, column by column."
    return scale.drawing("convergence", "Convergence", caption, figure)


def _rows_of(table: DataFrame, algorithm: str) -> DataFrame:
    return table[table.index == algorithm]


def _frame(axes: Axes, top: float, optimum: float | None) -> None:
    """Marks the optimum, and fits the axis from the lowest line up to `top`."""
    if optimum is not None:
        axes.axhline(optimum, color=GREY, linewidth=1, label="best known", zorder=1)
    bottom = min(np.min(line.get_ydata()) for line in axes.lines)
    if top > bottom:
        axes.set_ylim(bottom - 0.04 * (top - bottom), top + 0.1 * (top - bottom))


def _spread(result: TypedResult[CompareSummary], scale: _Scale) -> Drawing:
    algorithms = by_rank(result.summary.algorithms)
    drawn = [algorithm for algorithm in algorithms if algorithm.feasible_runs]
    tables = [_rows_of(result.table("runs"), algorithm.name) for algorithm in drawn]
    figure, axes = canvas(max(1.2 + 0.24 * len(drawn), 2), grid="x")
    axes.boxplot(
        [scale.of(runs.objective[runs.feasible].to_numpy(float)) for runs in tables],
        orientation="horizontal",
        tick_labels=[f"{short_label(a.name)} ({a.feasible_runs})" for a in drawn],
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": PALE},
        medianprops={"color": BLUE, "linewidth": 2.5},
        flierprops={"markersize": 3},
    )
    axes.set(xlabel=scale.axis)
    axes.xaxis.set_major_locator(round_ticks())
    axes.invert_yaxis()
    caption = "The feasible runs, with their count in brackets. A box holds the middle half."
    if missing := [algorithm.name for algorithm in algorithms if not algorithm.feasible_runs]:
        caption += f" No run of {listed(missing)} is feasible."
    if scale.is_gap:
        axes.set_xscale("log")
        _plain_log(axes.xaxis)
    elif result.summary.optimum is not None:
        axes.axvline(result.summary.optimum, color=GREEN, linewidth=1, zorder=1)
        caption += " The green line is the best known value."
    return scale.drawing("spread", "Spread of the runs", caption, figure)


def _places(summary: CompareAcrossSummary) -> Drawing:
    """Draws each algorithm's place in each of several studies."""
    entries = by_rank(summary.algorithms)
    figure, axes = canvas(1.5 + 0.26 * len(entries), grid="x")
    for k, entry in enumerate(entries):
        apart = np.linspace(-0.2, 0.2, len(entry.places) + 2)[1:-1]  # or equal places hide
        words = "a study" if k == 0 else ""
        axes.plot(entry.places, k + apart, "o", color=GREY, ms=4, zorder=3, label=words)
    means = [entry.mean_rank for entry in entries]
    axes.plot(means, range(len(entries)), "|", color=BLUE, ms=14, mew=3, label="mean")
    name_rows(axes, [short_label(entry.name) for entry in entries], "Place; 1 is the best")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(figure)
    caption = "Each algorithm's place in each study, by its Friedman rank there."
    return Drawing("places", "Places across the studies", caption, figure)
