"""The figures of a `compare` result."""

from collections.abc import Callable
from itertools import cycle, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    PALE,
    Drawing,
    canvas,
    label,
    legend_above,
    round_ticks,
    short_label,
)
from ..text.words import capitalised, listed, objective_name

_SMALLEST_GAP = 1e-5  # per cent; a log scale cannot show 0
_EARLY = 0.1  # of the budget; before that, the curves are too far above the rest to share a scale


class _Scale(NamedTuple):
    suffix: str  # of the figure's name
    title: str
    axis: str
    of: Callable[[Any], Any]
    optimum: float | None = None  # where a line marks it


def compare_figures(result: Any) -> list[Drawing]:
    entries = sorted(result.algorithms, key=lambda entry: entry["mean_rank"])
    if hasattr(result, "studies"):
        return [_places(entries)]
    bests = [entry["best"] for entry in entries if entry["best"] is not None]
    optimum = min(bests) if result.optimum is None else result.optimum
    target = "the best run" if result.optimum is None else "the best known"

    def gap(values: Any) -> Any:
        return np.maximum(100 * (values - optimum) / (abs(optimum) or 1), _SMALLEST_GAP)

    name, unit = objective_name(result.weights)
    own = _Scale("-objective", "", label(capitalised(name), unit), np.asarray, result.optimum)
    scales = (own, _Scale("", ", as a gap", f"Gap to {target}, %", gap))
    return [draw(result, entries, scale) for draw in (_convergence, _boxes) for scale in scales]


def _plain_log(axis: Any) -> None:
    """Ticks such as 0.2 and 50, also where the range is under a decade."""
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else round_ticks())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: np.format_float_positional(value, 6, trim="-"))
    )
    axis.set_minor_formatter(NullFormatter())


def _convergence(result: Any, entries: list[Any], scale: _Scale) -> Drawing:
    figure, axes = canvas(3.6 + 0.22 * -(-len(entries) // 4))
    styles = cycle(product(("-", "--", ":", "-."), COLOURS))
    budget = result.options["evaluations"]
    missing = []
    early = []
    for entry, (dashes, colour) in zip(entries, styles, strict=False):
        runs = result.histories.loc[[entry["name"]]]
        median = runs.best_feasible.fillna(np.inf).groupby(runs.evaluations).median()
        if (median := median[np.isfinite(median)]).empty:
            missing.append(entry["name"])
            continue
        style = {
            "color": colour,
            "label": short_label(entry["name"]),
            "marker": "o" * (len(median) == 1),
        }
        axes.plot(median.index, scale.of(median), linestyle=dashes, **style)
        early.append(median[median.index >= _EARLY * budget].max())
    axes.set(xlabel="Evaluations", ylabel=scale.axis, xlim=(0, budget))
    caption = "The median over the runs of the best feasible objective so far."
    if early and scale.suffix:
        _frame(axes, max(early), scale.optimum)
    elif early:
        axes.set_yscale("log")
        _plain_log(axes.yaxis)
    axes.grid()
    if early:
        legend_above(figure, 4 if max(len(entry["name"]) for entry in entries) < 9 else 2)
    caption += " A curve starts once most runs have a feasible point."
    caption += f" Most runs of {listed(missing)} never do." * bool(missing)
    caption += " The legend is by rank, column by column." * (len(early) > 1)
    return Drawing(f"convergence{scale.suffix}", f"Convergence{scale.title}", caption, figure)


def _frame(axes: Any, top: float, optimum: float | None) -> None:
    if optimum is not None:
        axes.axhline(optimum, color=GREY, linewidth=1, label="best known", zorder=1)
    bottom = min(np.min(line.get_ydata()) for line in axes.lines)
    if top > bottom:
        axes.set_ylim(bottom - 0.04 * (top - bottom), top + 0.1 * (top - bottom))


def _boxes(result: Any, entries: list[Any], scale: _Scale) -> Drawing:
    missing = [entry["name"] for entry in entries if not entry["feasible_runs"]]
    entries = [entry for entry in entries if entry["feasible_runs"]]
    tables = [result.runs.loc[[entry["name"]]] for entry in entries]
    names = [f"{short_label(e['name'])} ({e['feasible_runs']})" for e in entries]
    values = [scale.of(runs.objective[runs.feasible].to_numpy(float)) for runs in tables]
    figure, axes = _box_plot(values, names, scale.axis)
    caption = "The feasible runs, with their count in brackets. A box holds the middle half."
    caption += f" No run of {listed(missing)} is feasible." * bool(missing)
    if not scale.suffix:
        axes.set_xscale("log")
        _plain_log(axes.xaxis)
    elif scale.optimum is not None:
        axes.axvline(scale.optimum, color=GREEN, linewidth=1, zorder=1)
        caption += " The green line is the best known value."
    return Drawing(f"spread{scale.suffix}", f"Spread of the runs{scale.title}", caption, figure)


def _box_plot(values: list[Any], names: list[str], axis: str) -> tuple[Any, Any]:
    figure, axes = canvas(max(1.2 + 0.24 * len(names), 2))
    axes.boxplot(
        values,
        orientation="horizontal",
        tick_labels=names,
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": PALE},
        medianprops={"color": BLUE, "linewidth": 2.5},
        flierprops={"markersize": 3},
    )
    axes.set(xlabel=axis)
    axes.xaxis.set_major_locator(round_ticks())
    axes.invert_yaxis()
    axes.grid(axis="x")
    return figure, axes


def _places(entries: list[Any]) -> Drawing:
    figure, axes = canvas(1.5 + 0.26 * len(entries))
    for k, entry in enumerate(entries):
        apart = np.linspace(-0.2, 0.2, len(entry["places"]) + 2)[1:-1]  # or equal places hide
        axes.plot(
            entry["places"], k + apart, "o", color=GREY, ms=4, zorder=3, label="a study" * (k == 0)
        )
    means = [entry["mean_rank"] for entry in entries]
    axes.plot(means, range(len(entries)), "|", color=BLUE, ms=14, mew=3, label="mean")
    axes.set_yticks(range(len(entries)), [short_label(entry["name"]) for entry in entries])
    axes.set(xlabel="Place; 1 is the best", ylim=(len(entries) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="x")
    legend_above(figure)
    caption = "Each algorithm's place in each study, by its Friedman rank there."
    return Drawing("places", "Places across the studies", caption, figure)
